"""Segmentation in object space (Lee et al., 2.2): offsets, held points and connectivity.

A region is a set of points on one plane. These steps work in place on a label for each point.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import indices, integers, label_count
from ridgepole.geometry.planes import (
    PLANE,
    distance_to,
    fit_plane,
    moments_by_label,
)
from ridgepole.geometry.records import assign
from ridgepole.geometry.union_find import root_of, unite
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import FACADE, HELD, renumber
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import NARROWEST, STEEPEST, Thresholds

_MOST_SWEEPS = 12
# A point at the greatest distance from a plane costs 9. All its neighbours in the region gain 3.
_DISTANCE_SCALE = 3
_AGREEMENT = 3.0


class _Turns(NamedTuple):
    """A point is looked at again only when a neighbour has changed since its last turn.

    One in a region is told so by the neighbour. A held one asks, as it may be nobody's neighbour.
    """

    changed_at: np.ndarray
    seen_at: np.ndarray
    is_told: np.ndarray


@kernel
def split_by_offset(
    sample: Sample, planes: np.ndarray, clusters: np.ndarray, fit: float
) -> np.ndarray:
    """Labels that keep neighbours of one cluster together where their planes' offsets agree."""
    points = sample.points
    near = sample.near
    parents = indices(len(points))
    for p, cluster in enumerate(clusters):
        root = root_of(parents, p)
        for j in range(near.shape[1] if cluster >= 0 else 0):
            q = near[p, j]
            if (parents[q] == root) | (clusters[q] != cluster):
                continue
            if distance_to(planes[p], points[q]) + distance_to(planes[q], points[p]) < fit:
                root = unite(parents, root, q)
    labels = clusters.copy()
    _take_roots(labels, parents)
    return labels


@kernel
def split_apart(near: np.ndarray, labels: np.ndarray) -> None:
    """Give each connected piece of a region a label of its own."""
    parents = indices(len(labels))
    for p, label in enumerate(labels):
        root = root_of(parents, p)
        for j in range(near.shape[1] if label >= 0 else 0):
            q = near[p, j]
            if (parents[q] != root) & (labels[q] == label):
                root = unite(parents, root, q)
    _take_roots(labels, parents)


@helper
def _take_roots(labels: np.ndarray, parents: np.ndarray) -> None:
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = root_of(parents, p)


@kernel
def fit_regions(points: np.ndarray, labels: np.ndarray, limits: Thresholds) -> np.ndarray:
    """Fit each region and number them from zero. Those too small, narrow or steep are let go."""
    moments = moments_by_label(points, labels, label_count(labels))
    planes = np.empty(len(moments), PLANE)
    numbers = integers(len(moments), HELD)
    kept = 0
    for region, sums in enumerate(moments):
        if sums.size < limits.least_points:
            continue
        fit = fit_plane(sums)
        if fit.narrow > (NARROWEST * limits.spacing) ** 2 and fit.plane.nz > STEEPEST:
            assign(planes[kept], fit.plane)
            numbers[region] = kept
            kept += 1
    renumber(labels, numbers)
    return planes[:kept]


@kernel
def assign_held(sample: Sample, labels: np.ndarray, planes: np.ndarray, limits: Thresholds) -> None:
    """Give each point to the nearest plane around it, leaning to the one most neighbours have."""
    count = len(labels)
    turns = _Turns(integers(count, 0), integers(count, -1), integers(count, 1))
    clock = 0
    for sweep in range(_MOST_SWEEPS):
        before = clock
        clock = _sweep(sample, labels, planes, limits.fit, turns, clock, sweep % 2 == 1)
        if clock == before:
            break


@helper
def _sweep(
    sample: Sample,
    labels: np.ndarray,
    planes: np.ndarray,
    fit: float,
    turns: _Turns,
    clock: int,
    is_backward: bool,
) -> int:
    """The `clock` counts the changes. Returns its new reading."""
    near = sample.near
    count, k = near.shape
    changed_at, seen_at, is_told = turns
    for step in range(count):
        p = count - 1 - step if is_backward else step
        label = labels[p]
        if label == FACADE or (label >= 0 and not is_told[p]):
            continue
        is_told[p] = 0
        is_settled = label >= 0 and _is_amid(near, labels, p)
        if is_settled and distance_to(planes[label], sample.points[p]) < fit:
            continue
        latest = 0
        for j in range(k if seen_at[p] >= 0 else 0):
            latest = max(latest, changed_at[near[p, j]])
        if latest <= seen_at[p]:
            continue
        best = _likeliest_region(sample, p, labels, planes, fit)
        if best != label:
            clock += 1
            labels[p] = best
            changed_at[p] = clock
            for j in range(k):
                is_told[near[p, j]] = 1
        seen_at[p] = clock
    return clock


@helper
def _is_amid(near: np.ndarray, labels: np.ndarray, p: int) -> bool:
    """Whether all of a point's neighbours have its label."""
    differences = 0
    for j in range(near.shape[1]):
        differences |= labels[near[p, j]] ^ labels[p]
    return differences == 0


@helper
def _likeliest_region(
    sample: Sample, p: int, labels: np.ndarray, planes: np.ndarray, fit: float
) -> int:
    near = sample.near
    k = near.shape[1]
    best = HELD
    least = np.inf
    region = len(planes)
    while True:  # the regions around it from the highest number down, which takes few branches
        above = region
        region = HELD
        for j in range(k):
            label = labels[near[p, j]]
            region = max(region, label if label < above else HELD)
        if region == HELD:
            return best
        agreeing = 0
        for j in range(k):
            agreeing += labels[near[p, j]] == region
        distance = distance_to(planes[region], sample.points[p])
        cost = (_DISTANCE_SCALE * distance / fit) ** 2 - _AGREEMENT / k * agreeing
        if (distance < fit) & (cost < least):
            best = region
            least = cost
