"""Outer segments: steps in the roof, and the rules for their direction (Lee et al., 3.2, 3.3)."""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.lines.table import FROM, NX, NY, TO, cover, set_line, side_of
from ridgepole.roofs.plan import height_at, squared_gap, wrapped

# Douglas-Peucker tolerances, in spacings. Noise can break an oblique step into a staircase at the
# fine one, so the stretches of the coarse one are offered as well.
_FINE, _COARSE = 0.9, 1.6


@kernel
def outer_segments(
    samples: np.ndarray, starts: np.ndarray, inner: np.ndarray, spacing: float
) -> np.ndarray:
    """Straight stretches of outer boundary by Douglas-Peucker: first and last sample, and run."""
    segments, count = np.empty((2 * len(samples), 3), np.int64), 0
    for run in range(len(starts) - 1):
        first = starts[run]
        while first < starts[run + 1]:
            last = first
            while last + 1 < starts[run + 1] and inner[last + 1] == inner[first]:
                last += 1
            spans = [(first, last, False)]
            while spans and not inner[first]:
                start, end, is_offered = spans.pop()
                farthest, gap = _farthest(samples, start, end)
                is_coarse = gap < _COARSE * spacing and not is_offered and end - start >= 12
                if end > start and (gap < _FINE * spacing or is_coarse):
                    segments[count, 0], segments[count, 1], segments[count, 2] = start, end, run
                    count += 1
                if gap >= _FINE * spacing:
                    spans.append((farthest, end, is_offered or is_coarse))
                    spans.append((start, farthest, is_offered or is_coarse))
            first = last + 1
    return segments[:count]


@helper
def _farthest(samples: np.ndarray, start: int, end: int) -> tuple[int, float]:
    """The sample farthest from the chord between two others, and how far."""
    x0, y0, x1, y1 = samples[start, 0], samples[start, 1], samples[end, 0], samples[end, 1]
    farthest, worst = start, 0.0
    for i in range(start + 1, end):
        gap = squared_gap(samples[i, 0], samples[i, 1], x0, y0, x1, y1)
        if gap > worst:
            farthest, worst = i, gap
    return farthest, math.sqrt(worst)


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
