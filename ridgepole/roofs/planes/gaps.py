"""Planes for the parts of a footprint that have no points, so that no slope runs on unchecked.

Dark or wet roofs return nothing. Past the top of a slope the likeliest roof is its mirror image,
and past its foot a level one. Both are only candidates: they lose wherever points speak against
them.
"""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.lines.boundaries import NOTHING
from ridgepole.roofs.lines.table import cover, set_line
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import LEAST_HEIGHT

# An edge of a slope borders on a gap when this many metres of it do.
_LEAST_EDGE = 2.0


@kernel
def gap_planes(
    planes: np.ndarray,
    extents: np.ndarray,
    samples: np.ndarray,
    starts: np.ndarray,
    faces: np.ndarray,
    spacing: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """More planes, their extents, and the lines along which they meet their slopes."""
    votes = integers(2 * len(planes), 0).reshape(len(planes), 2)
    for run in range(len(faces)):
        plane = faces[run, 0]
        margin = 1.5 * spacing * math.hypot(planes[plane, 0], planes[plane, 1])
        for i in range(starts[run], starts[run + 1] if faces[run, 1] == NOTHING else 0):
            z = height_at(planes, plane, samples[i, 0], samples[i, 1])
            votes[plane, 0] += z < extents[plane, 2] + margin
            votes[plane, 1] += z > extents[plane, 5] - margin
    most, count = 2 * len(planes), 0
    more, boxes, lines = np.empty((most, 3)), np.empty((most, 6)), np.empty((most, 6))
    for plane in range(len(planes)):
        a, b, c = planes[plane, 0], planes[plane, 1], planes[plane, 2]
        slope, low, high = math.hypot(a, b), extents[plane, 2], extents[plane, 5]
        for top in range(2 if slope > 0.15 else 0):
            nears_floor = not top and low - 4 * spacing * slope < LEAST_HEIGHT
            if votes[plane, top] * spacing < _LEAST_EDGE and not nears_floor:
                continue
            z = (
                high + 0.1 * spacing * slope
                if top
                else max(LEAST_HEIGHT, low - 0.5 * spacing * slope)
            )
            more[count, 0], more[count, 1], more[count, 2] = (
                -a * top,
                -b * top,
                2 * z - c if top else z,
            )
            set_line(lines, count, a / slope, b / slope, (z - c) / slope)
            for k in range(4):
                cover(lines, count, extents[plane, 3 * (k & 1)], extents[plane, 1 + 3 * (k >> 1)])
            # The new plane is at home as far from the line as the slope reaches on its own side.
            shift = (high - low) / slope**2 * (1 if top else -1)
            for k in (0, 3):
                boxes[count, k] = extents[plane, k] + shift * a
                boxes[count, k + 1] = extents[plane, k + 1] + shift * b
                boxes[count, k + 2] = extents[plane, k + 2] if top else z
            count += 1
    return more[:count], boxes[:count], lines[:count]
