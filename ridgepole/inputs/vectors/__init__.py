"""Read a vector file of footprints or areas into Arrow columns.

A file's format is settled here by its first bytes and never left to GDAL, whose virtual formats
can name any other file or address.
"""

from collections.abc import Iterator

from ridgepole.errors import InputError
from ridgepole.inputs.vectors.layer import Layer, Request
from ridgepole.storage import File

__all__ = ["Layer", "Request", "read_batches", "read_layer"]

_BY_MAGIC = {
    b"SQLite format 3\0": "gpkg",
    b"fgb\x03": "fgb",
    b"\0\0\x27\x0a": "shp",
    b"PK\x03\x04": "zip",
}


def read_layer(file: File, request: Request) -> Layer:
    return Layer.joined(list(read_batches(file, request)))


def read_batches(file: File, request: Request) -> Iterator[Layer]:
    """One batch at least. A text is gone through first, as its types follow from all its values."""
    if file.size == 0:
        raise InputError(f"{file.url}: the file is empty")
    head = file.read(0, min(file.size, 1024))
    if head.startswith(b"PAR1"):
        from ridgepole.inputs.vectors.geoparquet import read_geoparquet

        return read_geoparquet(file, request)
    if head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n").startswith(b"{"):
        from ridgepole.inputs.vectors.geojson import read_geojson

        return read_geojson(file, request)
    kind = next((kind for magic, kind in _BY_MAGIC.items() if head.startswith(magic)), None)
    if kind is None and not file.url.lower().endswith(".dxf"):
        from ridgepole.inputs.vectors.wkt_table import read_wkt_table

        return read_wkt_table(file, request).batches()
    from ridgepole.inputs.vectors.ogr import read_ogr

    return read_ogr(file, kind or "dxf", request)
