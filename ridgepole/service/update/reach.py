"""How far a change in the points reaches, and which points it takes to compute a place again.

A footprint's own reach is `cutouts.REACH`. That of an outline has no bound, so it is recorded.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from ridgepole.detection.classes import HALO
from ridgepole.detection.ground import CONTEXT
from ridgepole.tiling.grid import BLOCK, Box
from ridgepole.tiling.packing import PATCH

# Metres around a block whose points bear on the classes that are found in it.
_CLASS_CONTEXT = max(CONTEXT, HALO)
# Metres to spare. A survey's edge is known patch by patch, which is coarser than any rounding.
_SPARE = PATCH
_FARTHEST = 1e12  # metres; it stands in for a box without end


def reached_by(changed: Iterable[Box], classifying: bool) -> list[Box]:
    """Where points or their classes may differ, if the points differ in some boxes."""
    boxes = [box.grown(_SPARE) for box in changed]
    return [snapped(box.grown(_CLASS_CONTEXT), BLOCK) for box in boxes] if classifying else boxes


def needed_for(wanted: Iterable[Box], classifying: bool) -> list[Box]:
    """The boxes to decode, to have the points and classes of some boxes as a whole job has them."""
    boxes = classes_needed_for(wanted)
    if not classifying:
        return boxes
    return [snapped(box, BLOCK).grown(_CLASS_CONTEXT + _SPARE) for box in boxes]


def classes_needed_for(wanted: Iterable[Box]) -> list[Box]:
    return [box.grown(_SPARE) for box in wanted]


def snapped(box: Box, size: float) -> Box:
    """The squares of a grid that a box touches.

    >>> snapped(Box(10, -10, 120, 90), 100)
    Box(west=0.0, south=-100.0, east=200.0, north=100.0)
    """
    corners = np.floor(_finite([box])[0] / size) + np.array([0, 0, 1, 1])
    return Box(*(corners * size).tolist())


def meeting(boxes: Sequence[Box], others: Sequence[Box]) -> list[list[Box]]:
    """For each box, the others that it touches."""
    tree = shapely.STRtree(as_shapes(others))
    return [[others[i] for i in sorted(tree.query(shape))] for shape in as_shapes(boxes)]


def uncovered(boxes: Sequence[Box], covering: Sequence[Box]) -> list[Box]:
    """The boxes that reach beyond all the covering ones together."""
    return [
        box
        for box, near in zip(boxes, meeting(boxes, covering), strict=True)
        if not any(other.covers(box) for other in near)
        and not shapely.union_all(as_shapes(near)).covers(shapely.box(*box))
    ]


def overlaps(boxes: Sequence[Box], others: Sequence[Box]) -> list[Box]:
    """What each box has in common with each of the others."""
    return [
        Box(*np.maximum(box[:2], other[:2]).tolist(), *np.minimum(box[2:], other[2:]).tolist())
        for box, near in zip(boxes, meeting(boxes, others), strict=True)
        for other in near
    ]


def boxes_of(area: shapely.Geometry) -> list[Box]:
    return [Box(*part.bounds) for part in shapely.get_parts(area)]


def as_shapes(boxes: Sequence[Box] | np.ndarray) -> np.ndarray:
    return shapely.box(*_finite(boxes).T)


def _finite(boxes: Sequence[Box] | np.ndarray) -> np.ndarray:
    return np.array(boxes, float).reshape(-1, 4).clip(-_FARTHEST, _FARTHEST)
