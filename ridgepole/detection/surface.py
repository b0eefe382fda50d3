"""An even sample of the raised points, with each one's neighbours, local plane and region."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import label_count, label_sizes
from ridgepole.geometry.grid import cell_numbers, grid_over
from ridgepole.geometry.neighbours import local_planes, nearest_neighbours
from ridgepole.geometry.primitives import POINT, bounds_of
from ridgepole.geometry.records import as_records
from ridgepole.geometry.region_growing import UNCLAIMED, Growth, grow_regions
from ridgepole.geometry.thinning import centroids
from ridgepole.jit import kernel

# The virtual grid of Han et al. A denser survey shows no more of what is roof.
SAMPLE_CELL = 0.5  # m
NEIGHBOURS = 8

_LAYER = 0.7  # m between the samples of one cell
_THINNER = 1.2  # Neighbours are sought this much wider than the spacing asks, as density varies.
_MOST_ROUGHNESS = 1.0  # m, which is also that of a sample without a plane
_DEVIATIONS = 4.0  # of noise, within which a sample joins a region
_TOLERANCES = 0.1, 0.2  # m: the least and the most that this comes to
_QUIET_SHARE = 0.1  # of the samples, whose roughness is only noise
_GRADES = 1e4  # of roughness in a metre, by which seeds are sorted
_LEAST_SAMPLES = 6  # of a region
_STEEPEST = 0.34  # the upward part of a region's normal: 70 degrees
_WIDEST_SPACING = 3.0  # m
_WIDEST_CELL = 8.0  # m
_COINCIDENT = 0.45  # spacings, within which points count as one
_LEAST_CELL = 0.1  # m
_WIDENING = 1.5  # times, from one cell size to the next
_ENOUGH = 9  # points in a cell, for their number to give a spacing


class SampledSurface(NamedTuple):
    """`roughness` is the scatter of a sample and its neighbours about their plane, in metres."""

    points: np.ndarray
    spacing: float
    near: np.ndarray
    planes: np.ndarray
    roughness: np.ndarray
    regions: np.ndarray  # each sample's planar region, or UNCLAIMED


def sample_surface(xyz: np.ndarray, cell: float = SAMPLE_CELL) -> tuple[SampledSurface, np.ndarray]:
    """The surface of some points near the origin, and the sample that stands for each."""
    points, owners = centroids(as_records(xyz, POINT), cell, _LAYER)
    spacing = max(_point_spacing(points), cell)
    near = nearest_neighbours(points, _THINNER * spacing, NEIGHBOURS)
    planes, variances = local_planes(points, near, spacing)
    roughness = np.minimum(np.sqrt(variances), _MOST_ROUGHNESS)
    quiet = int(_QUIET_SHARE * len(points))
    noise = float(np.partition(roughness, quiet)[quiet])
    tolerance = float(np.clip(_DEVIATIONS * noise, *_TOLERANCES))
    seeds = np.flatnonzero((roughness < tolerance) & (planes["nz"] > _STEEPEST))
    # The smoothest go first. Sorting small integers takes linear time.
    seeds = seeds[np.argsort((roughness[seeds] * _GRADES).astype(np.uint16), kind="stable")]
    regions = np.full(len(points), UNCLAIMED)
    growth = Growth(tolerance, _LEAST_SAMPLES, 0.0, _STEEPEST)
    grow_regions(points, near, regions, seeds, planes, growth)
    return SampledSurface(points, spacing, near, planes, roughness, regions), owners


@kernel
def smoothed(near: np.ndarray, values: np.ndarray, rounds: int) -> np.ndarray:
    """Each sample's value averaged with its neighbours', several times over."""
    share = 1 / (near.shape[1] + 1)
    for _ in range(rounds):
        before = values
        values = np.empty_like(before)
        for p in range(len(near)):
            total = before[p]
            for j in range(near.shape[1]):
                total += before[near[p, j]]
            values[p] = total * share
    return values


def point_spacing(xyz: np.ndarray) -> float:
    """The side of the square that a point has to itself in plan.

    Points that nearly coincide there count once: those on walls, and pulses recorded twice.
    """
    return _point_spacing(as_records(xyz, POINT))


@kernel
def _point_spacing(points: np.ndarray) -> float:
    cell = max(_COINCIDENT * _spacing_of_all(points), _LEAST_CELL)
    grid = grid_over(bounds_of(points), cell, 0)
    seen = np.zeros(grid.rows * grid.columns, np.bool_)
    firsts = np.empty(len(points), POINT)
    count = 0
    for p, number in enumerate(cell_numbers(grid, points)):
        firsts[count] = points[p]
        count += not seen[number]
        seen[number] = True
    return _spacing_of_all(firsts[:count])


@kernel
def _spacing_of_all(points: np.ndarray) -> float:
    area = bounds_of(points)
    cell = 1.0
    while True:
        grid = grid_over(area, cell, 0)
        sizes = label_sizes(cell_numbers(grid, points), grid.rows * grid.columns)
        # A point is likelier to lie in a full cell than in one on an edge.
        usual = passed = 0
        cells = label_sizes(sizes, label_count(sizes))
        while 2 * passed < len(points):
            usual += 1
            passed += usual * cells[usual]
        if usual >= _ENOUGH or cell >= _WIDEST_CELL:
            return min(cell / max(usual, 1) ** 0.5, _WIDEST_SPACING)
        cell *= _WIDENING
