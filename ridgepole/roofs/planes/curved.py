"""Domes, cones and barrel vaults as regular facets.

Segmentation cuts a curved roof into planes by chance. Where one smooth surface fits a group of
such planes' points at least as well as they do, regular facets of that surface take their place.
An octagonal spire or a gambrel roof fits its planes better, and stays as it is.
"""

import math

import numpy as np

from ridgepole.geometry.arrays import indices
from ridgepole.geometry.planes import HEIGHT_PLANE, stretch_of
from ridgepole.geometry.records import as_records, as_table, joined
from ridgepole.geometry.union_find import flatten, unite
from ridgepole.jit import kernel
from ridgepole.roofs.planes.quadrics import LEAST_PLANES, POINTS_A_FACET, Quadric, fit_surface
from ridgepole.roofs.planes.roof_planes import NO_SURFACE, RoofPlanes
from ridgepole.roofs.segmentation.labels import HELD, relabelled
from ridgepole.roofs.segmentation.merging import touching_regions
from ridgepole.roofs.segmentation.sampling import Sample

_SHARPEST_FOLD = math.cos(math.radians(42))  # between the chance planes of one surface
_FLATTEST_FOLD = math.cos(math.radians(3))  # Planes that fold less are a step apart.
_SAGITTA = 0.2  # m between a facet's chord and the surface
_LEAST_SECTORS = 8
_PROFILE_STEPS = 200


def facet_curved_surfaces(sample: Sample, roof: RoofPlanes) -> RoofPlanes:
    """The planes, with facets in place of those that lie on a curved surface."""
    if len(roof.planes) < LEAST_PLANES:
        return roof
    groups = _smooth_groups(roof.planes, sample.near, roof.of_point)
    for group in np.flatnonzero(np.bincount(groups) >= LEAST_PLANES).tolist():
        surface, rows = fit_surface(sample.points, roof.of_point, roof.planes, groups == group)
        facets = _facets(surface, as_table(sample.points)[rows]) if len(rows) else None
        if facets is not None:
            kept = np.ones(len(roof.planes), bool)
            kept[roof.of_point[rows]] = False
            roof = _with_facets(sample, roof, kept, rows, facets)
            groups = np.append(groups[kept], np.full(len(facets), -1))
    return roof


@kernel
def _smooth_groups(planes: np.ndarray, near: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each plane, the first of those that it is joined to by gentle folds."""
    firsts, seconds = touching_regions(near, labels, len(planes))
    parents = indices(len(planes))
    for i in range(len(firsts)):
        a = planes[firsts[i]]
        b = planes[seconds[i]]
        cosine = (a.slope_x * b.slope_x + a.slope_y * b.slope_y + 1) / stretch_of(a) / stretch_of(b)
        if _SHARPEST_FOLD < cosine < _FLATTEST_FOLD:
            unite(parents, firsts[i], seconds[i])
    flatten(parents)
    return parents


def _facets(surface: Quadric, xyz: np.ndarray) -> np.ndarray | None:
    """Planes whose lower envelope follows a surface, in rings of equal sectors, if it is convex."""
    heights = np.linspace(xyz[:, 2].max(), xyz[:, 2].min(), _PROFILE_STEPS)
    squares = np.polyval((surface.square, surface.linear, surface.constant), heights - surface.z)
    radii = np.sqrt(np.maximum(squares, 0))
    widening = np.append(True, radii[1:] > np.maximum.accumulate(radii)[:-1])
    heights = heights[widening]
    radii = radii[widening]
    if len(radii) < _PROFILE_STEPS / 2:
        return None
    # Each ring takes an equal share of the root of curvature, which gives all one sagitta.
    lengths = np.hypot(np.diff(radii), np.diff(heights))
    turns = np.maximum(np.diff(np.arctan2(-np.diff(heights), np.diff(radii))), 0)
    bend = np.append(0, np.cumsum(np.sqrt(turns * lengths[1:])))
    rings = max(1, math.ceil(bend[-1] / math.sqrt(8 * _SAGITTA)))
    is_vault = surface.is_vault
    outermost = radii[-1] * -(heights[-1] - heights[-2]) / lengths[-1]
    quarter = math.ceil(math.pi / math.sqrt(2 * _SAGITTA / outermost) / 4)
    sectors = 2 if is_vault else max(_LEAST_SECTORS, 4 * quarter)
    while rings * sectors * POINTS_A_FACET > len(xyz) and (rings > 1 or sectors > _LEAST_SECTORS):
        if sectors > max(_LEAST_SECTORS, 4 * rings):
            sectors -= 4
        else:
            rings -= 1
    knots = np.append(np.searchsorted(bend, np.linspace(0, bend[-1], rings + 1)[:-1]), -1)
    # A regular polygon's sides lie this share of the mean radius from its centre.
    knot_radii = radii[knots] * (1.0 if is_vault else np.sinc(1 / sectors))
    slopes = np.diff(heights[knots]) / np.diff(knot_radii)
    if not (np.isfinite(slopes).all() and (np.diff(slopes) < 0).all()) or (is_vault and rings < 2):
        return None
    angles = math.atan2(surface.uy, surface.ux) + 2 * math.pi * np.arange(sectors) / sectors
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    gradients = (slopes[:, None, None] * outward).reshape(-1, 2)
    at_axis = np.repeat(heights[knots[:-1]] - slopes * knot_radii[:-1], sectors)
    table = np.column_stack([gradients, at_axis - gradients @ (surface.x, surface.y)])
    table[:, 2] += np.median(xyz[:, 2] - _heights(table, xyz).min(axis=1))
    return as_records(table, HEIGHT_PLANE)


def _heights(table: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    return xyz[:, :2] @ table[:, :2].T + table[:, 2]


def _with_facets(
    sample: Sample, roof: RoofPlanes, kept: np.ndarray, rows: np.ndarray, facets: np.ndarray
) -> RoofPlanes:
    """Only the planes `kept`, and those facets that have some of the points `rows`."""
    lowest = _heights(as_table(facets), as_table(sample.points)[rows]).argmin(axis=1)
    used, of_row, sizes = np.unique(lowest, return_inverse=True, return_counts=True)
    numbers = np.where(kept, np.cumsum(kept) - 1, HELD)
    of_point = relabelled(roof.of_point, numbers)
    of_point[rows] = kept.sum() + of_row
    surface = max(NO_SURFACE, roof.surfaces.max()) + 1
    return RoofPlanes(
        planes=joined(roof.planes[kept], facets[used]),
        of_region=relabelled(roof.of_region, numbers),
        of_point=of_point,
        support=np.append(roof.support[kept], sizes),
        surfaces=np.append(roof.surfaces[kept], np.full(len(used), surface)),
    )
