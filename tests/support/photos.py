"""A photographed town, the real drone photos, and a way to run the photo processes."""

import json

import pytest

from ridgepole.service.processes import processes
from ridgepole.service.runner import run_job

PAIR = ("100_0005_0140.tif", "100_0005_0142.tif")


@pytest.fixture(scope="session")
def photo_town(tmp_path_factory):
    """The town, and the inputs that name its photos."""
    from ridgepole.simulate import make_town
    from ridgepole.simulate.photos import write_photos

    kinds = ["gable", "gable", "hip", "gable", "flat", "stepped", "T", "gable", "L"]
    town = make_town(9, seed=5, kinds=kinds, chimneys=True)
    folder = write_photos(town, tmp_path_factory.mktemp("photos"))
    return town, {"photos": [str(folder)], "cameras": str(folder / "cameras.csv")}


@pytest.fixture(scope="session")
def tuniu(data):
    """The inputs of the real pair, limited to the houses that both photos show."""
    folder = data / "tuniu-photos"
    return {
        "photos": [str(folder / name) for name in PAIR],
        "cameras": str(folder / "odm_xyz_opk.csv"),
        "surface": str(folder / "dsm.tif"),
        "bbox": [292630, 2731060, 292695, 2731099],
    }


@pytest.fixture
def run_process(cluster, tmp_path):
    """`run_process("match-edges", inputs)` gives the output folder and the report."""

    def run(name, inputs, out="out"):
        process, folder = processes()[name], tmp_path / out
        run_job(process, process.options.parse(inputs), folder, cluster)
        return folder, json.loads((folder / "report.json").read_text())

    return run
