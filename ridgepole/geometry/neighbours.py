"""Each point's nearest neighbours, and the plane that it has with them."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import LANES, in_lanes
from ridgepole.geometry.grid import GridIndex, index_points, span
from ridgepole.geometry.planes import NO_POINTS, PLANE, fit_plane, with_point
from ridgepole.geometry.primitives import Point, difference, dot
from ridgepole.geometry.records import assign
from ridgepole.jit import helper, kernel

_CELL = 1.15  # times the radius that holds the neighbours on average
_REACH = 1.6  # cells. Nothing farther away is a neighbour.
# A bid holds a squared distance above a point's place, so the least bid is the nearest point.
_PLACE_BITS = 32
_FARTHEST = 2**29  # the squared distance at the reach
_CLOSE = int(_FARTHEST / _REACH**2)  # and at one cell, within which there are usually enough
_NOWHERE = 1e9  # m
_LEAST_POINTS = 6  # of a local plane
_NARROWEST = 0.25  # spacings of standard deviation across a neighbourhood


class _Window(NamedTuple):
    """The points of 3 x 3 cells: their numbers, and their coordinates column by column."""

    numbers: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray


@kernel
def nearest_neighbours(points: np.ndarray, spacing: float, k: int) -> np.ndarray:
    """Each point's k nearest in space, nearest first. A lonely point lists itself for the rest."""
    index = index_points(points, _CELL * spacing * math.sqrt(k / math.pi))
    room = len(points) + LANES
    window = _Window(np.empty(room, np.int64), np.empty(room), np.empty(room), np.empty(room))
    near = np.empty((len(points), k), np.int32)
    _search(points, index, window, np.empty(room, np.int64), np.empty(room + k, np.int64), near)
    return near


@helper
def _search(
    points: np.ndarray,
    index: GridIndex,
    window: _Window,
    bids: np.ndarray,
    ranked: np.ndarray,
    near: np.ndarray,
) -> None:
    """Its loops avoid branches, which a processor cannot predict here."""
    grid, starts, order = index
    k = near.shape[1]
    scale = _FARTHEST / (_REACH * grid.cell) ** 2
    for cell in range(grid.columns * grid.rows):
        if starts[cell] == starts[cell + 1]:
            continue
        size = _fill_window(points, index, cell, window)
        for place in range(starts[cell], starts[cell + 1]):
            p = order[place]
            own = Point(points[p].x, points[p].y, points[p].z)
            close = 0
            for i in range(size):
                way = difference(Point(window.x[i], window.y[i], window.z[i]), own)
                gap = np.int64(np.int32(min(dot(way, way) * scale, _FARTHEST)))
                bids[i] = (_FARTHEST if window.numbers[i] == p else gap) << _PLACE_BITS | i
                close += 1 if gap < _CLOSE else 0
            count = _rank(bids, size, (_CLOSE if close > k else _FARTHEST) << _PLACE_BITS, ranked)
            for j in range(k):
                near[p, j] = window.numbers[ranked[j]] if j < count else p


@helper
def _fill_window(points: np.ndarray, index: GridIndex, cell: int, window: _Window) -> int:
    """Returns its size, which points that are nowhere make a multiple of LANES."""
    row, column = divmod(cell, index.grid.columns)
    size = 0
    for r in range(row - 1, row + 2):
        first, end = span(index, r, column, 1)
        for place in range(first, end):
            p = window.numbers[size] = index.order[place]
            window.x[size] = points[p].x
            window.y[size] = points[p].y
            window.z[size] = points[p].z
            size += 1
    for i in range(size, size + LANES):
        window.x[i] = window.y[i] = window.z[i] = _NOWHERE
    return in_lanes(size)


@helper
def _rank(bids: np.ndarray, size: int, limit: int, ranked: np.ndarray) -> int:
    """List the places of the bids under a limit, least first. Returns how many they are."""
    count = 0
    for i in range(size):
        bid = bids[i]
        bids[count] = bid
        count += bid < limit
    for i in range(count, count + LANES):
        bids[i] = limit
    for i in range(count):
        rank = 0
        for j in range(in_lanes(count)):
            rank += bids[j] < bids[i]
        ranked[rank] = bids[i] & (2**_PLACE_BITS - 1)
    return count


@kernel
def local_planes(
    points: np.ndarray, near: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's plane, and the variance about it: infinite if its neighbours show no plane."""
    planes = np.empty(len(points), PLANE)
    variances = np.empty(len(points))
    for p in range(len(points)):
        sums = with_point(NO_POINTS, points[p])
        for j in range(near.shape[1]):
            if near[p, j] != p:
                sums = with_point(sums, points[near[p, j]])
        fit = fit_plane(sums)
        assign(planes[p], fit.plane)
        is_sound = sums.size >= _LEAST_POINTS and fit.narrow >= (_NARROWEST * spacing) ** 2
        variances[p] = fit.across * sums.size / (sums.size - 3) if is_sound else np.inf
    return planes, variances
