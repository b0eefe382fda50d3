"""An even sample of the raised points, with each one's neighbours, local plane and region."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.grid import Grid
from ridgepole.geometry.neighbours import local_planes, nearest_neighbours
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.records import as_records, as_table
from ridgepole.geometry.region_growing import UNCLAIMED, Growth, grow_regions
from ridgepole.geometry.selection import points_where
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
    spacing = max(point_spacing(as_table(points)), cell)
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
    grid = Grid.around(xyz, max(_COINCIDENT * _spacing_of_all(xyz), _LEAST_CELL))
    firsts = _firsts(grid.numbers(xyz), grid.rows * grid.columns)
    return _spacing_of_all(points_where(xyz, firsts))


def _spacing_of_all(xyz: np.ndarray) -> float:
    cell = 1.0
    while True:
        cells = np.bincount(np.bincount(Grid.around(xyz, cell).numbers(xyz)))
        # A point is likelier to lie in a full cell than in one on an edge.
        usual = int(np.searchsorted(np.cumsum(cells * np.arange(len(cells))), len(xyz) / 2))
        if usual >= _ENOUGH or cell >= _WIDEST_CELL:
            return min(cell / max(usual, 1.0) ** 0.5, _WIDEST_SPACING)
        cell *= _WIDENING


@kernel
def _firsts(numbers: np.ndarray, cells: int) -> np.ndarray:
    """Which points are the first of their cell."""
    firsts = np.empty(len(numbers), np.bool_)
    seen = np.zeros(cells, np.bool_)
    for i, number in enumerate(numbers):
        firsts[i] = not seen[number]
        seen[number] = True
    return firsts
