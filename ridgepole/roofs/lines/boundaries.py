"""The boundary points of each plane, in order, with the plane beyond each (Lee et al., 3.2).

They lie along the edges of the paint on a `Canvas`.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.predicates import contains
from ridgepole.geometry.primitives import POSITION, Position
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.lines.canvas import NOTHING, OVERHANG, SHADOWING_STEP, Canvas
from ridgepole.roofs.segmentation.sampling import Sample


class Run(NamedTuple):
    """The boundary points `first` up to `end`, which have the same planes on their sides."""

    first: int
    end: int
    plane: int
    beyond: int


class Boundaries(NamedTuple):
    """A boundary between two planes is listed once. The footprint's own edge has no run."""

    points: np.ndarray
    runs: np.ndarray


class _Crack(NamedTuple):
    """Between two pixels that belong to different planes."""

    inner_point: int
    outer_point: int
    outer_pixel: int


_RUN = dtype_of(Run)
_CRACK = dtype_of(_Crack)


@kernel
def trace_boundaries(sample: Sample, canvas: Canvas, sides: np.ndarray) -> Boundaries:
    cracks, starts = _contours(canvas.owners, canvas.labels)
    return _runs(sample, canvas, cracks, starts, sides)


@kernel
def _contours(owners: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Closed walks along the cracks around each patch of paint, and where each walk starts."""
    columns = owners.shape[1]
    owner = owners.reshape(-1)
    paint = np.empty(len(owner), np.int64)
    total = 0
    for i in range(len(owner)):
        paint[i] = labels[owner[i]] if owner[i] >= 0 else NOTHING
        if i >= columns:
            total += 2 * (paint[i] != paint[i - 1]) + 2 * (paint[i] != paint[i - columns])
    steps = (1, columns, -1, -columns)  # east, north, west and south
    walked = np.zeros(len(owner), np.bool_)
    cracks = np.empty(total, _CRACK)
    starts = integers(total // 4 + 2, 0)
    size = count = 0
    for first in range(columns, len(owner) - columns):
        plane = paint[first]
        if plane == NOTHING or paint[first + 1] == plane or walked[first]:
            continue
        pixel = first
        side = 0
        while side or not walked[pixel]:
            walked[pixel] |= side == 0
            beyond = pixel + steps[side]
            ahead = steps[(side + 1) % 4]
            assign(cracks[size], _Crack(owner[pixel], owner[beyond], beyond))
            size += 1
            if paint[pixel + ahead] != plane:
                side = (side + 1) % 4
            elif paint[beyond + ahead] != plane:
                pixel += ahead
            else:
                pixel = beyond + ahead
                side = (side + 3) % 4
        count += 1
        starts[count] = size
    return cracks[:size], starts[: count + 1]


@kernel
def _runs(
    sample: Sample, canvas: Canvas, cracks: np.ndarray, starts: np.ndarray, sides: np.ndarray
) -> Boundaries:
    points = sample.points
    labels = canvas.labels
    found = np.empty(len(cracks), POSITION)
    runs = np.empty(len(cracks), _RUN)
    beyond = np.empty(len(cracks), np.int64)
    for i, crack in enumerate(cracks):
        beyond[i] = labels[crack.outer_point] if crack.outer_point >= 0 else NOTHING
    size = count = 0
    for walk in range(len(starts) - 1):
        first = starts[walk]
        length = starts[walk + 1] - first
        plane = labels[cracks[first].inner_point]
        shift = 0  # to where the neighbour changes, so that no run is cut by the walk's start
        while shift < length - 1 and beyond[first + shift] == beyond[first + length - 1]:
            shift += 1
        p = q = -1
        is_open = False
        for step in range(length):
            i = first + (shift + step) % length
            if p == cracks[i].inner_point and q == cracks[i].outer_point:
                continue
            p = cracks[i].inner_point
            q = cracks[i].outer_point
            if q < 0:
                x, y = _pixel_centre(canvas, cracks[i].outer_pixel)
            else:
                x = points[q].x
                y = points[q].y
            if not (beyond[i] > plane or (q < 0 and contains(sides, x, y))):
                is_open = False
                continue
            # A roof ends about half a spacing past its last point. The rest of a wider gap is the
            # shadow that it casts on the lower roof.
            inner = points[p]
            share = min(0.5, OVERHANG * sample.spacing / math.hypot(x - inner.x, y - inner.y))
            if q >= 0 and abs(points[q].z - inner.z) < SHADOWING_STEP:
                share = 0.5
            elif q >= 0 and points[q].z > inner.z:
                share = 1 - share
            if not is_open or runs[count - 1].beyond != beyond[i]:
                assign(runs[count], Run(size, size, plane, beyond[i]))
                count += 1
                is_open = True
            edge = Position(inner.x + share * (x - inner.x), inner.y + share * (y - inner.y))
            assign(found[size], edge)
            size += 1
            runs[count - 1].end = size
    return Boundaries(found[:size], runs[:count])


@helper
def _pixel_centre(canvas: Canvas, pixel: int) -> tuple[float, float]:
    row, column = divmod(pixel, canvas.owners.shape[1])
    return canvas.x + (column + 0.5) * canvas.pixel, canvas.y + (row + 0.5) * canvas.pixel
