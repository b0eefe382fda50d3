"""GeoPackage and CityGML, read back by GDAL."""

import shutil
import sqlite3
from contextlib import closing

import pyogrio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from ridgepole.export.citygml import gml_id
from tests.export.town import ATTRIBUTES, BIG, distance, town, true_vertices


def test_geopackage_has_a_layer_per_level(town_files):
    path = town_files / "buildings.gpkg"
    layers = {name: pyogrio.read_info(path, name) for name, _ in pyogrio.list_layers(path)}
    counts = {name: info["features"] for name, info in layers.items()}
    assert counts == {"buildings": 5, "lod12": 2, "lod13": 1, "lod22": 2, "roofs": 5}
    assert {info["crs"] for info in layers.values()} == {"EPSG:5972"}
    shells = [
        *pyogrio.read_dataframe(path, "lod22").geometry,
        *pyogrio.read_dataframe(path, "lod12", where="id = 'pair'").geometry,
    ]
    assert distance(shapely.get_coordinates(shells, include_z=True), true_vertices()) == 0


def test_geopackage_keeps_own_fields(town_files):
    query = "select footprint_ID, built, fid, value, seen, 이름 from buildings where id = ?"
    with closing(sqlite3.connect(town_files / "buildings.gpkg")) as package:
        gable, bare = (package.execute(query, [name]).fetchone() for name in ("gable", "bare"))
    seen = ATTRIBUTES["seen"].isoformat()
    assert gable == (BIG, "1631-05-04", 7, "123456789012345678.91", seen, "서울")
    assert bare == (None,) * 6


def test_gdal_reads_citygml(town_files, tmp_path):
    path = shutil.copy(town_files / "buildings.gml", tmp_path)  # GDAL writes a file beside it
    query = "select name from Building"
    pyogrio.read_arrow(path, sql=query, sql_dialect="SQLITE", DOWNLOAD_SCHEMA="NO")
    # GDAL takes solids for polyhedral surfaces, which shapely lacks: ask it for MultiPolygon Z.
    found = tmp_path / "buildings.gfs"
    found.write_text(found.read_text().replace("<GeometryType>1015<", "<GeometryType>-2147483642<"))
    meta, table = pyogrio.read_arrow(path, "Building")
    rows = {row["name"]: row for row in table.to_pylist()}
    assert list(rows) == ["0503 court/yard", "bare", "gable", "pair", "void"]
    assert rows["gable"]["footprint_status"] == ATTRIBUTES["status"]
    assert rows["gable"]["footprint_ID"] == BIG
    assert rows["gable"]["measuredHeight"] == 8
    shell = shapely.from_wkb(rows["0503 court/yard"][meta["geometry_name"] or "wkb_geometry"])
    truth = town()["0_0"][1].parts[0][0].vertices
    assert distance(shapely.get_coordinates(shell, include_z=True), truth) == 0
    assert "<SRSName>urn:ogc:def:crs:EPSG::5972<" in found.read_text()


def test_citygml_solids_link_to_exact_boundary_surfaces(town_files):
    root = etree.parse(town_files / "buildings.gml").getroot()

    def find(path):
        return root.xpath(path, namespaces=root.nsmap)

    links = find("//bldg:lod2Solid//@xlink:href")
    assert links == [f"#{name}" for name in find("//bldg:boundedBy//gml:Polygon/@gml:id")]
    assert len(set(links)) == 17
    assert len(find("//bldg:RoofSurface")) == 3
    assert len(find("//gml:interior")) == 2
    rings = find("//bldg:boundedBy//gml:posList/text() | //bldg:BuildingPart//gml:posList/text()")
    numbers = [float(number) for ring in rings for number in ring.split()]
    assert distance(list(zip(*[iter(numbers)] * 3, strict=True)), true_vertices()) == 0


@given(st.sets(st.text(max_size=4) | st.text("_a0/2f", max_size=5), min_size=10))
def test_gml_ids_are_distinct_xml_names(names):
    tags = {etree.Element(gml_id(name)).tag for name in names}
    assert len(tags) == len(names)
