"""A footprint polygon and its points, in a local frame that is turned to the main direction."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ridgepole.jit import kernel
from ridgepole.roofs.plan import depths, wrapped

# Outline vertices that stray less than this from a straight wall make no corner.
STRAIGHT = 0.02
# Rings that come closer to each other than this could touch once they are rounded.
CLEARANCE = 0.01
# Slits narrower than this are filled. No survey sees into them, and most are drawing errors.
_SLIT = 0.3


@dataclass(frozen=True)
class Site:
    """What the roof stages see of one polygon. Heights count from the floor."""

    origin: np.ndarray
    turn: float
    sides: np.ndarray  # the outline, with the inside on the left
    ring_starts: np.ndarray
    area: float
    points: np.ndarray  # those inside the outline
    depth: np.ndarray  # of each point behind the outline
    steps: np.ndarray  # segments like the sides, where a step is known from elsewhere


def clean_polygons(footprint: shapely.Geometry) -> list[shapely.Polygon]:
    """The footprint's polygons, valid and without needless vertices or rings that touch."""
    if not footprint.is_valid:
        footprint = shapely.make_valid(footprint, method="structure", keep_collapsed=False)
    polygons = []
    for part in _polygons(footprint):
        simple = shapely.simplify(part, STRAIGHT)
        if (clearance := shapely.minimum_clearance(simple)) < _SLIT:
            simple = _without_slits(simple)
            clearance = shapely.minimum_clearance(simple)
        if clearance >= CLEARANCE:
            polygons.append(simple)
            continue
        for distance in (CLEARANCE, -2.5 * CLEARANCE, CLEARANCE):
            simple = simple.buffer(distance, join_style="mitre", mitre_limit=2)
        polygons.extend(_polygons(shapely.simplify(simple, STRAIGHT)))
    return [polygon for polygon in polygons if polygon.area > STRAIGHT]


def make_site(
    polygon: shapely.Polygon, points: np.ndarray, floor: float, steps: np.ndarray | None = None
) -> Site:
    """Move a polygon and the points inside it into the polygon's own frame."""
    polygon = shapely.orient_polygons(polygon)
    rings = shapely.get_rings(polygon) if shapely.get_num_interior_rings(polygon) else [polygon]
    corners = [shapely.get_coordinates(ring) for ring in rings]
    sides = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in corners])
    origin = np.array([round(sides[0, 0]), round(sides[0, 1]), round(floor, 3)], float)
    turn = _main_direction(sides)
    sides = _to_local(sides.reshape(-1, 2), origin, turn).reshape(-1, 4)
    points = _to_local(points, origin, turn)
    depth = depths(sides, points)
    inside = depth > 0
    starts = np.cumsum([0, *(len(ring) - 1 for ring in corners)])
    ends = np.empty((0, 2)) if steps is None else np.array(steps, float).reshape(-1, 2)
    steps = _to_local(ends, origin, turn).reshape(-1, 4)
    return Site(origin, turn, sides, starts, polygon.area, points[inside], depth[inside], steps)


def _without_slits(polygon: shapely.Polygon) -> shapely.Polygon:
    closed = polygon.buffer(_SLIT / 2, join_style="mitre").buffer(-_SLIT / 2, join_style="mitre")
    if closed.area - polygon.area < _SLIT**2 / 3:
        return polygon
    # Buffering also rounds off small jogs, so only the slits themselves are taken from it.
    slits = [gap for gap in _polygons(closed.difference(polygon)) if gap.area > _SLIT**2 / 3]
    filled = shapely.union_all([polygon, *shapely.buffer(slits, 1e-5, join_style="bevel")])
    return shapely.simplify(filled, STRAIGHT) if isinstance(filled, shapely.Polygon) else polygon


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    if isinstance(geometry, shapely.Polygon):
        return [] if geometry.is_empty else [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in _polygons(part)]


@kernel
def _main_direction(sides: np.ndarray) -> float:
    """The mean direction, modulo a right angle, of the longest family of walls."""
    angles, lengths = np.empty(len(sides)), np.empty(len(sides))
    for i in range(len(sides)):
        dx, dy = sides[i, 2] - sides[i, 0], sides[i, 3] - sides[i, 1]
        angles[i], lengths[i] = math.atan2(dy, dx), math.hypot(dx, dy)
    best, direction = 0.0, 0.0
    for angle in angles:
        total = moment = 0.0
        for i in range(len(sides)):
            off = wrapped(angles[i] - angle, math.pi / 2)
            if abs(off) < 0.05:
                total += lengths[i] ** 2
                moment += lengths[i] ** 2 * off
        if total > best * 1.000001:
            best, direction = total, wrapped(angle + moment / total, math.pi / 2)
    return direction


@kernel
def _to_local(points: np.ndarray, origin: np.ndarray, turn: float) -> np.ndarray:
    local = np.empty(points.shape)
    cos, sin = math.cos(turn), math.sin(turn)
    for i in range(len(points)):
        x, y = points[i, 0] - origin[0], points[i, 1] - origin[1]
        local[i, 0], local[i, 1] = cos * x + sin * y, cos * y - sin * x
        if points.shape[1] == 3:
            local[i, 2] = points[i, 2] - origin[2]
    return local
