"""Valid solids for one polygon: those asked for, or else the next simpler ones."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.model import Solid
from ridgepole.roofs.blocks import one_level, stepped_levels
from ridgepole.roofs.footprint import plainer_polygons
from ridgepole.roofs.graph import SAME_HEIGHT
from ridgepole.roofs.part import BuildingPart, make_part
from ridgepole.roofs.pipeline import Roof, model_roof
from ridgepole.roofs.solids.shell import raise_solid
from ridgepole.roofs.solids.validation import fault_of
from ridgepole.roofs.thresholds import LEAST_HEIGHT

LODS = ("1.2", "1.3", "2.2")

_LEAST_POINTS = 4  # that a roof can be fitted to
_RETRIES = (1.0, 1.3, 3.0, 9.0)  # An invalid roof is tried again with this many times the evidence.
_SIMPLIFIED = "no solid is valid on the footprint as drawn, so it was simplified"


class PartModel(NamedTuple):
    """The solids of one polygon, coarsest first, and why any is simpler than asked."""

    part: BuildingPart
    solids: list[Solid]
    roof: Roof | None  # the detailed roof to judge them by
    reason: str | None


class _NoModelError(Exception):
    """There is no valid model at this level of detail."""


class _Roofs:
    """A part's roofs by strictness, each made once for all levels of detail."""

    def __init__(self, part: BuildingPart, regularize: bool, strictness: float) -> None:
        self.part = part
        self.regularize = regularize
        self.strictness = strictness
        self.made: dict[float, Roof] = {}

    def at(self, more: float) -> Roof:
        if more not in self.made:
            self.made[more] = model_roof(self.part, self.regularize, more * self.strictness)
        return self.made[more]


def parts_to_try(
    polygon: shapely.Polygon, points: np.ndarray, floor: float, steps: np.ndarray | None
) -> Iterator[BuildingPart]:
    """The polygon as drawn, and ever simpler stand-ins that are made only when they are needed."""
    plainer = (make_part(outline, points, floor, steps) for outline in plainer_polygons(polygon))
    return chain([make_part(polygon, points, floor, steps)], plainer)


def first_valid_model(
    parts: Iterable[BuildingPart], lods: Collection[str], regularize: bool, strictness: float
) -> PartModel:
    """A polygon with points above its floor gets at least a block."""
    for is_simplified, part in enumerate(parts):
        if not len(part.points):
            model = PartModel(part, [], None, "no building points in the footprint")
        elif part.points["z"].max() < LEAST_HEIGHT:
            model = PartModel(part, [], None, "the points do not rise above the ground")
        elif (model := _model_part(_Roofs(part, regularize, strictness), lods)).solids:
            return model._replace(reason=model.reason or _SIMPLIFIED) if is_simplified else model
        else:
            continue
        if not is_simplified:
            break
    return model


def _model_part(roofs: _Roofs, lods: Collection[str]) -> PartModel:
    solids: dict[str, Solid] = {}
    reason = None
    for wanted in sorted(lods, reverse=True):
        for lod in reversed(LODS[: LODS.index(wanted) + 1]):
            try:
                solids[lod] = solids.get(lod) or _valid_solid(lod, roofs)
                break
            except _NoModelError as error:
                reason = reason or f"no LoD{lod}: {error}"
            except Exception as error:  # one bad building never stops a job
                reason = reason or f"no LoD{lod}: {type(error).__name__}: {error}"
    if not roofs.made and not reason and len(roofs.part.points) >= _LEAST_POINTS:
        with suppress(Exception):  # only blocks were asked for, and they do not depend on it
            roofs.at(1.0)
    roof = roofs.made[max(roofs.made)] if roofs.made else None
    return PartModel(roofs.part, [solids[lod] for lod in sorted(solids)], roof, reason)


def _valid_solid(lod: str, roofs: _Roofs) -> Solid:
    """A solid in the part's frame, turned back to north. Raises _NoModelError."""
    part = roofs.part
    if lod == "1.2":
        graphs = iter([one_level(part)])
    elif len(part.points) < _LEAST_POINTS:
        raise _NoModelError(f"fewer than {_LEAST_POINTS} points")
    elif lod == "1.3":
        graphs = (stepped_levels(part, roofs.at(more)) for more in _RETRIES)
    else:
        graphs = (roofs.at(more).graph for more in _RETRIES)
    for graph in graphs:
        # A wall that is only just too high to vanish can be too small to be valid.
        for same_height in (SAME_HEIGHT, 2 * SAME_HEIGHT):
            solid = raise_solid(lod, graph, part.turn, same_height)
            if not (fault := fault_of(solid)):
                return solid
    raise _NoModelError(fault)
