"""Find the points in and around polygons, compiled."""

import math

import numpy as np
import shapely

from ridgepole.geometry.arrays import bucketed
from ridgepole.geometry.grid import Grid, GridIndex, cell_numbers, cell_of
from ridgepole.geometry.predicates import crosses_ray, depths, squared_distance_to_segment
from ridgepole.geometry.primitives import EMPTY_BOUNDS, POINT, SEGMENT, bounds_with
from ridgepole.geometry.records import as_records, as_table
from ridgepole.geometry.selection import points_at
from ridgepole.jit import helper, kernel
from ridgepole.tiling.grid import Box

_CELL = 1.0  # metres: a few cells across a house, and a few points in each
_HALF_DIAGONAL = 0.71 * _CELL


class PointGrid:
    """A `GridIndex` of the points within a box, which finds those near a polygon.

    Answers go by cell and then in the order given, so they do not depend on the box.
    """

    def __init__(self, xyz: np.ndarray, box: Box) -> None:
        self.points = as_records(xyz, POINT)
        # The margin collects the points beyond the box, where no search goes.
        grid = Grid.around(np.reshape(box, (2, 2)), _CELL, margin=1)
        numbers = cell_numbers(grid, self.points)
        self.index = GridIndex(grid, *bucketed(numbers, grid.rows * grid.columns))
        self._found = np.empty(len(xyz), np.int64)
        self._depth = np.empty(len(xyz))

    def near(self, edges: np.ndarray, distance: float) -> tuple[np.ndarray, int]:
        """The points inside a polygon or within a distance of it, and how many are inside."""
        sides = as_records(edges, SEGMENT)
        count, inside = _near(self.points, self.index, sides, distance, self._found, self._depth)
        return points_at(as_table(self.points), self._found[:count]), inside


def polygon_edges(polygons: np.ndarray) -> list[np.ndarray]:
    """For each polygon or multipolygon, the edges of all its rings as rows of x0, y0, x1, y1."""
    parts, polygon_of_part = shapely.get_parts(polygons, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    edges = np.hstack([corners[:-1], corners[1:]])[joined]
    owners = polygon_of_part[part_of_ring[ring[1:][joined]]]
    return np.split(edges, np.searchsorted(owners, np.arange(1, len(polygons))))


def edges_of(polygon: shapely.Geometry) -> np.ndarray:
    return polygon_edges(np.array([polygon]))[0]


@helper
def _signed_distance(sides: np.ndarray, x: float, y: float) -> float:
    """The distance to the nearest side: negative inside."""
    nearest = np.inf
    inside = False
    for side in sides:
        inside ^= crosses_ray(side, x, y)
        nearest = min(nearest, squared_distance_to_segment(side, x, y))
    return -math.sqrt(nearest) if inside else math.sqrt(nearest)


@kernel
def _near(
    points: np.ndarray,
    index: GridIndex,
    sides: np.ndarray,
    distance: float,
    found: np.ndarray,
    depth: np.ndarray,
) -> tuple[int, int]:
    """A cell that is clear of the outline and of the limit is settled by its centre alone."""
    if not len(sides):
        return 0, 0
    grid = index.grid
    area = EMPTY_BOUNDS
    for side in sides:
        area = bounds_with(area, side.x0, side.y0)
    first_row, first_column = cell_of(grid, area.x_min - distance, area.y_min - distance)
    last_row, last_column = cell_of(grid, area.x_max + distance, area.y_max + distance)
    count = 0
    for row in range(max(first_row, 1), min(last_row + 1, grid.rows - 1)):
        for column in range(max(first_column, 1), min(last_column + 1, grid.columns - 1)):
            start = index.starts[row * grid.columns + column]
            end = index.starts[row * grid.columns + column + 1]
            if start == end:
                continue
            x = (grid.west + column + 0.5) * _CELL
            y = (grid.south + row + 0.5) * _CELL
            away = _signed_distance(sides, x, y)
            if away > distance + _HALF_DIAGONAL:
                continue
            doubtful = min(abs(away), abs(away - distance)) < _HALF_DIAGONAL
            for place in range(start, end):
                found[count] = index.order[place]
                depth[count] = np.nan if doubtful else -away
                count += 1
    return _settle(points, sides, distance, found[:count], depth)


@kernel
def _settle(
    points: np.ndarray, sides: np.ndarray, distance: float, found: np.ndarray, depth: np.ndarray
) -> tuple[int, int]:
    """Measure the points whose `depth` is NaN, all at once, and drop those that are too far."""
    doubtful = np.empty(len(found), POINT)
    size = 0
    for i, p in enumerate(found):
        doubtful[size] = points[p]
        size += math.isnan(depth[i])
    measured = depths(sides, doubtful[:size])
    count = inside = size = 0
    for i, p in enumerate(found):
        if math.isnan(depth[i]):
            depth[i] = measured[size]
            size += 1
        found[count] = p
        count += -depth[i] <= distance
        inside += depth[i] >= 0
    return count, inside
