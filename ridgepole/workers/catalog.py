"""The tasks that read headers: of point files, and of the vector file that goes with them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from ridgepole.inputs import readers
from ridgepole.inputs.files import Unreadable, find_file
from ridgepole.inputs.ids import id_column
from ridgepole.inputs.source import Source
from ridgepole.inputs.vectors import Layer, Request, read_batches
from ridgepole.options.survey import VectorOptions
from ridgepole.storage import Access, File, Store, is_web
from ridgepole.storage.overlap import read_ahead
from ridgepole.tiling.grid import Box


@dataclass(frozen=True)
class VectorFile:
    """A file of footprints, and how to read it."""

    file: File
    options: VectorOptions
    access: Access

    def batches(self, box: Box | None = None, *, header_only: bool = False) -> Iterator[Layer]:
        options, sibling = self.options, partial(find_file, self.access)
        request = Request(
            sibling, options.layer, options.encoding, box, header_only, options.id_field
        )
        for layer in read_batches(self.file, request):
            yield replace(layer, crs=options.footprints_crs or layer.crs)

    def read(self, *, header_only: bool = False) -> Layer:
        return Layer.joined(list(self.batches(header_only=header_only)))


@dataclass(frozen=True)
class VectorHeader:
    """What a vector file says of itself."""

    vectors: VectorFile
    crs: str | None
    fields: pa.Schema


def describe(
    scratch: Store,
    access: Access,
    columns: tuple[str, ...] | None,
    item: tuple[File, ...] | VectorFile,
) -> list[Source | Unreadable] | VectorHeader:
    """Both kinds share a stage, so that one worker loads GDAL while another reads headers."""
    if isinstance(item, VectorFile):
        item = replace(item, file=item.file.fetched(scratch))
        layer = item.read(header_only=True)
        id_column(layer, item.file.url, item.options.id_field)
        return VectorHeader(item, layer.crs, layer.fields.schema)
    find = partial(find_file, access)

    def header(file: File) -> Source | Unreadable:
        return readers.describe_or_explain(file, columns, scratch, find)

    # A web server is asked for one file at a time.
    return list(
        map(header, item)
        if is_web(item[0].url)
        else read_ahead(item[0].url, header, item, len(item))
    )
