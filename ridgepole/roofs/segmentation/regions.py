"""Segmentation in object space (Lee et al., 2.2): offsets, held points and connectivity.

These work in place on a label per point: a face's number, HELD, FACADE or IGNORED.
"""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers, root_of, singletons, unite
from ridgepole.roofs.fitting import STEEPEST, distance_to, fit_plane, sums_by_label
from ridgepole.roofs.thresholds import Thresholds

HELD, FACADE, IGNORED = -1, -2, -3


@kernel
def split_by_offset(
    points: np.ndarray, near: np.ndarray, normals: np.ndarray, clusters: np.ndarray, fit: float
) -> np.ndarray:
    """Labels that keep neighbours of one cluster together where their offsets agree."""
    parents, labels = singletons(len(points)), clusters.copy()
    for p in range(len(points)):
        for j in range(near.shape[1]):
            q = near[p, j]
            if clusters[p] < 0 or clusters[q] != clusters[p]:
                continue
            if distance_to(normals, p, points, q) + distance_to(normals, q, points, p) < fit:
                unite(parents, p, q)
    for p in range(len(points)):
        if labels[p] >= 0:
            labels[p] = root_of(parents, p)
    return labels


@kernel
def split_apart(near: np.ndarray, labels: np.ndarray) -> None:
    """Give each connected piece of a face a label of its own."""
    parents = singletons(len(labels))
    for p in range(len(labels)):
        for j in range(near.shape[1]):
            if labels[p] >= 0 and labels[near[p, j]] == labels[p]:
                unite(parents, p, near[p, j])
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = root_of(parents, p)


@kernel
def fit_faces(points: np.ndarray, labels: np.ndarray, limits: Thresholds) -> np.ndarray:
    """Fit each face and number them from zero. Those too small, narrow or steep are let go."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    sums, fits = sums_by_label(points, labels, count), np.empty((count, 4))
    numbers, kept = integers(count, HELD), 0
    for face in range(count):
        if sums[face, 0] >= limits.least_points:
            _, narrow = fit_plane(sums, face, fits, kept)
            if narrow > (0.3 * limits.spacing) ** 2 and fits[kept, 2] > STEEPEST:
                numbers[face], kept = kept, kept + 1
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = numbers[labels[p]]
    return fits[:kept]


@kernel
def assign_held(
    points: np.ndarray, near: np.ndarray, labels: np.ndarray, fits: np.ndarray, limits: Thresholds
) -> None:
    """Give each point to the nearest plane around it, leaning to the one most neighbours have."""
    count, k = near.shape
    # A point is looked at again only when a neighbour has changed since its last turn.
    changed_at, seen_at, clock = integers(count, 0), integers(count, -1), 0
    for sweep in range(12):
        before = clock
        for step in range(count):
            p = count - 1 - step if sweep % 2 else step
            if labels[p] == FACADE:
                continue
            stale = uniform = False
            if labels[p] >= 0 and distance_to(fits, labels[p], points, p) < limits.fit:
                uniform = True
            for j in range(k):
                stale |= changed_at[near[p, j]] > seen_at[p]
                uniform &= labels[near[p, j]] == labels[p]
            if uniform or not stale:
                continue
            best, least, last = HELD, np.inf, HELD
            for j in range(k):
                face = labels[near[p, j]]
                if face < 0 or face == last or face == best:  # noqa: SIM109
                    continue
                last, distance = face, distance_to(fits, face, points, p)
                if distance < limits.fit:
                    cost = (3 * distance / limits.fit) ** 2
                    for i in range(k):
                        cost -= 3.0 / k * (labels[near[p, i]] == face)
                    if cost < least:
                        best, least = face, cost
            if best != labels[p]:
                clock += 1
                labels[p], changed_at[p] = best, clock
            seen_at[p] = clock
        if clock == before:
            break
