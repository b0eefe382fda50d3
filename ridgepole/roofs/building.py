"""From a footprint and its points to a building: the best valid model at each level of detail."""

import dataclasses
import math
from collections.abc import Collection

import numpy as np
import shapely

from ridgepole.model import GRID, Building, Measures, Solid, Status
from ridgepole.roofs.models import NoModelError, SiteModels
from ridgepole.roofs.site import Site, clean_polygons, make_site
from ridgepole.roofs.solids.measures import measure
from ridgepole.roofs.thresholds import LEAST_HEIGHT

LODS = ("1.2", "1.3", "2.2")


def reconstruct(
    points: np.ndarray,
    footprint: shapely.Polygon | shapely.MultiPolygon,
    ground_height: float,
    *,
    id: str = "",
    lods: Collection[str] = ("2.2",),
    regularize: bool = True,
    steps: np.ndarray | None = None,
) -> Building:
    """Model one building. A building that cannot be modelled is a result too, with its reason.

    `points` is (n, 3) in metres; those outside the footprint are left out. `steps` is (m, 2, 2):
    segments in plan where the roof is known to step, for instance from photos.
    """
    points = np.require(points, np.float64, ["C", "W"]).reshape(-1, 3)
    if not np.isfinite(points).all():
        points = points[np.isfinite(points).all(axis=1)]
    if not math.isfinite(ground_height):
        return Building(id, footprint, Status.SKIPPED, "no ground height")
    parts, sites, reasons, count = [], [], [], 0
    try:
        polygons = clean_polygons(footprint)
    except shapely.errors.GEOSException:
        polygons = []
    for number, polygon in enumerate(polygons, 1):
        site = make_site(polygon, points, ground_height, steps)
        solids, reason = _model_site(site, lods, regularize)
        count += len(site.points)
        if solids:
            parts.append(solids)
            sites.append(site)
        if reason:
            reasons.append(f"part {number}: {reason}" if len(polygons) > 1 else reason)
    reason = "; ".join(reasons) or None
    if not parts:
        density = round(count / footprint.area, 2) if count else 0.0
        measures = Measures(point_count=count, point_density=density)
        return Building(id, footprint, Status.SKIPPED, reason or "no area", measures=measures)
    measures = measure([solids[-1] for solids in parts], sites)
    placed = tuple(
        tuple(_place(solid, site) for solid in solids)
        for solids, site in zip(parts, sites, strict=True)
    )
    status = Status.FALLBACK if reason else Status.OK
    return Building(id, footprint, status, reason, placed, measures)


def _model_site(
    site: Site, lods: Collection[str], regularize: bool
) -> tuple[list[Solid], str | None]:
    """The solids of one polygon, coarsest first, and why any is simpler than asked."""
    if not len(site.points):
        return [], "no building points in the footprint"
    if site.points[:, 2].max() < LEAST_HEIGHT:
        return [], "the points do not rise above the ground"
    models = SiteModels(site, regularize)
    solids: dict[str, Solid] = {}
    reason = None
    for wanted in sorted(lods, reverse=True):
        for lod in reversed(LODS[: LODS.index(wanted) + 1]):
            try:
                solids[lod] = solids.get(lod) or models.solid(lod)
                break
            except NoModelError as error:
                reason = reason or f"no LoD{lod}: {error}"
            except Exception as error:  # one bad building never stops a job
                reason = reason or f"no LoD{lod}: {type(error).__name__}: {error}"
    return [solids[lod] for lod in sorted(solids)], reason


def _place(solid: Solid, site: Site) -> Solid:
    vertices = np.rint((solid.vertices + site.origin) / GRID) / round(1 / GRID)
    return dataclasses.replace(solid, vertices=vertices)
