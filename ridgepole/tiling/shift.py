"""Estimate by how much footprints are displaced from the survey.

A block of touching footprints is slid over the points around it, and scores the roof area that it
covers less the ground area. The sum over many blocks shows a shift that they have in common, as
from a wrong datum. One block's scores show its own, as in a map that was traced from photos.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.geometry.grid import Grid, cells_inside
from ridgepole.geometry.primitives import SEGMENT
from ridgepole.geometry.records import as_records
from ridgepole.jit import kernel
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.grid import Box
from ridgepole.tiling.nearby import edges_of
from ridgepole.tiling.points import Points, class_table

MOST_COMMON, MOST_OWN = 10.0, 4.0  # metres along each axis

_CELL = 0.25
_BLUR = 5  # cells over which points vote, so that their density does not count
_PLATEAU = 0.02  # of the best score: eaves and shadows leave a footprint some play
_LEAST_GAIN = 0.03
_LEAST_OWN, _LEAST_OWN_GAIN = 0.5, 0.1
_TOUCHING = 0.3
WIDEST_BLOCK = 300.0
_TERRAIN_CELL, _ROOF_ABOVE, _GROUND_BELOW = 4.0, 2.5, 1.0


class Shift(NamedTuple):
    """A move, in metres."""

    east: float = 0.0
    north: float = 0.0

    def __str__(self) -> str:
        return f"{self.east:+.2f} m east and {self.north:+.2f} m north"

    @property
    def length(self) -> float:
        return float(np.hypot(*self))

    def move(self, polygon: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(polygon, lambda xy: xy + np.array(self))


def find_blocks(
    polygons: np.ndarray, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, list[shapely.Geometry | None]]:
    """Each polygon's block number, and each block's shape; None for one too wide to slide.

    With a mask of `wanted` polygons, the blocks that have none of them get no shape either.
    """
    first, second = shapely.STRtree(polygons).query(polygons, "dwithin", _TOUCHING)
    roots = np.arange(len(polygons))
    while (roots[first] != roots[second]).any():
        np.minimum.at(roots, first, roots[second])
        roots = roots[roots]
    numbers = np.unique(roots, return_inverse=True)[1]
    order = np.argsort(numbers, kind="stable")
    groups = np.split(polygons[order], np.flatnonzero(np.diff(numbers[order])) + 1)
    shapes: list[shapely.Geometry | None] = [None] * len(groups)
    for number in np.unique(numbers if wanted is None else numbers[wanted]).tolist():
        if np.ptp(shapely.total_bounds(groups[number]).reshape(2, 2), axis=0).max() < WIDEST_BLOCK:
            shapes[number] = shapely.union_all(groups[number])
    return numbers, shapes


def search_box(block: shapely.Geometry, reach: float) -> Box:
    return Box(*(np.rint(np.divide(block.bounds, _CELL)) * _CELL)).grown(reach + _BLUR * _CELL)


def shift_scores(
    block: shapely.Geometry, reach: float, points: Points, classes: Classes
) -> np.ndarray:
    """A block's score at each shift, as [east, north], from the points of its search box."""
    box, steps = search_box(block, reach), round(reach / _CELL)
    x, y = (np.arange(low, high + _CELL / 2, _CELL) for low, high in (box[::2], box[1::2]))
    votes = _votes(points, classes) if len(points) else np.empty(0)
    shape = len(x) - 1, len(y) - 1
    cells = _bins(points.xyz[:, 0], x) * shape[1] + _bins(points.xyz[:, 1], y)
    net, cast = (
        _blurred(np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape))
        for weights in (votes, np.abs(votes))
    )
    grid = Grid(_CELL, round(x[0] / _CELL), round(y[0] / _CELL), *shape)
    mask = cells_inside(as_records(edges_of(block), SEGMENT), grid)
    sums = np.pad(np.cumsum(net / np.maximum(cast, 1), axis=0).T, ((0, 0), (1, 0)))
    return _covered(mask, np.ascontiguousarray(sums), steps).T.round(3)


