"""Inner segments: ridges, hips and valleys, where neighbouring planes meet (Lee et al., 3.2)."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.lines import LINE, bare_line, cover, side_of
from ridgepole.geometry.planes import gradient_of, height_difference
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import kernel
from ridgepole.roofs.lines.boundaries import Boundaries
from ridgepole.roofs.lines.canvas import NOTHING

_ON_RIDGE = 1.2  # spacings. A boundary point farther from its planes' line is on a step,
_NO_STEP = 0.04  # unless the planes are within this many metres of each other there.
_LOW_STEP = 0.1  # m. Up to this step, or twice that distance, a point still extends the line.
_PARALLEL = 0.02  # rise over run, between planes that never meet


class Pair(NamedTuple):
    """Two planes that meet."""

    first: int
    second: int


class Ridges(NamedTuple):
    """The lines, their planes, and which boundary points lie on one."""

    lines: np.ndarray
    pairs: np.ndarray
    on_ridge: np.ndarray


_PAIR = dtype_of(Pair)


@kernel
def find_ridges(boundaries: Boundaries, planes: np.ndarray, spacing: float) -> Ridges:
    points, runs = boundaries
    lines = np.empty(len(runs), LINE)
    pairs = np.empty(len(runs), _PAIR)
    on_ridge = integers(len(points), 0)
    count = 0
    for run in runs:
        if run.beyond == NOTHING:
            continue
        step = height_difference(planes[run.plane], planes[run.beyond])
        growth = gradient_of(step)
        if growth < _PARALLEL:
            continue
        row = 0
        while row < count and (pairs[row].first != run.plane or pairs[row].second != run.beyond):
            row += 1
        if row == count:
            line = bare_line(step.slope_x / growth, step.slope_y / growth, -step.height / growth)
            assign(lines[row], line)
            assign(pairs[row], Pair(run.plane, run.beyond))
        for i in range(run.first, run.end):
            distance = abs(side_of(lines[row], points[i].x, points[i].y))
            on_ridge[i] = distance < _ON_RIDGE * spacing or distance * growth < _NO_STEP
            if distance < 2 * _ON_RIDGE * spacing or distance * growth < _LOW_STEP:
                cover(lines[row], points[i].x, points[i].y)
        count += row == count and lines[row].weight > 0
    return Ridges(lines[:count], pairs[:count], on_ridge)
