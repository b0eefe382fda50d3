"""Group normals in feature space: subtractive clustering, then fuzzy c-means (Lee et al., 2.1).

Both run on a histogram of the normals' horizontal parts, since the paper's sum over all pairs of
points is quadratic.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import HELD, relabelled

RADIUS = 0.1  # of a cluster of unit normals: about 6 degrees (the paper's table 1)
LEAST_MEMBERSHIP = 0.6  # the paper's too

_SUPPRESSED = 1.5 * RADIUS  # around a centre, within which no other should follow (Chiu 1994)
_LEAST_PEAK = 0.4  # of the potential that the points of the smallest region could have
_BIN = RADIUS / 3
_SIDE = int(2 / _BIN) + 2
_MOST_CLUSTERS = 48
_MOST_ITERATIONS = 10


class _Mass(NamedTuple):
    """A place in feature space, and the weight of the normals there."""

    nx: float
    ny: float
    nz: float
    weight: float


_MASS = dtype_of(_Mass)


@kernel
def cluster_normals(planes: np.ndarray, usable: np.ndarray, least_points: int) -> np.ndarray:
    """Each normal's cluster, or HELD where it is not usable or belongs clearly to none."""
    bins, bin_of = _binned(planes, usable)
    centres = subtractive_centres(bins, _LEAST_PEAK * least_points)
    return relabelled(bin_of, fuzzy_clusters(bins, centres))


@kernel
def _binned(planes: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and count of each occupied bin, and each normal's bin or HELD."""
    slots = integers(_SIDE * _SIDE, -1)
    bin_of = integers(len(planes), HELD)
    bins = np.zeros(min(len(planes), _SIDE * _SIDE), _MASS)
    count = 0
    for p, plane in enumerate(planes):
        if not usable[p]:
            continue
        cell = int((plane.nx + 1) / _BIN + 0.5) * _SIDE + int((plane.ny + 1) / _BIN + 0.5)
        if slots[cell] < 0:
            slots[cell] = count
            count += 1
        bin_of[p] = slots[cell]
        mean = bins[slots[cell]]
        mean.weight += 1
        mean.nx += (plane.nx - mean.nx) / mean.weight
        mean.ny += (plane.ny - mean.ny) / mean.weight
        mean.nz += (plane.nz - mean.nz) / mean.weight
    return bins[:count], bin_of


@helper
def _squared_gap(first: _Mass, second: _Mass) -> float:
    return (first.nx - second.nx) ** 2 + (first.ny - second.ny) ** 2 + (first.nz - second.nz) ** 2


@kernel
def subtractive_centres(bins: np.ndarray, least_potential: float) -> np.ndarray:
    """The paper's equations 1 and 2, until no peak is as high as the smallest region makes."""
    potentials = np.zeros(len(bins))
    for i in range(len(bins)):
        potentials[i] += bins[i].weight
        for j in range(i):
            gap = _squared_gap(bins[i], bins[j]) / RADIUS**2
            if gap < 1.5:  # beyond, the term is under 0.3%
                closeness = math.exp(-4 * gap)
                potentials[i] += closeness * bins[j].weight
                potentials[j] += closeness * bins[i].weight
    centres = np.empty(_MOST_CLUSTERS, _MASS)
    count = 0
    while count < _MOST_CLUSTERS:
        best = -1
        peak = least_potential
        for i in range(len(bins)):
            if potentials[i] > peak:
                best = i
                peak = potentials[i]
        if best < 0:
            break
        centres[count] = bins[best]
        count += 1
        for i in range(len(bins)):
            gap = _squared_gap(bins[i], bins[best]) / _SUPPRESSED**2
            if gap < 3:
                potentials[i] -= peak * math.exp(-4 * gap)
    return centres[:count]


@kernel
def fuzzy_clusters(bins: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each bin's cluster by fuzzy c-means with exponent 2 (the paper's equation 3), or HELD."""
    clusters = integers(len(bins), HELD)
    closeness = np.empty(len(centres))
    for _ in range(_MOST_ITERATIONS):
        sums = np.zeros(len(centres), _MASS)
        for i, mass in enumerate(bins):
            clusters[i] = HELD
            total = 0.0
            for c, centre in enumerate(centres):
                closeness[c] = 1 / (_squared_gap(mass, centre) + 1e-9)
                total += closeness[c]
            for c in range(len(centres)):
                membership = closeness[c] / total
                weight = membership * membership * mass.weight
                sums[c].weight += weight
                sums[c].nx += weight * mass.nx
                sums[c].ny += weight * mass.ny
                sums[c].nz += weight * mass.nz
                if membership >= LEAST_MEMBERSHIP:
                    clusters[i] = c
        change = 0.0
        for c, centre in enumerate(centres):
            weight = sums[c].weight
            mean = _Mass(sums[c].nx / weight, sums[c].ny / weight, sums[c].nz / weight, weight)
            change = max(change, abs(mean.nx - centre.nx), abs(mean.ny - centre.ny))
            change = max(change, abs(mean.nz - centre.nz))
            assign(centre, mean)
        if change < RADIUS / 10:
            break
    return clusters
