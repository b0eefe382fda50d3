"""Edge pixels as chains of points, and the chains as straight pieces (Kim and Han 2008, 3.2)."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ridgepole.jit import helper, kernel

WEAK = 1.6  # grains: Canny's lower threshold, just above the noise
SPLIT = 1.5  # pixels off the chord at which a chain is split; a straight edge wavers less

_STRONG = 3.0  # grains: Canny's upper threshold, which noise does not reach
_STEPS_PER_GRAIN = 100  # Canny takes the gradient as 16-bit integers
_MOST_STEPS = 23_000  # in x or y, so that the gradient's length fits 16 bits too
_BORDER = [0, 1, -2, -1]  # rows and columns that are cleared, so that each edge has neighbours
_LEAST_CHAIN = 6  # pixels; a shorter chain is noise
_LEAST_PIECE = 4  # pixels; fewer give no direction
_CLOSED = 3  # pixels between a chain's ends within which it is a loop, and has no chord
_MOST_PEAK_SHIFT = 0.6  # pixels; a peak farther off belongs to the next pixel


class StraightPieces(NamedTuple):
    """The numbers of each straight piece's first and last point among `points`."""

    points: np.ndarray
    first: np.ndarray
    last: np.ndarray


def straight_pieces(gradient: np.ndarray) -> StraightPieces:
    """Find edge pixels by Canny's method, link them, and split the chains at their bends."""
    gradient = np.ascontiguousarray(gradient, np.float32)
    steps = np.clip(_STEPS_PER_GRAIN * gradient, -_MOST_STEPS, _MOST_STEPS).astype(np.int16)
    dx, dy = np.moveaxis(steps, 2, 0)
    thresholds = _STEPS_PER_GRAIN * WEAK, _STEPS_PER_GRAIN * _STRONG
    edges = cv2.Canny(dx.copy(), dy.copy(), *thresholds, L2gradient=True)
    edges[_BORDER] = 0
    edges[:, _BORDER] = 0
    points, starts = _link(edges, gradient)
    return StraightPieces(points, *_split(points, starts))


@kernel
def _link(edges: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of all chains, and where each chain starts. It clears `edges`.

    Every chain runs with its brighter side on the same hand.
    """
    total = np.count_nonzero(edges)
    points = np.empty((total, 2))
    starts = np.zeros(total + 1, np.int64)
    chains = 0
    for row in range(edges.shape[0]):
        for column in range(edges.shape[1]):
            if not edges[row, column]:
                continue
            first = starts[chains]
            middle = _follow(edges, gradient, row, column, -1, points, first)
            _reverse(points, first, middle - 1)
            next_row, next_column = _next(edges, gradient, row, column, 1)
            end = _follow(edges, gradient, next_row, next_column, 1, points, middle)
            if end - first >= _LEAST_CHAIN:
                chains += 1
                starts[chains] = end
    return points[: starts[chains]], starts[: chains + 1]


@helper
def _follow(
    edges: np.ndarray,
    gradient: np.ndarray,
    row: int,
    column: int,
    way: int,
    points: np.ndarray,
    count: int,
) -> int:
    """Append an edge's points from a pixel on, going one way, and return the new count."""
    while row >= 0:
        edges[row, column] = 0
        points[count, 0], points[count, 1] = _peak(gradient, row, column)
        count += 1
        row, column = _next(edges, gradient, row, column, way)
    return count


@helper
def _reverse(points: np.ndarray, first: int, last: int) -> None:
    while first < last:
        for axis in range(2):
            points[first, axis], points[last, axis] = points[last, axis], points[first, axis]
        first += 1
        last -= 1


@helper
def _next(
    edges: np.ndarray, gradient: np.ndarray, row: int, column: int, way: int
) -> tuple[int, int]:
    """The row and column of the neighbour that best continues an edge, or -1."""
    gx, gy = gradient[row, column]
    best = 0.0
    found = (-1, -1)
    for down in range(-1, 2):
        for right in range(-1, 2):
            if edges[row + down, column + right] and (down or right):
                ahead = way * (gx * down - gy * right) / (down * down + right * right)
                other_x, other_y = gradient[row + down, column + right]
                if ahead > best and gx * other_x + gy * other_y > 0:
                    best = ahead
                    found = (row + down, column + right)
    return found


@helper
def _peak(gradient: np.ndarray, row: int, column: int) -> tuple[float, float]:
    """Where the gradient peaks across the edge, by a parabola through three pixels."""
    gx, gy = gradient[row, column]
    right = int(abs(gx) > abs(gy))
    down = 1 - right
    before = _strength(gradient, row - down, column - right)
    after = _strength(gradient, row + down, column + right)
    bend = before + after - 2 * math.hypot(gx, gy)
    shift = 0.0
    if bend < 0:
        shift = min(_MOST_PEAK_SHIFT, max(-_MOST_PEAK_SHIFT, (before - after) / (2 * bend)))
    return column + right * shift, row + down * shift


@helper
def _strength(gradient: np.ndarray, row: int, column: int) -> float:
    gx, gy = gradient[row, column]
    return math.hypot(gx, gy)


@kernel
def _split(points: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last point of each straight piece, by the Douglas-Peucker method."""
    firsts = np.empty(len(points), np.int64)
    lasts = np.empty(len(points), np.int64)
    stack = np.empty(len(points), np.int64)
    count = 0
    for number in range(len(starts) - 1):
        first = starts[number]
        stack[0] = starts[number + 1] - 1
        size = 1
        while size:
            last = stack[size - 1]
            farthest = _farthest(points, first, last)
            if farthest >= 0:
                stack[size] = farthest
                size += 1
                continue
            if last - first + 1 >= _LEAST_PIECE:
                firsts[count] = first
                lasts[count] = last
                count += 1
            first = last
            size -= 1
    return firsts[:count], lasts[:count]


@helper
def _farthest(points: np.ndarray, first: int, last: int) -> int:
    """The point that lies farthest off the chord, or -1 if none is more than SPLIT off it."""
    x0, y0 = points[first]
    x1, y1 = points[last]
    dx = x1 - x0
    dy = y1 - y0
    length = math.hypot(dx, dy)
    farthest = -1
    worst = SPLIT
    for i in range(first + 1, last):
        x = points[i, 0] - x0
        y = points[i, 1] - y0
        gap = abs(x * dy - y * dx) / length if length > _CLOSED else math.hypot(x, y) - _CLOSED
        if gap > worst:
            farthest = i
            worst = gap
    return farthest
