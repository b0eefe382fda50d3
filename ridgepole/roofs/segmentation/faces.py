"""Split a building's points into roof faces (Lee et al., section 2)."""

from typing import NamedTuple

import numpy as np

from ridgepole.roofs.fitting import STEEPEST
from ridgepole.roofs.segmentation.clustering import cluster_normals
from ridgepole.roofs.segmentation.layers import ignore_other_layers
from ridgepole.roofs.segmentation.leftovers import find_level_patches, find_small_faces
from ridgepole.roofs.segmentation.merging import drop_redundant, merge_coplanar
from ridgepole.roofs.segmentation.normals import point_normals
from ridgepole.roofs.segmentation.pruning import prune_faces
from ridgepole.roofs.segmentation.regions import (
    FACADE,
    assign_held,
    fit_faces,
    split_apart,
    split_by_offset,
)
from ridgepole.roofs.segmentation.sampling import nearest_neighbours, sample_evenly
from ridgepole.roofs.site import Site
from ridgepole.roofs.thresholds import Thresholds, derive


class Segmentation(NamedTuple):
    """An even sample of a site's points, each with its face or a negative label."""

    points: np.ndarray
    depth: np.ndarray
    labels: np.ndarray
    planar: int  # faces below this number are planes; the rest are rough patches, taken as level
    total: int
    limits: Thresholds


def segment(site: Site) -> Segmentation:
    """Find the roof faces among a site's points."""
    kept, spacing = sample_evenly(site.points, site.area)
    points, depth = site.points[kept], site.depth[kept]
    near = nearest_neighbours(points, spacing, 8 if spacing > 0.5 else 10)
    normals, roughness, noise = point_normals(points, near, spacing)
    limits = derive(spacing, noise)

    smooth, steep = roughness < 0.6 * limits.fit, normals[:, 2] < STEEPEST
    clusters = cluster_normals(normals, smooth & ~steep, limits.least_points)
    labels = split_by_offset(points, near, normals, clusters, limits.fit)
    labels[steep & (roughness < limits.fit)] = FACADE
    fits = fit_faces(points, labels, limits)
    assign_held(points, near, labels, fits, limits)
    merge_coplanar(points, near, labels, len(fits), limits)
    assign_held(points, near, labels, fit_faces(points, labels, limits), limits)

    find_small_faces(points, near, labels, limits)
    fits = fit_faces(points, labels, limits)
    drop_redundant(points, near, labels, fits, limits)
    assign_held(points, near, labels, fits, limits)
    split_apart(near, labels)
    merge_coplanar(points, near, labels, len(fit_faces(points, labels, limits)), limits)
    planar = len(fit_faces(points, labels, limits))
    count = find_level_patches(points, near, depth, labels, planar, limits)
    ignore_other_layers(points, labels, count, limits)
    planar, count = prune_faces(points, depth, labels, planar, count, spacing)
    return Segmentation(points, depth, labels, planar, count, limits)
