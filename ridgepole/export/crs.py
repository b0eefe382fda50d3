"""What the formats say about the output CRS."""

import math
from functools import lru_cache

from ridgepole.frame import Frame, horizontal


@lru_cache(maxsize=16)
def authority(frame: Frame) -> tuple[str, str] | None:
    """The registry and code of the output CRS or, failing that, of its horizontal part."""
    if frame.crs is None:
        return None
    return frame.crs.to_authority() or horizontal(frame.crs).to_authority()


@lru_cache(maxsize=16)
def wkt_beyond_code(frame: Frame) -> str | None:
    """The output CRS in full, where no code says all of it."""
    if frame.crs is None or frame.crs.to_authority():
        return None
    return frame.crs.to_wkt()


def crs_for_gdal(frame: Frame) -> str | None:
    code = authority(frame)
    return wkt_beyond_code(frame) or (":".join(code) if code else None)


def metres_per_unit(frame: Frame, y: float = 0) -> tuple[float, float, float]:
    """The length of one unit of output x, y and z. For degrees, roughly, at the latitude `y`."""
    if frame.crs is None or not frame.reprojects:
        return frame.unit, frame.unit, frame.height_unit
    if frame.crs.is_geographic:
        return round(111_200 * math.cos(math.radians(y))), 111_200, frame.height_unit
    unit = frame.crs.axis_info[0].unit_conversion_factor
    return unit, unit, frame.height_unit
