"""Split a building's points into planar regions (Lee et al., section 2)."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import label_count
from ridgepole.geometry.primitives import POINT
from ridgepole.jit import helper, kernel
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.prices import Tariff, make_tariff
from ridgepole.roofs.segmentation.labels import HELD, IGNORED, Regions
from ridgepole.roofs.segmentation.large_regions import large_regions
from ridgepole.roofs.segmentation.merging import drop_redundant, merge_coplanar
from ridgepole.roofs.segmentation.noise import regional_noise
from ridgepole.roofs.segmentation.normals import Normals, point_normals
from ridgepole.roofs.segmentation.penetration import floating_points, ignore_penetrated
from ridgepole.roofs.segmentation.pruning import prune_regions
from ridgepole.roofs.segmentation.region_growing import grow_level_patches, grow_small_regions
from ridgepole.roofs.segmentation.regions import assign_held, fit_regions, split_apart
from ridgepole.roofs.segmentation.sampling import Sample, sample_evenly
from ridgepole.roofs.segmentation.scattered import add_glass, add_spires
from ridgepole.roofs.thresholds import Thresholds, derive

_NOISIER = 1.25  # Regions are found again if they show this many times the noise that normals did.
_MOSTLY_PASSED = 1 / 3  # With this share of points in other layers, the spacing is not the roof's.


class Segmentation(NamedTuple):
    """An even sample of a part's points, what follows from its spacing and noise, and regions."""

    sample: Sample
    limits: Thresholds
    tariff: Tariff
    regions: Regions
    set_aside: np.ndarray  # points of other layers that are not in the sample


@kernel
def segment(part: BuildingPart, regularize: bool, strictness: float) -> Segmentation:
    """Find the regions that have a chance to pay for a face."""
    sample = sample_evenly(part.points, part)
    found = _segment(sample, regularize, strictness)
    rest, passed = _parted(sample.points, found.regions.labels)
    if len(passed) < _MOSTLY_PASSED * len(sample.points) or not found.regions.total:
        return found
    found = _segment(sample_evenly(rest, part), regularize, strictness)
    return Segmentation(found.sample, found.limits, found.tariff, found.regions, passed)


@kernel
def _segment(sample: Sample, regularize: bool, strictness: float) -> Segmentation:
    normals = point_normals(sample)
    limits = derive(sample.spacing, normals.noise, regularize)
    labels = _planar_regions(sample, normals, limits)
    wider = derive(sample.spacing, max(normals.noise, regional_noise(sample, labels)), regularize)
    if wider.fit > _NOISIER * limits.fit:
        limits = wider
        labels = _planar_regions(sample, normals, limits)
    tariff = make_tariff(sample.spacing, limits.noise, _share_on_planes(labels), strictness)
    points = sample.points

    # Those whose points lie too far apart to be neighbours.
    add_spires(sample, labels, limits)
    floats = floating_points(sample)
    glass_spacing = add_glass(sample, labels, floats, limits)

    planar = label_count(labels)
    total = grow_level_patches(sample, labels, planar)
    if _any(floats):
        ignore_penetrated(points, labels, total, floats, limits, glass_spacing)
    planar, total = prune_regions(sample, labels, planar, total, tariff)
    return Segmentation(sample, limits, tariff, Regions(labels, planar, total), points[:0])


@kernel
def _planar_regions(sample: Sample, normals: Normals, limits: Thresholds) -> np.ndarray:
    points = sample.points
    labels = large_regions(sample, normals, limits)
    # Those too small to show in the normals.
    grow_small_regions(sample, labels, limits)
    planes = fit_regions(points, labels, limits)
    drop_redundant(sample, labels, planes, limits)
    assign_held(sample, labels, planes, limits)
    split_apart(sample.near, labels)
    fit_regions(points, labels, limits)
    merge_coplanar(sample, labels, limits)
    fit_regions(points, labels, limits)
    return labels


@helper
def _any(flags: np.ndarray) -> bool:
    """numba's own would have every job import scipy.linalg."""
    found = False
    for i in range(len(flags)):
        found |= flags[i]
    return found


@helper
def _share_on_planes(labels: np.ndarray) -> float:
    """Of the points that are on no facade."""
    on_planes = held = 0
    for label in labels:
        on_planes += label >= 0
        held += label == HELD
    return on_planes / max(on_planes + held, 1)


@kernel
def _parted(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of the roof's layer, and those of others."""
    rest = np.empty(len(points), POINT)
    passed = np.empty(len(points), POINT)
    count = 0
    for p, point in enumerate(points):
        rest[p - count] = passed[count] = point
        count += labels[p] == IGNORED
    return rest[: len(points) - count], passed[:count]
