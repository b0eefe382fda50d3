"""Align the vertical virtual walls (Lee et al., 3.3), and box the small faces."""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import bucketed, order_of
from ridgepole.roofs.lines.table import (
    FROM,
    NX,
    NY,
    OFFSET,
    TO,
    WEIGHT,
    cover,
    ends_of,
    set_line,
    side_of,
)
from ridgepole.roofs.plan import bounds_of
from ridgepole.roofs.thresholds import Thresholds

# Walls farther apart along their line than this have nothing to do with each other.
_RELATED = 6.0
_SMALL_FACE, _TINY_FACE = 60, 12  # points
# A known step takes a line within this angle and this many spacings, but turns it only past the
# smaller angle.
_KNOWN_ANGLE, _KEPT_ANGLE, _KNOWN_REACH = math.radians(12), math.radians(3), 1.2


@kernel
def face_boxes(
    points: np.ndarray,
    faces: np.ndarray,
    plane_of: np.ndarray,
    planes: np.ndarray,
    stepped: np.ndarray,
    spacing: float,
) -> np.ndarray:
    """Four lines around each small face, whose few boundary points show no direction.

    `stepped` lists the planes on either side of the outer segments; other faces need no box.
    """
    has_step = np.zeros(len(planes) + 1, np.bool_)
    for row in range(len(stepped)):
        has_step[stepped[row, 0]] = has_step[stepped[row, 1]] = True
    starts, members = bucketed(faces, len(plane_of))
    lines, count = np.empty((4 * len(plane_of), 6)), 0
    for face in range(len(plane_of)):
        size = starts[face + 1] - starts[face]
        if not 0 < size <= _SMALL_FACE or not (has_step[plane_of[face]] or size <= _TINY_FACE):
            continue
        a, b = planes[plane_of[face], 0], planes[plane_of[face], 1]
        slope = math.hypot(a, b)
        ux, uy = (a / slope, b / slope) if slope > 0.15 else (1.0, 0.0)
        turned = np.empty((size, 2))
        for i, p in enumerate(members[starts[face] : starts[face + 1]]):
            turned[i, 0] = ux * points[p, 0] + uy * points[p, 1]
            turned[i, 1] = ux * points[p, 1] - uy * points[p, 0]
        u0, v0, u1, v1 = bounds_of(turned)
        pad = 0.3 * spacing
        for nx, ny, offset, start, end in (
            (ux, uy, u1, v0, v1),
            (-uy, ux, v1, -u1, -u0),
            (-ux, -uy, -u0, -v1, -v0),
            (uy, -ux, -v0, u0, u1),
        ):
            set_line(lines, count, nx, ny, offset + pad)
            lines[count, FROM], lines[count, TO], lines[count, WEIGHT] = start - pad, end + pad, 1.5
            count += 1
    return lines[:count]


@kernel
def align_walls(
    steps: np.ndarray, outline: np.ndarray, limits: Thresholds, regularize: bool
) -> np.ndarray:
    """Merge parallel steps that are close, by their weights; a step by a wall moves onto it."""
    lines, count = np.empty((len(steps), 6)), 0
    for row in order_of(-steps[:, WEIGHT]):
        nx, ny, weight = steps[row, NX], steps[row, NY], steps[row, WEIGHT]
        x0, y0, x1, y1 = ends_of(steps, row)
        # More boundary points fix a wall better, and leave it less room to move.
        room = limits.wall_gap * min(1.0, 0.25 + 1 / math.sqrt(weight)) if regularize else 0.01
        match = _nearest(lines[:count], x0, y0, x1, y1, nx, ny, room)
        if match < 0:
            match, count = count, count + 1
            set_line(lines, match, nx, ny, steps[row, OFFSET])
        total = lines[match, WEIGHT] + weight
        lines[match, OFFSET] += side_of(lines, match, (x0 + x1) / 2, (y0 + y1) / 2) * weight / total
        cover(lines, match, x0, y0)
        cover(lines, match, x1, y1)
        lines[match, WEIGHT] = total
    for row in range(count if regularize else 0):
        nx, ny, weight = lines[row, NX], lines[row, NY], lines[row, WEIGHT]
        x0, y0, x1, y1 = ends_of(lines, row)
        match = _nearest(outline, x0, y0, x1, y1, nx, ny, 0.5 * limits.wall_gap)
        if match >= 0:
            set_line(lines, row, outline[match, NX], outline[match, NY], outline[match, OFFSET])
            cover(lines, row, x0, y0)
            cover(lines, row, x1, y1)
            lines[row, WEIGHT] = weight
    return lines[:count]


@kernel
def follow_known(lines: np.ndarray, known: np.ndarray, spacing: float) -> None:
    """Move step lines, in place, onto segments x0, y0, x1, y1 that are known to be steps."""
    for row in range(len(lines)):
        nx, ny, best, most = lines[row, NX], lines[row, NY], -1, 0.0
        for i in range(len(known)):
            x0, y0, x1, y1 = known[i, 0], known[i, 1], known[i, 2], known[i, 3]
            first, last = nx * y0 - ny * x0, nx * y1 - ny * x1
            shared = min(max(first, last), lines[row, TO]) - max(min(first, last), lines[row, FROM])
            parallel = abs(last - first) > math.cos(_KNOWN_ANGLE) * math.hypot(x1 - x0, y1 - y0)
            near = abs(side_of(lines, row, (x0 + x1) / 2, (y0 + y1) / 2)) < _KNOWN_REACH * spacing
            if parallel and near and shared > most:
                best, most = i, shared
        if best < 0:
            continue
        x0, y0, x1, y1 = known[best, 0], known[best, 1], known[best, 2], known[best, 3]
        length = math.hypot(x1 - x0, y1 - y0)
        if abs(nx * (x1 - x0) + ny * (y1 - y0)) > math.sin(_KEPT_ANGLE) * length:
            nx, ny = (y1 - y0) / length, (x0 - x1) / length
        ends = ends_of(lines, row)
        set_line(lines, row, nx, ny, (nx * (x0 + x1) + ny * (y0 + y1)) / 2)
        cover(lines, row, ends[0], ends[1])
        cover(lines, row, ends[2], ends[3])


@helper
def _nearest(
    lines: np.ndarray, x0: float, y0: float, x1: float, y1: float, nx: float, ny: float, room: float
) -> int:
    """The nearest line that is about parallel to a segment and has both its ends within `room`."""
    best = -1
    for row in range(len(lines)):
        if abs(nx * lines[row, NY] - ny * lines[row, NX]) > 0.1:
            continue
        first = lines[row, NX] * y0 - lines[row, NY] * x0
        last = lines[row, NX] * y1 - lines[row, NY] * x1
        apart = max(lines[row, FROM] - max(first, last), min(first, last) - lines[row, TO])
        gap = max(abs(side_of(lines, row, x0, y0)), abs(side_of(lines, row, x1, y1)))
        if apart < _RELATED and gap < room:
            best, room = row, gap
    return best
