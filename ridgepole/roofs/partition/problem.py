"""Cut the footprint into cells, and give each the plane that makes the roof cheapest."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import copy_into, integers, label_count, order_of, upper_median
from ridgepole.geometry.lines import LINE, lines_through
from ridgepole.geometry.planes import HEIGHT_PLANE, HeightPlane
from ridgepole.geometry.primitives import BOX_3D, extents_by_label
from ridgepole.geometry.records import assign
from ridgepole.jit import kernel
from ridgepole.roofs.lines.boundaries import Boundaries
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.partition.alpha_expansion import label_cells
from ridgepole.roofs.partition.arrangement import Cells, cut_into_cells
from ridgepole.roofs.partition.energy import Candidates, Energy, make_energy
from ridgepole.roofs.partition.gaps import gap_planes
from ridgepole.roofs.partition.local_search import search_locally
from ridgepole.roofs.planes.roof_planes import NO_SURFACE, RoofPlanes
from ridgepole.roofs.segmentation.segment import Segmentation
from ridgepole.roofs.thresholds import LEAST_HEIGHT

# A line is extended past its evidence by so many metres, plus so many spacings.
_RIDGE_REACH = 1.5
_RIDGE_SPACINGS = 3
_STEP_REACH = 0.5
_STEP_SPACINGS = 2.5


class Partition(NamedTuple):
    """A footprint in cells, each with the number of one of the energy's planes."""

    lines: np.ndarray  # the footprint's sides first
    cells: Cells
    energy: Energy
    labels: np.ndarray
    support: np.ndarray  # the number of each plane's points
    has_facets: bool  # of a curved surface, among the planes


@kernel
def partition_footprint(
    part: BuildingPart,
    found: Segmentation,
    roof: RoofPlanes,
    boundaries: Boundaries,
    ridges: np.ndarray,
    steps: np.ndarray,
) -> Partition:
    """Cut by the outline, then the ridges, then the steps; the longest of each first."""
    sample = found.sample
    candidates, seams = _candidates(found, roof, boundaries)
    lines = np.empty(len(part.sides) + len(ridges) + len(seams) + len(steps), LINE)
    first_ridge = copy_into(lines, 0, lines_through(part.sides))
    first_step = copy_into(lines, copy_into(lines, first_ridge, ridges), seams)
    copy_into(lines, first_step, steps)
    order, reach = _turns(lines, first_ridge, first_step, sample.spacing)
    cells = cut_into_cells(part.sides, lines, order, reach, sample.points)

    energy = make_energy(cells, sample, roof.of_point, candidates, lines, found.tariff)
    labels = label_cells(cells, energy)
    search_locally(cells, energy, labels)
    support = integers(len(candidates.planes), 0)
    copy_into(support, 0, roof.support)
    return Partition(lines, cells, energy, labels, support, label_count(roof.surfaces) > 0)


@kernel
def _turns(
    lines: np.ndarray, first_ridge: int, first_step: int, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The order in which the lines cut, and how far each is extended."""
    order = np.empty(len(lines), np.int64)
    reach = np.empty(len(lines))
    longest_first = np.empty(len(lines))
    for row, line in enumerate(lines):
        longest_first[row] = line.start - line.end
    for first, end, extension in (
        (0, first_ridge, 0.0),
        (first_ridge, first_step, _RIDGE_REACH + _RIDGE_SPACINGS * spacing),
        (first_step, len(lines), _STEP_REACH + _STEP_SPACINGS * spacing),
    ):
        for turn, i in enumerate(order_of(longest_first[first:end])):
            order[first + turn] = first + i
            reach[first + i] = extension
    return order, reach


@kernel
def _candidates(
    found: Segmentation, roof: RoofPlanes, boundaries: Boundaries
) -> tuple[Candidates, np.ndarray]:
    """The planes seen, those guessed for gaps and a level one; and where the guesses start."""
    points = found.sample.points
    seen = extents_by_label(points, roof.of_point, len(roof.planes) + 1)
    guesses, reaches, seams = gap_planes(roof.planes, seen, boundaries, found.sample.spacing)
    heights = np.empty(len(points))
    for p, point in enumerate(points):
        heights[p] = point.z

    count = len(roof.planes) + len(guesses) + 1
    planes = np.empty(count, HEIGHT_PLANE)
    copy_into(planes, copy_into(planes, 0, roof.planes), guesses)
    assign(planes[-1], HeightPlane(0.0, 0.0, max(LEAST_HEIGHT, upper_median(heights))))
    extents = np.empty(count, BOX_3D)
    copy_into(extents, copy_into(extents, 0, seen[:-1]), reaches)
    extents[-1] = seen[-1]
    surfaces = integers(count, NO_SURFACE)
    copy_into(surfaces, 0, roof.surfaces)
    return Candidates(planes, extents, surfaces), seams
