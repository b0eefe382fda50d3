"""Rasters and bins whose cells are anchored to the world, so that any two of them agree."""

from typing import NamedTuple

import numpy as np

from ridgepole.jit import helper, kernel


class Grid(NamedTuple):
    """Square cells. The first has the number (`west`, `south`) among all cells of the plane."""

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
        west, south, east, north = (int(np.floor(value / cell)) for value in bounds(points))
        size = 1 + 2 * margin
        return cls(cell, west - margin, south - margin, east - west + size, north - south + size)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def numbers(self, points: np.ndarray) -> np.ndarray:
        """The flat number of each point's cell, or of the nearest cell for a point beyond them."""
        return _numbers(self, points)

    def tally(self, numbers: np.ndarray) -> np.ndarray:
        return np.bincount(numbers, minlength=self.rows * self.columns).reshape(self.shape)

    def centres(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return (np.column_stack([columns + self.west, rows + self.south]) + 0.5) * self.cell


class Bins(NamedTuple):
    """Points sorted by cell: cell n holds `xyz[starts[n]:starts[n + 1]]`.

    `order` gives their positions before sorting.
    """

    grid: Grid
    starts: np.ndarray
    order: np.ndarray
    xyz: np.ndarray

    @classmethod
    def of(cls, xyz: np.ndarray, grid: Grid) -> "Bins":
        starts, order = sort_by(grid.numbers(xyz), grid.rows * grid.columns)
        return cls(grid, starts, order, xyz.take(order, axis=0))

    def near(self, points: np.ndarray, margin: float) -> np.ndarray:
        """At least the binned points that lie within a margin of the box around others."""
        corners = np.reshape(bounds(points), (2, 2)) + np.array([[-margin], [margin]])
        first, last = self.grid.numbers(corners).tolist()
        width = (last - first) % self.grid.columns + 1
        rows = range(first, last + 1, self.grid.columns)
        return np.concatenate([self.xyz[self.starts[n] : self.starts[n + width]] for n in rows])


def spread(raster: np.ndarray, radius: int, combine: np.ufunc) -> np.ndarray:
    """The minimum or maximum over a square window, in as many passes as its radius has bits."""
    result = raster.copy()
    for view in (result, result.T):
        reached = 0
        while reached < radius:
            step = min(reached + 1, radius - reached)
            before = view.copy(order="K")
            combine(view[step:], before[:-step], out=view[step:])
            combine(view[:-step], before[step:], out=view[:-step])
            reached += step
    return result


def window_sums(raster: np.ndarray) -> np.ndarray:
    """The sum over each cell's 3 x 3 window."""
    padded = np.pad(raster, 1)
    across = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    return across[:-2] + across[1:-1] + across[2:]


@helper
def cell_of(grid: Grid, x: float, y: float) -> tuple[int, int]:
    """The row and column of the cell nearest to a place."""
    row, column = (
        int(np.floor(y / grid.cell)) - grid.south,
        int(np.floor(x / grid.cell)) - grid.west,
    )
    return min(max(row, 0), grid.rows - 1), min(max(column, 0), grid.columns - 1)


@helper
def span(bins: Bins, row: int, column: int, reach: int) -> tuple[int, int]:
    """The range of the points in one row of cells, up to `reach` cells from a column."""
    if row < 0 or row >= bins.grid.rows:
        return 0, 0
    first, width = row * bins.grid.columns, bins.grid.columns
    start, end = max(column - reach, 0), min(column + reach + 1, width)
    return bins.starts[first + start], bins.starts[first + end]


@kernel
def sort_by(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort: key k is at the positions `order[starts[k]:starts[k + 1]]`."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(len(keys), np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    for i in range(len(keys)):
        order[starts[keys[i] + 1]] = i
        starts[keys[i] + 1] += 1
    return starts, order


@kernel
def _numbers(grid: Grid, points: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(points), np.int64)
    for i in range(len(points)):
        row, column = cell_of(grid, points[i, 0], points[i, 1])
        numbers[i] = row * grid.columns + column
    return numbers


@kernel
def bounds(points: np.ndarray) -> tuple[float, float, float, float]:
    if not len(points):
        return 0.0, 0.0, 0.0, 0.0
    west = east = points[0, 0]
    south = north = points[0, 1]
    for i in range(len(points)):
        west, east = min(west, points[i, 0]), max(east, points[i, 0])
        south, north = min(south, points[i, 1]), max(north, points[i, 1])
    return west, south, east, north
