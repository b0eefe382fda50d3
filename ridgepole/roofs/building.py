"""From a footprint and its points to a building: the best valid model at each level of detail."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.model import GRID, Building, Measures, Solid, Status
from ridgepole.roofs.confidence import count_outside, examine, judge, unexamined, without_foliage
from ridgepole.roofs.fallbacks import PartModel, first_valid_model, parts_to_try
from ridgepole.roofs.footprint import clean_polygons
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.solids.measures import measure

_STRICTNESS = {"coarse": 3.0, "normal": 1.0, "fine": 0.5}  # times the usual evidence
_FALLBACK_CONFIDENCE = 0.3  # at most, for a block that stands in for a roof
_TOGETHER = 32  # buildings that take each step in a row, while its code is in the processor's cache


class Site(NamedTuple):
    """What one building is modelled from. `reconstruct` explains the fields."""

    points: np.ndarray
    footprint: shapely.Polygon | shapely.MultiPolygon
    ground_height: float
    id: str = ""
    steps: np.ndarray | None = None
    is_traced: bool = False


def reconstruct(
    points: np.ndarray,
    footprint: shapely.Polygon | shapely.MultiPolygon,
    ground_height: float,
    *,
    id: str = "",
    lods: Collection[str] = ("2.2",),
    regularize: bool = True,
    detail: str = "normal",
    steps: np.ndarray | None = None,
    is_traced: bool = False,
) -> Building:
    """Model one building. A building that cannot be modelled is a result too, with its reason.

    `points` is (n, 3) in metres; those outside the footprint are left out. `steps` is (m, 2, 2):
    segments in plan where the roof is known to step, for instance from photos. `is_traced` says
    that the footprint was found in these points, which makes it less sure than a map's.
    """
    site = Site(points, footprint, ground_height, id, steps, is_traced)
    return reconstruct_all([site], lods=lods, regularize=regularize, detail=detail)[0]


def reconstruct_all(
    sites: Sequence[Site], *, lods: Collection[str], regularize: bool, detail: str
) -> list[Building]:
    """As `reconstruct` for each site, in less time."""
    model = partial(
        first_valid_model, lods=lods, regularize=regularize, strictness=_STRICTNESS[detail]
    )
    buildings: list[Building] = []
    for start in range(0, len(sites), _TOGETHER):
        batch = [_with_finite_points(site) for site in sites[start : start + _TOGETHER]]
        polygons = [_polygons(site) for site in batch]
        parts = list(map(_parts, batch, polygons))
        models = [list(map(model, own)) for own in parts]
        measures = list(map(_measured, batch, models))
        measures = list(map(_judged, batch, polygons, models, measures))
        buildings += map(_building, batch, models, measures)
    return buildings


def _with_finite_points(site: Site) -> Site:
    points = np.asarray(site.points, np.float64).reshape(-1, 3)
    if not np.isfinite(points).all():
        points = points[np.isfinite(points).all(axis=1)]
    return site._replace(points=points)


def _polygons(site: Site) -> list[shapely.Polygon]:
    try:
        return clean_polygons(site.footprint) if math.isfinite(site.ground_height) else []
    except shapely.errors.GEOSException:
        return []


def _parts(site: Site, polygons: list[shapely.Polygon]) -> list[Iterator[BuildingPart]]:
    return [parts_to_try(each, site.points, site.ground_height, site.steps) for each in polygons]


def _measured(site: Site, models: list[PartModel]) -> Measures:
    if built := [model for model in models if model.solids]:
        return measure(
            [model.solids[-1] for model in built],
            [model.part for model in built],
            [without_foliage(model.roof) if model.roof else None for model in built],
        )
    count = sum(len(model.part.points) for model in models)
    density = round(count / site.footprint.area, 2) if count else 0.0
    return Measures(point_count=count, point_density=density)


def _judged(
    site: Site, polygons: list[shapely.Polygon], models: list[PartModel], measures: Measures
) -> Measures:
    if not any(model.solids for model in models):
        return measures
    findings = [
        examine(model.part, model.roof)
        if model.roof
        else unexamined(model.part.area, len(model.part.points))
        for model in models
    ]
    may_be_displaced = not site.is_traced and any(found.unseen for found in findings)
    outside = count_outside(polygons, site.points) if may_be_displaced else 0
    confidence, flags, support = judge(findings, site.is_traced, outside)
    if any(model.solids and model.reason for model in models):
        confidence = min(confidence, _FALLBACK_CONFIDENCE)
    return replace(measures, model_confidence=confidence, model_flags=flags, model_support=support)


def _building(site: Site, models: list[PartModel], measures: Measures) -> Building:
    reasons = [
        f"part {number}: {model.reason}" if len(models) > 1 else model.reason
        for number, model in enumerate(models, 1)
        if model.reason
    ]
    reason = "; ".join(reasons) or None
    placed = tuple(tuple(_place(solid, m) for solid in m.solids) for m in models if m.solids)
    if placed:
        status = Status.FALLBACK if reason else Status.OK
    else:
        lack = "no area" if math.isfinite(site.ground_height) else "no ground height"
        status, reason = Status.SKIPPED, reason or lack
    return Building(site.id, site.footprint, status, reason, placed, measures)


def _place(solid: Solid, model: PartModel) -> Solid:
    vertices = np.rint((solid.vertices + model.part.origin) / GRID) / round(1 / GRID)
    return replace(solid, vertices=vertices)
