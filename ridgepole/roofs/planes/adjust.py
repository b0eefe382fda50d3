"""From regions to the roof's planes (Lee et al., 3.1)."""

import math

import numpy as np

from ridgepole.geometry.arrays import integers, label_sizes
from ridgepole.geometry.planes import moments_by_label
from ridgepole.jit import kernel
from ridgepole.roofs.planes.curved import facet_curved_surfaces
from ridgepole.roofs.planes.roof_planes import NO_SURFACE, RoofPlanes
from ridgepole.roofs.planes.symmetry import symmetric_planes
from ridgepole.roofs.segmentation.labels import relabelled
from ridgepole.roofs.segmentation.segment import Segmentation

# An angle of its own must pay for itself too. This share of the tariff's tolerance stands in for
# the noise, so that three standard errors cost about as much as such an angle does.
_DEVIATION = 0.5


def adjust_planes(
    found: Segmentation, sides: np.ndarray, regularize: bool, may_curve: bool = True
) -> RoofPlanes:
    """Fit the regions' planes: level, parallel and symmetric where they nearly are."""
    roof = _planes_of_regions(found, sides, regularize)
    return facet_curved_surfaces(found.sample, roof) if regularize and may_curve else roof


@kernel
def _planes_of_regions(found: Segmentation, sides: np.ndarray, regularize: bool) -> RoofPlanes:
    sample, _, tariff, regions, _ = found
    moments = moments_by_label(sample.points, regions.labels, regions.total)
    deviation = _DEVIATION * tariff.tolerance / math.sqrt(tariff.per_point)
    planes, of_region = symmetric_planes(moments, regions.planar, deviation, sides, regularize)
    of_point = relabelled(regions.labels, of_region)
    support = label_sizes(of_point, len(planes))
    return RoofPlanes(planes, of_region, of_point, support, integers(len(planes), NO_SURFACE))
