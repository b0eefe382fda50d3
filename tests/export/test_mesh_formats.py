"""OBJ, GLB and 3D Tiles, read back by trimesh."""

import json
import struct

import numpy as np
import pyproj
import pytest
import trimesh

from ridgepole.export import Layout, globe, tiles3d
from ridgepole.export.layout import Dataset
from ridgepole.frame import Frame
from tests.export.town import BIG, VOLUMES, distance, true_vertices, write

Z_UP = np.array([[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]], float)


def read_glb(path, transform=Z_UP):
    mesh = trimesh.load_scene(path, process=False).to_mesh()
    return mesh.apply_transform(transform)


def chunks(path):
    data = path.read_bytes()
    total, size = struct.unpack("<II", data[8:16])
    assert total == len(data)
    return json.loads(data[20 : 20 + size]), data[28 + size :]


def assert_closed(mesh):
    closed = trimesh.Trimesh((mesh.vertices - mesh.vertices[0]).round(4), mesh.faces)
    assert closed.is_volume
    assert closed.volume == pytest.approx(sum(VOLUMES.values()), rel=2e-3)


def test_obj_is_exact_and_closed(town_files):
    mesh = trimesh.load_scene(town_files / "buildings.obj", process=False).to_mesh()
    assert distance(mesh.vertices, true_vertices()) == 0
    assert_closed(mesh)
    names = [line for line in (town_files / "buildings.obj").open() if line.startswith("o ")]
    assert names == ["o 0503_court/yard\n", "o gable\n", "o pair\n"]


def test_glb_keeps_large_coordinates_ids_and_attributes(town_files):
    mesh = read_glb(town_files / "buildings.glb")
    assert distance(mesh.vertices, true_vertices()) < 1e-5
    assert_closed(mesh)
    nodes = {node["name"]: node for node in chunks(town_files / "buildings.glb")[0]["nodes"]}
    assert nodes.keys() == {*VOLUMES, "buildings"}
    assert nodes["gable"]["extras"]["footprint_ID"] == BIG


@pytest.mark.parametrize(
    "frame",
    [Frame("EPSG:2263", 0.3048, "EPSG:2263", 0.3048), Frame("EPSG:25832", 1, "EPSG:4326", 1, True)],
    ids=["feet", "degrees"],
)
def test_glb_is_in_metres(tmp_path, frame):
    out = write(tmp_path, Layout(frame, formats=("glb",)))
    assert distance(read_glb(out / "buildings.glb").vertices, true_vertices()) < 1e-5


def test_3d_tiles_lie_rightly_on_the_globe(town_files):
    root = json.loads((town_files / "3dtiles/tileset.json").read_text())["root"]
    to_geodetic = pyproj.Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)
    to_survey = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:25832", always_xy=True)
    meshes, found = [], []
    for leaf in root["children"]:
        transform = np.reshape(leaf["transform"], (4, 4)).T @ Z_UP
        meshes.append(read_glb(town_files / "3dtiles" / leaf["content"]["uri"], transform))
        longitude, latitude, height = to_geodetic.transform(*meshes[-1].vertices.T)
        found.append(np.column_stack([*to_survey.transform(longitude, latitude), height - 40]))
        for node in (root, leaf):
            west, south, east, north, low, high = node["boundingVolume"]["region"]
            assert (
                west - 1e-11
                < np.radians(longitude).min()
                < np.radians(longitude).max()
                < east + 1e-11
            )
            assert (
                south - 1e-11
                < np.radians(latitude).min()
                < np.radians(latitude).max()
                < north + 1e-11
            )
            assert low - 1e-4 < height.min() < height.max() < high + 1e-4
    assert distance(np.vstack(found), true_vertices()) < 1e-4
    assert_closed(trimesh.util.concatenate(meshes))


def test_3d_tiles_carry_ids_and_attributes(town_files):
    document, data = chunks(town_files / "3dtiles/0_0.glb")
    metadata = document["extensions"]["EXT_structural_metadata"]
    columns = metadata["propertyTables"][0]["properties"]
    definitions = metadata["schema"]["classes"]["building"]["properties"]

    def view(number):
        start = document["bufferViews"][number]["byteOffset"]
        return data[start : start + document["bufferViews"][number]["byteLength"]]

    assert view(columns["id"]["values"]) == b"0503 court/yardgable"
    assert np.frombuffer(view(columns["id"]["stringOffsets"]), "<u4").tolist() == [0, 15, 20]
    numbers = np.frombuffer(view(columns["footprint_ID"]["values"]), "<i8").tolist()
    assert numbers == [definitions["footprint_ID"]["noData"], BIG]
    assert "이름" in [definition["name"] for definition in definitions.values()]
    roofs = document["meshes"][0]["primitives"][2]["attributes"]["_FEATURE_ID_0"]
    features = np.frombuffer(view(document["accessors"][roofs]["bufferView"]), "<f4")
    assert features.tolist() == [0] * 8 * 3 + [1] * 4 * 3


def test_heights_without_a_known_datum_are_said_to_be_as_surveyed():
    layout = Layout(Frame.metric("EPSG:25832"))
    assert globe.height_reference(layout) is None
    assert (
        globe.to_geodetic(true_vertices(), layout)[:, 2].tolist() == true_vertices()[:, 2].tolist()
    )


def test_ellipsoidal_heights_are_converted_by_proj():
    layout = Layout(Frame.metric(pyproj.CRS("EPSG:32632").to_3d().to_wkt()))
    assert "PROJ" in globe.height_reference(layout)
    assert globe.to_geodetic(true_vertices(), layout)[:, 2] == pytest.approx(true_vertices()[:, 2])


def test_many_tiles_form_a_tree():
    regions = [
        [x, y, x + 1e-5, y + 1e-5, 0, 9]
        for x, y in np.random.default_rng(0).random((99, 2)).tolist()
    ]
    leaves = [{"boundingVolume": {"region": region}, "geometricError": 0} for region in regions]
    pieces = [json.dumps(leaf).encode() for leaf in leaves]
    root = json.loads(b"".join(tiles3d.tileset(pieces, Dataset(Layout()))))["root"]

    def below(node):
        children = node.get("children", [])
        assert len(children) <= 8
        assert all(child["geometricError"] <= node["geometricError"] for child in children)
        return [leaf for child in children for leaf in below(child)] or [node]

    assert sorted(leaf["boundingVolume"]["region"] for leaf in below(root)) == sorted(regions)
