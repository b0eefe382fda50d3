"""A short name for what a building was modelled from, by which a review sees it change."""

import numpy as np
import shapely

from ridgepole.geometry.predicates import depths
from ridgepole.geometry.primitives import POINT, POSITION, SEGMENT, bounds_of, segment_between
from ridgepole.geometry.records import as_records, assign
from ridgepole.jit import helper, kernel
from ridgepole.tiling.points import MM

# Large odd numbers, which spread each coordinate's bits over the whole word.
_MIX_X = np.uint64(0x9E3779B97F4A7C15)
_MIX_Y = np.uint64(0xC2B2AE3D27D4EB4F)
_MIX_Z = np.uint64(0x165667B19E3779F9)
_CLOSE = 1e-6  # m from an outline, within which rounding might decide the side


def source_digest(footprint: shapely.Geometry, points: np.ndarray) -> str:
    """16 hex digits for a footprint's shape and the points inside it, to the millimetre.

    Stored decisions depend on it, so it has to stay the same in every version. The order of the
    points and corners does not count, and neither does where the building stands.

    >>> source_digest(shapely.box(0, 0, 4, 3), np.array([[1, 1, 5.0], [2, 1, 5.5], [9, 9, 9]]))
    '78afc38178aea6b2'
    """
    corners = shapely.get_coordinates(footprint)
    if not len(corners):
        return "0" * 16
    inside = _are_inside(footprint, corners, points)
    total = _total(as_records(corners, POSITION), as_records(points, POINT), inside)
    return f"{total:016x}"


def _are_inside(footprint: shapely.Geometry, corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """As `shapely.contains_xy`, which is slow. Of a single ring it gets only the close cases."""
    if not isinstance(footprint, shapely.Polygon) or shapely.get_num_interior_rings(footprint):
        return shapely.contains_xy(footprint, points[:, 0], points[:, 1])
    inside, close = _by_ring(as_records(corners, POSITION), as_records(points, POINT))
    if len(close):
        inside[close] = shapely.contains_xy(footprint, points[close, 0], points[close, 1])
    return inside


@kernel
def _by_ring(ring: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which points are inside a closed ring, and the rows of those that are too close to tell."""
    sides = np.empty(len(ring) - 1, SEGMENT)
    for i, side in enumerate(sides):
        assign(side, segment_between(ring[i], ring[i + 1]))
    inside = np.empty(len(points), np.bool_)
    close = np.empty(len(points), np.int64)
    count = 0
    for p, depth in enumerate(depths(sides, points)):
        inside[p] = depth > 0
        close[count] = p
        count += abs(depth) < _CLOSE
    return inside, close[:count]


@kernel
def _total(corners: np.ndarray, points: np.ndarray, inside: np.ndarray) -> np.uint64:
    """The sum of the words of the distinct corners and of the points `inside`."""
    area = bounds_of(corners)
    west = np.rint(area.x_min * MM)
    south = np.rint(area.y_min * MM)
    words = np.empty(len(corners), np.uint64)
    total = np.uint64(0)
    for i, corner in enumerate(corners):
        words[i] = _word(np.rint(corner.x * MM) - west, np.rint(corner.y * MM) - south, 0.0)
        repeats = 0
        for j in range(i):
            repeats += words[j] == words[i]
        if not repeats:
            total += words[i]
    for p, point in enumerate(points):
        if inside[p]:
            x = np.rint(point.x * MM) - west
            total += _word(x, np.rint(point.y * MM) - south, np.rint(point.z * MM))
    return total


@helper
def _word(x: float, y: float, z: float) -> np.uint64:
    """For whole millimetres."""
    word = (
        np.uint64(np.int64(x)) * _MIX_X
        + np.uint64(np.int64(y)) * _MIX_Y
        + np.uint64(np.int64(z)) * _MIX_Z
    )
    word = (word ^ word >> np.uint64(32)) * _MIX_X
    return word ^ word >> np.uint64(29)
