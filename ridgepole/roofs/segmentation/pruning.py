"""Let go of small faces that could never pay for their edges, before lines are drawn for them."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import bucketed, integers, order_of
from ridgepole.roofs.fitting import distance_to, fit_plane, sums_by_label
from ridgepole.roofs.partition.energy import plane_extents, point_cost
from ridgepole.roofs.segmentation.regions import HELD

# The least misfit that a plane, and a rough patch, must take away.
_PLANE_GAIN, _PATCH_GAIN = 0.1, 0.4
# Time and memory grow with the square of the faces, so only those that gain most are kept.
_MOST_FACES = 800


@kernel
def prune_faces(
    points: np.ndarray,
    depth: np.ndarray,
    labels: np.ndarray,
    planar: int,
    count: int,
    spacing: float,
) -> tuple[int, int]:
    """Drop faces that larger planes nearby explain well enough. Returns the two new counts."""
    sums, fits = sums_by_label(points, labels, count), np.empty((count, 4))
    extents, (starts, members) = plane_extents(points, labels, count), bucketed(labels, count)
    for face in range(planar):
        if sums[face, 0]:
            fit_plane(sums, face, fits, face)
    rivals, ranks = integers(count, 0), np.zeros(count)
    for face in range(count):
        size = 0
        for other in range(planar):
            away = 0.0
            for k in range(2):
                away = max(away, extents[face, k] - extents[other, k + 3])
                away = max(away, extents[other, k] - extents[face, k + 3])
            if sums[other, 0] > 2 * sums[face, 0] and away < 2 * spacing:
                rivals[size], size = other, size + 1
        gain = 0.0 if size else np.inf
        for p in members[starts[face] : starts[face + 1]]:
            nearest, is_below = np.inf, False
            for other in rivals[:size]:
                nearest = min(nearest, distance_to(fits, other, points, p))
                is_below |= points[p, 2] < extents[other, 2]
            gain += spacing**2 * point_cost(min(nearest, depth[p]) if is_below else nearest)
        least = _PLANE_GAIN if face < planar else _PATCH_GAIN
        if sums[face, 0] >= 3 and gain > least:
            ranks[face] = -min(gain, 1e6 + sums[face, 0])
    numbers, kept, kept_planar = integers(count, HELD), 0, 0
    for face in order_of(ranks)[_MOST_FACES:]:
        ranks[face] = 0.0
    for face in range(count):
        if ranks[face] < 0:
            numbers[face], kept, kept_planar = kept, kept + 1, kept_planar + (face < planar)
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = numbers[labels[p]]
    return kept_planar, kept
