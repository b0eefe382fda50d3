"""From the planes' boundaries to the roof's inner and outer segments (Lee et al., 3.2, 3.3)."""

import numpy as np

from ridgepole.geometry.arrays import copy_into
from ridgepole.geometry.lines import LINE, lines_through
from ridgepole.jit import kernel
from ridgepole.roofs.lines.alignment import align_walls, follow_known
from ridgepole.roofs.lines.boundaries import Boundaries
from ridgepole.roofs.lines.rectangles import rectangle_lines
from ridgepole.roofs.lines.ridges import Ridges, find_ridges
from ridgepole.roofs.lines.steps import step_lines
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.planes.roof_planes import RoofPlanes
from ridgepole.roofs.planes.wings import lower_wings
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.segmentation.segment import Segmentation


@kernel
def inner_segments(
    sample: Sample, roof: RoofPlanes, boundaries: Boundaries, regularize: bool
) -> Ridges:
    """Where the planes meet. Wings that would cut the main ridge are lowered first, in place."""
    ridges = find_ridges(boundaries, roof.planes, sample.spacing)
    if regularize and lower_wings(roof.planes, ridges.pairs, sample.points, roof.of_point):
        return find_ridges(boundaries, roof.planes, sample.spacing)
    return ridges


@kernel
def outer_segments(
    part: BuildingPart,
    found: Segmentation,
    roof: RoofPlanes,
    boundaries: Boundaries,
    ridges: Ridges,
    regularize: bool,
) -> np.ndarray:
    """The lines along which the roof steps: turned by the direction rules, and aligned."""
    spacing = found.sample.spacing
    outline = lines_through(part.sides)
    steps, has_step = step_lines(boundaries, roof.planes, ridges, outline, spacing, regularize)
    rectangles = rectangle_lines(found.sample, found.regions.labels, roof, has_step, regularize)
    lines = np.empty(len(steps) + len(rectangles), LINE)
    copy_into(lines, copy_into(lines, 0, steps), rectangles)
    steps = align_walls(lines, outline, found.limits, regularize)
    follow_known(steps, part.steps, spacing)
    return steps
