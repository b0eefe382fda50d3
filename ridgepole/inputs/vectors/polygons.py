"""Make flat, valid polygons of whatever geometry a file holds."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from shapely import GeometryType

from ridgepole.curves import parse_wkb

_AREAL = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)
_CLOSED_WITHIN = 1e-4  # of a line's own length


def from_wkb(column: pa.ChunkedArray) -> np.ndarray:
    """Open rings are closed and arcs become chords; what cannot be parsed becomes None."""
    return parse_wkb(np.array(column.to_pylist(), object))


def in_degrees(shapes: Any) -> bool:
    """By most of the vertices, so that a stray one does not displace every footprint."""
    return votes_for_degrees(shapes) >= 0


def votes_for_degrees(shapes: Any) -> int:
    """How many more of the vertices fit on the globe than do not."""
    beyond = (abs(shapely.get_coordinates(shapes)) > (360, 90)).any(axis=1)
    return len(beyond) - 2 * int(beyond.sum())


def as_polygons(geometries: np.ndarray) -> np.ndarray:
    """The areas in each geometry, closed lines included, without heights. None if it has none."""
    result = shapely.force_2d(geometries)
    for i in np.flatnonzero(~np.isin(shapely.get_type_id(result), _AREAL)):
        result[i] = _joined([_enclosed(part) for part in _simple_parts(result[i])])
    result[shapely.is_empty(result)] = None
    return result


def repaired(polygon: shapely.Geometry) -> shapely.Geometry | None:
    """The area that an invalid polygon's rings enclose; None if there is none."""
    try:
        fixed = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    except shapely.GEOSException:
        return None
    return _joined([part for part in _simple_parts(fixed) if part.area > 0])


def _simple_parts(geometry: shapely.Geometry | None) -> list[shapely.Geometry]:
    if hasattr(geometry, "geoms"):
        return [part for member in shapely.get_parts(geometry) for part in _simple_parts(member)]
    return [] if geometry is None or geometry.is_empty else [geometry]


def _enclosed(part: shapely.Geometry) -> shapely.Polygon | None:
    if isinstance(part, shapely.Polygon):
        return part
    corners = shapely.get_coordinates(part)
    if len(corners) >= 4 and np.hypot(*(corners[0] - corners[-1])) <= _CLOSED_WITHIN * part.length:
        return shapely.Polygon(corners[:-1])
    return None


def _joined(parts: list[shapely.Polygon | None]) -> shapely.Geometry | None:
    found = [part for part in parts if part is not None]
    return shapely.MultiPolygon(found) if len(found) > 1 else next(iter(found), None)
