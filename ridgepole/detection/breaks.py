"""The faces of a block's roof, and the breaks in it that may lie over a party wall.

A break is a step or a gutter between two roofs of about one height. Ridges, hips and the sloping
valleys of a wing are none, and nor are the walls of what stands inside a roof.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.detection.surface import SampledSurface
from ridgepole.geometry.arrays import indices
from ridgepole.geometry.planes import (
    HEIGHT_PLANE,
    HeightPlane,
    as_height_plane,
    gradient_of,
    height_at,
    height_difference,
)
from ridgepole.geometry.predicates import depths
from ridgepole.geometry.primitives import Position
from ridgepole.geometry.records import assign
from ridgepole.geometry.union_find import flatten, unite
from ridgepole.jit import helper, kernel
from ridgepole.roofs.lines.boundaries import Boundaries, trace_boundaries
from ridgepole.roofs.lines.canvas import NOTHING, Canvas, paint_roof, plane_at
from ridgepole.roofs.segmentation.labels import FACADE
from ridgepole.roofs.segmentation.large_regions import complete_regions
from ridgepole.roofs.segmentation.regions import fit_regions
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import derive

LEAST_HEIGHT = 4.5  # m. A house's roof is higher than that of a single storey.
# What lies over a place on a line: no two houses, one roof, or a break between two.
NO_HOUSES, UNBROKEN, BROKEN = range(3)

_LEAST_SHARE = 0.55  # of its neighbour's height, that a house's roof has
_TALL = 12.0  # m. A higher neighbour counts as this high.
_STEP = 0.25  # m. A lower wall between two faces is no break.
_LEVEL_VALLEY = 0.15  # Rise over run. A steeper valley is where a wing meets its house.
_LEAST_FOLD = 0.25  # rise over run between the two sides of a gutter
_DRAIN = 0.06  # rise over run by which a flat side may fall away from a gutter
_BESIDE = 0.6  # m from a line, or a spacing, where its faces are looked up: past a parapet
_NOISE = 0.06  # m, of a sample
_PROBES = 8  # across a step, to place it
_LEAST_JOINT = 3  # boundary points without a step, that make two faces one roof
_FRONT = 1.5  # m from the outline, or two spacings, within which a roof reaches it


class RoofPlan(NamedTuple):
    """A block's roof as the faces over each place."""

    canvas: Canvas
    boundaries: Boundaries
    planes: np.ndarray
    tops: np.ndarray  # above the floor, of the roof that each face is part of
    has_front: np.ndarray  # whether that roof reaches the outline
    spacing: float


@kernel
def roof_plan(surface: SampledSurface, sides: np.ndarray, floor: float) -> RoofPlan:
    """The faces are the surface's regions within an outline."""
    sample = Sample(surface.points, depths(sides, surface.points), surface.near, surface.spacing)
    regions, planes = _faces(sample, surface.regions)
    canvas = paint_roof(sample, regions, planes)
    boundaries = trace_boundaries(sample, canvas, sides)
    roofs = _roofs(boundaries, planes, surface.spacing)
    tops = np.zeros(len(planes))
    has_front = np.zeros(len(planes), np.bool_)
    for p, region in enumerate(regions):
        if region >= 0:
            tops[roofs[region]] = max(tops[roofs[region]], sample.points[p].z - floor)
            has_front[roofs[region]] |= sample.depth[p] < max(_FRONT, 2 * surface.spacing)
    for face, roof in enumerate(roofs):
        tops[face] = tops[roof]
        has_front[face] = has_front[roof]
    return RoofPlan(canvas, boundaries, planes, tops, has_front, surface.spacing)


