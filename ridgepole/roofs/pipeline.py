"""The whole method, from a part's points to its roof. Sections are those of Lee et al. (2012)."""

from typing import NamedTuple

from ridgepole.jit import kernel
from ridgepole.roofs.corners.merging import adjust_corners
from ridgepole.roofs.graph import RoofGraph
from ridgepole.roofs.lines.boundaries import trace_boundaries
from ridgepole.roofs.lines.canvas import paint_roof
from ridgepole.roofs.lines.segments import inner_segments, outer_segments
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.partition.dissolving import dissolve
from ridgepole.roofs.partition.problem import Partition, partition_footprint
from ridgepole.roofs.planes.adjust import adjust_planes
from ridgepole.roofs.planes.roof_planes import RoofPlanes
from ridgepole.roofs.refitting import are_alike, refit_faces
from ridgepole.roofs.segmentation.segment import Segmentation, segment


class Roof(NamedTuple):
    """A roof in its part's frame, and what it came from."""

    graph: RoofGraph
    segmentation: Segmentation
    partition: Partition
    first_partition: Partition  # before the faces were refitted


def model_roof(part: BuildingPart, regularize: bool, strictness: float) -> Roof:
    """With a `strictness` of two, each face, step and corner needs twice the usual evidence."""
    # 2: regions of points on one plane each.
    found = segment(part, regularize, strictness)
    first = partition = partition_roof(part, found, regularize)
    # Not in the paper: once more, from the faces that paid for themselves.
    refitted = refit_faces(found, partition)
    if not are_alike(found.regions, refitted.regions):
        found = refitted
        partition = partition_roof(part, found, regularize, may_curve=partition.has_facets)
    # 3.4: corners where three planes meet, merged where they are close.
    graph = dissolve(partition.cells, partition.labels, partition.energy.planes)
    graph = adjust_corners(graph, partition.support, partition.lines, len(part.sides), found.limits)
    return Roof(graph, found, partition, first)


def partition_roof(
    part: BuildingPart, found: Segmentation, regularize: bool, may_curve: bool = True
) -> Partition:
    """From regions to a plane for every place in the footprint."""
    # 3.1: planes that are level, parallel and symmetric.
    roof = adjust_planes(found, part.sides, regularize, may_curve)
    return _lay_out(part, found, roof, regularize)


@kernel
def _lay_out(
    part: BuildingPart, found: Segmentation, roof: RoofPlanes, regularize: bool
) -> Partition:
    """Where each plane begins and ends."""
    # 3.2: boundary points, grouped by the plane beyond them.
    canvas = paint_roof(found.sample, roof.of_point, roof.planes)
    boundaries = trace_boundaries(found.sample, canvas, part.sides)
    ridges = inner_segments(found.sample, roof, boundaries, regularize)
    # 3.3: the directions of outer segments, and the alignment of their virtual walls.
    steps = outer_segments(part, found, roof, boundaries, ridges, regularize)
    # In place of the paper's polygon for each face: a partition, so that the solid is closed.
    return partition_footprint(part, found, roof, boundaries, ridges.lines, steps)
