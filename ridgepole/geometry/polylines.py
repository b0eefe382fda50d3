"""Divide a chain of points into the fewest straight pieces that explain it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel

FREE = -1  # the direction of a piece that follows its own points

_LONGEST = 400  # points in a piece, which bounds the time. Callers join pieces that are in line.
_LEAST_FREE = 3  # points that can show a direction of their own


class Direction(NamedTuple):
    """A unit vector that a piece may run along, and what such a piece costs."""

    x: float
    y: float
    cost: float


class Piece(NamedTuple):
    """The points `first` up to `end`, their mean, and a unit vector along them, either way.

    `direction` is the number of that vector among those offered, or FREE.
    """

    first: int
    end: int
    direction: int
    x: float
    y: float
    dx: float
    dy: float
    spread: float  # the sum of the squared distances along it from the mean


class _Sums(NamedTuple):
    """Of coordinates and their products: numbers, or a column of each."""

    x: Any
    y: Any
    xx: Any
    xy: Any
    yy: Any


class _Tables(NamedTuple):
    """By kind of piece and by point. The last kind is the free one."""

    entry: np.ndarray  # for a piece that starts there, the least cost of all before it,
    came: np.ndarray  # and the kind of the last piece of that
    begun: np.ndarray  # where the best piece starts that ends there


DIRECTION = dtype_of(Direction)
_PIECE = dtype_of(Piece)


@kernel
def straight_pieces(chain: np.ndarray, directions: np.ndarray, free_cost: float) -> np.ndarray:
    """The pieces of a chain of positions, in order.

    This is the exact minimum, by dynamic programming, of the squared distances from the points to
    their pieces plus each piece's cost. Two parallel pieces in a row pay for the jog between them.
    """
    count = len(chain)
    free = len(directions)
    sums = _running_sums(chain)
    shape = free + 1, count + 1
    tables = _Tables(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64))
    _fill(sums, directions, free_cost, tables, np.empty(count), np.empty(free + 1))
    pieces = np.empty(count, _PIECE)
    place = end = count
    kind = tables.came[free, count]
    while end > 0:
        first = tables.begun[kind, end]
        own = _centred(sums, first, _row(sums, end), end)
        angle = math.atan2(2 * own.xy, own.xx - own.yy) / 2
        dx = math.cos(angle) if kind == free else directions[kind].x
        dy = math.sin(angle) if kind == free else directions[kind].y
        spread = dx * dx * own.xx + 2 * dx * dy * own.xy + dy * dy * own.yy
        direction = FREE if kind == free else kind
        piece = Piece(first, end, direction, own.x + chain[0].x, own.y + chain[0].y, dx, dy, spread)
        place -= 1
        assign(pieces[place], piece)
        end = first
        kind = tables.came[kind, first]
    return pieces[place:]


@kernel
def _running_sums(chain: np.ndarray) -> _Sums:
    """Over the points before each one, measured from the first."""
    size = len(chain) + 1
    sums = _Sums(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size))
    for i, point in enumerate(chain):
        x = point.x - chain[0].x
        y = point.y - chain[0].y
        sums.x[i + 1] = sums.x[i] + x
        sums.y[i + 1] = sums.y[i] + y
        sums.xx[i + 1] = sums.xx[i] + x * x
        sums.xy[i + 1] = sums.xy[i] + x * y
        sums.yy[i + 1] = sums.yy[i] + y * y
    return sums


@helper
def _fill(
    sums: _Sums,
    directions: np.ndarray,
    free_cost: float,
    tables: _Tables,
    costs: np.ndarray,
    best: np.ndarray,
) -> None:
    """The `costs` of all starts are worked out before any is compared, which is vectorized."""
    entry, came, begun = tables
    free = len(directions)
    earliest = 0
    for end in range(1, len(sums.x)):
        earliest = max(earliest, end - _LONGEST)
        total = _row(sums, end)
        for kind in range(free):
            x, y, cost = directions[kind].x, directions[kind].y, directions[kind].cost
            for first in range(earliest, end):
                own = _centred(sums, first, total, end)
                across = y**2 * own.xx - 2 * x * y * own.xy + x**2 * own.yy
                costs[first] = entry[kind, first] + cost + across
            best[kind], begun[kind, end] = _least(costs, earliest, end)
        for first in range(earliest, end):
            own = _centred(sums, first, total, end)
            misfit = (own.xx + own.yy) / 2 - math.sqrt((own.xx - own.yy) ** 2 / 4 + own.xy**2)
            costs[first] = entry[free, first] + free_cost + misfit
        last = end - _LEAST_FREE + 1 if free else end
        best[free], begun[free, end] = _least(costs, earliest, last)
        while earliest < end - 1 and costs[earliest] >= entry[free, end - 1] + 3 * free_cost:
            earliest += 1  # that start can never be the best again
        for kind in range(free + 1):
            entry[kind, end] = np.inf
            for before in range(free + 1):
                cost = best[before] + (directions[kind].cost if before == kind < free else 0.0)
                if cost < entry[kind, end]:
                    entry[kind, end] = cost
                    came[kind, end] = before


@helper
def _least(costs: np.ndarray, start: int, stop: int) -> tuple[float, int]:
    """The least of some costs, and the last place that has it.

    Positive floats have the order of their bits, and only the least of integers is vectorized.
    """
    least = np.float64(np.inf).view(np.int64)
    for i in range(start, stop):
        least = min(least, np.float64(costs[i]).view(np.int64))
    place = 0
    for i in range(start, stop):
        place = max(place, i if np.float64(costs[i]).view(np.int64) == least else 0)
    return np.int64(least).view(np.float64), place


@helper
def _row(sums: _Sums, i: int) -> _Sums:
    return _Sums(sums.x[i], sums.y[i], sums.xx[i], sums.xy[i], sums.yy[i])


@helper
def _centred(sums: _Sums, first: int, total: _Sums, end: int) -> _Sums:
    """The mean of some points, and their sums of squares about it. `total` is the `end`'s row."""
    share = 1 / (end - first)
    x = total.x - sums.x[first]
    y = total.y - sums.y[first]
    return _Sums(
        x * share,
        y * share,
        total.xx - sums.xx[first] - x * x * share,
        total.xy - sums.xy[first] - x * y * share,
        total.yy - sums.yy[first] - y * y * share,
    )
