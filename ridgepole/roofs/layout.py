"""From faces to cells: the planes, the lines between them, and what each plane costs where."""

from typing import NamedTuple

import numpy as np

from ridgepole.roofs.fitting import sums_by_label
from ridgepole.roofs.lines.alignment import align_walls, face_boxes, follow_known
from ridgepole.roofs.lines.boundaries import trace_boundaries
from ridgepole.roofs.lines.ridges import ridge_lines
from ridgepole.roofs.lines.steps import outer_segments, step_lines
from ridgepole.roofs.lines.table import FROM, TO, outline_lines
from ridgepole.roofs.partition.arrangement import Cells, partition
from ridgepole.roofs.partition.energy import edge_table, misfits, plane_extents
from ridgepole.roofs.planes.gaps import gap_planes
from ridgepole.roofs.planes.symmetry import roof_planes
from ridgepole.roofs.planes.wings import lower_wings
from ridgepole.roofs.segmentation.faces import Segmentation
from ridgepole.roofs.segmentation.regions import FACADE, HELD, IGNORED
from ridgepole.roofs.site import Site
from ridgepole.roofs.thresholds import LEAST_HEIGHT


class Layout(NamedTuple):
    """A footprint cut into cells, ready to be labelled."""

    planes: np.ndarray
    counts: np.ndarray  # of each plane's points
    lines: np.ndarray  # the footprint's sides first
    cells: Cells
    costs: np.ndarray
    edges: np.ndarray


def lay_out(site: Site, faces: Segmentation, regularize: bool) -> Layout:
    """Adjust the planes, find and adjust the lines, and partition the footprint by them."""
    points, limits, spacing = faces.points, faces.limits, faces.limits.spacing
    sums = sums_by_label(points, faces.labels, faces.total)
    planes, plane_of = roof_planes(sums, faces.planar, limits.noise, site.sides, regularize)
    labels = np.append(plane_of, (IGNORED, FACADE, HELD))[faces.labels]

    outline = outline_lines(site.sides)
    samples, starts, between = trace_boundaries(points, labels, spacing, site.sides)
    ridges, pairs, inner = ridge_lines(samples, starts, between, planes, spacing)
    if regularize and lower_wings(planes, pairs, points, labels):
        ridges, pairs, inner = ridge_lines(samples, starts, between, planes, spacing)
    segments = outer_segments(samples, starts, inner, spacing)
    steps = step_lines(
        samples, segments, between, planes, ridges, pairs, outline, spacing, regularize
    )
    boxes = face_boxes(points, faces.labels, plane_of, planes, between[segments[:, 2]], spacing)
    steps = align_walls(np.concatenate([steps, boxes]), outline, limits, regularize)
    follow_known(steps, site.steps, spacing)

    extents = plane_extents(points, labels, len(planes) + 1)
    guesses, reaches, seams = gap_planes(planes, extents, samples, starts, between, spacing)
    middle = len(points) // 2
    height = max(LEAST_HEIGHT, np.partition(points[:, 2], middle)[middle])
    planes = np.concatenate([planes, guesses, [[0, 0, height]]])
    extents = np.concatenate([extents[:-1], reaches, extents[-1:]])

    lines = np.concatenate([outline, ridges, seams, steps])
    kind = np.repeat([0, 1, 2], [len(outline), len(ridges) + len(seams), len(steps)])
    order = np.lexsort((lines[:, FROM] - lines[:, TO], kind))
    reach = np.array([0.0, 1.5 + 3 * spacing, 0.5 + 2.5 * spacing])[kind]
    cells = partition(site.sides, lines, order, reach, points)
    costs = misfits(cells, points, faces.depth, labels, planes, extents, limits)
    counts = np.bincount(plane_of, sums[:, 0], len(planes)).astype(float)
    return Layout(planes, counts, lines, cells, costs, edge_table(cells, lines, spacing))
