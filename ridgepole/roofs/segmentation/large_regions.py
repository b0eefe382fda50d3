"""The regions that show in the normals: the paper's own segmentation (Lee et al., 2.1 and 2.2)."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.segmentation.clustering import cluster_normals
from ridgepole.roofs.segmentation.labels import FACADE
from ridgepole.roofs.segmentation.merging import merge_coplanar
from ridgepole.roofs.segmentation.normals import Normals
from ridgepole.roofs.segmentation.regions import assign_held, fit_regions, split_by_offset
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import STEEPEST, Thresholds

_SMOOTH = 0.6  # Of the distance allowed from a plane. Rougher surroundings give no usable normal.


@kernel
def large_regions(sample: Sample, normals: Normals, limits: Thresholds) -> np.ndarray:
    """A label for each point."""
    # 2.1: clusters of like normals, in feature space.
    usable = np.empty(len(normals.planes), np.bool_)
    for p, plane in enumerate(normals.planes):
        usable[p] = normals.roughness[p] < _SMOOTH * limits.fit and plane.nz >= STEEPEST
    clusters = cluster_normals(normals.planes, usable, limits.least_points)

    # 2.2: in object space, part parallel planes, assign the held points and merge what is one.
    labels = split_by_offset(sample, normals.planes, clusters, limits.fit)
    for p, plane in enumerate(normals.planes):
        if plane.nz < STEEPEST and normals.roughness[p] < limits.fit:
            labels[p] = FACADE
    complete_regions(sample, labels, limits)
    return labels


@kernel
def complete_regions(sample: Sample, labels: np.ndarray, limits: Thresholds) -> None:
    """Give the held points to the regions around them, and merge those on one plane, in place."""
    assign_held(sample, labels, fit_regions(sample.points, labels, limits), limits)
    merge_coplanar(sample, labels, limits)
    assign_held(sample, labels, fit_regions(sample.points, labels, limits), limits)
