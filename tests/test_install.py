"""The package as others get it: built from the checkout, installed elsewhere, and run."""

import json
import shutil
import subprocess
import sys
import tomllib
import venv
from itertools import chain
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ridgepole.simulate import make_town, scan, write_scene
from tests.support.reference import require

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """A new environment with the package and its required dependencies, at the pinned versions."""
    with_uv = bool(shutil.which("uv"))
    venv.create(folder, with_pip=not with_uv, symlinks=True)
    python = folder / "bin" / "python"
    tool = ["uv", "pip", "install", "-p", python] if with_uv else [python, "-m", "pip", "install"]
    run(*tool, "--constraint", ROOT / "requirements.lock", source)
    return python


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    require(shutil.which("git") and (ROOT / ".git").exists(), "needs git and a git checkout")
    run("git", "clone", "--quiet", ROOT, folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_install_outside_the_checkout_runs_the_job(package, tmp_path):
    python = install(package(tmp_path / "source"), tmp_path / "env")
    where = run(python, "-c", "import ridgepole; print(ridgepole.__file__)", cwd=tmp_path)
    assert where.startswith(str(tmp_path / "env"))

    town = make_town(2)
    scene = write_scene(town, scan(town, 4), tmp_path / "scene")
    inputs = [scene, "--footprints", scene / "footprints.gpkg", "--id-field", "name"]
    run(python.with_name("ridgepole"), "run", *inputs, "--workers", 1, "-o", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out/report.json").read_text())["counts"]["ok"] == 2


def test_the_lock_file_pins_every_dependency_within_its_bounds():
    pins = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    wanted = [*PROJECT["dependencies"], *chain(*PROJECT["optional-dependencies"].values())]
    for requirement in map(Requirement, wanted):
        name = canonicalize_name(requirement.name)
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == name]
        assert versions, f"{name} is not in requirements.lock: run make lock"
        assert all(version in requirement.specifier for version in versions), name
