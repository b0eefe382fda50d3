"""Buildings as an Arrow table: the form in which models wait in scratch for their tile."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ridgepole.export.layout import MEASURES, Layout
from ridgepole.export.mesh import split
from ridgepole.model import Building, Solid

_ARRAYS = ("indices", "ring_starts", "face_starts", "surfaces")
# Dask has a worker on every core, and waking threads for each small column costs more than it.
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def to_table(buildings: Sequence[Building], layout: Layout) -> pa.Table:
    """The attribute columns, then `geometry` (the footprint) and `shell` (every solid)."""
    values: list[list[Any]] = [
        [building.id for building in buildings],
        [building.status.value for building in buildings],
        [building.reason for building in buildings],
        [min((part[-1].lod for part in b.parts), default=None) for b in buildings],
        *([_tidy(getattr(b.measures, name)) for b in buildings] for name in MEASURES.names),
        *([b.extras.get(name) for b in buildings] for name in layout.extras.names),
        *([b.attributes.get(name) for b in buildings] for name in layout.fields.names),
    ]
    footprints = np.array([building.footprint for building in buildings], dtype=object)
    columns = [pa.array(v, field.type) for v, field in zip(values, layout.columns, strict=True)]
    columns += [pa.array(shapely.to_wkb(footprints), pa.binary()), _pack_solids(buildings)]
    return pa.table(columns, names=[*layout.columns.names, "geometry", "shell"])


def solids_of(table: pa.Table) -> list[list[tuple[int, Solid]]]:
    """Each row's solids, with the number of the part that each belongs to."""
    rows = table["shell"].combine_chunks()
    items = rows.flatten()
    arrays = [_unpack(items.field(name)) for name in ("vertices", *_ARRAYS)]
    labels = items.field("part").to_pylist(), items.field("lod").to_pylist()
    solids = [
        (part, Solid(lod, vertices.reshape(-1, 3), *rest))
        for part, lod, vertices, *rest in zip(*labels, *arrays, strict=True)
    ]
    return split(solids, as_numpy(rows.offsets))


def to_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=_WRITING) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def from_bytes(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data, options=_READING).read_all()


def as_numpy(array: pa.Array) -> np.ndarray:
    """A view of numbers without nulls."""
    return np.from_dlpack(array)


def _tidy(value: Any) -> Any:
    """Measures mean nothing beyond three decimals."""
    if isinstance(value, float | np.floating):
        return round(float(value), 3) if math.isfinite(value) else None
    return value


def _pack_solids(buildings: Sequence[Building]) -> pa.Array:
    numbered = [[(n, s) for n, part in enumerate(b.parts) for s in part] for b in buildings]
    solids = [solid for row in numbered for _, solid in row]
    fields = {
        "part": pa.array([part for row in numbered for part, _ in row], pa.int32()),
        "lod": pa.array([solid.lod for solid in solids], pa.string()),
        "vertices": _pack([solid.vertices.ravel() for solid in solids], np.float64),
        **{name: _pack([getattr(solid, name) for solid in solids], np.int32) for name in _ARRAYS},
    }
    items = pa.StructArray.from_arrays(list(fields.values()), list(fields))
    return pa.LargeListArray.from_arrays(_offsets(numbered), items)


def _pack(arrays: list[np.ndarray], dtype: type) -> pa.Array:
    values: np.ndarray = np.concatenate([np.empty(0, dtype), *arrays]).astype(dtype, copy=False)
    return pa.LargeListArray.from_arrays(_offsets(arrays), pa.array(values))


def _offsets(groups: Sequence[Any]) -> pa.Array:
    return pa.array(np.cumsum([0, *map(len, groups)], dtype=np.int64))


def _unpack(lists: pa.Array) -> list[np.ndarray]:
    return split(as_numpy(lists.values), as_numpy(lists.offsets))
