"""Compiled geometry of a solid's faces, shared by validation and measuring."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.model import Solid


class Faces(NamedTuple):
    """A solid as directed edges: those of face f are `starts[f]` to `starts[f + 1]`."""

    vertices: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    starts: np.ndarray
    planes: np.ndarray  # unit normal and offset: n . p = offset
    areas: np.ndarray
    boxes: np.ndarray  # least x, y, z, then greatest


def faces_of(solid: Solid) -> Faces:
    """The planes, areas and boxes of a solid's faces."""
    tables = _describe(solid.vertices, solid.indices, solid.ring_starts, solid.face_starts)
    return Faces(solid.vertices, solid.indices, *tables)


@helper
def offset_from(planes: np.ndarray, face: int, x: float, y: float, z: float) -> float:
    """How far a point lies outside a face's plane."""
    return planes[face, 0] * x + planes[face, 1] * y + planes[face, 2] * z - planes[face, 3]


@helper
def covers(faces: Faces, face: int, x: float, y: float, z: float) -> bool:
    """Whether a point in a face's plane lies within the face."""
    vertices, planes, tails, heads = faces.vertices, faces.planes, faces.tails, faces.heads
    nx, ny, nz = abs(planes[face, 0]), abs(planes[face, 1]), abs(planes[face, 2])
    i, j, u, v = (0, 1, x, y) if nz >= max(nx, ny) else (0, 2, x, z) if ny >= nx else (1, 2, y, z)
    inside = False
    for e in range(faces.starts[face], faces.starts[face + 1]):
        a, b = tails[e], heads[e]
        if (vertices[a, j] > v) != (vertices[b, j] > v):
            share = (v - vertices[a, j]) / (vertices[b, j] - vertices[a, j])
            inside ^= u < vertices[a, i] + share * (vertices[b, i] - vertices[a, i])
    return inside


@helper
def squared_edge_gap(vertices: np.ndarray, a: int, b: int, x: float, y: float, z: float) -> float:
    """The squared distance from a point to the edge between two vertices."""
    px, py, pz = x - vertices[a, 0], y - vertices[a, 1], z - vertices[a, 2]
    dx, dy = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1]
    dz = vertices[b, 2] - vertices[a, 2]
    along = (px * dx + py * dy + pz * dz) / (dx * dx + dy * dy + dz * dz + 1e-30)
    along = min(1.0, max(0.0, along))
    return (px - along * dx) ** 2 + (py - along * dy) ** 2 + (pz - along * dz) ** 2


@kernel
def _describe(
    vertices: np.ndarray, tails: np.ndarray, ring_starts: np.ndarray, face_starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count = len(face_starts) - 1
    heads, starts = np.empty(len(tails), np.int64), np.zeros(count + 1, np.int64)
    for ring in range(len(ring_starts) - 1):
        for e in range(ring_starts[ring], ring_starts[ring + 1]):
            heads[e] = tails[e + 1 if e + 1 < ring_starts[ring + 1] else ring_starts[ring]]
    planes, areas, boxes = np.zeros((count, 4)), np.empty(count), np.empty((count, 6))
    for face in range(count):
        first, last = starts[face], ring_starts[face_starts[face + 1]]
        starts[face + 1] = last
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            boxes[face, k], boxes[face, k + 3] = np.inf, -np.inf
            for e in range(first, last):
                a, b = tails[e], heads[e]
                planes[face, k] += vertices[a, i] * vertices[b, j] - vertices[a, j] * vertices[b, i]
                boxes[face, k] = min(boxes[face, k], vertices[a, k])
                boxes[face, k + 3] = max(boxes[face, k + 3], vertices[a, k])
        length = math.sqrt(planes[face, 0] ** 2 + planes[face, 1] ** 2 + planes[face, 2] ** 2)
        areas[face] = length / 2
        for k in range(3):
            planes[face, k] /= length
            for e in range(first, last):
                planes[face, 3] += planes[face, k] * vertices[tails[e], k] / (last - first)
    return heads, starts, planes, areas, boxes
