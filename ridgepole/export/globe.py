"""From the working frame to longitude, latitude and height, and to the Earth's own axes."""

import warnings
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ridgepole.export.layout import Layout
from ridgepole.frame import LONLAT, Frame, parse_crs

if TYPE_CHECKING:
    import pyproj

# The WGS 84 ellipsoid: semi-major axis, and the square of its eccentricity.
_AXIS, _ECCENTRICITY = 6378137.0, 6.69437999014e-3


def to_geodetic(points: np.ndarray, layout: Layout) -> np.ndarray:
    """Longitude and latitude in radians, and metres above the WGS 84 ellipsoid."""
    frame = layout.frame
    result = frame.to_crs(points, LONLAT)
    if layout.geoid_height is not None:
        result[:, 2] += layout.geoid_height
    elif (transformer := height_transformer(frame)) is not None:
        heights = transformer.transform(*frame.to_output(points).T.tolist())[2]
        result[:, 2] = np.where(np.isfinite(heights), heights, result[:, 2])
    result[:, :2] = np.radians(result[:, :2])
    return result


def height_reference(layout: Layout) -> str | None:
    """How heights reach the ellipsoid; None if nothing says, so that they stay as surveyed."""
    if layout.geoid_height is not None:
        return f"survey heights plus a geoid height of {layout.geoid_height} m"
    transformer = height_transformer(layout.frame)
    return None if transformer is None else "converted by PROJ from the CRS's vertical datum"


@lru_cache(maxsize=8)
def height_transformer(frame: Frame) -> "pyproj.Transformer | None":
    """A transformation to ellipsoidal heights, if the CRS has heights and PROJ has their grid."""
    import pyproj

    if frame.crs is None or len(frame.crs.axis_info) < 3:
        return None
    with warnings.catch_warnings(action="ignore"):  # pyproj warns of grids that are not installed
        group = pyproj.transformer.TransformerGroup(
            frame.crs, parse_crs("EPSG:4979"), always_xy=True, allow_ballpark=False
        )
    return group.transformers[0] if group.transformers else None


def to_geocentric(geodetic: np.ndarray) -> np.ndarray:
    """Earth-centred coordinates.

    >>> to_geocentric(np.array([[0.0, 0.0, 10.0]])).tolist()
    [[6378147.0, 0.0, 0.0]]
    """
    longitude, latitude, height = geodetic.T
    radius = _AXIS / np.sqrt(1 - _ECCENTRICITY * np.sin(latitude) ** 2)
    out = (radius + height) * np.cos(latitude)
    up = (radius * (1 - _ECCENTRICITY) + height) * np.sin(latitude)
    return np.column_stack([out * np.cos(longitude), out * np.sin(longitude), up])


def local_axes(geodetic: np.ndarray) -> np.ndarray:
    """The 4 by 4 matrix from east, north and up at a place to Earth-centred coordinates."""
    longitude, latitude, _ = geodetic
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.r_[np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude)]
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([east, np.cross(up, east), up, to_geocentric(geodetic[None])[0]])
    return matrix
