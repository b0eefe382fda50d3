"""Move a model's outline and step edges onto the 3D lines that agree with its points."""

from dataclasses import dataclass

import numpy as np
import shapely

from ridgepole.imagery.edges import Matched
from ridgepole.imagery.intersection import unit
from ridgepole.imagery.matching import STEREO
from ridgepole.imagery.segments import cross
from ridgepole.model import Building, Surface

_LEAST_STEP = 0.5  # metres between two roofs
_HEIGHT_GAP = 0.6  # metres between a line and the roof's plane
_MOST_TURN = np.radians(10)
_LEAST_COVER = 0.3  # of an edge's length
_SAME_LINE = 0.2  # metres within which pieces count as one line
_STRAY = 0.12  # metres by which a roof's point may lie beyond its edge
_FAMILY = np.radians(2)


@dataclass(frozen=True)
class Rims:
    """Roof edges above a wall, with the roof on their left: `ends` (n, 2, 3) and its `slopes`."""

    ends: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True)
class Sighting:
    """Where the photos put an edge: a point on it, its turn from the model's, and the weight."""

    point: np.ndarray
    turn: float
    weight: float


@dataclass(frozen=True)
class Refinement:
    """The moved outline, the step edges as (n, 2, 2), and how many edges the photos gave."""

    outline: shapely.Polygon | shapely.MultiPolygon
    steps: np.ndarray
    count: int


def refine(
    building: Building, points: np.ndarray, found: list[Matched], spacing: float
) -> Refinement:
    """`points` are all those around the building, of any class."""
    rims, outline = _rims(building), shapely.orient_polygons(building.footprint)
    lines = _Lines(found)
    middles = shapely.points(rims.ends.mean(axis=1)[:, :2])
    outer = shapely.dwithin(outline.boundary, middles, 0.05)

    def sight(side: np.ndarray, which: np.ndarray) -> Sighting | None:
        return _sighting(side, Rims(rims.ends[which], rims.slopes[which]), lines, points, spacing)

    rings = [
        [shapely.get_coordinates(r) for r in shapely.get_rings(p)]
        for p in shapely.get_parts(outline)
    ]
    sides = [np.stack([ring[:-1], ring[1:]], axis=1) for part in rings for ring in part]
    seen = [
        [sight(s, shapely.dwithin(shapely.linestrings(s), middles, 0.05)) for s in ring]
        for ring in sides
    ]
    moved = iter(_moved_rings(sides, seen, spacing))
    polygons = [shapely.Polygon(next(moved), [next(moved) for _ in part[1:]]) for part in rings]
    result = polygons[0] if isinstance(outline, shapely.Polygon) else shapely.MultiPolygon(polygons)
    count = sum(sighting is not None for ring in seen for sighting in ring)
    if not (count and result.is_valid):
        result, count = building.footprint, 0

    steps = []
    for number in np.flatnonzero(~outer):
        side = rims.ends[number, :, :2]
        if sighting := sight(side, np.array([number])):
            way = _turned(unit(side[1] - side[0]), sighting.turn)
            steps.append(sighting.point + ((side - sighting.point) @ way)[:, None] * way)
    return Refinement(result, np.reshape(steps, (-1, 2, 2)), count + len(steps))


