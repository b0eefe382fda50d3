"""Domes, cones and barrel vaults as regular facets.

Segmentation cuts a curved roof into planes by chance. Where one smooth surface fits a group of
such planes' points at least as well as they do, regular facets of that surface take their place.
An octagonal spire or a gambrel roof fits its planes better, and stays as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import indices
from ridgepole.geometry.planes import HEIGHT_PLANE, stretch_of
from ridgepole.geometry.records import as_records, as_table, joined
from ridgepole.geometry.union_find import flatten, unite
from ridgepole.jit import kernel
from ridgepole.roofs.planes.roof_planes import NO_SURFACE, RoofPlanes
from ridgepole.roofs.segmentation.labels import HELD, relabelled
from ridgepole.roofs.segmentation.merging import touching_regions
from ridgepole.roofs.segmentation.sampling import Sample

_SHARPEST_FOLD = math.cos(math.radians(42))  # between the chance planes of one surface
_FLATTEST_FOLD = math.cos(math.radians(3))  # Planes that fold less are a step apart.
_LEAST_PLANES = 3
_WORSE = 1.1  # A surface may scatter this many times as much as the planes that it replaces.
_STRAY = 2.5  # A plane whose points are this many times farther off it is no part of the surface.
_SAGITTA = 0.2  # m between a facet's chord and the surface
_LEAST_SECTORS = 8
_POINTS_A_FACET = 12
_TESTED_A_PLANE = 100  # points on average, which are enough to fit a surface to
_PROFILE_STEPS = 200


class _Quadric(NamedTuple):
    """The points whose squared distance from an axis is a polynomial of their height.

    The axis is vertical for a dome or a cone. For a vault it is a vertical plane.
    """

    across: np.ndarray  # unit vectors in plan that span the directions from the axis
    centre: np.ndarray  # along those
    profile: np.ndarray  # the polynomial's coefficients, highest first

    def offsets(self, xyz: np.ndarray) -> np.ndarray:
        return xyz[:, :2] @ self.across.T - self.centre

    def squared_radii(self, z: np.ndarray) -> np.ndarray:
        square, linear, constant = self.profile.tolist()
        return (square * z + linear) * z + constant

    def gradients(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's squared distance from the axis, and that of the equation's gradient."""
        squared = np.square(self.offsets(xyz)).sum(axis=1)
        return squared, 4 * squared + (2 * self.profile[0] * xyz[:, 2] + self.profile[1]) ** 2

    def squared_distances(self, xyz: np.ndarray) -> np.ndarray:
        """To first order."""
        squared, gradients = self.gradients(xyz)
        return (squared - self.squared_radii(xyz[:, 2])) ** 2 / (gradients + 1e-12)


def facet_curved_surfaces(sample: Sample, roof: RoofPlanes) -> RoofPlanes:
    """The planes, with facets in place of those that lie on a curved surface."""
    if len(roof.planes) < _LEAST_PLANES:
        return roof
    groups = _smooth_groups(roof.planes, sample.near, roof.of_point)
    for group in np.flatnonzero(np.bincount(groups) >= _LEAST_PLANES).tolist():
        found = _fit_surface(sample, roof, np.flatnonzero(groups == group))
        facets = None if found is None else _facets(found[0], as_table(sample.points)[found[1]])
        if found is not None and facets is not None:
            kept = np.ones(len(roof.planes), bool)
            kept[roof.of_point[found[1]]] = False
            roof = _with_facets(sample, roof, kept, found[1], facets)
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


def _fit_surface(
    sample: Sample, roof: RoofPlanes, members: np.ndarray
) -> tuple[_Quadric, np.ndarray] | None:
    """A surface that fits these planes or all but a few, and its points."""
    table = as_table(roof.planes)
    for _ in range(3):
        rows = np.flatnonzero(relabelled(roof.of_point, np.bincount(members, None, len(table))) > 0)
        if len(members) < _LEAST_PLANES or len(rows) < 2 * _LEAST_PLANES * _POINTS_A_FACET:
            return None
        tested = rows[:: 1 + len(rows) // (_TESTED_A_PLANE * len(members))]
        labels = roof.of_point[tested]
        xyz = as_table(sample.points)[tested]
        slopes = table[labels, :2]
        above = (slopes * xyz[:, :2]).sum(axis=1) + table[labels, 2] - xyz[:, 2]
        scatter = np.sqrt(np.mean(above**2 / (1 + (slopes**2).sum(axis=1))))
        fall = np.linalg.eigh(slopes.T @ slopes)[1][:, 1:].T
        surfaces = [_fit_quadric(xyz, across) for across in (fall, np.eye(2))]
        squares = [surface.squared_distances(xyz) for surface in surfaces]
        best = int(_WORSE**2 * squares[1].mean() < squares[0].mean())
        if squares[best].mean() <= (_WORSE * scatter) ** 2:
            return surfaces[best], rows
        sizes = np.maximum(np.bincount(labels, minlength=len(table))[members], 1)
        misfits = np.bincount(labels, squares[best], len(table))[members] / sizes
        if misfits.max() < _STRAY**2 * np.median(misfits):
            return None
        members = np.delete(members, misfits.argmax())
    return None


def _fit_quadric(xyz: np.ndarray, across: np.ndarray) -> _Quadric:
    """Linear least squares, weighted in a second round so that it measures true distances."""
    plan = xyz[:, :2] @ across.T
    design = np.column_stack([2 * plan, xyz[:, 2] ** 2, xyz[:, 2], np.ones(len(xyz))])
    target = np.square(plan).sum(axis=1)
    weights = np.ones(len(xyz))
    for _ in range(2):
        solution = np.linalg.lstsq(design * weights[:, None], weights * target, rcond=None)[0]
        centre = solution[: len(across)]
        solution[-1] += centre @ centre
        surface = _Quadric(across, centre, solution[len(across) :])
        weights = (surface.gradients(xyz)[1] + 1) ** -0.5
    return surface


def _facets(surface: _Quadric, xyz: np.ndarray) -> np.ndarray | None:
    """Planes whose lower envelope follows a surface, in rings of equal sectors, if it is convex."""
    heights = np.linspace(xyz[:, 2].max(), xyz[:, 2].min(), _PROFILE_STEPS)
    radii = np.sqrt(np.maximum(surface.squared_radii(heights), 0))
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
    is_vault = len(surface.across) == 1
    outermost = radii[-1] * -(heights[-1] - heights[-2]) / lengths[-1]
    quarter = math.ceil(math.pi / math.sqrt(2 * _SAGITTA / outermost) / 4)
    sectors = 2 if is_vault else max(_LEAST_SECTORS, 4 * quarter)
    while rings * sectors * _POINTS_A_FACET > len(xyz) and (rings > 1 or sectors > _LEAST_SECTORS):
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
    angles = 2 * math.pi * np.arange(sectors) / sectors
    outward = np.column_stack([np.cos(angles), np.sin(angles)])[:, : len(surface.across)]
    gradients = (slopes[:, None, None] * outward).reshape(-1, len(surface.across))
    at_axis = np.repeat(heights[knots[:-1]] - slopes * knot_radii[:-1], sectors)
    table = np.column_stack([gradients @ surface.across, at_axis - gradients @ surface.centre])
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
