"""Open photos and surface models, wherever they are stored. Needs the `photos` extra."""

import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ridgepole.errors import InputError
from ridgepole.storage import File, is_remote

# Chosen by content and named to GDAL, which would otherwise follow a VRT to any file or address.
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"\xff\xd8\xff",): "JPEG",
    (b"\x89PNG",): "PNG",
    (b"\0\0\0\x0cjP",): "JP2OpenJPEG",
}
_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",  # no side files either
    "GDAL_CACHEMAX": 128 << 20,
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",  # or a truncated JPEG reads as grey
}


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("rasterio", "cv2"))):
        raise InputError(
            "photos and GeoTIFFs need OpenCV and rasterio: install Ridgepole's `photos` extra"
        )


@contextmanager
def open_raster(file: File) -> Iterator[Any]:
    """A rasterio dataset that fetches only the blocks that are read."""
    require_extra()
    import rasterio

    start = file.read(0, 8)
    driver = next((name for marks, name in _DRIVERS.items() if start.startswith(marks)), None)
    if driver is None:
        cause = "not a TIFF, JPEG, PNG or JPEG 2000 image" if start else "the file is empty"
        raise InputError(f"{file.url}: {cause}")

    def opener(name: str, mode: str = "rb") -> BinaryIO:
        if name != file.name:
            raise FileNotFoundError(name)
        return file.open()

    with rasterio.Env(**_SETTINGS), readable(file):
        with warnings.catch_warnings(action="ignore"):  # that a photo has no place on a map
            if is_remote(file.url):
                dataset = rasterio.open(file.name, driver=driver, opener=opener)
            else:
                dataset = rasterio.open(file.url, driver=driver)
        with dataset:
            yield dataset


@contextmanager
def readable(file: File) -> Iterator[None]:
    """Turn GDAL's errors into one line about the file."""
    from rasterio.errors import RasterioError

    try:
        yield
    except RasterioError as error:
        cause = " ".join(str(error.__cause__ or error).split())
        raise InputError(f"{file.url}: cannot be read, it may be truncated: {cause:.200}") from None
