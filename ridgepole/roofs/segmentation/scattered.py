"""Planes whose points lie too far apart to be neighbours at the building's spacing.

On a spire they are far apart in height. On glass, most pulses go through. Both are found by
segmenting again, with only the points that no large region has, or those that float.
"""

import math

import numpy as np

from ridgepole.geometry.arrays import integers, label_count, label_sizes
from ridgepole.geometry.planes import Moments, covariance_of, fit_plane, moments_by_label
from ridgepole.geometry.primitives import EMPTY_BOX, POINT, bounds_of, box_with
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import HELD
from ridgepole.roofs.segmentation.large_regions import large_regions
from ridgepole.roofs.segmentation.normals import point_normals
from ridgepole.roofs.segmentation.penetration import HANGING, floating_shares
from ridgepole.roofs.segmentation.sampling import Sample, with_neighbours
from ridgepole.roofs.thresholds import Thresholds, derive

_LARGE = 25  # points. Those of smaller regions are looked at again.
_LEAST_POINTS = 20  # of a new region
_LEAST_SHARE = 0.04  # of a building's points that must be left over
_BEHIND_WALL = 0.3  # m. Points nearer to the outline are likely to be facade.
_FLATTENING = 0.15  # Heights are scaled by this, which makes a spire an ordinary roof.
_SPIRE = 0.4  # The upward part of a normal from which down a region is a spire's: 66 degrees.
_LEAST_SPIRE = 4.0  # m of height
_SPIRE_WIDTH = 0.6  # spacings of standard deviation in plan, which a facade does not have
_GLASS_WIDTH = 0.45  # m of it, which a wire or a jib does not have
_SCATTER = 0.5  # Of the distance allowed from a plane. A new region's points scatter less.


@kernel
def add_spires(sample: Sample, labels: np.ndarray, limits: Thresholds) -> None:
    """Add regions that are steeper than a facade is taken to be, in place."""
    sizes = label_sizes(labels, label_count(labels))
    rows = np.empty(len(labels), np.int64)
    count = 0
    box = EMPTY_BOX
    for p, label in enumerate(labels):
        if (label < 0 or sizes[label] < _LARGE) and sample.depth[p] > _BEHIND_WALL:
            box = box_with(box, sample.points[p])
            rows[count] = p
            count += 1
    if _are_many(count, len(labels)) and box.z_max - box.z_min > _LEAST_SPIRE:
        found, _ = _segment(sample, rows[:count], _FLATTENING)
        _adopt(sample, labels, found, limits, _SPIRE, _SPIRE_WIDTH * sample.spacing)


@kernel
def add_glass(sample: Sample, labels: np.ndarray, floats: np.ndarray, limits: Thresholds) -> float:
    """Make regions of a layer that floats, in place. Returns the spacing of the thinnest layer."""
    shares = floating_shares(labels, floats, label_count(labels))
    rows = np.empty(len(labels), np.int64)
    count = floating = 0
    for p, label in enumerate(labels):
        floating += floats[p]
        rows[count] = p
        count += floats[p] if label < 0 else shares[label] > HANGING
    if _are_many(min(floating, count), len(labels)):
        found, spacing = _segment(sample, rows[:count], 1.0)
        if _adopt(sample, labels, found, limits, 1.0, _GLASS_WIDTH):
            return spacing
    return sample.spacing


@helper
def _are_many(count: int, total: int) -> bool:
    return count >= max(2 * _LEAST_POINTS, _LEAST_SHARE * total)


@kernel
def _segment(sample: Sample, rows: np.ndarray, flattening: float) -> tuple[np.ndarray, float]:
    """Labels that only some of the points have, found at their own spacing; and that spacing."""
    points = np.empty(len(rows), POINT)
    depth = np.empty(len(rows))
    for i, p in enumerate(rows):
        points[i] = sample.points[p]
        points[i].z *= flattening
        depth[i] = sample.depth[p]
    box = bounds_of(points)
    own = with_neighbours(points, depth, (box.x_max - box.x_min) * (box.y_max - box.y_min) + 1.0)
    normals = point_normals(own)
    found = integers(len(sample.points), HELD)
    for i, label in enumerate(
        large_regions(own, normals, derive(own.spacing, normals.noise, True))
    ):
        found[rows[i]] = label
    return found, own.spacing


@kernel
def _adopt(
    sample: Sample,
    labels: np.ndarray,
    found: np.ndarray,
    limits: Thresholds,
    most_upward: float,
    least_width: float,
) -> bool:
    """Give the clear ones among the regions found new labels. Returns whether there were any."""
    first = count = label_count(labels)
    numbers = integers(label_count(found), HELD)
    for region, sums in enumerate(moments_by_label(sample.points, found, len(numbers))):
        if _is_clear(sums, _SCATTER * limits.fit, most_upward, least_width):
            numbers[region] = count
            count += 1
    for p, region in enumerate(found):
        if region >= 0 and numbers[region] != HELD:
            labels[p] = numbers[region]
    return count > first


@helper
def _is_clear(sums: Moments, scatter: float, most_upward: float, least_width: float) -> bool:
    if sums.size < _LEAST_POINTS:
        return False
    fit = fit_plane(sums)
    c = covariance_of(sums)
    narrow = (c.xx + c.yy) / 2 - math.hypot((c.xx - c.yy) / 2, c.xy)
    return fit.across < scatter**2 and narrow > least_width**2 and fit.plane.nz <= most_upward
