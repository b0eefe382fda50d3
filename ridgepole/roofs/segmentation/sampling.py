"""An even sample of a building's points, its spacing, and each point's nearest neighbours."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.grid import index_points
from ridgepole.geometry.motion import moved, moved_back
from ridgepole.geometry.neighbours import nearest_neighbours
from ridgepole.geometry.predicates import depths
from ridgepole.geometry.primitives import Point
from ridgepole.geometry.thinning import centroids
from ridgepole.jit import kernel
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.thresholds import quantized

_FINEST = 0.22  # m. Points that are closer together add time and no detail at LoD2.
_LAYER = 2  # cell sizes of height whose points are averaged
_NEIGHBOURS = 10
_SPARSE = 0.5  # m of spacing, from which a neighbourhood would span small faces,
_FEWER = 8  # and has only this many


class Sample(NamedTuple):
    """Points in an order that ignores the input's."""

    points: np.ndarray
    depth: np.ndarray  # of each point behind the outline
    near: np.ndarray  # each point's nearest neighbours
    spacing: float


@kernel
def sample_evenly(points: np.ndarray, part: BuildingPart) -> Sample:
    """Thin the points within an outline to the centroids of a grid's cells.

    Overlapping strips and close scan lines clump points, which would make the nearest neighbours
    of a point a poor picture of the surface.
    """
    cell = max(_FINEST, 0.5 * _spacing(points, part.area))
    # The grid is fixed to the world, so that a slightly different outline has the same sample.
    shift = Point(part.origin.x % cell, part.origin.y % cell, 0.0)
    means, _ = centroids(moved(points, part.turn, shift), cell, _LAYER * cell)
    means = moved_back(means, part.turn, shift)
    return with_neighbours(means, depths(part.sides, means), part.area)


@kernel
def with_neighbours(points: np.ndarray, depth: np.ndarray, area: float) -> Sample:
    """Points that are even already, and lie within an area, as a sample."""
    spacing = _spacing(points, area)
    near = nearest_neighbours(points, spacing, _FEWER if spacing > _SPARSE else _NEIGHBOURS)
    return Sample(points, depth, near, spacing)


@kernel
def _spacing(points: np.ndarray, area: float) -> float:
    """The side of the area per point, counting only the part of the footprint that has points."""
    for _ in range(2):
        size = max(2 * _FINEST, 2 * quantized(math.sqrt(area / len(points))))
        starts = index_points(points, size).starts
        occupied = 0
        for cell in range(len(starts) - 1):
            occupied += starts[cell + 1] > starts[cell]
        area = min(area, occupied * size * size)
    return max(0.5 * _FINEST, quantized(math.sqrt(area / len(points))))
