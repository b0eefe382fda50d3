"""Inner segments: ridges, hips and valleys, where neighbouring planes meet (Lee et al., 3.2)."""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.lines.boundaries import NOTHING
from ridgepole.roofs.lines.table import WEIGHT, cover, set_line, side_of

# A boundary point farther from its planes' line than this many spacings is on an outer segment.
_ON_RIDGE = 1.2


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
