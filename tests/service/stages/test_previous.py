"""`update-map --previous`, on a real street in which the map's `truth` happened."""

import geopandas
import pytest

from ridgepole import roofs
from ridgepole.errors import InputError
from ridgepole.service.context import Context
from ridgepole.service.processes import processes
from ridgepole.service.runner import run_job
from tests.support.cluster import models
from tests.support.inline import map_inline
from tests.support.reviews import Reviewer
from tests.support.street import Street, rows
from tests.support.surveys import outline
from tests.support.web import Portal


@pytest.fixture(scope="module")
def case(data):
    return data / "cases/two-years"


@pytest.fixture(scope="module")
def job(cluster):
    def job(name, out, cluster=cluster, **inputs):
        return run_job(processes()[name], processes()[name].options.parse(inputs), out, cluster)

    return job


@pytest.fixture(scope="module")
def previous(job, case, tmp_path_factory):
    """In degrees, so that the models have to be brought back to the survey's CRS."""
    out = tmp_path_factory.mktemp("previous")
    inputs = {"points": case / "2014.laz", "footprints": case / "map.gpkg"}
    job("reconstruct", out, **inputs, output_crs="EPSG:4326")
    return out


def test_raised_and_demolished_buildings_are_found(job, case, previous, tmp_path):
    inputs = {"points": case / "2023.laz", "map": case / "map.gpkg", "id_field": "name"}
    report = job("update-map", tmp_path, **inputs, previous=previous)
    mapped = geopandas.read_file(case / "map.gpkg").set_index("name")
    changes = geopandas.read_file(tmp_path / "changes.gpkg").set_index("id").loc[mapped.index]
    changed = mapped["truth"].isin(["raised", "demolished"])
    assert changes["change"][changed].to_dict() == mapped["truth"][changed].to_dict()
    assert (changed.sum(), report["counts"]["raised"]) == (10, 5)
    assert (changes["change"][~changed] != "unchanged").sum() <= 1
    raised = changes[changes["change"] == "raised"]
    assert raised["height_change"].tolist() == pytest.approx([3] * 5, abs=0.3)
    assert set(raised.index) <= models((tmp_path / "buildings.city.jsonl").read_bytes()).keys()
    updated = geopandas.read_file(tmp_path / "updated-map.gpkg").set_index("name")
    assert updated.geometry[raised.index].to_wkb().equals(mapped.geometry[raised.index].to_wkb())

    counts = job("update-map", tmp_path, **inputs)["counts"]
    assert "raised" not in counts
    assert counts["unchanged"] == report["counts"]["unchanged"] + 5


def test_what_cannot_be_compared_with_is_refused(job, case, previous, outdated, tmp_path):
    inputs = {"points": case / "2023.laz", "map": case / "map.gpkg"}
    (tmp_path / "cut.parquet").write_bytes((previous / "buildings.parquet").read_bytes()[:-9])
    refusals = {
        tmp_path / "nothing": "nothing/buildings.parquet: no such file",
        tmp_path / "cut.parquet": "cut.parquet: cannot be read as GeoParquet",
        previous / "roofs.parquet": "roofs.parquet: not the buildings.parquet of a result",
    }
    for location, cause in refusals.items():
        with pytest.raises(InputError, match=cause):
            job("update-map", tmp_path / "out", **inputs, previous=location)
    with pytest.raises(InputError, match="would replace the previous result"):
        job("update-map", previous, **inputs, previous=previous)
    with pytest.raises(InputError, match="none of its models lies on the map"):
        job("update-map", tmp_path / "out", **outdated.inputs(previous=previous))


def test_what_an_earlier_run_traced_otherwise_is_no_change(job, tmp_path, monkeypatch, request):
    """The earlier run's least area left out a house that stood, and a new one is built."""
    monkeypatch.setattr(Context, "map", map_inline)
    street = Street(tmp_path, files=1)
    street.houses = {"large": (outline(10, 8, 40, 28), 8), "small": (outline(60, 8, 70, 18), 6)}
    earlier = street.scan(0).rename(tmp_path / "earlier.laz")
    job("reconstruct", tmp_path / "previous", None, points=earlier, min_area=200)
    street.houses["built"] = outline(90, 8, 100, 18), 6
    inputs = {"points": street.scan(0), "map": tmp_path / "previous/buildings.parquet"}

    def new_houses(**more):
        report = job("update-map", tmp_path / "out", None, **inputs, **more)
        assert report["counts"]["unchanged"] == 1
        told = any("--previous-points" in warning for warning in report["warnings"])
        return report["counts"]["new"], told

    assert new_houses() == (2, False)
    assert new_houses(previous=tmp_path / "previous") == (1, False)
    moved = earlier.rename(tmp_path / "moved.laz")
    assert new_houses(previous=tmp_path / "previous") == (2, True)
    assert new_houses(previous=tmp_path / "previous", previous_points=moved) == (1, False)

    portal = Portal(tmp_path)
    request.addfinalizer(portal.stop)
    portal.signature = "key=secret"
    signed = f"{portal.url}/moved.laz?{portal.signature}"
    job("reconstruct", tmp_path / "previous", None, points=signed, min_area=200)
    assert new_houses(previous=tmp_path / "previous") == (2, True)
    assert new_houses(previous=tmp_path / "previous", previous_points=signed) == (1, False)


def test_a_new_building_is_judged_as_traced(outdated, tmp_path, monkeypatch):
    """Also when the review models it again."""
    judged, reconstruct_all = {}, roofs.reconstruct_all

    def recording(sites, **settings):
        judged.update((site.id, site.is_traced) for site in sites)
        return reconstruct_all(sites, **settings)

    monkeypatch.setattr(roofs, "reconstruct_all", recording)
    monkeypatch.setattr(Context, "map", map_inline)
    process = processes()["update-map"]
    run_job(process, process.options.parse(outdated.inputs()), tmp_path, None)
    expected = {name: row["change"] == "new" for name, row in rows(tmp_path).items()}
    assert judged == expected and set(expected.values()) == {True, False}
    judged.clear()
    review = Reviewer(tmp_path)
    for name in expected:
        review.do("remodel", name, detail="coarse")
    assert judged == expected
