"""The height of a building's floor, from the ground at its own walls.

Stations along the outline each take the nearest ground point. Their heights fall into levels that
a jump parts. The floor lies at the low end of the lowest level that comes right up to a wall, so
the walls reach the ground on a slope, and the foot of a drop beside them does not count.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import order_of
from ridgepole.geometry.grid import GridIndex, cell_of, span
from ridgepole.geometry.predicates import squared_distance_to_segment
from ridgepole.geometry.primitives import SEGMENT
from ridgepole.geometry.records import as_records, assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.tiling.nearby import PointGrid
from ridgepole.tiling.points import MM

_STEP = 1.0  # metres between stations, at most
_FIRST_REACHES = (2.0, 6.0)  # metres; the search widens only where it finds too little
_ENOUGH_WALL = 3.0  # metres of wall that have ground within reach
_AT_WALL = 1.0  # metres from a wall within which ground is that wall's own
_JUMP = 1.5  # metres between two levels: more than a slope falls from one station to the next
# The floor is the mean ground along the lowest three metres of wall, without the lowest one,
# which may be a cellar stair or a stray point.
_LOWEST_WALL, _LOW_WALL = 1 * MM, 3 * MM


class Station(NamedTuple):
    """A stretch of wall, `length` millimetres long, and the ground `point` nearest to it."""

    length: int
    point: int
    height: float
    from_wall: float


_STATION = dtype_of(Station)


def floor_height(ground: PointGrid, edges: np.ndarray, reach: float) -> float | None:
    """None if no ground lies within `reach` of the outline, whose `edges` may run either way."""
    sides = as_records(edges, SEGMENT)
    for distance in (*_FIRST_REACHES, reach):
        height, wall = _floor(ground.points, ground.index, sides, distance)
        if wall >= _ENOUGH_WALL:
            break
    return round(height) / MM if wall else None


@helper
def _nearest(points: np.ndarray, index: GridIndex, x: float, y: float, reach: float) -> int:
    """The point nearest to a position, or -1. A square is searched until none can be nearer."""
    row, column = cell_of(index.grid, x, y)
    best = -1
    least = reach * reach
    cells = 1
    while True:
        for near_row in range(row - cells, row + cells + 1):
            start, end = span(index, near_row, column, cells)
            for place in range(start, end):
                p = index.order[place]
                squared = (points[p].x - x) ** 2 + (points[p].y - y) ** 2
                if squared < least:
                    best = p
                    least = squared
        if least <= (cells * index.grid.cell) ** 2:
            return best
        cells = min(3 * cells, math.ceil(math.sqrt(least) / index.grid.cell) + 1)


@kernel
def _stations(points: np.ndarray, index: GridIndex, sides: np.ndarray, reach: float) -> np.ndarray:
    """Those that have ground within reach, lowest first."""
    perimeter = 0.0
    for side in sides:
        perimeter += math.hypot(side.x1 - side.x0, side.y1 - side.y0)
    stations = np.empty(int(perimeter / _STEP) + 2 * len(sides), _STATION)
    heights = np.empty(len(stations))
    count = 0
    for side in sides:
        length = math.hypot(side.x1 - side.x0, side.y1 - side.y0)
        steps = math.ceil(length / _STEP - 0.1)  # a side of whole metres keeps its count
        for step in range(steps):
            along = (step + 0.5) / steps
            x = side.x0 + along * (side.x1 - side.x0)
            y = side.y0 + along * (side.y1 - side.y0)
            p = _nearest(points, index, x, y, reach)
            if p >= 0:
                away = math.sqrt(squared_distance_to_segment(side, points[p].x, points[p].y))
                stretch = round(length / steps * MM)
                assign(stations[count], Station(stretch, p, points[p].z, away))
                heights[count] = points[p].z
                count += 1
    lowest_first = np.empty(count, _STATION)
    for place, i in enumerate(order_of(heights[:count])):
        lowest_first[place] = stations[i]
    return lowest_first


@kernel
def _own_level(stations: np.ndarray) -> tuple[int, int]:
    """The range of the lowest level with two points at a wall, or else of the nearest level."""
    nearest = (0, 0)
    least = np.inf
    start = 0
    while start < len(stations):
        end = start + 1
        while end < len(stations) and stations[end].height - stations[end - 1].height < _JUMP:
            end += 1
        witness = -1
        for station in stations[start:end]:
            if station.from_wall <= _AT_WALL:
                if witness >= 0 and station.point != witness:
                    return start, end
                witness = station.point
            if station.from_wall < least:
                nearest = (start, end)
                least = station.from_wall
        start = end
    return nearest


@kernel
def _floor(
    points: np.ndarray, index: GridIndex, sides: np.ndarray, reach: float
) -> tuple[float, float]:
    """The floor in millimetres, and the metres of wall that have ground within reach."""
    stations = _stations(points, index, sides, reach)
    start, end = _own_level(stations)
    wall = 0
    for station in stations:
        wall += station.length
    passed = weights = total = 0
    for station in stations[start:end]:
        weight = max(min(passed + station.length, _LOW_WALL) - max(passed, _LOWEST_WALL), 0)
        total += weight * round(station.height * MM)
        weights += weight
        passed += station.length
    if not weights:
        return (stations[end - 1].height * MM if end else 0.0), wall / MM
    return total / weights, wall / MM
