"""Take the jags out of a ring, keeping to their middle so that its walls and area stay put."""

import math

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.lines import LINE, Line, bare_line, side_of
from ridgepole.geometry.predicates import orientation, squared_distance_to_segment
from ridgepole.geometry.primitives import POSITION, Position, segment_between
from ridgepole.geometry.records import assign
from ridgepole.jit import helper, kernel

JAG = 0.5  # m. Only a stretch with a shorter side than this has jags.
MOST_MOVE = 0.125  # m between a wall and the jags that it replaces

_MOST_CORNER_MOVE = 2 * MOST_MOVE  # m
_MAINLY_STRAIGHT = 0.7  # A stretch with this share of long sides takes their direction.
_PARALLEL = 0.05  # the sine of the angle between lines that have no clear crossing


@kernel
def without_jags(ring: np.ndarray) -> np.ndarray:
    """A closed ring of positions, which starts at a true corner, with straight walls for jags."""
    breaks = _breaks(ring)
    count = len(breaks) - 1
    lines = np.empty(count, LINE)
    for wall in range(count):
        assign(lines[wall], _middle_line(ring[breaks[wall] : breaks[wall + 1] + 1]))
    corners = np.empty(count + 1, POSITION)
    size = 0
    is_bevel = False
    for wall in range(count):
        start = ring[breaks[wall]]
        end = ring[breaks[wall + 1]]
        before = lines[wall - 1 if wall else count - 1]
        if is_bevel:
            is_bevel = False
            continue
        if wall + 1 < count and math.hypot(end.x - start.x, end.y - start.y) < JAG:
            x, y = _crossing(before, lines[wall + 1])
            is_bevel = squared_distance_to_segment(segment_between(start, end), x, y) < MOST_MOVE**2
        if not is_bevel:
            x, y = _crossing(before, lines[wall])
            if not 1e-6 < math.hypot(x - start.x, y - start.y) < 2 * MOST_MOVE:
                x = start.x
                y = start.y
        assign(corners[size], Position(x, y))
        size += 1
    corners[size] = corners[0]
    return corners[: size + 1]


@kernel
def _breaks(ring: np.ndarray) -> np.ndarray:
    """Where walls start and end: split as Douglas and Peucker do, then join what one wall fits."""
    is_break = integers(len(ring), 0)
    is_break[-1] = 1
    breaks = integers(len(ring), 0)
    count = 1
    first = 0
    while first < len(ring) - 1:
        last = first + 1
        while not is_break[last]:
            last += 1
        if last - first > 1 and not _is_one_wall(ring[first : last + 1]):
            is_break[first + _farthest(ring[first : last + 1])] = 1
            continue
        for earlier in range(max(0, count - 3), count - 1):
            if _is_one_wall(ring[breaks[earlier] : last + 1]):
                count = earlier + 1
                break
        breaks[count] = first = last
        count += 1
    return breaks[:count]


@helper
def _farthest(stretch: np.ndarray) -> int:
    chord = segment_between(stretch[0], stretch[-1])
    farthest = 1
    most = 0.0
    for i in range(1, len(stretch) - 1):
        gap = squared_distance_to_segment(chord, stretch[i].x, stretch[i].y)
        if gap > most:
            farthest = i
            most = gap
    return farthest


@helper
def _is_one_wall(stretch: np.ndarray) -> bool:
    """Whether a stretch zigzags closely about a line. A curve turns one way only, and stays."""
    line = _middle_line(stretch)
    has_jag = turns_left = turns_right = False
    for i, point in enumerate(stretch):
        if not abs(side_of(line, point.x, point.y)) <= MOST_MOVE:
            return False
        if i:
            has_jag |= math.hypot(point.x - stretch[i - 1].x, point.y - stretch[i - 1].y) < JAG
        if i > 1:
            turn = orientation(stretch[i - 2], stretch[i - 1], point)
            turns_left |= turn > 0
            turns_right |= turn < 0
    return has_jag and turns_left and turns_right


@helper
def _middle_line(stretch: np.ndarray) -> Line:
    """The line that leaves as much area on one side of a stretch as on the other."""
    dx = stretch[-1].x - stretch[0].x
    dy = stretch[-1].y - stretch[0].y
    chord = math.hypot(dx, dy)
    total = x = y = long_x = long_y = 0.0
    for i in range(len(stretch) - 1):
        side = segment_between(stretch[i], stretch[i + 1])
        ahead = ((side.x1 - side.x0) * dx + (side.y1 - side.y0) * dy) / chord
        total += ahead
        x += ahead * (side.x0 + side.x1) / 2
        y += ahead * (side.y0 + side.y1) / 2
        if ahead >= JAG:
            long_x += side.x1 - side.x0
            long_y += side.y1 - side.y0
    x /= total
    y /= total
    if math.hypot(long_x, long_y) > _MAINLY_STRAIGHT * chord:
        angle = math.atan2(long_y, long_x)
    else:
        xx = xy = yy = 0.0
        for point in stretch:
            xx += (point.x - x) ** 2
            xy += (point.x - x) * (point.y - y)
            yy += (point.y - y) ** 2
        angle = math.atan2(2 * xy, xx - yy) / 2
    return bare_line(math.sin(angle), -math.cos(angle), math.sin(angle) * x - math.cos(angle) * y)


@helper
def _crossing(first: Line, second: Line) -> tuple[float, float]:
    """NaN for lines that are nearly parallel."""
    sine = first.nx * second.ny - first.ny * second.nx
    if abs(sine) < _PARALLEL:
        return np.nan, np.nan
    x = (first.offset * second.ny - second.offset * first.ny) / sine
    return x, (second.offset * first.nx - first.offset * second.nx) / sine