@kernel
def _faces(sample: Sample, regions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The regions within the outline, and their planes. Their borders are settled anew."""
    limits = derive(sample.spacing, _NOISE, True)
    labels = regions.copy()
    for p, depth in enumerate(sample.depth):
        if depth <= 0:
            labels[p] = FACADE
    complete_regions(sample, labels, limits)
    return labels, _as_height_planes(fit_regions(sample.points, labels, limits))


@helper
def is_tall(roof: RoofPlan, face: int) -> bool:
    """Whether a face is part of a roof as high as a house's."""
    return face != NOTHING and roof.tops[face] >= LEAST_HEIGHT


@helper
def cross_section(roof: RoofPlan, place: Position, nx: float, ny: float) -> tuple[int, float]:
    """What lies over a line with the unit normal (nx, ny); and how far that way a break is."""
    reach = max(_BESIDE, roof.spacing)
    ahead = plane_at(roof.canvas, place.x + reach * nx, place.y + reach * ny)
    behind = plane_at(roof.canvas, place.x - reach * nx, place.y - reach * ny)
    if not (is_tall(roof, ahead) and is_tall(roof, behind)):
        return NO_HOUSES, 0.0
    upper = max(roof.tops[ahead], roof.tops[behind])
    if min(roof.tops[ahead], roof.tops[behind]) < _LEAST_SHARE * min(upper, _TALL):
        return NO_HOUSES, 0.0
    if ahead == behind or not (roof.has_front[ahead] and roof.has_front[behind]):
        return UNBROKEN, 0.0
    first = roof.planes[ahead]
    second = roof.planes[behind]
    difference = height_difference(first, second)
    step = height_at(difference, place.x, place.y)
    growth = difference.slope_x * nx + difference.slope_y * ny
    if _is_gutter(first, second, nx, ny) and abs(step) < reach * growth:
        return BROKEN, -step / growth
    if abs(step) < max(_STEP, reach * abs(growth)):
        return UNBROKEN, 0.0
    aside = -reach
    for probe in range(_PROBES):
        away = reach * ((2 * probe + 1) / _PROBES - 1)
        x = place.x + away * nx
        y = place.y + away * ny
        face = plane_at(roof.canvas, x, y)
        share = 0.5
        if face != NOTHING:
            z = height_at(roof.planes[face], x, y)
            share = 1.0 * (abs(z - height_at(second, x, y)) < abs(z - height_at(first, x, y)))
        aside += share * 2 * reach / _PROBES
    return BROKEN, aside


@helper
def _is_gutter(ahead: HeightPlane, behind: HeightPlane, nx: float, ny: float) -> bool:
    """Whether two planes fall toward a level line with the normal (nx, ny)."""
    rise_ahead = ahead.slope_x * nx + ahead.slope_y * ny
    rise_behind = -behind.slope_x * nx - behind.slope_y * ny
    lengthwise = abs(ahead.slope_y * nx - ahead.slope_x * ny)
    lengthwise += abs(behind.slope_y * nx - behind.slope_x * ny)
    is_valley = min(rise_ahead, rise_behind) > -_DRAIN and rise_ahead + rise_behind > _LEAST_FOLD
    return is_valley and lengthwise < 2 * _LEVEL_VALLEY


@kernel
def _as_height_planes(planes: np.ndarray) -> np.ndarray:
    heights = np.empty(len(planes), HEIGHT_PLANE)
    for number, plane in enumerate(planes):
        assign(heights[number], as_height_plane(plane))
    return heights


@kernel
def _roofs(boundaries: Boundaries, planes: np.ndarray, spacing: float) -> np.ndarray:
    """For each face, the first of those that it meets without a step."""
    parents = indices(len(planes))
    for run in boundaries.runs:
        if run.beyond == NOTHING:
            continue
        difference = height_difference(planes[run.plane], planes[run.beyond])
        growth = gradient_of(difference)
        joints = 0
        for point in boundaries.points[run.first : run.end]:
            joints += abs(height_at(difference, point.x, point.y)) < max(
                _STEP, growth * spacing / 2
            )
        if joints >= _LEAST_JOINT:
            unite(parents, run.plane, run.beyond)
    flatten(parents)
    return parents
