"""One polygon of a footprint and its points, in a frame that is turned to its main direction."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.geometry.predicates import are_inside, wrapped
from ridgepole.geometry.primitives import POINT, SEGMENT, Point, Segment
from ridgepole.geometry.records import as_records, assign
from ridgepole.jit import helper, kernel

_SAME_DIRECTION = 0.05  # radians between the walls of one family
_NO_STEPS = np.empty(0, SEGMENT)


class BuildingPart(NamedTuple):
    """What the roof stages see of one polygon. Heights count from the floor."""

    origin: Point
    turn: float  # radians anticlockwise, from east to the frame's x axis
    sides: np.ndarray  # the outline
    ring_starts: np.ndarray
    area: float
    points: np.ndarray  # those inside the outline
    steps: np.ndarray  # segments along which a step is known from elsewhere


def make_part(
    polygon: shapely.Polygon, xyz: np.ndarray, floor: float, steps: np.ndarray | None = None
) -> BuildingPart:
    """Move a polygon and the points inside it into the polygon's own frame."""
    sides, ring_starts = sides_of(polygon)
    origin = Point(float(round(sides[0].x0)), float(round(sides[0].y0)), float(round(floor, 3)))
    known = _NO_STEPS if steps is None else as_records(steps, SEGMENT)
    turn, sides, points, known = _in_own_frame(origin, sides, as_records(xyz, POINT), known)
    return BuildingPart(origin, turn, sides, ring_starts, polygon.area, points, known)


def sides_of(polygon: shapely.Polygon) -> tuple[np.ndarray, np.ndarray]:
    """The sides of all rings, with the inside on their left, and where each ring starts."""
    polygon = shapely.orient_polygons(polygon)
    rings = shapely.get_rings(polygon) if shapely.get_num_interior_rings(polygon) else [polygon]
    corners = [shapely.get_coordinates(ring) for ring in rings]
    sides = np.concatenate([np.concatenate([ring[:-1], ring[1:]], axis=1) for ring in corners])
    return as_records(sides, SEGMENT), np.array([0, *accumulate(len(ring) - 1 for ring in corners)])


@kernel
def _in_own_frame(
    origin: Point, sides: np.ndarray, points: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The turn of the frame, and in that frame the sides, the points inside them and the steps."""
    turn = _main_direction(sides)
    sides = _local_segments(sides, origin, turn)
    points = _local_points(points, origin, turn, sides)
    return turn, sides, points, _local_segments(steps, origin, turn)


@kernel
def _main_direction(sides: np.ndarray) -> float:
    """The mean direction, modulo a right angle, of the longest family of walls."""
    angles = np.empty(len(sides))
    lengths = np.empty(len(sides))
    for i, side in enumerate(sides):
        angles[i] = math.atan2(side.y1 - side.y0, side.x1 - side.x0)
        lengths[i] = math.hypot(side.x1 - side.x0, side.y1 - side.y0)
    best = direction = 0.0
    for angle in angles:
        total = moment = 0.0
        for i in range(len(sides)):
            off = wrapped(angles[i] - angle, math.pi / 2)
            if abs(off) < _SAME_DIRECTION:
                total += lengths[i] ** 2
                moment += lengths[i] ** 2 * off
        if total > best * 1.000001:
            best = total
            direction = wrapped(angle + moment / total, math.pi / 2)
    return direction


@helper
def _to_local(x: float, y: float, origin: Point, cos: float, sin: float) -> tuple[float, float]:
    east = x - origin.x
    north = y - origin.y
    return cos * east + sin * north, cos * north - sin * east


@kernel
def _local_points(points: np.ndarray, origin: Point, turn: float, sides: np.ndarray) -> np.ndarray:
    """Those inside an outline in the local frame."""
    local = np.empty(len(points), POINT)
    cos = math.cos(turn)
    sin = math.sin(turn)
    for p, point in enumerate(points):
        x, y = _to_local(point.x, point.y, origin, cos, sin)
        assign(local[p], Point(x, y, point.z - origin.z))
    count = 0
    for p, is_inside in enumerate(are_inside(sides, local)):
        local[count] = local[p]
        count += is_inside
    return local[:count]


@kernel
def _local_segments(segments: np.ndarray, origin: Point, turn: float) -> np.ndarray:
    local = np.empty(len(segments), SEGMENT)
    cos = math.cos(turn)
    sin = math.sin(turn)
    for i, segment in enumerate(segments):
        x0, y0 = _to_local(segment.x0, segment.y0, origin, cos, sin)
        x1, y1 = _to_local(segment.x1, segment.y1, origin, cos, sin)
        assign(local[i], Segment(x0, y0, x1, y1))
    return local
