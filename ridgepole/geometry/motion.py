"""Turn points about the vertical, and shift them."""

import math

import numpy as np

from ridgepole.geometry.primitives import EMPTY_BOX, POINT, Point, box_with
from ridgepole.geometry.records import as_records, as_table, assign
from ridgepole.jit import kernel

NO_SHIFT = Point(0.0, 0.0, 0.0)


@kernel
def moved(points: np.ndarray, turn: float, shift: Point) -> np.ndarray:
    """The points turned anticlockwise, and then shifted."""
    result = np.empty(len(points), POINT)
    cos = math.cos(turn)
    sin = math.sin(turn)
    for p, point in enumerate(points):
        x = cos * point.x - sin * point.y + shift.x
        y = sin * point.x + cos * point.y + shift.y
        assign(result[p], Point(x, y, point.z + shift.z))
    return result


@kernel
def moved_back(points: np.ndarray, turn: float, shift: Point) -> np.ndarray:
    """The reverse of `moved`."""
    x = math.cos(turn) * shift.x + math.sin(turn) * shift.y
    y = math.cos(turn) * shift.y - math.sin(turn) * shift.x
    return moved(points, -turn, Point(-x, -y, -shift.z))


def shifted(xyz: np.ndarray, shift: Point) -> np.ndarray:
    """For an (n, 3) table of points."""
    return as_table(moved(as_records(xyz, POINT), 0.0, shift))


def near_origin(xyz: np.ndarray) -> np.ndarray:
    """An (n, 3) table of points, shifted by whole metres to bring its lowest corner to zero."""
    corner = np.round(_lowest_corner(as_records(xyz, POINT)))
    return shifted(xyz, Point(*np.negative(corner).tolist()))


@kernel
def _lowest_corner(points: np.ndarray) -> Point:
    box = EMPTY_BOX
    for point in points:
        box = box_with(box, point)
    return Point(box.x_min, box.y_min, box.z_min)
