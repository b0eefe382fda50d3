"""The boundary points of each face, in order, with the face beyond each (Lee et al., 3.2).

The roof is painted on a raster, each pixel by its nearest point, and the paint's edges are traced.
"""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.plan import bounds_of, contains

NOTHING = -1
_PIXELS_A_SPACING = 1.6
_MOST_PIXELS = 6_000_000
_REACH = 3  # pixels that a point paints


def trace_boundaries(
    points: np.ndarray, labels: np.ndarray, spacing: float, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Boundary points, the starts of their runs, and each run's face and neighbour.

    A run ends where the neighbour changes. The neighbour is NOTHING at a gap in the survey; the
    footprint's own edge has no run. A boundary between two faces is listed once.
    """
    owners, frame = _paint(points, labels, spacing)
    return _runs(points, labels, *_contours(owners, labels), frame, owners.shape[1], spacing, sides)


@kernel
def _paint(points: np.ndarray, labels: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's nearest point of a face, and the raster's x0, y0 and pixel size."""
    (x0, y0, x1, y1), margin = bounds_of(points), _REACH + 2
    pixel = max(spacing / _PIXELS_A_SPACING, math.sqrt((x1 - x0) * (y1 - y0) / _MOST_PIXELS))
    x0, y0 = pixel * math.floor(x0 / pixel), pixel * math.floor(y0 / pixel)
    frame = np.array([x0 - margin * pixel, y0 - margin * pixel, pixel])
    rows, columns = int((y1 - y0) / pixel) + 2 * margin + 1, int((x1 - x0) / pixel) + 2 * margin + 1
    owners = integers(rows * columns, -1).reshape(rows, columns)
    tops, gaps = owners.copy(), np.empty((rows, columns), np.float32)
    for p in range(len(points)):
        r, c = int((points[p, 1] - frame[1]) / pixel), int((points[p, 0] - frame[0]) / pixel)
        if labels[p] >= 0 and (tops[r, c] < 0 or points[p, 2] > points[tops[r, c], 2]):
            tops[r, c] = p
    for p in range(len(points)):
        x, y = (points[p, 0] - frame[0]) / pixel, (points[p, 1] - frame[1]) / pixel
        row, column, shown = int(y), int(x), labels[p] >= 0
        # Slanted beams reach under an overhang; only the upper roof counts there.
        for r in range(row - 1, row + 2):
            for c in range(column - 1, column + 2):
                q = tops[r, c]
                if q >= 0 and labels[q] != labels[p] and points[q, 2] > points[p, 2] + 0.5:
                    gap = (points[q, 0] - points[p, 0]) ** 2 + (points[q, 1] - points[p, 1]) ** 2
                    shown &= gap > (0.6 * spacing) ** 2
        if not shown:
            continue
        for r in range(row - _REACH, row + _REACH + 1):
            for c in range(column - _REACH, column + _REACH + 1):
                gap = (c + 0.5 - x) ** 2 + (r + 0.5 - y) ** 2
                if owners[r, c] < 0 or gap < gaps[r, c]:
                    owners[r, c], gaps[r, c] = p, gap
    return owners, frame


@kernel
def _contours(owners: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Closed walks around each patch of paint: point inside, point outside, pixel outside."""
    columns, owner = owners.shape[1], owners.reshape(-1)
    paint, cracks = np.empty(len(owner), np.int64), 0
    for i in range(len(owner)):
        paint[i] = labels[owner[i]] if owner[i] >= 0 else NOTHING
        if i >= columns:
            cracks += 2 * (paint[i] != paint[i - 1]) + 2 * (paint[i] != paint[i - columns])
    steps, walked = (1, columns, -1, -columns), np.zeros(len(owner), np.uint8)
    walks, starts = np.empty((cracks, 3), np.int64), integers(cracks // 4 + 2, 0)
    size = count = 0
    for first in range(columns, len(owner) - columns):
        face = paint[first]
        if face == NOTHING or paint[first + 1] == face or walked[first]:
            continue
        pixel, side = first, 0
        while side or not walked[pixel]:
            if side == 0:
                walked[pixel] = 1
            beyond, ahead = pixel + steps[side], steps[(side + 1) % 4]
            walks[size, 0], walks[size, 1], walks[size, 2] = owner[pixel], owner[beyond], beyond
            size += 1
            if paint[pixel + ahead] != face:
                side = (side + 1) % 4
            elif paint[beyond + ahead] != face:
                pixel += ahead
            else:
                pixel, side = beyond + ahead, (side + 3) % 4
        count += 1
        starts[count] = size
    return walks[:size], starts[: count + 1]


@kernel
def _runs(
    points: np.ndarray,
    labels: np.ndarray,
    walks: np.ndarray,
    walk_starts: np.ndarray,
    frame: np.ndarray,
    columns: int,
    spacing: float,
    sides: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    samples, starts = np.empty((len(walks), 2)), integers(len(walks) + 1, 0)
    faces, beyond = np.empty((len(walks), 2), np.int64), np.empty(len(walks), np.int64)
    for i in range(len(walks)):
        beyond[i] = labels[walks[i, 1]] if walks[i, 1] >= 0 else NOTHING
    size = count = 0
    for walk in range(len(walk_starts) - 1):
        first, length = walk_starts[walk], walk_starts[walk + 1] - walk_starts[walk]
        shift, face = 0, labels[walks[first, 0]]
        while shift < length - 1 and beyond[first + shift] == beyond[first + length - 1]:
            shift += 1
        last_p, last_q, is_open = -1, -1, False
        for step in range(length):
            i = first + (shift + step) % length
            p, q = walks[i, 0], walks[i, 1]
            if p == last_p and q == last_q:
                continue
            last_p, last_q = p, q
            if q < 0:
                x = frame[0] + (walks[i, 2] % columns + 0.5) * frame[2]
                y = frame[1] + (walks[i, 2] // columns + 0.5) * frame[2]
            else:
                x, y = points[q, 0], points[q, 1]
            if not (beyond[i] > face or (q < 0 and contains(sides, x, y))):
                is_open = False
                continue
            # A roof ends half a spacing past its last point. The rest of a wider gap is the
            # shadow that it casts on the lower roof.
            share = min(0.5, 0.6 * spacing / math.hypot(x - points[p, 0], y - points[p, 1]))
            if q >= 0 and abs(points[q, 2] - points[p, 2]) < 0.5:
                share = 0.5
            elif q >= 0 and points[q, 2] > points[p, 2]:
                share = 1 - share
            if not is_open or faces[count - 1, 1] != beyond[i]:
                faces[count, 0], faces[count, 1], count, is_open = face, beyond[i], count + 1, True
            samples[size, 0] = points[p, 0] + share * (x - points[p, 0])
            samples[size, 1] = points[p, 1] + share * (y - points[p, 1])
            size += 1
            starts[count] = size
    return samples[:size], starts[: count + 1], faces[:count]
