"""A short name for what a building was modelled from, by which a review sees it change."""

import numpy as np
import shapely

from ridgepole.geometry.predicates import depths
from ridgepole.geometry.primitives import POINT, SEGMENT
from ridgepole.geometry.records import as_records
from ridgepole.geometry.selection import points_where
from ridgepole.tiling.points import MM

# Large odd numbers, which spread each coordinate's bits over the whole word.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
_CLOSE = 1e-6  # m from an outline, within which rounding might decide the side


def source_digest(footprint: shapely.Geometry, points: np.ndarray) -> str:
    """16 hex digits for a footprint's shape and the points inside it, to the millimetre.

    Stored decisions depend on it, so it has to stay the same in every version. The order of the
    points and corners does not count, and neither does where the building stands.

    >>> source_digest(shapely.box(0, 0, 4, 3), np.array([[1, 1, 5.0], [2, 1, 5.5], [9, 9, 9]]))
    '78afc38178aea6b2'
    """
    corners = np.rint(shapely.get_coordinates(footprint) * MM).astype(np.int64)
    if not len(corners):
        return "0" * 16
    origin = corners.min(axis=0)
    inside = points_where(points, _are_inside(footprint, points))
    steps = np.rint(inside * MM).astype(np.int64) - (*origin, 0)
    total = sum(set(_words(corners - origin).tolist())) + int(_words(steps).sum())
    return f"{total % 2**64:016x}"


def _are_inside(footprint: shapely.Geometry, points: np.ndarray) -> np.ndarray:
    """As `shapely.contains_xy`, which is slow. Of a single ring it gets only the close cases."""
    if not isinstance(footprint, shapely.Polygon) or shapely.get_num_interior_rings(footprint):
        return shapely.contains_xy(footprint, points[:, 0], points[:, 1])
    ring = shapely.get_coordinates(footprint)
    sides = as_records(np.concatenate([ring[:-1], ring[1:]], axis=1), SEGMENT)
    depth = depths(sides, as_records(points, POINT))
    inside = depth > 0
    if len(close := np.flatnonzero(np.abs(depth) < _CLOSE)):
        inside[close] = shapely.contains_xy(footprint, points[close, 0], points[close, 1])
    return inside


def _words(steps: np.ndarray) -> np.ndarray:
    words = steps.astype(np.uint64) @ _MIXERS[: steps.shape[1]]
    words = (words ^ words >> np.uint64(32)) * _MIXERS[0]
    return words ^ words >> np.uint64(29)
