"""GeoParquet 1.1: a row per building, and a row per roof face."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ridgepole.export.chunk import from_bytes, to_bytes
from ridgepole.export.layout import GENERATOR, Dataset
from ridgepole.export.tile import ModelTile
from ridgepole.export.values import to_json
from ridgepole.frame import parse_crs
from ridgepole.geometry.triangles import area_vectors
from ridgepole.model import Surface

# Small enough that a query by box reads little, and that the writer's memory stays low.
ROW_GROUP_BYTES = 16 << 20

_SIDES = ("xmin", "ymin", "xmax", "ymax")
_BBOX = pa.struct([(side, pa.float64()) for side in _SIDES])
ROOF_COLUMNS = pa.schema(
    [
        ("building_id", pa.string()),
        ("face", pa.int32()),
        ("lod", pa.string()),
        ("slope", pa.float64()),
        ("azimuth", pa.float64()),
        ("area", pa.float64()),
    ]
)


def building_rows(tile: ModelTile) -> bytes:
    table = tile.attributes.append_column("geometry", wkb(tile.footprints))
    table = table.append_column("shell", wkb(tile.shells(tile.finest)))
    return to_bytes(table.append_column("bbox", boxes(tile.footprints)))


def roof_rows(tile: ModelTile) -> bytes:
    table, polygons = roof_faces(tile)
    table = table.append_column("geometry", wkb(polygons))
    return to_bytes(table.append_column("bbox", boxes(polygons)))


def buildings_file(pieces: Iterable[bytes], dataset: Dataset) -> Iterator[bytes]:
    types = {"geometry": list(dataset.footprint_types), "shell": ["MultiPolygon Z"]}
    return stream(pieces, geo_schema(dataset.layout.columns, types, dataset))


def roofs_file(pieces: Iterable[bytes], dataset: Dataset) -> Iterator[bytes]:
    return stream(pieces, geo_schema(ROOF_COLUMNS, {"geometry": ["Polygon Z"]}, dataset))


def roof_faces(tile: ModelTile) -> tuple[pa.Table, np.ndarray]:
    """The roof faces of the finest solids, measured in the working frame, and their polygons."""
    mesh = tile.mesh
    chosen = tile.finest[mesh.face_solids] & (mesh.surfaces == Surface.ROOF)
    solids = mesh.face_solids[chosen]
    buildings = tile.owners[solids]
    east, north, up = area_vectors(mesh)[chosen].T
    slope = np.degrees(np.arctan2(np.hypot(east, north), up)).round(2)
    columns = [
        pa.array([tile.ids[building] for building in buildings.tolist()], pa.string()),
        pa.array(np.arange(len(solids)) - np.searchsorted(buildings, buildings), pa.int32()),
        pa.array([tile.lods[solid] for solid in solids.tolist()], pa.string()),
        pa.array(slope),
        pa.array(np.degrees(np.arctan2(east, north)).round(2) % 360, mask=slope == 0),
        pa.array(np.sqrt(east**2 + north**2 + up**2).round(4)),
    ]
    return pa.table(columns, schema=ROOF_COLUMNS), tile.faces[chosen]


def wkb(geometries: np.ndarray) -> pa.Array:
    return pa.array(shapely.to_wkb(geometries, flavor="iso", byte_order=1), pa.binary())


def boxes(geometries: np.ndarray) -> pa.Array:
    sides = [pa.array(side) for side in shapely.bounds(geometries).reshape(-1, 4).T.copy()]
    missing = pa.array(shapely.is_missing(geometries))
    return pa.StructArray.from_arrays(sides, fields=list(_BBOX), mask=missing)


def geo_schema(attributes: pa.Schema, types: dict[str, list[str]], dataset: Dataset) -> pa.Schema:
    crs = dataset.layout.frame.output
    # An absent "crs" would mean longitude and latitude; null means unknown.
    shared = {"encoding": "WKB", "crs": parse_crs(crs).to_json_dict() if crs else None}
    columns: dict[str, dict[str, Any]] = {
        name: {**shared, "geometry_types": kinds} for name, kinds in types.items()
    }
    columns["geometry"]["covering"] = {"bbox": {side: ["bbox", side] for side in _SIDES}}
    if dataset.bounds:
        columns["geometry"]["bbox"] = [*dataset.bounds[:2], *dataset.bounds[3:5]]
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": columns}
    fields = [*attributes, *((name, pa.binary()) for name in types), ("bbox", _BBOX)]
    return pa.schema(fields, metadata={"geo": to_json(geo), "generator": GENERATOR})


class _Tap(io.RawIOBase):
    """A file that hands on what was written to it."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._blocks.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)


def stream(pieces: Iterable[bytes], schema: pa.Schema) -> Iterator[bytes]:
    tap = _Tap()
    texts = [field.name for field in schema if pa.types.is_string(field.type)]  # only they repeat
    with pq.ParquetWriter(tap, schema, compression="zstd", use_dictionary=texts) as writer:
        for group in _row_groups(pieces):
            writer.write_table(group.cast(schema))
            yield tap.drain()
    yield tap.drain()


def _row_groups(pieces: Iterable[bytes]) -> Iterator[pa.Table]:
    tables: list[pa.Table] = []
    size = 0
    for table in filter(len, map(from_bytes, pieces)):
        tables.append(table)
        size += table.get_total_buffer_size()
        if size >= ROW_GROUP_BYTES:
            yield pa.concat_tables(tables)
            tables, size = [], 0
    if tables:
        yield pa.concat_tables(tables)
