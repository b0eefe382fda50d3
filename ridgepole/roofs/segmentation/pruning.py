"""Let go of small regions that could never pay for their edges, before lines are drawn for them."""

import numpy as np

from ridgepole.geometry.arrays import bucketed, integers, order_of
from ridgepole.geometry.planes import PLANE, distance_to, fit_plane, moments_by_label
from ridgepole.geometry.primitives import extents_by_label, gap_in_plan
from ridgepole.geometry.records import assign
from ridgepole.jit import kernel
from ridgepole.roofs.prices import Tariff, point_cost
from ridgepole.roofs.segmentation.labels import HELD, renumber
from ridgepole.roofs.segmentation.sampling import Sample

_FAR = 1000.0  # m
_PLANE_GAIN = 2.0  # The least misfit that a plane must take away,
_PATCH_GAIN = 4.0  # and a level patch.
_PARAPET_WIDTH = 0.6  # m. A strip along the outline is a parapet or a gutter, and gains nothing,
_PARAPET_HEIGHT = 0.5  # unless it is more metres than this from the roof.
_LEAST_POINTS = 3
# Time and memory grow with the square of the regions, so only those that gain most are kept.
_MOST_REGIONS = 800


@kernel
def prune_regions(
    sample: Sample, labels: np.ndarray, planar: int, count: int, tariff: Tariff
) -> tuple[int, int]:
    """Drop regions that larger planes nearby explain well enough. Returns the two new counts."""
    points = sample.points
    moments = moments_by_label(points, labels, count)
    extents = extents_by_label(points, labels, count)
    starts, members = bucketed(labels, count)
    planes = np.empty(count, PLANE)
    for region in range(planar):
        if moments[region].size:
            assign(planes[region], fit_plane(moments[region]).plane)
    rivals = integers(count, 0)
    ranks = np.zeros(count)
    for region, sums in enumerate(moments):
        size = 0
        for other in range(planar):
            is_near = gap_in_plan(extents[region], extents[other]) < 2 * sample.spacing
            if is_near and moments[other].size > 2 * sums.size:
                rivals[size] = other
                size += 1
        gain = 0.0 if size else np.inf
        for i in range(starts[region], starts[region + 1]):
            p = members[i]
            nearest = _FAR
            is_below = False
            for j in range(size):
                nearest = min(nearest, distance_to(planes[rivals[j]], points[p]))
                is_below |= points[p].z < extents[rivals[j]].z_min
            if is_below:
                nearest = min(nearest, 3 * sample.depth[p])
            is_parapet = sample.depth[p] < _PARAPET_WIDTH and nearest < _PARAPET_HEIGHT
            gain += 0.0 if is_parapet else point_cost(tariff, nearest)
        if sums.size >= _LEAST_POINTS and gain > (_PLANE_GAIN if region < planar else _PATCH_GAIN):
            ranks[region] = -min(gain, 1e6 + sums.size)
    for region in order_of(ranks)[_MOST_REGIONS:]:
        ranks[region] = 0.0
    numbers = integers(count, HELD)
    kept = kept_planar = 0
    for region in range(count):
        if ranks[region] < 0:
            numbers[region] = kept
            kept += 1
            kept_planar += region < planar
    renumber(labels, numbers)
    return kept_planar, kept
