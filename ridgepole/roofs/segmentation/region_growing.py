"""Regions too small to show in the normals: dormers, porches, chimneys and cluttered terraces.

Every neighbourhood on such a face reaches over its edge, so clustering cannot find it. They are
grown among the held points.
"""

import math

import numpy as np

from ridgepole.geometry.arrays import integers, order_of
from ridgepole.geometry.planes import PLANE, Plane
from ridgepole.geometry.primitives import VECTOR, Vector, cross, difference, dot
from ridgepole.geometry.records import assign
from ridgepole.geometry.region_growing import Growth, grow_regions
from ridgepole.jit import kernel
from ridgepole.roofs.segmentation.labels import HELD, relabelled
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import NARROWEST, Thresholds

_STEEPEST = 0.39  # of a normal's upward part. A few points over 67 degrees are a bit of facade.
_TIGHTER = 0.8  # The share of the usual distance from its plane that a small region allows.
_LEAST_SUPPORT = 2.4  # neighbours that fit a seed's plane, counting the two that define it
_MOST_PARTNERS = 7  # neighbours from which a seed's plane is tried
_LEAST_TRIANGLE = 0.4  # square spacings: twice the area of three points that define a plane
PATCH_HEIGHT = 0.35  # m from its mean, within which a level patch takes points
_LEAST_PATCH = 3  # points
_LEAST_DEPTH = 0.15  # m. A patch that reaches no farther behind the outline is facade.


@kernel
def grow_small_regions(sample: Sample, labels: np.ndarray, limits: Thresholds) -> None:
    """Grow regions from the planes through three held points that most of their neighbours fit."""
    seeds, planes = _seed_planes(sample, labels, limits)
    width = NARROWEST * limits.spacing
    growth = Growth(_TIGHTER * limits.fit, limits.least_points, width, _STEEPEST)
    grow_regions(sample.points, sample.near, labels, seeds, planes, growth)


@kernel
def _seed_planes(
    sample: Sample, labels: np.ndarray, limits: Thresholds
) -> tuple[np.ndarray, np.ndarray]:
    """Held points with a plane that at least three held neighbours fit, the best first."""
    points = sample.points
    near = sample.near
    seeds = integers(len(points), 0)
    planes = np.empty(len(points), PLANE)
    scores = np.empty(len(points))
    offsets = np.empty(near.shape[1], VECTOR)
    count = 0
    for p, point in enumerate(points):
        if labels[p] != HELD:
            continue
        size = 0
        for j in range(near.shape[1]):
            q = near[p, j]
            if q != p and labels[q] == HELD:
                assign(offsets[size], difference(points[q], point))
                size += 1
        best = _LEAST_SUPPORT
        for i in range(min(size, _MOST_PARTNERS)):
            for j in range(i):
                normal = cross(offsets[i], offsets[j])
                length = math.copysign(math.sqrt(dot(normal, normal)), normal.z)
                least = max(_LEAST_TRIANGLE * limits.spacing**2, _STEEPEST * abs(length))
                if abs(normal.z) < least:
                    continue
                normal = Vector(normal.x / length, normal.y / length, normal.z / length)
                support = 0.0
                for m in range(size):
                    support += max(0.0, 1 - (dot(normal, offsets[m]) / limits.fit) ** 2)
                if support > best:
                    best = support
                    assign(planes[p], Plane(normal.x, normal.y, normal.z, dot(normal, point)))
        if best > _LEAST_SUPPORT:
            seeds[count] = p
            scores[count] = -best
            count += 1
    return relabelled(order_of(scores[:count]), seeds), planes


@kernel
def grow_level_patches(sample: Sample, labels: np.ndarray, count: int) -> int:
    """Label groups of held points at about one height, from the top down. Returns the new count."""
    points = sample.points
    near = sample.near
    held = integers(len(points), 0)
    keys = np.empty(len(points))
    total = 0
    for p, point in enumerate(points):
        if labels[p] == HELD:
            held[total] = p
            keys[total] = -point.z
            total += 1
    members = integers(total, 0)
    for i in order_of(keys[:total]):
        if labels[held[i]] != HELD:
            continue
        members[0] = held[i]
        labels[held[i]] = count
        height = points[held[i]].z
        deepest = 0.0
        size = 1
        turn = 0
        while turn < size:
            deepest = max(deepest, sample.depth[members[turn]])
            for j in range(near.shape[1]):
                q = near[members[turn], j]
                if labels[q] == HELD and abs(points[q].z - height) < PATCH_HEIGHT:
                    members[size] = q
                    labels[q] = count
                    size += 1
                    height += (points[q].z - height) / size
            turn += 1
        if size >= _LEAST_PATCH and deepest > _LEAST_DEPTH:
            count += 1
        else:
            for j in range(size):
                labels[members[j]] = HELD
    return count
