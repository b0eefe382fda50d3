"""Which files a job writes, and the functions that make each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ridgepole.export import citygml, cityjson, geopackage, geoparquet, glb, obj, tiles3d
from ridgepole.export.layout import Dataset, Layout
from ridgepole.export.tile import Tile


@dataclass(frozen=True)
class JobFile:
    """A file for the whole job: tiles encode their pieces in parallel, one task joins them.

    `join` may go through the pieces more than once, but holds only a few at a time.
    """

    piece: Callable[[Tile], bytes] | None
    join: Callable[[Iterable[bytes], Dataset], Iterator[bytes]]


_OPTIONAL = {
    "citygml": {"buildings.gml": JobFile(citygml.members, citygml.file)},
    "gpkg": {"buildings.gpkg": JobFile(geopackage.layers, geopackage.file)},
    "obj": {
        "buildings.obj": JobFile(obj.objects, obj.file),
        obj.MATERIAL_FILE: JobFile(None, obj.materials),
    },
    "glb": {"buildings.glb": JobFile(glb.buildings, glb.file)},
    "3dtiles": {f"{tiles3d.FOLDER}/tileset.json": JobFile(tiles3d.entry, tiles3d.tileset)},
}


def job_files(layout: Layout) -> dict[str, JobFile]:
    """The files that cover the whole job, by name."""
    return {
        "buildings.city.jsonl": JobFile(cityjson.features, cityjson.sequence),
        "buildings.parquet": JobFile(geoparquet.building_rows, geoparquet.buildings_file),
        "roofs.parquet": JobFile(geoparquet.roof_rows, geoparquet.roofs_file),
        **{name: file for kind in layout.formats for name, file in _OPTIONAL.get(kind, {}).items()},
    }


def tile_files(tile: Tile) -> Iterator[tuple[str, bytes]]:
    """The names and contents of the files that cover one tile."""
    yield f"cityjson/{tile.key}.city.json", cityjson.document(tile)
    if "3dtiles" in tile.dataset.layout.formats and tile.lods:
        yield f"{tiles3d.FOLDER}/{tile.key}.glb", tiles3d.content(tile)