def within_reach(scores: np.ndarray, reach: float) -> np.ndarray:
    """Those of `shift_scores` with a shorter reach."""
    margin = len(scores) // 2 - round(reach / _CELL)
    return scores[margin : len(scores) - margin, margin : len(scores) - margin]


@kernel
def _covered(mask: np.ndarray, sums: np.ndarray, steps: int) -> np.ndarray:
    """The total under a mask at each shift, as [north, east]. The mask is clear of the edges.

    `sums[row, column]` is the total of a row before that column.
    """
    size = 2 * steps + 1
    totals = np.zeros((size, size))
    for row in range(steps, len(mask) - steps):
        for column in range(steps, mask.shape[1] - steps):
            sign = mask[row, column - 1] - mask[row, column]
            for north in range(size if sign else 0):
                for east in range(size):
                    totals[north, east] += sign * sums[row + north - steps, column + east - steps]
    return totals


def common_shift(scores: Sequence[np.ndarray]) -> Shift | None:
    """The move that suits the blocks together, if it beats staying and lies within the search."""
    return _best(np.sum(scores, axis=0), _LEAST_GAIN) if scores else None


def own_shift(scores: np.ndarray) -> Shift | None:
    """One block's move. It has to be on its roof for the most part, or it may find another's."""
    middle = len(scores) // 2
    shift = _best(scores, _LEAST_OWN_GAIN) if scores[middle, middle] > 0 else None
    return shift if shift and shift.length >= _LEAST_OWN else None


def _best(scores: np.ndarray, least_gain: float) -> Shift | None:
    steps, top = len(scores) // 2, scores.max()
    if top <= 0 or scores[steps, steps] > (1 - least_gain) * top:
        return None
    places = np.argwhere(scores >= (1 - _PLATEAU) * top) - steps
    nearest = places[np.hypot(*places.T).argmin()]
    places = places[np.abs(places - nearest).max(axis=1) * _CELL <= 1.0]
    if np.abs(nearest).max() >= steps - 1:
        return None
    weights = scores[tuple((places + steps).T)] - (1 - _PLATEAU) * top + 1e-9
    return Shift(*(np.average(places, 0, weights) * _CELL).round(2).tolist())


def _bins(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The last bin has both its edges."""
    numbers = np.floor(values / _CELL).astype(np.int64) - round(edges[0] / _CELL)
    return numbers.clip(0, len(edges) - 2)


def _blurred(raster: np.ndarray) -> np.ndarray:
    rows, columns = raster.shape
    padded = np.pad(raster, _BLUR // 2, "wrap")
    tall = reduce(np.add, (padded[i : i + rows] for i in range(_BLUR)))
    return reduce(np.add, (tall[:, i : i + columns] for i in range(_BLUR)))


def _votes(points: Points, classes: Classes) -> np.ndarray:
    if classes.building and classes.ground:
        return (1.0 * class_table(classes.building) - class_table(classes.ground))[points.classes]
    heights = _heights_above_lowest(points.xyz)
    solid = points.returns >> 4 <= 1 if points.returns is not None else True
    return 1.0 * ((heights > _ROOF_ABOVE) & solid) - (heights < _GROUND_BELOW)


def _heights_above_lowest(xyz: np.ndarray) -> np.ndarray:
    """Heights above a rough terrain: the lowest points of 4 m cells, opened over 28 m."""
    blocks = tuple(((xyz[:, :2] - xyz[:, :2].min(axis=0)) // _TERRAIN_CELL).astype(int).T)
    surface = np.full(np.max(blocks, axis=1) + 1, np.inf)
    np.minimum.at(surface, blocks, xyz[:, 2])
    for pick in (np.min, np.max):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(surface, 3, "edge"), (7, 7))
        surface = pick(windows, axis=(2, 3))
    return xyz[:, 2] - surface[blocks]