class _Lines:
    """The matched lines of all pairs, each with the place that it was seen from."""

    def __init__(self, found: list[Matched]) -> None:
        ends, eyes = [np.empty((0, 2, 3))], [np.empty((0, 3))]
        for matched in found:
            left, right = (view.camera.position for view in matched.views)
            ends.append(matched.edges.lines)
            eyes.append(
                np.where(matched.edges.depth_from[:, None] == STEREO, (left + right) / 2, left)
            )
        self.ends, self.eyes = np.concatenate(ends), np.concatenate(eyes)

    def on_plane(self, point: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lines slid along their sight onto a plane, in plan, and the height that this took.

        The points fix a roof's height better than a stereo pair does.
        """
        normal, sight = np.append(-slope, 1), self.ends - self.eyes[:, None]
        above = (self.ends - point) @ normal
        return (self.ends - sight * (above / (sight @ normal))[..., None])[..., :2], np.abs(
            above
        ).mean(axis=1)


def _rims(building: Building) -> Rims:
    ends, slopes = [], []
    for *_, solid in building.parts:
        roofs = [rings for surface, rings in solid.faces() if surface == Surface.ROOF]
        plans = [
            shapely.Polygon(solid.vertices[r[0]], [solid.vertices[h] for h in r[1:]]) for r in roofs
        ]
        planes = [_slope(solid.vertices[rings[0]]) for rings in roofs]
        for rings, slope in zip(roofs, planes, strict=True):
            for ring in rings:
                for edge in np.stack(
                    [solid.vertices[ring], solid.vertices[np.roll(ring, -1)]], axis=1
                ):
                    way, middle = unit(edge[1, :2] - edge[0, :2]), edge.mean(axis=0)
                    beyond = middle[:2] + 0.02 * np.array([way[1], -way[0]])
                    lower = [
                        solid.vertices[roofs[n][0][0]] @ np.append(-planes[n], 1)
                        + planes[n] @ beyond
                        for n in np.flatnonzero(shapely.contains_xy(plans, *beyond))
                    ]
                    if not lower or lower[0] < middle[2] - _LEAST_STEP:
                        ends.append(edge)
                        slopes.append(slope)
    return Rims(np.reshape(ends, (-1, 2, 3)), np.reshape(slopes, (-1, 2)))


def _slope(ring: np.ndarray) -> np.ndarray:
    normal = np.cross(ring - ring[0], np.roll(ring, -1, axis=0) - ring[0]).sum(axis=0)
    return -normal[:2] / max(normal[2], 1e-9)


def _sighting(
    side: np.ndarray, rims: Rims, lines: _Lines, points: np.ndarray, spacing: float
) -> Sighting | None:
    """The line near a side that covers most of it, at the roof's height, and that no point denies."""
    length = float(np.linalg.norm(side[1] - side[0]))
    way = (side[1] - side[0]) / max(length, 1e-9)
    axes, reach = np.array([way, [way[1], -way[0]]]).T, 0.3 + spacing  # along, and outward
    spots = (points[:, :2] - side[0]) @ axes
    pieces = []
    for rim, slope in zip(rims.ends, rims.slopes, strict=True):
        plan, gap = lines.on_plane(rim[0], slope)
        local, (start, end) = (plan - side[0]) @ axes, np.sort((rim[:, :2] - side[0]) @ way)
        span = local[:, 1] - local[:, 0]
        near = (gap < _HEIGHT_GAP) & (
            np.abs(span[:, 1]) < np.tan(_MOST_TURN) * np.abs(span[:, 0]) + 0.15
        )
        above = points[:, 2] - rim[0, 2] - (points[:, :2] - rim[0, :2]) @ slope
        for ends, run in zip(local[near], span[near], strict=True):
            low, high = max(ends[:, 0].min(), start), min(ends[:, 0].max(), end)
            if high - low < 1:
                continue
            tilt = run[1] / run[0]
            offset = ends[0, 1] + tilt * ((low + high) / 2 - ends[0, 0])
            beyond = spots[:, 1] - offset - tilt * (spots[:, 0] - (low + high) / 2)
            beside = (
                (spots[:, 0] > low + 0.3) & (spots[:, 0] < high - 0.3) & (np.abs(beyond) < spacing)
            )
            denied = beside & np.where(beyond > 0, np.abs(above) < 0.15, above < -_LEAST_STEP)
            if (
                abs(offset) < reach
                and (denied & (np.abs(beyond) > _STRAY)).sum() <= 0.12 * beside.sum()
            ):
                pieces.append(((low + high) / 2, offset, tilt, high - low))
    if not pieces:
        return None
    along, offset, tilt, cover = np.array(pieces).T
    alike = (
        np.abs(
            offset
            + tilt * (along[:, None] - along) / 2
            - offset[:, None]
            + tilt[:, None] * (along[:, None] - along) / 2
        )
        < _SAME_LINE
    )
    best = alike[(alike @ cover * np.exp(-((offset / reach) ** 2))).argmax()]
    if cover[best].sum() < _LEAST_COVER * length:
        return None
    middle = np.average(np.column_stack([along, offset])[best], axis=0, weights=cover[best])
    turn = -np.arctan(np.average(tilt[best], weights=cover[best] ** 3))
    return Sighting(side[0] + axes @ middle, float(turn), float((cover[best] ** 3).sum()))


def _moved_rings(
    rings: list[np.ndarray], seen: list[list[Sighting | None]], spacing: float
) -> list[np.ndarray]:
    """Sides that were parallel or square turn together, so that they stay so."""
    sides, sightings = np.concatenate(rings), [sighting for ring in seen for sighting in ring]
    ways = unit(sides[:, 1] - sides[:, 0])
    angles = np.arctan2(ways[:, 1], ways[:, 0])
    related = np.abs((angles[:, None] - angles + np.pi / 4) % (np.pi / 2) - np.pi / 4) < _FAMILY
    turns, weights = np.array([(s.turn, s.weight) if s else (0, 0) for s in sightings]).T
    # The points gave the direction as well as a line of some 4 m does.
    ways = _turned(ways, related @ (turns * weights) / (related @ weights + 4**3))
    anchors = np.array(
        [s.point if s else side.mean(axis=0) for s, side in zip(sightings, sides, strict=True)]
    )
    moved = []
    for rows in np.split(np.arange(len(sides)), np.cumsum([len(ring) for ring in rings])[:-1]):
        way, anchor, old = ways[rows], anchors[rows], sides[rows, 0]
        way_before, before = np.roll(way, 1, axis=0), np.roll(anchor, 1, axis=0)
        with np.errstate(all="ignore"):
            corners = (
                anchor
                + way * (cross(before - anchor, way_before) / cross(way, way_before))[:, None]
            )
        # Where an outline runs almost straight on, its sides meet far away or nowhere.
        feet = [
            a + w * ((old - a) * w).sum(axis=1, keepdims=True)
            for a, w in ((anchor, way), (before, way_before))
        ]
        sound = np.linalg.norm(corners - old, axis=1, keepdims=True) < 1 + 2 * spacing
        moved.append(np.where(sound, corners, np.mean(feet, axis=0)))
    return moved


def _turned(ways: np.ndarray, angles: np.ndarray | float) -> np.ndarray:
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack(
        [cos * ways[..., 0] - sin * ways[..., 1], sin * ways[..., 0] + cos * ways[..., 1]], axis=-1
    )
