"""Level roofs for LoD1: one height for the building, or one for each piece between tall steps."""

import numpy as np

from ridgepole.geometry.arrays import indices
from ridgepole.geometry.planes import HEIGHT_PLANE, height_at, height_difference
from ridgepole.geometry.union_find import flatten, root_of, unite
from ridgepole.jit import kernel
from ridgepole.roofs.corners.merging import adjust_corners
from ridgepole.roofs.graph import RoofGraph, outline_graph
from ridgepole.roofs.part import BuildingPart
from ridgepole.roofs.partition.arrangement import NO_CELL, Cells
from ridgepole.roofs.partition.dissolving import dissolve
from ridgepole.roofs.partition.energy import Energy
from ridgepole.roofs.pipeline import Roof
from ridgepole.roofs.thresholds import LEAST_HEIGHT

# The conventions of the Dutch 3DBAG, which most users of LoD1 models know.
PERCENTILE = 70
LEAST_STEP = 3.0  # m

_LEAST_AREA = 2.0  # m2 of a piece with a height of its own,
_LEAST_POINTS = 3.0  # and its points


def one_level(part: BuildingPart) -> RoofGraph:
    """The roof of LoD1.2."""
    return outline_graph(part.sides, part.ring_starts, _level_planes([_top(part.points["z"])]))


def stepped_levels(part: BuildingPart, roof: Roof) -> RoofGraph:
    """The roof of LoD1.3, from the cells of a detailed one."""
    cells = roof.partition.cells
    inside = cells.cell_of_point != NO_CELL
    sizes = np.bincount(cells.cell_of_point[inside], minlength=len(roof.partition.labels))
    least = max(_LEAST_POINTS, _LEAST_AREA / roof.segmentation.sample.spacing**2)
    roots = _pieces(cells, roof.partition.energy, roof.partition.labels, sizes, least)
    _, pieces = np.unique(roots, return_inverse=True)
    of_point = pieces[cells.cell_of_point[inside]]
    heights = roof.segmentation.sample.points["z"][inside]
    tops = [round(_top(heights[of_point == piece]), 1) for piece in range(pieces.max() + 1)]
    levels, numbers = np.unique(tops, return_inverse=True)
    graph = dissolve(cells, numbers[pieces], _level_planes(levels.tolist()))
    support = np.ones(len(levels), np.int64)
    return adjust_corners(
        graph, support, roof.partition.lines, len(part.sides), roof.segmentation.limits
    )


def _top(heights: np.ndarray) -> float:
    """The height of a level roof over points at these heights."""
    return max(LEAST_HEIGHT, float(np.percentile(heights, PERCENTILE)))


def _level_planes(heights: list[float]) -> np.ndarray:
    planes = np.zeros(len(heights), HEIGHT_PLANE)
    planes["height"] = heights
    return planes


@kernel
def _pieces(
    cells: Cells, energy: Energy, labels: np.ndarray, sizes: np.ndarray, least: float
) -> np.ndarray:
    """Join cells across low steps, and then small pieces to a neighbour."""
    parents = indices(len(labels))
    for only_low in (True, False):
        for e, border in enumerate(energy.borders):
            left = cells.halves[2 * e].cell
            right = cells.halves[2 * e + 1].cell
            if NO_CELL in (left, right):
                continue
            a = root_of(parents, left)
            b = root_of(parents, right)
            apart = height_difference(energy.planes[labels[left]], energy.planes[labels[right]])
            step = abs(height_at(apart, border.x0, border.y0))
            step = max(step, abs(height_at(apart, border.x1, border.y1)))
            if a != b and (step < LEAST_STEP if only_low else min(sizes[a], sizes[b]) < least):
                unite(parents, a, b)
                sizes[min(a, b)] = sizes[a] + sizes[b]
    flatten(parents)
    return parents
