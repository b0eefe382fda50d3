"""A large GeoJSON file is read in batches, and gives what it would give if read whole."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridgepole.errors import InputError
from ridgepole.inputs.vectors import Layer, Request, geojson, read_batches
from ridgepole.inputs.vectors.geojson_stream import FeatureStream
from ridgepole.storage import stat

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [900, 0], [900, 900], [0, 900], [0, 0]]]}
RD_NEW = {"type": "name", "properties": {"name": "EPSG:28992"}}
# Each column's type shows only in its last value.
LATE = {"float": 0.5, "unsigned": 2**63, "huge": 2**70, "text": "één", "null": None, "list": [1]}
FEATURES = [
    *(
        {"type": "Feature", "geometry": SQUARE, "properties": dict.fromkeys(LATE, n)}
        for n in range(4)
    ),
    {"type": "Feature", "id": 7, "geometry": None, "properties": LATE},
]
COLLECTION = {"features": FEATURES, "type": "FeatureCollection", "crs": RD_NEW}
TEXTS = {
    "collection": json.dumps(COLLECTION, indent=1, ensure_ascii=False).encode("utf-8-sig"),
    "sequence": "".join(f"\x1e{json.dumps(feature)}\n" for feature in FEATURES).encode(),
}


def batches(path, **request):
    return list(read_batches(stat(str(path)), Request(lambda _: None, **request)))


def as_large(monkeypatch):
    monkeypatch.setattr(geojson, "LARGE", 0)
    monkeypatch.setattr(geojson, "BATCH", 2)


@pytest.mark.parametrize("kind", TEXTS)
def test_batches_have_the_types_and_the_crs_of_the_whole(tmp_path, monkeypatch, kind):
    (path := tmp_path / "map.geojson").write_bytes(TEXTS[kind])
    (whole,) = batches(path)
    as_large(monkeypatch)
    parts = batches(path)
    assert [len(part.numbers) for part in parts] == [2, 2, 1]
    assert Layer.joined(parts) == whole
    (header,) = batches(path, header_only=True)
    assert (len(header.numbers), header.crs) == (0, whole.crs)
    assert header.fields.schema == whole.fields.schema


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_large_file_in_another_encoding_is_read_whole(tmp_path, monkeypatch, encoding):
    (path := tmp_path / "map.geojson").write_text(
        json.dumps(COLLECTION, ensure_ascii=False), encoding
    )
    as_large(monkeypatch)
    (layer,) = batches(path)
    assert layer.fields["text"][-1].as_py() == "één"


def test_a_large_file_that_is_cut_short_gives_no_batch_but_the_place(tmp_path, monkeypatch):
    (path := tmp_path / "map.geojson").write_bytes(TEXTS["collection"][:-200])
    as_large(monkeypatch)
    with pytest.raises(InputError, match=r"map.geojson: not valid JSON: .* line \d+"):
        next(read_batches(stat(str(path)), Request(lambda _: None)))


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@given(
    st.lists(st.dictionaries(st.text(), values, max_size=3), max_size=4), values, st.integers(1, 9)
)
def test_the_features_do_not_depend_on_where_the_blocks_end(features, member, size):
    members = {"type": "FeatureCollection", "other": member}
    data = json.dumps(members | {"features": features}, ensure_ascii=False).encode()
    stream = FeatureStream(data[start : start + size] for start in range(0, len(data), size))
    assert (list(stream), stream.members) == (features, members)
