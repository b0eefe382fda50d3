"""How much of a roof other points of the same survey might have made otherwise."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import bucketed
from ridgepole.geometry.planes import height_at
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import RoofGraph, is_step, length_of
from ridgepole.roofs.partition.arrangement import NO_CELL
from ridgepole.roofs.partition.energy import Energy
from ridgepole.roofs.pipeline import Roof
from ridgepole.roofs.refitting import faces_of_cells
from ridgepole.roofs.segmentation.labels import relabelled

_CERTAIN = 30.0  # difference in misfit, beyond which a rival has no chance
_FACE_MARGIN = 5.0  # difference in misfit, by which the doubt of a whole face falls by 1 / e
_LOOSE = 0.4  # of the distance within which a point confirms the roof


class Instability(NamedTuple):
    """Shares of the roof."""

    ambiguous: float  # where a plane at another height fits a cell about as well
    weak: float  # where one fits a whole face about as well
    loose: float  # where the points only just confirm it
    revised: float  # where the first round had another height
    along_steps: float  # the length of its inner walls, times the spacing


@kernel
def instability_of(roof: Roof, area: float, near: float) -> Instability:
    """Heights that are `near` count as the same."""
    sample = roof.segmentation.sample
    first = roof.first_partition
    last = roof.partition
    cell_of_point = last.cells.cell_of_point
    faces = faces_of_cells(last.cells, last.labels)
    before = relabelled(first.cells.cell_of_point, first.labels)
    ambiguous, loose, revised = _by_point(
        sample.points, cell_of_point, last.labels, last.energy, first.energy.planes, before, near
    )
    weak = _by_face(sample.points, cell_of_point, faces, last.labels, last.energy, near)
    along_steps = _step_length(roof.graph) * sample.spacing / area
    return Instability(ambiguous, weak, loose, revised, along_steps)


@kernel
def _by_point(
    points: np.ndarray,
    cell_of_point: np.ndarray,
    labels: np.ndarray,
    energy: Energy,
    first_planes: np.ndarray,
    before: np.ndarray,
    near: float,
) -> tuple[float, float, float]:
    """The ambiguous, loose and revised shares. `before` has each point's first plane."""
    ambiguous = loose = revised = 0.0
    for p, point in enumerate(points):
        cell = cell_of_point[p]
        if cell == NO_CELL:
            continue
        height = height_at(energy.planes[labels[cell]], point.x, point.y)
        least = np.inf
        is_clear = labels[cell] == energy.favourites[cell] and energy.leads[cell] >= _CERTAIN
        for number in range(0 if is_clear else len(energy.planes)):
            misfit = energy.misfits[cell, number]
            if (
                misfit < least
                and abs(height_at(energy.planes[number], point.x, point.y) - height) > near
            ):
                least = misfit
        lead = least - energy.misfits[cell, labels[cell]]
        if lead < _CERTAIN:
            ambiguous += 1 / (1 + math.exp(lead))
        loose += _LOOSE * near < abs(point.z - height) <= near
        if before[p] != NO_CELL:
            revised += abs(height_at(first_planes[before[p]], point.x, point.y) - height) > near
    return ambiguous / len(points), loose / len(points), revised / len(points)


@kernel
def _by_face(
    points: np.ndarray,
    cell_of_point: np.ndarray,
    faces: np.ndarray,
    labels: np.ndarray,
    energy: Energy,
    near: float,
) -> float:
    """The weak share. `faces` has the first cell of each cell's face."""
    cell_starts, cells = bucketed(faces, len(faces))
    starts, members = bucketed(cell_of_point, len(faces))
    weak = 0.0
    for face in range(len(faces)):
        own = cells[cell_starts[face] : cell_starts[face + 1]]
        most = 0.0
        for rival in range(len(energy.planes) if len(own) else 0):
            margin = 0.0
            for cell in own:
                margin += energy.misfits[cell, rival] - energy.misfits[cell, labels[face]]
            apart = 0
            for cell in own[: len(own) if margin < _CERTAIN else 0]:
                rows = members[starts[cell] : starts[cell + 1]]
                apart += _count_apart(points, rows, energy.planes, labels[face], rival, near)
            most = max(most, apart * math.exp(-max(margin, 0.0) / _FACE_MARGIN))
        weak += most
    return weak / len(points)


@helper
def _count_apart(
    points: np.ndarray, rows: np.ndarray, planes: np.ndarray, first: int, second: int, near: float
) -> int:
    """Over how many of some points two planes have different heights."""
    count = 0
    for p in rows:
        height = height_at(planes[first], points[p].x, points[p].y)
        count += abs(height_at(planes[second], points[p].x, points[p].y) - height) > near
    return count


@kernel
def _step_length(graph: RoofGraph) -> float:
    length = 0.0
    for edge in graph.edges:
        length += length_of(graph.corners, edge) * is_step(edge)
    return length
