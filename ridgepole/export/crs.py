"""The names under which the formats refer to a CRS."""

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
