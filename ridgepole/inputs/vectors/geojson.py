"""GeoJSON (RFC 7946), its sequences, and the `crs` member of the older specification."""

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa
import pyproj
import shapely
from pyproj.exceptions import CRSError
from shapely.geometry import shape

from ridgepole.errors import InputError
from ridgepole.frame import LONLAT, parse_crs, parse_wkt
from ridgepole.inputs.decoding import decode, guess_notes
from ridgepole.inputs.vectors.geojson_stream import GAP, FeatureStream, UnusualError
from ridgepole.inputs.vectors.layer import BATCH, Layer, Request, counted
from ridgepole.inputs.vectors.polygons import votes_for_degrees
from ridgepole.storage import File
from ridgepole.storage.spool import Spool

LARGE = 16 << 20  # bytes. A smaller file is read whole, which takes a dozen times its size.
_CRS_NAME = re.compile(r"(EPSG|OGC|ESRI|IGNF)[:/](?:[\d.]*[:/])?(?!def)(\w+)", re.IGNORECASE)


class _SyntaxError(InputError):
    """The text is not JSON."""


class _Batch(NamedTuple):
    shapes: list[bytes | None]
    rows: list[dict[str, Any]]


def read_geojson(file: File, request: Request) -> Iterator[Layer]:
    if file.size > LARGE and codecs.lookup(request.encoding or "utf-8").name == "utf-8":
        with suppress(UnusualError):  # which comes before the first batch
            yield from _read_in_batches(file, request)
            return
    yield from _read_whole(file, request).batches()


def _read_in_batches(file: File, request: Request) -> Iterator[Layer]:
    """They wait in a temporary file until all the features have decided the types and the CRS."""
    stream, votes = FeatureStream(file.stream()), 0
    features = iter(stream)
    deciding: dict[str, list[Any]] = {}
    with Spool[_Batch]() as spool:
        while some := list(islice(features, BATCH)):
            shapes = [_shape(feature.get("geometry")) for feature in some]
            rows = [_properties(feature) for feature in some]
            votes += votes_for_degrees(shapes)
            for key in dict.fromkeys(key for row in rows for key in row):
                deciding[key] = _deciding([*deciding.get(key, ()), *(r.get(key) for r in rows)])
            if not request.header_only:
                spool.add(_Batch(shapely.to_wkb(shapes).tolist(), rows))
        crs, batches, before = _crs(stream.members, votes, file.url), iter(spool), 0
        for batch in chain([next(batches, _Batch([], []))], batches):
            yield _layer(batch, before, deciding, crs)
            before += len(batch.rows)


def _deciding(values: list[Any]) -> list[Any]:
    """A few values that give a column the same type as all of them."""
    integers = [value for value in values if type(value) is int]
    extremes = [min(integers), max(integers)] if integers else []
    return [*{type(value): value for value in values}.values(), *extremes]


def _layer(batch: _Batch, before: int, deciding: Mapping[str, list[Any]], crs: str | None) -> Layer:
    """It has a field for each of the `deciding`, of a type that also holds those values."""
    count = len(batch.rows)
    columns = {
        _text(key): _column([*(row.get(key) for row in batch.rows), *others])[:count]
        for key, others in deciding.items()
    }
    geometries = pa.chunked_array([pa.array(batch.shapes, pa.large_binary())])
    return Layer(geometries, counted(count, before), pa.table(columns), crs)


def _read_whole(file: File, request: Request) -> Layer:
    data = file.read(0, file.size)
    text, notes = decode(data, request.encoding)
    try:
        return layer_of(_parse(text, file.url), file.url, notes)
    except _SyntaxError as error:
        if not notes:
            raise
        # The second byte of a Japanese letter may be a backslash, which breaks any other reading.
        with suppress(_SyntaxError, UnicodeDecodeError):
            if not request.encoding:
                document = _parse(data.decode("cp932"), file.url)
                return layer_of(document, file.url, guess_notes("cp932"))
        raise InputError(f"{error}; {notes[0]}") from None


def layer_of(document: Any, name: str, notes: tuple[str, ...] = ()) -> Layer:
    """A collection, a feature or a bare geometry as a layer."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection":
        features = document.get("features")
    elif kind == "Feature":
        features = [document]
    else:
        shaped = kind and ("coordinates" in document or "geometries" in document)
        features = [{"geometry": document}] if shaped else None
    if not isinstance(features, list) or not all(isinstance(item, dict) for item in features):
        raise InputError(f"{name}: not GeoJSON features or a GeoJSON geometry")
    shapes = [_shape(feature.get("geometry")) for feature in features]
    rows = [_properties(feature) for feature in features]
    crs = _crs(document, votes_for_degrees(shapes), name)
    fields: dict[str, list[Any]] = {key: [] for row in rows for key in row}
    return replace(
        _layer(_Batch(shapely.to_wkb(shapes).tolist(), rows), 0, fields, crs), notes=notes
    )


def _parse(text: str, name: str) -> Any:
    """The standard parser keeps integers of any length, and takes the NaN that pandas writes."""
    decoder, documents = json.JSONDecoder(strict=False), []
    position = 0
    try:
        while (position := GAP.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise _SyntaxError(f"{name}: not valid JSON: {error}") from None
    return (
        documents[0]
        if len(documents) == 1
        else {"type": "FeatureCollection", "features": documents}
    )


def _shape(geometry: Any) -> shapely.Geometry | None:
    try:
        return shape(geometry)
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None  # reported with its feature


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    row = feature.get("properties")
    row = row if isinstance(row, dict) else {}
    return {"id": feature["id"], **row} if "id" in feature else row


def _column(values: list[Any]) -> pa.Array:
    """Values in the one type that holds them all exactly, or else as text."""
    kinds = {type(value) for value in values if value is not None}
    options = {
        frozenset({int}): (pa.int64(), pa.uint64()),
        frozenset({float}): (pa.float64(),),
        frozenset({int, float}): (pa.float64(),),
        frozenset({bool}): (pa.bool_(),),
    }
    for kind in options.get(frozenset(kinds), ()):
        try:
            return pa.array(values, kind, from_pandas=kind == pa.float64())
        except (OverflowError, pa.ArrowException):
            continue
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()  # JSON can hold half a character


def _crs(document: dict[str, Any], degree_votes: int, name: str) -> str | None:
    """Many files hold projected coordinates and do not say so. They have no CRS, then."""
    if document.get("crs"):
        try:
            crs = _named_crs(document["crs"])
        except CRSError:
            raise InputError(
                f"{name}: its crs member is no known EPSG code; remove it and give --footprints-crs"
            ) from None
        if not crs.is_geographic or degree_votes >= 0:
            return crs.to_wkt()
    return LONLAT if degree_votes >= 0 else None


def _named_crs(member: Any) -> pyproj.CRS:
    """By its codes, or like GDAL by WKT in place of a name."""
    with suppress(LookupError, TypeError, AttributeError):
        if re.match(r"\w+\[", name := member["properties"]["name"]):
            return parse_wkt(name)
    codes = _CRS_NAME.findall(json.dumps(member))
    return parse_crs("+".join(":".join(code) for code in codes))
