"""From a group of building points to the outlines of its buildings."""

from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.detection.directions import roof_falls
from ridgepole.detection.houses import split_block
from ridgepole.detection.regularization import regularize_rings
from ridgepole.detection.surface import SampledSurface, point_spacing, sample_surface
from ridgepole.detection.tracing import Trace, trace
from ridgepole.geometry.grid import GridIndex, bounds
from ridgepole.geometry.motion import shifted
from ridgepole.geometry.primitives import Bounds, Point
from ridgepole.geometry.selection import points_at, points_within

_GROUND_MARGIN = 3.0  # m around a group, within which the ground is looked at
_SAMPLE_CELL = 0.45  # m. Directions and party walls need no denser sample.
_THINNEST = 0.6  # m. What is thinner is no room or passage.
_LATTICE = 9.0  # m. Origins lie on it, so that the grids of samples are fixed to the world.
_LEAST_KEPT = 0.7  # of the traced area
_MOST_GROWTH = 2.0  # times the traced area
_SLACK = 10.0  # m2 more, for a shed
_STRAIGHT = 0.02  # m
_LEAST_TOLERANCE = 0.3  # m
_BEYOND_POINTS = 0.3  # spacings from the outermost points to the roof's edge
_HEDGE = 1.7  # m. What is nowhere wider is a hedge or a garden wall.


class Group(NamedTuple):
    """One of `group_points` and the ground around it, measured from an `origin` nearby."""

    origin: np.ndarray
    xyz: np.ndarray
    ground: np.ndarray
    floor: float
    spacing: float


def place_group(xyz: np.ndarray, ground: np.ndarray, index: GridIndex) -> Group:
    """`ground` holds at least the ground around the points, and `index` is its index."""
    area = bounds(xyz)
    origin = np.floor(np.divide((area.x_min, area.y_min), _LATTICE)) * _LATTICE
    shift = Point(-float(origin[0]), -float(origin[1]), 0.0)
    xyz = shifted(xyz, shift)
    ground = shifted(points_at(ground, index.within(_with_margin(area))), shift)
    ground = points_within(ground, _with_margin(bounds(xyz)))
    floor = float(np.median(ground[:, 2]) if len(ground) else xyz[:, 2].min())
    return Group(origin, xyz, ground, floor, point_spacing(xyz))


def outline_groups(
    groups: list[Group], *, min_area: float = 7.0, regularize: bool = True
) -> list[shapely.Polygon]:
    """The outlines of the groups' buildings."""
    traces = [trace(group.xyz, group.spacing, group.ground, min_area) for group in groups]
    parts = [
        (number, group, traced)
        for number, (group, own) in enumerate(zip(groups, traces, strict=True))
        for traced in sorted(own, key=lambda found: -found.area)
    ]
    surfaces = [_surface(group, traced) for _, group, traced in parts]
    shapes = [
        _regular(traced, group.spacing, surface) if regularize else _plain(traced, group.spacing)
        for (_, group, traced), surface in zip(parts, surfaces, strict=True)
    ]
    houses: list[list[shapely.Polygon]] = [[] for _ in groups]
    for (number, group, _), surface, shape in zip(parts, surfaces, shapes, strict=True):
        _add_houses(houses[number], shape, surface, group.floor, min_area)
    return [
        _in_place(house, group.origin)
        for group, own in zip(groups, houses, strict=True)
        for house in own
    ]


def _with_margin(area: Bounds) -> Bounds:
    west, south, east, north = area
    margin = _GROUND_MARGIN
    return Bounds(west - margin, south - margin, east + margin, north + margin)


def _surface(group: Group, traced: Trace) -> SampledSurface:
    return sample_surface(points_within(group.xyz, bounds(traced.rings[0])), _SAMPLE_CELL)[0]


def _add_houses(
    houses: list[shapely.Polygon],
    shape: shapely.Geometry,
    surface: SampledSurface,
    floor: float,
    min_area: float,
) -> None:
    """Add those of a shape, as far as the group's houses so far leave room."""
    for other in houses:
        if shape.intersects(other):
            shape = shape.difference(other)
    for block in _parts(shape):
        if block.area >= min_area and not _is_strip(block):
            houses += split_block(block, surface, floor, houses)


def _in_place(house: shapely.Polygon, origin: np.ndarray) -> shapely.Polygon:
    return shapely.transform(house, lambda xy: (xy + origin).round(3))


def _regular(traced: Trace, spacing: float, surface: SampledSurface) -> shapely.Geometry:
    """Straight walls, unless they stray far from the area that was traced."""
    shape = _without_spikes(_polygon(regularize_rings(traced.rings, spacing, roof_falls(surface))))
    if _LEAST_KEPT * traced.area < shape.area < _MOST_GROWTH * traced.area + _SLACK:
        return shape
    return _plain(traced, spacing)


def _without_spikes(shape: shapely.Geometry) -> shapely.Geometry:
    if shapely.minimum_clearance(shape) > _THINNEST:
        return shape
    for distance in (_THINNEST / 2, -_THINNEST, _THINNEST / 2):
        shape = shape.buffer(distance, join_style="mitre")
    return shape.simplify(_STRAIGHT)


def _is_strip(polygon: shapely.Polygon) -> bool:
    return polygon.area < polygon.length and polygon.buffer(-_HEDGE / 2).is_empty


def _plain(traced: Trace, spacing: float) -> shapely.Geometry:
    """Douglas-Peucker on the boundary, moved out to where the roof ends."""
    simple = _polygon(traced.rings).simplify(max(spacing, _LEAST_TOLERANCE))
    return simple.buffer(_BEYOND_POINTS * spacing, join_style="mitre", mitre_limit=3)


def _polygon(rings: list[np.ndarray]) -> shapely.Geometry:
    outer, *holes = rings
    if len(outer) < 3:
        return shapely.Polygon()
    polygon = shapely.Polygon(outer, [ring for ring in holes if len(ring) >= 3])
    if polygon.is_valid:
        return polygon
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _parts(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon)]
