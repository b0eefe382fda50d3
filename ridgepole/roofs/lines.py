"""Ridge and step lines from the faces' boundary points (Lee et al., 3.2 and 3.3).

A line is a row of six: the unit normal and offset of nx x + ny y = offset, the stretch from and to
that evidence covers, measured along (-ny, nx), and the weight of that evidence.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.boundaries import NOTHING
from ridgepole.roofs.plan import height_at, squared_gap, wrapped

NX, NY, OFFSET, FROM, TO, WEIGHT = range(6)
# A run with no ridge line, or farther from it than this many spacings, is an outer boundary.
_ON_RIDGE = 1.2


@helper
def set_line(lines: np.ndarray, row: int, nx: float, ny: float, offset: float) -> None:
    """Start a line, as yet without evidence."""
    for k, value in enumerate((nx, ny, offset, np.inf, -np.inf, 0.0)):
        lines[row, k] = value


@helper
def cover(lines: np.ndarray, row: int, x: float, y: float) -> None:
    """Count a point as evidence for a line."""
    along = lines[row, NX] * y - lines[row, NY] * x
    lines[row, FROM], lines[row, TO] = min(lines[row, FROM], along), max(lines[row, TO], along)
    lines[row, WEIGHT] += 1


@helper
def side_of(lines: np.ndarray, row: int, x: float, y: float) -> float:
    """The signed distance from a line to a point."""
    return lines[row, NX] * x + lines[row, NY] * y - lines[row, OFFSET]


@kernel
def outline_lines(sides: np.ndarray) -> np.ndarray:
    """The line of each side of the footprint, with its normal outward."""
    lines = np.empty((len(sides), 6))
    for i in range(len(sides)):
        x0, y0, x1, y1 = sides[i, 0], sides[i, 1], sides[i, 2], sides[i, 3]
        length = math.hypot(x1 - x0, y1 - y0)
        nx, ny = (y1 - y0) / length, (x0 - x1) / length
        set_line(lines, i, nx, ny, nx * x0 + ny * y0)
        cover(lines, i, x0, y0)
        cover(lines, i, x1, y1)
    return lines


@kernel
def ridge_lines(
    samples: np.ndarray, starts: np.ndarray, faces: np.ndarray, planes: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where neighbouring planes meet: the lines, their planes, and which samples lie on one."""
    lines, pairs = np.empty((len(faces), 6)), np.empty((len(faces), 2), np.int64)
    inner, count = integers(len(samples), 0), 0
    for run in range(len(faces)):
        a, b = faces[run, 0], faces[run, 1]
        dx, dy = planes[a, 0] - planes[b, 0], planes[a, 1] - planes[b, 1]
        length = math.hypot(dx, dy)
        if b == NOTHING or length < 0.02:
            continue
        row = 0
        while row < count and (pairs[row, 0] != a or pairs[row, 1] != b):
            row += 1
        if row == count:
            set_line(lines, row, dx / length, dy / length, (planes[b, 2] - planes[a, 2]) / length)
            pairs[row, 0], pairs[row, 1] = a, b
        for i in range(starts[run], starts[run + 1]):
            distance = abs(side_of(lines, row, samples[i, 0], samples[i, 1]))
            inner[i] = distance < _ON_RIDGE * spacing or distance * length < 0.04
            if inner[i] or distance < 2 * _ON_RIDGE * spacing or distance * length < 0.1:
                cover(lines, row, samples[i, 0], samples[i, 1])
        count += row == count and lines[row, WEIGHT] > 0
    return lines[:count], pairs[:count], inner


@kernel
def outer_segments(
    samples: np.ndarray, starts: np.ndarray, inner: np.ndarray, spacing: float
) -> np.ndarray:
    """Straight stretches of outer boundary by Douglas-Peucker: first and last sample, and run."""
    segments, stack = np.empty((len(samples), 3), np.int64), integers(len(samples) + 1, 0)
    count = 0
    for run in range(len(starts) - 1):
        first = starts[run]
        while first < starts[run + 1]:
            last = first
            while last + 1 < starts[run + 1] and inner[last + 1] == inner[first]:
                last += 1
            stack[0], size = last, 0 if inner[first] else 1
            while size:
                end, farthest, worst = stack[size - 1], -1, (0.9 * spacing) ** 2
                x0, y0, x1, y1 = (
                    samples[first, 0],
                    samples[first, 1],
                    samples[end, 0],
                    samples[end, 1],
                )
                for i in range(first + 1, end):
                    gap = squared_gap(samples[i, 0], samples[i, 1], x0, y0, x1, y1)
                    if gap > worst:
                        farthest, worst = i, gap
                if farthest >= 0:
                    stack[size], size = farthest, size + 1
                    continue
                if end > first:
                    segments[count, 0], segments[count, 1], segments[count, 2] = first, end, run
                    count += 1
                first, size = end, size - 1
            first = last + 1
    return segments[:count]


