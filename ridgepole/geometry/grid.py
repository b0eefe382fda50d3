"""The grid index: square cells anchored to the origin, so that any two grids of one size agree."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import bucketed
from ridgepole.geometry.predicates import crosses_ray
from ridgepole.geometry.primitives import POINT, POSITION, Bounds, Segment, bounds_of
from ridgepole.geometry.records import as_records
from ridgepole.jit import helper, kernel


class Grid(NamedTuple):
    """Square cells. The first has the number (`west`, `south`) among all cells of the plane.

    Its methods take points as (n, 2) or (n, 3) tables.
    """

    cell: float
    west: int
    south: int
    columns: int
    rows: int

    @classmethod
    def around(cls, points: np.ndarray, cell: float, margin: int = 0) -> "Grid":
        """The cells that hold some points, and `margin` more on every side.

        >>> Grid.around(np.array([[2.5, -1.0, 0.0], [4.0, 0.5, 0.0]]), 2.0)
        Grid(cell=2.0, west=1, south=-1, columns=2, rows=2)
        """
        west, south, east, north = (math.floor(value / cell) for value in bounds(points))
        size = 1 + 2 * margin
        return cls(cell, west - margin, south - margin, east - west + size, north - south + size)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def numbers(self, points: np.ndarray) -> np.ndarray:
        """The flat number of each point's cell, or of the nearest cell for a point beyond them."""
        return cell_numbers(self, _records(points))

    def tally(self, numbers: np.ndarray) -> np.ndarray:
        """A raster of how often each cell's number occurs."""
        return np.bincount(numbers, minlength=self.rows * self.columns).reshape(self.shape)

    def marked(self, numbers: np.ndarray) -> np.ndarray:
        """A raster of whether each cell's number occurs."""
        marks = np.zeros(self.rows * self.columns, bool)
        marks[numbers] = True
        return marks.reshape(self.shape)

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (np.column_stack([columns + self.west, rows + self.south]) + 0.5) * self.cell


class GridIndex(NamedTuple):
    """Points by cell: those of cell n have the numbers `order[starts[n]:starts[n + 1]]`."""

    grid: Grid
    starts: np.ndarray
    order: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, grid: Grid) -> "GridIndex":
        """The index of an (n, 2) or (n, 3) table of points."""
        return cls(grid, *bucketed(grid.numbers(points), grid.rows * grid.columns))

    def within(self, area: Sequence[float]) -> np.ndarray:
        """The numbers of at least the points within some bounds, cell by cell."""
        first, last = self.grid.numbers(np.reshape(area, (2, 2))).tolist()
        width = (last - first) % self.grid.columns + 1
        rows = range(first, last + 1, self.grid.columns)
        return np.concatenate([self.order[self.starts[n] : self.starts[n + width]] for n in rows])


def bounds(points: np.ndarray) -> Bounds:
    """The bounds of an (n, 2) or (n, 3) table of points; all zero if it is empty."""
    return _bounds(_records(points)) if len(points) else Bounds(0.0, 0.0, 0.0, 0.0)


def _records(points: np.ndarray) -> np.ndarray:
    return as_records(points, POINT if points.shape[1] == 3 else POSITION)


@kernel
def _bounds(points: np.ndarray) -> Bounds:
    return bounds_of(points)


@helper
def grid_over(area: Bounds, cell: float, margin: int) -> Grid:
    """The cells under some bounds, and `margin` more on every side."""
    west = int(np.floor(area.x_min / cell)) - margin
    south = int(np.floor(area.y_min / cell)) - margin
    east = int(np.floor(area.x_max / cell)) + margin
    north = int(np.floor(area.y_max / cell)) + margin
    return Grid(cell, west, south, east - west + 1, north - south + 1)


@kernel
def index_points(points: np.ndarray, cell: float) -> GridIndex:
    """Index records of points in cells of a size."""
    grid = grid_over(bounds_of(points), cell, 0)
    starts, order = bucketed(cell_numbers(grid, points), grid.rows * grid.columns)
    return GridIndex(grid, starts, order)


@kernel
def cell_numbers(grid: Grid, points: np.ndarray) -> np.ndarray:
    """`Grid.numbers` for records of points."""
    numbers = np.empty(len(points), np.int64)
    for p in range(len(points)):  # unlike a loop over the array itself, this is vectorized
        row, column = cell_of(grid, points[p].x, points[p].y)
        numbers[p] = row * grid.columns + column
    return numbers


@helper
def cell_of(grid: Grid, x: float, y: float) -> tuple[int, int]:
    """The row and column of the cell nearest to a position."""
    row = int(np.floor(y / grid.cell)) - grid.south
    column = int(np.floor(x / grid.cell)) - grid.west
    return min(max(row, 0), grid.rows - 1), min(max(column, 0), grid.columns - 1)


@helper
def span(index: GridIndex, row: int, column: int, reach: int) -> tuple[int, int]:
    """Where in `order` the points of one row of cells are, up to `reach` cells from a column."""
    if row < 0 or row >= index.grid.rows:
        return 0, 0
    first = row * index.grid.columns
    start = max(column - reach, 0)
    end = min(column + reach + 1, index.grid.columns)
    return index.starts[first + start], index.starts[first + end]


@kernel
def cells_inside(sides: np.ndarray, grid: Grid) -> np.ndarray:
    """Which cells have their centre inside an outline."""
    inside = np.zeros((grid.rows, grid.columns), np.bool_)
    for side in sides:
        own = Segment(side.x0, side.y0, side.x1, side.y1)
        first, _ = cell_of(grid, 0.0, min(own.y0, own.y1))
        last, _ = cell_of(grid, 0.0, max(own.y0, own.y1))
        for row in range(first, last + 1):
            y = (grid.south + row + 0.5) * grid.cell
            for column in range(grid.columns):
                inside[row, column] ^= crosses_ray(own, (grid.west + column + 0.5) * grid.cell, y)
    return inside
