"""Group normals in feature space: subtractive clustering, then fuzzy c-means (Lee et al., 2.1).

Both run on a histogram of the normals' horizontal parts, since the paper's sum over all pairs of
points is quadratic.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers

RADIUS = 0.1
LEAST_MEMBERSHIP = 0.6
HELD = -1
_BIN = RADIUS / 3
_SIDE = int(2 / _BIN) + 2
_MOST_CLUSTERS = 48


def cluster_normals(normals: np.ndarray, usable: np.ndarray, least_points: int) -> np.ndarray:
    """Each normal's cluster, or HELD where it is not usable or belongs clearly to none."""
    bins, bin_of = _binned(normals, usable)
    centres = _subtractive_centres(bins, 0.4 * least_points)
    return _fuzzy_clusters(bins, centres)[bin_of]


@kernel
def _binned(normals: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The occupied bins as mean nx, ny, nz and count, and each normal's bin or -1."""
    slots, bin_of = integers(_SIDE * _SIDE, -1), integers(len(normals), -1)
    bins, count = np.zeros((min(len(normals), _SIDE * _SIDE), 4)), 0
    for p in range(len(normals)):
        if not usable[p]:
            continue
        cell = int((normals[p, 0] + 1) / _BIN + 0.5) * _SIDE + int((normals[p, 1] + 1) / _BIN + 0.5)
        if slots[cell] < 0:
            slots[cell], count = count, count + 1
        bin_of[p] = slot = slots[cell]
        bins[slot, 3] += 1
        for k in range(3):
            bins[slot, k] += (normals[p, k] - bins[slot, k]) / bins[slot, 3]
    return bins[:count], bin_of


@helper
def _squared(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    gap = (first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2
    return gap + (first[i, 2] - second[j, 2]) ** 2


@kernel
def _subtractive_centres(bins: np.ndarray, least_potential: float) -> np.ndarray:
    """The paper's equations 1 and 2, until no peak is as high as the smallest face makes."""
    potentials = np.zeros(len(bins))
    for i in range(len(bins)):
        potentials[i] += bins[i, 3]
        for j in range(i):
            gap = _squared(bins, i, bins, j) / RADIUS**2
            if gap < 1.5:
                weight = math.exp(-4 * gap)
                potentials[i] += weight * bins[j, 3]
                potentials[j] += weight * bins[i, 3]
    centres, count = np.empty((_MOST_CLUSTERS, 3)), 0
    while count < _MOST_CLUSTERS:
        best, peak = -1, least_potential
        for i in range(len(bins)):
            if potentials[i] > peak:
                best, peak = i, potentials[i]
        if best < 0:
            break
        for k in range(3):
            centres[count, k] = bins[best, k]
        count += 1
        for i in range(len(bins)):
            gap = _squared(bins, i, bins, best) / (1.5 * RADIUS) ** 2
            if gap < 3:
                potentials[i] -= peak * math.exp(-4 * gap)
    return centres[:count]


@kernel
def _fuzzy_clusters(bins: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each bin's cluster by fuzzy c-means with exponent 2, and one more HELD for the bin -1."""
    clusters, closeness = integers(len(bins) + 1, HELD), np.empty(len(centres))
    for _ in range(10):
        moved = np.zeros((len(centres), 4))
        for i in range(len(bins)):
            total, clusters[i] = 0.0, HELD
            for c in range(len(centres)):
                closeness[c] = 1 / (_squared(bins, i, centres, c) + 1e-9)
                total += closeness[c]
            for c in range(len(centres)):
                membership = closeness[c] / total
                weight = membership * membership * bins[i, 3]
                moved[c, 3] += weight
                for k in range(3):
                    moved[c, k] += weight * bins[i, k]
                if membership >= LEAST_MEMBERSHIP:
                    clusters[i] = c
        change = 0.0
        for c in range(len(centres)):
            for k in range(3):
                change = max(change, abs(moved[c, k] / moved[c, 3] - centres[c, k]))
                centres[c, k] = moved[c, k] / moved[c, 3]
        if change < RADIUS / 10:
            break
    return clusters
