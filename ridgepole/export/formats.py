"""Which files a job writes, and the functions that make each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ridgepole.export import cityjson, geoparquet
from ridgepole.export.layout import Dataset, Layout
from ridgepole.export.tile import Tile


@dataclass(frozen=True)
class JobFile:
    """A file for the whole job: tiles encode their pieces in parallel, one task joins them.

    `join` may go through the pieces more than once, but holds only a few at a time.
    """

    piece: Callable[[Tile], bytes]
    join: Callable[[Iterable[bytes], Dataset], Iterator[bytes]]


def job_files(layout: Layout) -> dict[str, JobFile]:
    """The files that cover the whole job, by name."""
    return {
        "buildings.city.jsonl": JobFile(cityjson.features, cityjson.sequence),
        "buildings.parquet": JobFile(geoparquet.building_rows, geoparquet.buildings_file),
        "roofs.parquet": JobFile(geoparquet.roof_rows, geoparquet.roofs_file),
    }


def tile_files(tile: Tile) -> Iterator[tuple[str, bytes]]:
    """The names and contents of the files that cover one tile."""
    yield f"cityjson/{tile.key}.city.json", cityjson.document(tile)
