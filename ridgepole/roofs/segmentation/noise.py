"""The noise that shows only over whole regions.

Neighbouring points err together: a photogrammetric surface is smooth but wavy, and each flight
line is smooth but a little off the next.
"""

import math

import numpy as np

from ridgepole.geometry.arrays import bucketed, integers, label_count, order_of
from ridgepole.geometry.planes import PLANE, distance_to, fit_plane, moments_by_label
from ridgepole.geometry.primitives import Point
from ridgepole.geometry.records import assign
from ridgepole.jit import kernel
from ridgepole.roofs.segmentation.sampling import Sample

_LEAST_POINTS = 25
_INTERLEAVED = 0.25  # of a region's neighbours that are another's, if both see the same surface
_LEAST_WIDTH = 1.3  # Spacings of standard deviation. A narrow strip has many such neighbours too.
_PARALLEL = math.cos(math.radians(5))
_MOST_OFFSET = 0.5  # m between flight lines


@kernel
def regional_noise(sample: Sample, labels: np.ndarray) -> float:
    """The median scatter of the large regions, with half the offset between interleaved ones."""
    near = sample.near
    count = label_count(labels)
    moments = moments_by_label(sample.points, labels, count)
    planes = np.zeros(count, PLANE)
    variances = np.full(count, np.inf)
    is_wide = integers(count, 0)
    total = 0.0
    for region, sums in enumerate(moments):
        if sums.size >= _LEAST_POINTS:
            fit = fit_plane(sums)
            assign(planes[region], fit.plane)
            variances[region] = fit.across
            is_wide[region] = fit.narrow > (_LEAST_WIDTH * sample.spacing) ** 2
            total += sums.size
    median = below = 0.0
    for region in order_of(variances):
        if below < total / 2:
            median = variances[region]
            below += moments[region].size
    starts, members = bucketed(labels, count)
    offset = 0.0
    for region in range(count if count > 1 else 0):
        if not is_wide[region]:
            continue
        sums = moments[region]
        links = integers(count, 0)
        for i in range(starts[region], starts[region + 1]):
            for j in range(near.shape[1]):
                other = labels[near[members[i], j]]
                if other != region and other >= 0:
                    links[other] += 1
        own = planes[region]
        centre = Point(sums.x / sums.size, sums.y / sums.size, sums.z / sums.size)
        for other, plane in enumerate(planes):
            is_mixed = links[other] > _INTERLEAVED * near.shape[1] * sums.size
            is_parallel = own.nx * plane.nx + own.ny * plane.ny + own.nz * plane.nz > _PARALLEL
            if is_mixed and is_parallel and distance_to(plane, centre) < _MOST_OFFSET:
                offset = max(offset, distance_to(plane, centre))
    return math.sqrt(median + (offset / 2) ** 2)
