"""Turn points about the vertical, and shift them."""

import math

import numpy as np

from ridgepole.geometry.primitives import POINT, Point
from ridgepole.geometry.records import assign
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
