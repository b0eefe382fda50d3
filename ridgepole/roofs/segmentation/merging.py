"""Fewer faces: merge coplanar neighbours, and drop strips that their neighbours explain."""

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import bucketed, integers, order_of, root_of, singletons
from ridgepole.roofs.fitting import distance_to, fit_plane, mean_square, sums_by_label
from ridgepole.roofs.segmentation.regions import HELD
from ridgepole.roofs.thresholds import Thresholds

# Real roofs sag and bulge by about this much, so a smaller gain does not justify a second face.
_SAG = 0.06


@kernel
def _touching(near: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The pairs of faces in which a point of the first has a neighbour in the second."""
    starts, members = bucketed(labels, count)
    pairs, seen_by, size = np.empty((near.size, 2), np.int64), integers(count, -1), 0
    for face in range(count):
        for i in range(starts[face], starts[face + 1]):
            for j in range(near.shape[1]):
                other = labels[near[members[i], j]]
                if other >= 0 and other != face and seen_by[other] != face:
                    pairs[size, 0], pairs[size, 1], seen_by[other] = face, other, face
                    size += 1
    return pairs[:size]


@helper
def _strain(sums: np.ndarray, a: int, b: int, noise: float, fits: np.ndarray) -> float:
    """How much worse two faces fit one plane than their own, as a share of what is allowed."""
    both = len(sums) - 1
    for k in range(10):
        sums[both, k] = sums[a, k] + sums[b, k]
    fit_plane(sums, both, fits, 0)
    strain = 0.0
    for face in (a, b):
        worse = mean_square(sums, face, fits, 0) - fit_plane(sums, face, fits, 1)[0]
        strain = max(strain, worse / (_SAG**2 + 10 * noise**2 / sums[face, 0]))
    return strain


@kernel
def merge_coplanar(
    points: np.ndarray, near: np.ndarray, labels: np.ndarray, count: int, limits: Thresholds
) -> None:
    """Join touching faces that one plane fits nearly as well, the most alike first."""
    sums, fits = sums_by_label(points, labels, count + 1), np.empty((2, 4))
    pairs, parents = _touching(near, labels, count), singletons(count)
    strains = np.empty(len(pairs))
    for i in range(len(pairs)):
        strains[i] = _strain(sums, pairs[i, 0], pairs[i, 1], limits.noise, fits)
    for i in order_of(strains):
        a, b = root_of(parents, pairs[i, 0]), root_of(parents, pairs[i, 1])
        if a != b and strains[i] < 10 and _strain(sums, a, b, limits.noise, fits) < 1:
            parents[b] = a
            for k in range(10):
                sums[a, k] += sums[b, k]
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = root_of(parents, labels[p])


@kernel
def drop_redundant(
    points: np.ndarray, near: np.ndarray, labels: np.ndarray, fits: np.ndarray, limits: Thresholds
) -> None:
    """Let go of faces, such as rounded ridges, whose points lie on the planes around them."""
    count = len(fits)
    starts, members = bucketed(labels, count)
    pairs = _touching(near, labels, count)
    pair_starts, pair_rows = bucketed(pairs[:, 0].copy(), count)
    sizes, dropped = np.empty(count), integers(count, 0)
    for face in range(count):
        sizes[face] = starts[face + 1] - starts[face]
    for face in order_of(sizes):
        worse = 0.0
        for p in members[starts[face] : starts[face + 1]]:
            nearest = 3 * limits.fit
            for row in pair_rows[pair_starts[face] : pair_starts[face + 1]]:
                if not dropped[pairs[row, 1]]:
                    nearest = min(nearest, distance_to(fits, pairs[row, 1], points, p))
            worse += nearest**2 - distance_to(fits, face, points, p) ** 2
        if worse < sizes[face] * _SAG**2 + 12 * limits.noise**2:
            dropped[face] = 1
            for p in members[starts[face] : starts[face + 1]]:
                labels[p] = HELD
