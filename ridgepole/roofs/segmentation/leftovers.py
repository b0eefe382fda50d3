"""Faces too small to show in the normals: dormers, porches, chimneys and cluttered terraces.

Every neighbourhood on such a face reaches over its edge, so clustering cannot find it. They are
looked for among the points that no face has taken.
"""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers, order_of
from ridgepole.roofs.fitting import add_point, distance_to, fit_plane
from ridgepole.roofs.segmentation.regions import HELD
from ridgepole.roofs.thresholds import Thresholds

# A rough patch takes the points within this height of its mean.
_PATCH_HEIGHT = 0.35
# A few points steeper than 67 degrees are more likely a bit of facade than a face.
_STEEPEST = 0.39


@kernel
def find_small_faces(
    points: np.ndarray, near: np.ndarray, labels: np.ndarray, limits: Thresholds
) -> None:
    """Grow faces from the planes through three held points that most of their neighbours fit."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    seeds, fits, scores = _seed_planes(points, near, labels, limits)
    grown, fit = integers(len(points), 0), np.empty((1, 4))
    for i in order_of(scores):
        if labels[seeds[i]] != HELD:
            continue
        sums, size, narrow = np.zeros((1, 10)), 1, 0.0
        grown[0], labels[seeds[i]] = seeds[i], count
        add_point(sums, 0, points, seeds[i])
        for k in range(4):
            fit[0, k] = fits[i, k]
        turn = 0
        while turn < size:
            for q in near[grown[turn]]:
                if labels[q] == HELD and distance_to(fit, 0, points, q) < 0.8 * limits.fit:
                    grown[size], labels[q], size = q, count, size + 1
                    add_point(sums, 0, points, q)
            turn += 1
            if size >= 4:
                narrow = fit_plane(sums, 0, fit, 0)[1]
        wide = narrow > (0.3 * limits.spacing) ** 2
        if size >= limits.least_points and wide and fit[0, 2] > _STEEPEST:
            count += 1
        else:
            for q in grown[:size]:
                labels[q] = HELD


@kernel
def _seed_planes(
    points: np.ndarray, near: np.ndarray, labels: np.ndarray, limits: Thresholds
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Held points with a plane that at least three held neighbours fit; best scores are least."""
    seeds, fits, scores = (
        integers(len(points), 0),
        np.empty((len(points), 4)),
        np.empty(len(points)),
    )
    offsets, count = np.empty((near.shape[1], 3)), 0
    for p in range(len(points)):
        if labels[p] != HELD:
            continue
        size, best = 0, 2.4
        for q in near[p]:
            if q != p and labels[q] == HELD:
                for k in range(3):
                    offsets[size, k] = points[q, k] - points[p, k]
                size += 1
        for i in range(min(size, 7)):
            for j in range(i):
                nx = offsets[i, 1] * offsets[j, 2] - offsets[i, 2] * offsets[j, 1]
                ny = offsets[i, 2] * offsets[j, 0] - offsets[i, 0] * offsets[j, 2]
                nz = offsets[i, 0] * offsets[j, 1] - offsets[i, 1] * offsets[j, 0]
                length = math.copysign(math.sqrt(nx * nx + ny * ny + nz * nz), nz)
                if abs(nz) < max(0.4 * limits.spacing**2, _STEEPEST * abs(length)):
                    continue
                nx, ny, nz, score = nx / length, ny / length, nz / length, 0.0
                for m in range(size):
                    distance = nx * offsets[m, 0] + ny * offsets[m, 1] + nz * offsets[m, 2]
                    score += max(0.0, 1 - (distance / limits.fit) ** 2)
                if score > best:
                    best, fits[count, 0], fits[count, 1], fits[count, 2] = score, nx, ny, nz
                    fits[count, 3] = nx * points[p, 0] + ny * points[p, 1] + nz * points[p, 2]
        if best > 2.4:
            seeds[count], scores[count], count = p, -best, count + 1
    return seeds[:count], fits[:count], scores[:count]


@kernel
def find_level_patches(
    points: np.ndarray,
    near: np.ndarray,
    depth: np.ndarray,
    labels: np.ndarray,
    count: int,
    limits: Thresholds,
) -> int:
    """Label groups of held points at about one height, from the top down. Returns the new count."""
    held, keys, total = integers(len(points), 0), np.empty(len(points)), 0
    for p in range(len(points)):
        if labels[p] == HELD:
            held[total], keys[total], total = p, -points[p, 2], total + 1
    grown = integers(total, 0)
    for i in order_of(keys[:total]):
        if labels[held[i]] != HELD:
            continue
        grown[0], labels[held[i]] = held[i], count
        height, deepest, size, turn = points[held[i], 2], 0.0, 1, 0
        while turn < size:
            deepest = max(deepest, depth[grown[turn]])
            for q in near[grown[turn]]:
                if labels[q] == HELD and abs(points[q, 2] - height) < _PATCH_HEIGHT:
                    grown[size], labels[q], size = q, count, size + 1
                    height += (points[q, 2] - height) / size
            turn += 1
        if size >= 3 and deepest > 0.15:
            count += 1
        else:
            for q in grown[:size]:
                labels[q] = HELD
    return count
