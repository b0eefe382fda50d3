"""Compiled geometry in plan view. An outline is an (n, 4) array of sides: x0, y0, x1, y1."""

import math

import numpy as np

from ridgepole.jit import helper, kernel


@helper
def contains(sides: np.ndarray, x: float, y: float) -> bool:
    """Whether a point lies inside an outline, by the even-odd rule."""
    inside = False
    for i in range(len(sides)):
        x0, y0, x1, y1 = sides[i, 0], sides[i, 1], sides[i, 2], sides[i, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@helper
def squared_gap(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    """The squared distance from a point to a segment."""
    dx, dy = x1 - x0, y1 - y0
    along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-30)))
    return (x0 + along * dx - x) ** 2 + (y0 + along * dy - y) ** 2


@kernel
def depths(sides: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point's distance to the outline: positive inside, negative outside."""
    found = np.empty(len(points))
    for p in range(len(points)):
        x, y, nearest = points[p, 0], points[p, 1], np.inf
        for i in range(len(sides)):
            gap = squared_gap(x, y, sides[i, 0], sides[i, 1], sides[i, 2], sides[i, 3])
            nearest = min(nearest, gap)
        found[p] = math.sqrt(nearest) if contains(sides, x, y) else -math.sqrt(nearest)
    return found


@helper
def bounds_of(points: np.ndarray) -> tuple[float, float, float, float]:
    """The least and greatest x and y of some points: x0, y0, x1, y1."""
    x0, y0, x1, y1 = np.inf, np.inf, -np.inf, -np.inf
    for i in range(len(points)):
        x0, x1 = min(x0, points[i, 0]), max(x1, points[i, 0])
        y0, y1 = min(y0, points[i, 1]), max(y1, points[i, 1])
    return x0, y0, x1, y1


@helper
def wrapped(angle: float, period: float) -> float:
    """The angle less the nearest multiple of the period."""
    return angle - period * math.floor(angle / period + 0.5)


@helper
def height_at(planes: np.ndarray, plane: int, x: float, y: float) -> float:
    """The height of a plane, which is a row a, b, c of z = ax + by + c."""
    return planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2]


@helper
def level_share(planes: np.ndarray, plane: int) -> float:
    """The cosine of a plane's slope: it turns a difference in height into a distance."""
    return 1 / math.sqrt(1 + planes[plane, 0] ** 2 + planes[plane, 1] ** 2)
