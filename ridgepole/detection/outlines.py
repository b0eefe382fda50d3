"""From a group of building points to the outlines of its buildings."""

import numpy as np
import shapely

from ridgepole.detection.directions import roof_falls
from ridgepole.detection.raster import Bins, Grid
from ridgepole.detection.straightening import straighten
from ridgepole.detection.surface import point_spacing
from ridgepole.detection.tracing import Trace, trace

_LEAST_POINTS = 6


def outline_group(
    xyz: np.ndarray, ground: np.ndarray, *, min_area: float = 7.0, regularize: bool = True
) -> list[shapely.Polygon]:
    """The outlines of one of `group_points`. `ground` holds at least the ground in its box."""
    if len(xyz) < _LEAST_POINTS:
        return []
    origin = np.append(np.floor(xyz[0, :2]), 0)
    xyz, ground = xyz - origin, ground - origin
    spacing = point_spacing(xyz)
    bins = Bins.of(xyz, Grid.around(xyz, 2 * spacing))
    polygons: list[shapely.Polygon] = []
    for traced in sorted(trace(bins, spacing, ground, min_area), key=lambda t: -t.area):
        shape = _regular(traced, xyz, spacing) if regularize else _plain(traced, spacing)
        for other in polygons:
            if shape.intersects(other):
                shape = shape.difference(other)
        polygons += [part for part in _parts(shape) if part.area >= min_area]
    return [shapely.transform(p, lambda xy: (xy + origin[:2]).round(3)) for p in polygons]


def _regular(traced: Trace, xyz: np.ndarray, spacing: float) -> shapely.Geometry:
    low, high = traced.rings[0].min(axis=0), traced.rings[0].max(axis=0)
    x, y = xyz[:, 0], xyz[:, 1]
    own = xyz.compress((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]), axis=0)
    rings, _ = straighten(traced.rings, spacing, roof_falls(own, spacing))
    shape = _polygon(rings)
    return shape if shape.area > 0.7 * traced.area else _plain(traced, spacing)


def _plain(traced: Trace, spacing: float) -> shapely.Geometry:
    """Douglas-Peucker on the rim, with the half spacing added back."""
    simple = _polygon(traced.rings).simplify(max(spacing, 0.3))
    return simple.buffer(0.3 * spacing, join_style="mitre", mitre_limit=3)


def _polygon(rings: list[np.ndarray]) -> shapely.Geometry:
    if len(rings[0]) < 3:
        return shapely.Polygon()
    polygon = shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3])
    if polygon.is_valid:
        return polygon
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _parts(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon)]
