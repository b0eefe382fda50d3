"""Points, segments and boxes. Coordinates are metres."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel


class Point(NamedTuple):
    """A place in space."""

    x: float
    y: float
    z: float


class Vector(NamedTuple):
    """A direction or a difference in space."""

    x: float
    y: float
    z: float


class Position(NamedTuple):
    """A place in plan."""

    x: float
    y: float


class Segment(NamedTuple):
    """A straight stretch in plan, from its first end to its second."""

    x0: float
    y0: float
    x1: float
    y1: float


class Bounds(NamedTuple):
    """A rectangle in plan that is square to the axes."""

    x_min: float
    y_min: float
    x_max: float
    y_max: float


class Box3D(NamedTuple):
    """A box in space that is square to the axes."""

    x_min: float
    y_min: float
    z_min: float
    x_max: float
    y_max: float
    z_max: float


POINT = dtype_of(Point)
VECTOR = dtype_of(Vector)
POSITION = dtype_of(Position)
SEGMENT = dtype_of(Segment)
BOUNDS = dtype_of(Bounds)
BOX_3D = dtype_of(Box3D)

EMPTY_BOUNDS = Bounds(np.inf, np.inf, -np.inf, -np.inf)
EMPTY_BOX = Box3D(np.inf, np.inf, np.inf, -np.inf, -np.inf, -np.inf)


@helper
def difference(head: Point, tail: Point) -> Vector:
    """The vector from `tail` to `head`."""
    return Vector(head.x - tail.x, head.y - tail.y, head.z - tail.z)


@helper
def dot(u: Vector, v: Vector) -> float:
    return u.x * v.x + u.y * v.y + u.z * v.z


@helper
def cross(u: Vector, v: Vector) -> Vector:
    return Vector(u.y * v.z - u.z * v.y, u.z * v.x - u.x * v.z, u.x * v.y - u.y * v.x)


@helper
def between(start: Point, end: Point, share: float) -> Point:
    """The point at a share of the way from one point to another."""
    return Point(
        start.x + share * (end.x - start.x),
        start.y + share * (end.y - start.y),
        start.z + share * (end.z - start.z),
    )


@helper
def segment_between(start: Position, end: Position) -> Segment:
    return Segment(start.x, start.y, end.x, end.y)


@helper
def middle_of(segment: Segment) -> Position:
    return Position((segment.x0 + segment.x1) / 2, (segment.y0 + segment.y1) / 2)


@helper
def bounds_with(bounds: Bounds, x: float, y: float) -> Bounds:
    """The bounds, grown to hold a position."""
    return Bounds(
        min(bounds.x_min, x), min(bounds.y_min, y), max(bounds.x_max, x), max(bounds.y_max, y)
    )


@helper
def bounds_of(points: np.ndarray) -> Bounds:
    """The bounds of some points or positions."""
    bounds = EMPTY_BOUNDS
    for point in points:
        bounds = bounds_with(bounds, point.x, point.y)
    return bounds


@helper
def box_with(box: Box3D, point: Point) -> Box3D:
    """The box, grown to hold a point."""
    return Box3D(
        min(box.x_min, point.x),
        min(box.y_min, point.y),
        min(box.z_min, point.z),
        max(box.x_max, point.x),
        max(box.y_max, point.y),
        max(box.z_max, point.z),
    )


@helper
def gap_in_plan(first: Box3D, second: Box3D | Bounds) -> float:
    """How far apart two boxes or bounds are along x or along y, whichever is more."""
    along_x = max(first.x_min - second.x_max, second.x_min - first.x_max)
    along_y = max(first.y_min - second.y_max, second.y_min - first.y_max)
    return max(along_x, along_y, 0.0)


@kernel
def extents_by_label(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The box of each label's points; unbounded for a label that has none."""
    extents = np.empty(count, BOX_3D)
    for extent in extents:
        assign(extent, EMPTY_BOX)
    for p, label in enumerate(labels):
        if label >= 0:
            assign(extents[label], box_with(extents[label], points[p]))
    for extent in extents:
        if extent.x_min == np.inf:
            assign(extent, Box3D(-np.inf, -np.inf, -np.inf, np.inf, np.inf, np.inf))
    return extents


@helper
def are_apart(first: Bounds, second: Bounds) -> bool:
    """Bounds that touch are not."""
    along_x = (first.x_min > second.x_max) | (first.x_max < second.x_min)
    return along_x | (first.y_min > second.y_max) | (first.y_max < second.y_min)


@helper
def joint_bounds(first: Bounds, second: Bounds) -> Bounds:
    return bounds_with(bounds_with(first, second.x_min, second.y_min), second.x_max, second.y_max)
