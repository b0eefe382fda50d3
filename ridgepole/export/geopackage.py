"""GeoPackage: a layer of footprints, a layer of shells per level of detail, and the roof faces."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ridgepole.errors import StorageError
from ridgepole.export.chunk import from_bytes, to_bytes
from ridgepole.export.crs import authority, wkt_beyond_code
from ridgepole.export.geoparquet import ROOF_COLUMNS, roof_faces, wkb
from ridgepole.export.layout import GENERATOR, Dataset, free_name
from ridgepole.export.tile import Tile
from ridgepole.export.values import pack, to_text, unpack


def layers(tile: Tile) -> bytes:
    """The tile's rows of each layer, in the order of `_layers`."""
    attributes = _storable(tile.attributes)
    footprints = tile.footprints.copy()
    if "MultiPolygon" in tile.dataset.footprint_types:
        single = shapely.get_type_id(footprints) == shapely.GeometryType.POLYGON
        footprints[single] = [shapely.MultiPolygon([shape]) for shape in footprints[single]]
    tables = [attributes.append_column("geometry", wkb(footprints))]
    for lod in tile.dataset.lods:
        shells = tile.shells(np.array([own == lod for own in tile.lods], dtype=bool))
        table = attributes.append_column("geometry", wkb(shells))
        tables.append(table.filter(pa.array(shapely.is_geometry(shells))))
    roofs, polygons = roof_faces(tile)
    tables.append(roofs.append_column("geometry", wkb(polygons)))
    return pack(*map(to_bytes, tables))


def file(pieces: Iterable[bytes], dataset: Dataset) -> Iterator[bytes]:
    """SQLite needs a real file, so the package is built in the temporary folder."""
    import pyogrio

    frame = dataset.layout.frame
    code = authority(frame)
    crs = wkt_beyond_code(frame) or (":".join(code) if code else None)
    with tempfile.TemporaryDirectory(prefix="ridgepole-") as folder:
        path = Path(folder, "buildings.gpkg")
        for number, (name, kind, columns) in enumerate(_layers(dataset)):
            schema = columns.append(pa.field("geometry", pa.binary()))
            failures: list[Exception] = []
            batches = _batches(pieces, number, failures)
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "'crs' was not provided")
                    pyogrio.write_arrow(
                        pa.RecordBatchReader.from_batches(schema, batches),
                        path,
                        layer=name,
                        geometry_name="geometry",
                        geometry_type=kind,
                        crs=crs,
                        layer_options={
                            "FID": free_name("fid", schema.names),
                            "GEOMETRY_NAME": "geometry",
                            "DESCRIPTION": f"Modelled by {GENERATOR}",
                        },
                    )
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise StorageError(f"cannot write {path}: {error}") from error
            if failures:
                raise failures[0]
        with path.open("rb") as package:
            while block := package.read(1 << 22):
                yield block


def _layers(dataset: Dataset) -> list[tuple[str, str, pa.Schema]]:
    columns = _storable(dataset.layout.columns.empty_table()).schema
    footprints = "MultiPolygon" if "MultiPolygon" in dataset.footprint_types else "Polygon"
    shells = [(f"lod{lod.replace('.', '')}", "MultiPolygon Z", columns) for lod in dataset.lods]
    return [("buildings", footprints, columns), *shells, ("roofs", "Polygon Z", ROOF_COLUMNS)]


def _batches(
    pieces: Iterable[bytes], layer: int, failures: list[Exception]
) -> Iterator[pa.RecordBatch]:
    """An error raised through GDAL would lose its type, so it is handed back beside the rows."""
    try:
        for piece in pieces:
            yield from from_bytes(unpack(piece)[layer]).to_batches()
    except Exception as error:
        failures.append(error)


def _storable(table: pa.Table) -> pa.Table:
    """Columns that GeoPackage has no exact type for become text."""
    for number, field in enumerate(table.schema):
        if not _has_type(field.type):
            texts = [None if v is None else to_text(v) for v in table[number].to_pylist()]
            table = table.set_column(number, field.name, pa.array(texts, pa.string()))
    return table


def _has_type(kind: pa.DataType) -> bool:
    if pa.types.is_timestamp(kind):
        return kind.unit in ("s", "ms")
    texts = pa.string(), pa.large_string(), pa.binary(), pa.large_binary()
    others = pa.bool_(), pa.float32(), pa.float64(), pa.date32()
    return (pa.types.is_integer(kind) and kind != pa.uint64()) or kind in (*texts, *others)
