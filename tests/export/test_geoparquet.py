import json
from pathlib import Path

import duckdb
import geopandas
import jsonschema
import pyarrow.parquet as pq
import pyproj
import pytest
import referencing
import shapely

from ridgepole.export import Layout, geoparquet
from tests.export.town import ATTRIBUTES, BIG, FIELDS, distance, town, true_vertices, write


@pytest.mark.parametrize("name", ["buildings.parquet", "roofs.parquet"])
def test_metadata_follows_the_official_schema(town_files, shared, name):
    projjson = json.loads(Path(pyproj.datadir.get_data_dir(), "projjson.schema.json").read_text())
    registry = referencing.Registry().with_resource(
        "https://proj.org/schemas/v0.7/projjson.schema.json",
        referencing.Resource.from_contents(projjson),
    )
    schema = json.loads((shared / "schemas/geoparquet-1.1.schema.json").read_text())
    geo = json.loads(pq.read_metadata(town_files / name).metadata[b"geo"])
    jsonschema.validate(geo, schema, registry=registry)
    assert geo["columns"]["geometry"]["covering"]["bbox"]["xmin"] == ["bbox", "xmin"]


def test_geopandas_reads_footprints_and_shells(town_files):
    rows = geopandas.read_parquet(town_files / "buildings.parquet").set_index("id")
    assert rows.crs == "EPSG:5972"
    assert list(rows.index) == ["0503 court/yard", "bare", "gable", "pair", "void"]
    assert rows.geometry["gable"].equals_exact(town()["0_0"][0].footprint, 0)
    assert list(rows.index[rows.geometry.isna()]) == ["void"]
    assert list(rows.index[rows["shell"].isna()]) == ["bare", "void"]
    assert distance(shapely.get_coordinates(rows["shell"], include_z=True), true_vertices()) == 0


def test_a_query_by_box_uses_the_covering(town_files):
    box = town()["1_0"][0].footprint.bounds
    assert list(geopandas.read_parquet(town_files / "buildings.parquet", bbox=box)["id"]) == [
        "pair"
    ]


def test_own_fields_keep_their_types_and_values(town_files, town_layout):
    table = pq.read_table(town_files / "buildings.parquet")
    for field in FIELDS:
        column = table[town_layout.renamed.get(field.name, field.name)]
        assert column.type == field.type
        assert column.to_pylist() == [None, None, ATTRIBUTES[field.name], None, None]


def test_duckdb_joins_roofs_to_buildings(town_files):
    rows = duckdb.sql(
        f"""select b.footprint_ID, r.face, r.slope, r.azimuth, r.area
        from '{town_files}/roofs.parquet' r join '{town_files}/buildings.parquet' b
        on r.building_id = b.id where b.status = 'ok' order by b.id, r.face"""
    ).fetchall()
    assert rows == [(None, 0, 0, None, 384), (BIG, 0, 36.87, 180, 50), (BIG, 1, 36.87, 0, 50)]


def test_no_crs_is_written_as_unknown(tmp_path):
    assert geopandas.read_parquet(write(tmp_path, Layout()) / "roofs.parquet").crs is None


def test_rows_are_written_in_groups_of_bounded_size(tmp_path, monkeypatch):
    monkeypatch.setattr(geoparquet, "ROW_GROUP_BYTES", 1)
    metadata = pq.read_metadata(write(tmp_path, Layout()) / "buildings.parquet")
    assert (metadata.num_row_groups, metadata.num_rows) == (3, 5)
