"""How far points are from a solid."""

import numpy as np

from ridgepole.geometry.arrays import indices
from ridgepole.geometry.grid import GridIndex, index_points
from ridgepole.geometry.motion import NO_SHIFT, moved
from ridgepole.geometry.planes import Plane, offset_from
from ridgepole.geometry.predicates import squared_distance_to_edge
from ridgepole.geometry.primitives import (
    EMPTY_BOUNDS,
    Box3D,
    Point,
    bounds_of,
    bounds_with,
    gap_in_plan,
)
from ridgepole.jit import helper, kernel
from ridgepole.roofs.solids.boundary import Boundary, covers

# Points are taken in squares, each against the faces within a margin of it.
_SQUARE = 2.0  # m
_MARGIN = 0.5  # m
_MOST_SQUARES = 500  # along a side, which bounds the memory


@kernel
def squared_distances(boundary: Boundary, points: np.ndarray, turn: float) -> np.ndarray:
    """From each point, turned anticlockwise by `turn`, to the nearest face."""
    points = moved(points, turn, NO_SHIFT)
    found = np.empty(len(points))
    if len(points):
        area = bounds_of(points)
        longer_side = max(area.x_max - area.x_min, area.y_max - area.y_min)
        index = index_points(points, max(_SQUARE, longer_side / _MOST_SQUARES))
        faces = len(boundary.areas)
        _measure(boundary, points, index, indices(faces), np.empty(faces + 1, np.int64), found)
    return found


@helper
def _measure(
    boundary: Boundary,
    points: np.ndarray,
    index: GridIndex,
    every_face: np.ndarray,
    nearby: np.ndarray,
    found: np.ndarray,
) -> None:
    last = 0
    for cell in range(len(index.starts) - 1):
        own = index.order[index.starts[cell] : index.starts[cell + 1]]
        area = EMPTY_BOUNDS
        for p in own:
            area = bounds_with(area, points[p].x, points[p].y)
        count = 0
        for face in range(len(every_face) if len(own) else 0):
            nearby[count] = face
            count += gap_in_plan(boundary.boxes[face], area) < _MARGIN
        for p in own:
            best = np.inf
            # The previous point's face usually lies under this one too, and rules out the others.
            is_near = _may_be_nearer(boundary, last, points[p], np.inf)
            if is_near and covers(boundary, last, _foot(boundary.planes[last], points[p])):
                best = offset_from(boundary.planes[last], points[p]) ** 2
            best, last = _to_nearest(boundary, nearby[:count], points[p], last, best)
            if best > _MARGIN**2:
                best, last = _to_nearest(boundary, every_face, points[p], last, best)
            found[p] = best


@helper
def _to_nearest(
    boundary: Boundary, among: np.ndarray, point: Point, last: int, best: float
) -> tuple[float, int]:
    """The squared distance to some faces if that is under `best`, and the last that was under it.

    Edges are slow to measure, so those wait until the faces under the point have lowered the bar.
    """
    has_beside = False
    for face in among:
        if not _may_be_nearer(boundary, face, point, best):
            continue
        if covers(boundary, face, _foot(boundary.planes[face], point)):
            best = offset_from(boundary.planes[face], point) ** 2
            last = face
        else:
            has_beside = True
    for face in among[: len(among) * has_beside]:
        if _may_be_nearer(boundary, face, point, best):
            for e in range(boundary.starts[face], boundary.starts[face + 1]):
                tail = boundary.vertices[boundary.tails[e]]
                head = boundary.vertices[boundary.heads[e]]
                best = min(best, squared_distance_to_edge(tail, head, point))
    return best, last


@helper
def _may_be_nearer(boundary: Boundary, face: int, point: Point, best: float) -> bool:
    to_plane = offset_from(boundary.planes[face], point) ** 2
    return max(to_plane, _to_box(boundary.boxes[face], point)) < best


@helper
def _foot(plane: Plane, point: Point) -> Point:
    offset = offset_from(plane, point)
    return Point(
        point.x - offset * plane.nx, point.y - offset * plane.ny, point.z - offset * plane.nz
    )


@helper
def _to_box(box: Box3D, point: Point) -> float:
    """The squared distance from a point to a box."""
    return (
        max(box.x_min - point.x, point.x - box.x_max, 0.0) ** 2
        + max(box.y_min - point.y, point.y - box.y_max, 0.0) ** 2
        + max(box.z_min - point.z, point.z - box.z_max, 0.0) ** 2
    )
