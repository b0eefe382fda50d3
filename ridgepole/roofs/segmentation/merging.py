"""Fewer regions: merge coplanar neighbours, and drop strips that their neighbours explain."""

import numpy as np

from ridgepole.geometry.arrays import bucketed, indices, integers, label_count, order_of
from ridgepole.geometry.planes import (
    Moments,
    combined,
    distance_to,
    fit_plane,
    mean_square,
    moments_by_label,
)
from ridgepole.geometry.records import assign
from ridgepole.geometry.union_find import flatten, root_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import HELD, renumber
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import Thresholds

_SAG = 0.06  # m. Real roofs sag and bulge this much, so a smaller gain justifies no second face.
_DRAINAGE = 0.1  # m. The same for a flat roof, whose falls to its drains are no faces.
_FLAT = 0.997  # the upward part of such a roof's normals: 4.5 degrees
_MERGE_CHANCE = 10  # variances of noise that a plane of its own gains a region by chance
_DROP_CHANCE = 12  # the same, beside several planes
_HOPELESS = 10  # A pair with this strain is not tried again after other merges.


@kernel
def touching_regions(
    near: np.ndarray, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of regions in which a point of the first has a neighbour in the second."""
    starts, members = bucketed(labels, count)
    firsts = np.empty(near.size, np.int64)
    seconds = np.empty(near.size, np.int64)
    seen_by = integers(count, -1)
    size = 0
    for region in range(count):
        for i in range(starts[region], starts[region + 1]):
            for j in range(near.shape[1]):
                other = labels[near[members[i], j]]
                if other != region and other >= 0 and seen_by[other] != region:
                    firsts[size] = region
                    seconds[size] = other
                    seen_by[other] = region
                    size += 1
    return firsts[:size], seconds[:size]


@helper
def _strain(first: Moments, second: Moments, noise: float) -> float:
    """How much worse two regions fit one plane than their own, as a share of what is allowed."""
    plane = fit_plane(combined(first, second)).plane
    is_flat = min(fit_plane(first).plane.nz, fit_plane(second).plane.nz) > _FLAT
    sag = _DRAINAGE if is_flat else _SAG
    strain = 0.0
    for sums in (first, second):
        worse = mean_square(sums, plane) - fit_plane(sums).across
        strain = max(strain, worse / (sag**2 + noise**2 * (1 + _MERGE_CHANCE / sums.size)))
    return strain


@kernel
def merge_coplanar(sample: Sample, labels: np.ndarray, limits: Thresholds) -> None:
    """Join touching regions that one plane fits nearly as well, the most alike first."""
    count = label_count(labels)
    moments = moments_by_label(sample.points, labels, count)
    firsts, seconds = touching_regions(sample.near, labels, count)
    parents = indices(count)
    strains = np.empty(len(firsts))
    for i in range(len(firsts)):
        strains[i] = _strain(moments[firsts[i]], moments[seconds[i]], limits.noise)
    for i in order_of(strains):
        a = root_of(parents, firsts[i])
        b = root_of(parents, seconds[i])
        if a != b and strains[i] < _HOPELESS and _strain(moments[a], moments[b], limits.noise) < 1:
            parents[b] = a
            assign(moments[a], combined(moments[a], moments[b]))
    flatten(parents)
    renumber(labels, parents)


@kernel
def drop_redundant(
    sample: Sample, labels: np.ndarray, planes: np.ndarray, limits: Thresholds
) -> None:
    """Let go of regions, such as rounded ridges, whose points lie on the planes around them."""
    points = sample.points
    count = len(planes)
    starts, members = bucketed(labels, count)
    firsts, seconds = touching_regions(sample.near, labels, count)
    pair_starts, _ = bucketed(firsts, count)
    sizes = np.empty(count)
    dropped = integers(count, 0)
    for region in range(count):
        sizes[region] = starts[region + 1] - starts[region]
    for region in order_of(sizes):
        worse = 0.0
        for i in range(starts[region], starts[region + 1]):
            point = points[members[i]]
            nearest = 3 * limits.fit
            for pair in range(pair_starts[region], pair_starts[region + 1]):
                if not dropped[seconds[pair]]:
                    nearest = min(nearest, distance_to(planes[seconds[pair]], point))
            worse += nearest**2 - distance_to(planes[region], point) ** 2
        if worse < sizes[region] * _SAG**2 + _DROP_CHANCE * limits.noise**2:
            dropped[region] = 1
            for i in range(starts[region], starts[region + 1]):
                labels[members[i]] = HELD
