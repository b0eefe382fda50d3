"""A solid's boundary in the form that validation and measuring compile against."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.planes import PLANE, Plane
from ridgepole.geometry.predicates import crosses_ray
from ridgepole.geometry.primitives import (
    BOX_3D,
    EMPTY_BOX,
    POINT,
    SEGMENT,
    Point,
    Position,
    Vector,
    box_with,
    cross,
    segment_between,
)
from ridgepole.geometry.records import as_records, assign
from ridgepole.jit import helper, kernel
from ridgepole.model import Solid


class Boundary(NamedTuple):
    """A solid as directed edges: those of face f are `starts[f]` to `starts[f + 1]`."""

    vertices: np.ndarray
    tails: np.ndarray  # the vertex that each edge leaves
    heads: np.ndarray
    starts: np.ndarray
    planes: np.ndarray  # of each face, with the normal outward
    areas: np.ndarray
    boxes: np.ndarray
    sides: np.ndarray  # each edge as a segment in the plan or elevation that shows its face best


def boundary_of(solid: Solid) -> Boundary:
    vertices = as_records(solid.vertices, POINT)
    return _describe(vertices, solid.indices, solid.ring_starts, solid.face_starts)


@kernel
def volume_of(boundary: Boundary) -> float:
    volume = 0.0
    for face, plane in enumerate(boundary.planes):
        volume += boundary.areas[face] * plane.offset
    return volume / 3


@helper
def covers(boundary: Boundary, face: int, point: Point) -> bool:
    """Whether a point in a face's plane lies within the face."""
    place = _projected(boundary.planes[face], point.x, point.y, point.z)
    inside = False
    for e in range(boundary.starts[face], boundary.starts[face + 1]):
        inside ^= crosses_ray(boundary.sides[e], place.x, place.y)
    return inside


@helper
def area_vector(vertices: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> Vector:
    """The normal of some closed rings, times twice their area."""
    x = y = z = 0.0
    for e in range(len(tails)):
        share = cross(vertices[tails[e]], vertices[heads[e]])
        x += share.x
        y += share.y
        z += share.z
    return Vector(x, y, z)


@helper
def _projected(plane: Plane, x: float, y: float, z: float) -> Position:
    """A point without its coordinate along the axis that is nearest to a plane's normal."""
    if abs(plane.nz) >= max(abs(plane.nx), abs(plane.ny)):
        return Position(x, y)
    return Position(x, z) if abs(plane.ny) >= abs(plane.nx) else Position(y, z)


@kernel
def _describe(
    vertices: np.ndarray, tails: np.ndarray, ring_starts: np.ndarray, face_starts: np.ndarray
) -> Boundary:
    count = len(face_starts) - 1
    heads = np.empty(len(tails), np.int64)
    for ring in range(len(ring_starts) - 1):
        for e in range(ring_starts[ring], ring_starts[ring + 1]):
            heads[e] = tails[e + 1 if e + 1 < ring_starts[ring + 1] else ring_starts[ring]]
    starts = integers(count + 1, 0)
    planes = np.empty(count, PLANE)
    areas = np.empty(count)
    boxes = np.empty(count, BOX_3D)
    sides = np.empty(len(tails), SEGMENT)
    for face in range(count):
        first = starts[face]
        end = starts[face + 1] = ring_starts[face_starts[face + 1]]
        normal = area_vector(vertices, tails[first:end], heads[first:end])
        length = math.sqrt(normal.x**2 + normal.y**2 + normal.z**2)
        normal = Vector(normal.x / length, normal.y / length, normal.z / length)
        box = EMPTY_BOX
        offset = 0.0
        for e in range(first, end):
            vertex = vertices[tails[e]]
            box = box_with(box, vertex)
            offset += normal.x * vertex.x + normal.y * vertex.y + normal.z * vertex.z
        assign(planes[face], Plane(normal.x, normal.y, normal.z, offset / max(1, end - first)))
        assign(boxes[face], box)
        areas[face] = length / 2
        for e in range(first, end):
            tail = vertices[tails[e]]
            head = vertices[heads[e]]
            start = _projected(planes[face], tail.x, tail.y, tail.z)
            assign(
                sides[e], segment_between(start, _projected(planes[face], head.x, head.y, head.z))
            )
    return Boundary(vertices, tails, heads, starts, planes, areas, boxes, sides)
