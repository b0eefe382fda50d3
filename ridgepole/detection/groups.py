"""Gather building points into groups that can be outlined apart from each other.

The link between points follows their own density, so a group is the same in any window that holds
it and `LINK` metres around it.
"""

from collections.abc import Sequence

import numpy as np

from ridgepole.geometry.arrays import bucketed
from ridgepole.geometry.grid import Grid
from ridgepole.geometry.primitives import EMPTY_BOUNDS, POINT, Bounds, Position, bounds_with
from ridgepole.geometry.records import as_records
from ridgepole.geometry.union_find import root_of, unite
from ridgepole.jit import kernel

LINK = 10.0

_LEAST_POINTS = 6
_CELL = 1.0
_WIDEST = 4  # cells
_NEARBY = 12  # points in a window that is wide enough


def group_points(xyz: np.ndarray, window: Sequence[float] | None = None) -> list[np.ndarray]:
    """The rows of each group that has more than a few, in the order given.

    If the points were cut to a `window` (west, south, east, north), those on its edge seem sparser
    than they are. They make no links, so a group is never more than a part of a true one.
    """
    grid = Grid.around(xyz, _CELL, _WIDEST)
    numbers = grid.numbers(xyz)
    linking = np.ones(grid.shape, bool)
    if window is not None:
        margin = (_WIDEST + 1) * _CELL
        x, y = (
            (grid.west + np.arange(grid.columns)) * _CELL,
            (grid.south + np.arange(grid.rows)) * _CELL,
        )
        linking &= (x >= window[0] + margin) & (x <= window[2] - margin)
        linking &= ((y >= window[1] + margin) & (y <= window[3] - margin))[:, None]
    firsts = _link(grid.tally(numbers), linking)
    known = np.flatnonzero(firsts == np.arange(len(firsts)))
    ranks = np.zeros(len(firsts), np.int64)
    ranks[known] = np.arange(len(known))
    starts, order = bucketed(ranks[firsts[numbers]], len(known))
    large = np.flatnonzero(np.diff(starts[: len(known) + 1]) >= _LEAST_POINTS)
    return [order[starts[rank] : starts[rank + 1]] for rank in large]


def extent_of(xyz: np.ndarray, rows: np.ndarray) -> tuple[Bounds, Position]:
    """The bounds of a group, and its anchor: its westernmost point, the southernmost of several."""
    return _extent(as_records(xyz, POINT), rows)


@kernel
def _extent(points: np.ndarray, rows: np.ndarray) -> tuple[Bounds, Position]:
    area = EMPTY_BOUNDS
    anchor_y = np.inf
    for p in rows:
        if points[p].x < area.x_min or (points[p].x == area.x_min and points[p].y < anchor_y):
            anchor_y = points[p].y
        area = bounds_with(area, points[p].x, points[p].y)
    return area, Position(area.x_min, anchor_y)


@kernel
def _link(counts: np.ndarray, linking: np.ndarray) -> np.ndarray:
    """For each cell with points, the first cell of its group; -1 for the others."""
    rows, columns = counts.shape
    parents = np.arange(rows * columns)
    for row in range(rows):
        for column in range(columns):
            if not (counts[row, column] and linking[row, column]):
                continue
            root = root_of(parents, row * columns + column)
            for reach in range(1, _WIDEST + 1):
                nearby = 0
                for r in range(row - reach, row + reach + 1):
                    for c in range(column - reach, column + reach + 1):
                        nearby += counts[r, c]
                        if counts[r, c] and parents[r * columns + c] != root:
                            root = unite(parents, root, r * columns + c)
                if nearby >= _NEARBY:
                    break
    for cell in range(rows * columns):
        parents[cell] = root_of(parents, cell) if counts[cell // columns, cell % columns] else -1
    return parents
