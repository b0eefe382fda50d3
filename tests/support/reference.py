"""The reference material beside the checkout: real surveys, schemas, the scorer, scene maker."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).absolute().parents[3] / "shared"


def require(present, reason):
    """Skip the test unless something that it needs is present. In CI nothing may be missing."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _run_tool(shared, name, *arguments):
    command = [sys.executable, "-B", shared / "tools" / name, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def shared():
    """The ../shared folder."""
    require((SHARED / "data").is_dir(), f"the reference data is not at {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def data(shared):
    """The folder of real surveys: `data / "delft"`."""
    return shared / "data"


@pytest.fixture(scope="session")
def score(shared):
    """`score("fit", models, scene, "--tolerance", 1)` gives the scorer's figures as a dict."""
    return lambda *arguments: json.loads(_run_tool(shared, "score.py", *arguments))


@pytest.fixture(scope="session")
def derived_scene(shared, tmp_path_factory):
    """`derived_scene("raw", scene)` or `("thin", scene, 1.3)` gives a folder, made once a run."""
    made = {}

    def derive(kind, scene, *amount):
        key = (kind, scene, *amount)
        if key not in made:
            folder = tmp_path_factory.mktemp(f"{scene.name}-{kind}")
            _run_tool(shared, "scenes.py", kind, scene, folder, *amount)
            made[key] = folder
        return made[key]

    return derive
