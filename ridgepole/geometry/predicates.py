"""Inside or outside, left or right, and how far.

An outline is an array of `Segment`: the sides of all its rings, with the inside on their left.
"""

import math

import numpy as np

from ridgepole.geometry.primitives import Point, Position, Segment, difference, dot
from ridgepole.jit import helper, kernel

_NO_LENGTH = 1e-30  # m2, added to a squared length that is divided by


@helper
def crosses_ray(side: Segment, x: float, y: float) -> bool:
    """Whether a side crosses the ray from a position toward greater x."""
    if (side.y0 > y) == (side.y1 > y):
        return False
    return x < side.x0 + (y - side.y0) / (side.y1 - side.y0) * (side.x1 - side.x0)


@helper
def contains(sides: np.ndarray, x: float, y: float) -> bool:
    """Whether a position lies inside an outline, by the even-odd rule."""
    inside = False
    for side in sides:
        inside ^= crosses_ray(side, x, y)
    return inside


@helper
def squared_distance_to_segment(segment: Segment, x: float, y: float) -> float:
    """In plan."""
    dx = segment.x1 - segment.x0
    dy = segment.y1 - segment.y0
    along = ((x - segment.x0) * dx + (y - segment.y0) * dy) / (dx * dx + dy * dy + _NO_LENGTH)
    along = min(1.0, max(0.0, along))
    return (segment.x0 + along * dx - x) ** 2 + (segment.y0 + along * dy - y) ** 2


@helper
def squared_distance_to_edge(start: Point, end: Point, point: Point) -> float:
    """In space."""
    offset = difference(point, start)
    span = difference(end, start)
    along = min(1.0, max(0.0, dot(offset, span) / (dot(span, span) + _NO_LENGTH)))
    return (
        (offset.x - along * span.x) ** 2
        + (offset.y - along * span.y) ** 2
        + (offset.z - along * span.z) ** 2
    )


@helper
def orientation(a: Position, b: Position, c: Position) -> float:
    """Twice the area of a triangle in plan: positive if its corners run anticlockwise."""
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)


@kernel
def are_inside(sides: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`contains` for each point."""
    xs, ys = _plan_of(points)
    return _are_inside(sides, xs, ys)


@kernel
def _are_inside(sides: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Side by side, the processor can take several points at once."""
    inside = np.zeros(len(xs), np.bool_)
    for side in sides:
        own = Segment(side.x0, side.y0, side.x1, side.y1)
        for p in range(len(xs)):
            inside[p] ^= crosses_ray(own, xs[p], ys[p])
    return inside


@kernel
def depths(sides: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point's distance in plan to an outline: positive inside, negative outside."""
    xs, ys = _plan_of(points)
    found = np.full(len(points), np.inf)
    for side in sides:
        own = Segment(side.x0, side.y0, side.x1, side.y1)
        for p in range(len(points)):
            found[p] = min(found[p], squared_distance_to_segment(own, xs[p], ys[p]))
    for p, is_inside in enumerate(_are_inside(sides, xs, ys)):
        found[p] = math.sqrt(found[p]) if is_inside else -math.sqrt(found[p])
    return found


@kernel
def _plan_of(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    xs = np.empty(len(points))
    ys = np.empty(len(points))
    for p, point in enumerate(points):
        xs[p] = point.x
        ys[p] = point.y
    return xs, ys


@helper
def wrapped(angle: float, period: float) -> float:
    """The angle less the nearest multiple of the period."""
    return angle - period * math.floor(angle / period + 0.5)


@helper
def first_hit(sides: np.ndarray, start: Position, dx: float, dy: float) -> tuple[float, int]:
    """How far a ray with a unit direction goes before it meets a side, and that side's number."""
    nearest = np.inf
    hit = -1
    for number, side in enumerate(sides):
        first = dx * (side.y0 - start.y) - dy * (side.x0 - start.x)
        second = dx * (side.y1 - start.y) - dy * (side.x1 - start.x)
        if (first > 0) != (second > 0):
            share = first / (first - second)
            x = side.x0 + share * (side.x1 - side.x0) - start.x
            y = side.y0 + share * (side.y1 - side.y0) - start.y
            if 0 <= dx * x + dy * y < nearest:
                nearest = dx * x + dy * y
                hit = number
    return nearest, hit