@kernel
def step_lines(
    samples: np.ndarray,
    segments: np.ndarray,
    faces: np.ndarray,
    planes: np.ndarray,
    ridges: np.ndarray,
    pairs: np.ndarray,
    outline: np.ndarray,
    spacing: float,
    regularize: bool,
) -> np.ndarray:
    """A line for each outer segment, turned by the direction rules where its points allow."""
    lines = np.empty((len(segments), 6))
    for row in range(len(segments)):
        first, end, run = segments[row, 0], segments[row, 1] + 1, segments[row, 2]
        x = y = xx = xy = yy = 0.0
        for i in range(first, end):
            x, y = x + samples[i, 0] / (end - first), y + samples[i, 1] / (end - first)
        for i in range(first, end):
            dx, dy = samples[i, 0] - x, samples[i, 1] - y
            xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
        angle = 0.5 * math.atan2(2 * xy, xx - yy) + math.pi / 2
        if regularize:
            upper, lower = faces[run, 0], faces[run, 1]
            if lower >= 0 and height_at(planes, lower, x, y) > height_at(planes, upper, x, y):
                upper, lower = lower, upper
            # The turn that moves the points by about half a spacing.
            slack = 0.55 * spacing / math.sqrt((xx + yy) / (end - first) + 1e-9)
            angle += _turn(angle, slack, x, y, upper, lower, planes, ridges, pairs, outline)
        nx, ny = math.cos(angle), math.sin(angle)
        set_line(lines, row, nx, ny, nx * x + ny * y)
        for i in range(first, end):
            cover(lines, row, samples[i, 0], samples[i, 1])
    return lines


@helper
def _turn(
    angle: float,
    slack: float,
    x: float,
    y: float,
    upper: int,
    lower: int,
    planes: np.ndarray,
    ridges: np.ndarray,
    pairs: np.ndarray,
    outline: np.ndarray,
) -> float:
    """The turn to the likeliest direction, or none.

    The paper's candidates are the face's fall line and level line, and its inner segments. The
    footprint's walls join them. Each has a handicap, in units of the slack.
    """
    best, least = 0.0, 1.2
    turn = wrapped(-angle, math.pi / 2)
    if abs(turn) / slack + 0.1 < least:
        best, least = turn, abs(turn) / slack + 0.1
    for face, handicap in ((upper, 0.0), (lower, 0.15)):
        if face >= 0 and math.hypot(planes[face, 0], planes[face, 1]) > 0.15:
            turn = wrapped(math.atan2(planes[face, 1], planes[face, 0]) - angle, math.pi / 2)
            if abs(turn) / slack + handicap < least:
                best, least = turn, abs(turn) / slack + handicap
    for row in range(len(outline)):
        along = outline[row, NX] * y - outline[row, NY] * x
        away = max(outline[row, FROM] - along, along - outline[row, TO], 0.0)
        away += abs(side_of(outline, row, x, y))
        handicap = 0.1 + 0.04 * away + 0.5 / (outline[row, TO] - outline[row, FROM])
        if handicap < least:
            turn = wrapped(math.atan2(outline[row, NY], outline[row, NX]) - angle, math.pi / 2)
            if abs(turn) / slack + handicap < least:
                best, least = turn, abs(turn) / slack + handicap
    for row in range(len(ridges)):
        if pairs[row, 0] == upper or pairs[row, 1] == upper:
            turn = wrapped(math.atan2(ridges[row, NY], ridges[row, NX]) - angle, math.pi)
            if abs(turn) / slack + 0.8 < least:
                best, least = turn, abs(turn) / slack + 0.8
    return best
