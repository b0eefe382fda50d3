"""Lee and Yu: renewing a digital map with the buildings that a survey shows and the map lacks."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas
import numpy as np
import shapely

from benchmarks.ablation.jobs import job_runner
from benchmarks.ablation.steps import Figures, Paper, Step, not_regularized
from benchmarks.scenes import scene
from benchmarks.update_map import make_trial, score_trial, write_trial
from ridgepole.changes.records import Addition

SEEDS = range(3)
MAP_ERROR = 0.5  # metres


@contextmanager
def experiment() -> Iterator[Callable[[], Figures]]:
    """Dense low houses in a sparse survey without classes, and a map that is a little off."""
    points = scene("delft-raw-sparse")
    trials = [make_trial(scene("delft"), seed, MAP_ERROR) for seed in SEEDS]
    with tempfile.TemporaryDirectory() as work, job_runner() as run:
        jobs = [write_trial(trial, points, Path(tempfile.mkdtemp(dir=work))) for trial in trials]

        def measure() -> Figures:
            results = [run("update-map", inputs | {"lod": "1.2"}) for inputs in jobs]
            changes = [geopandas.read_parquet(out / "changes.parquet") for out in results]
            scores = list(map(score_trial, trials, changes))
            found, accuracies, changed = (
                np.concatenate([getattr(score, name) for score in scores])
                for name in ("found", "accuracies", "changed")
            )
            new = np.concatenate([table.geometry[table["change"] == "new"] for table in changes])
            return {
                f"Found, of {len(found)}": str(found.sum()),
                "Accuracy": f"{accuracies.mean():.1%}",
                "Other new": f"{np.mean([score.others for score in scores]):.1f}",
                "Intact changed": f"{changed.mean():.1%}",
                "Corners": f"{np.mean(shapely.get_num_coordinates(new) - 1):.1f}",
            }

        yield measure


def _every_roof_point(_: Callable, roofs: np.ndarray, _standing: list) -> np.ndarray:
    return np.ones(len(roofs), bool)


def _without_the_map(remains: Callable, outline: object, _standing: list, *rest: float) -> list:
    return remains(outline, [], *rest)


def _of_any_area(remains: Callable, outline: object, standing: list, eave: float, _: float) -> list:
    return remains(outline, standing, eave, 0.1)


_rules = "changes/test_rules.py::test_{}".format
_job = "service/recipes/test_update_map.py::test_{}".format

STEPS = [
    Step(
        "2.2 Points high above the ground",
        "detection.classes:classify",
        _job("a_raw_survey_gives_the_same_changes"),
        "Roofs cannot be told from the ground",
    ),
    Step(
        "2.3.1 Removing trees",
        "detection.clusters:find_roofs",
        "detection/test_classes.py::test_a_town_gives_its_houses_and_no_trees_or_cars",
        "Everything raised is a roof",
        {"detection.clusters:find_roofs": lambda find, *args: np.ones_like(find(*args))},
    ),
    Step(
        "2.3.2 Removing a building's low points",
        None,
        None,
        "Ridgepole does not do this: a low part is an annex to report",
    ),
    Step(
        "2.4 Erasing the map",
        "changes.unmapped:remains",
        _rules("a_house_fills_its_place_in_a_row"),
        "Mapped roofs are outlined too",
        {
            "changes.unmapped:unexplained": _every_roof_point,
            "changes.unmapped:remains": _without_the_map,
        },
    ),
    Step(
        "2.5 The least area",
        "changes.unmapped:remains",
        _job("the_least_height_and_area_hold_back_small_changes"),
        "A remainder of any area counts",
        {"changes.unmapped:remains": _of_any_area},
    ),
    Step(
        "2.6 Squaring the outlines",
        "detection.outlines:outline_groups",
        "detection/test_outlines.py::test_an_ell_gets_six_right_corners_and_its_area",
        "They are only simplified",
        {"detection.outlines:outline_groups": not_regularized},
    ),
    Step(
        "2.6 Renewing the map",
        "workers.map_update:write_files",
        _job("the_updated_map_keeps_what_did_not_change"),
        "No updated map is written",
    ),
    Step(
        "3 Completeness and shape similarity",
        "changes.measures:evaluate",
        "changes/test_measures.py::test_the_papers_table_is_reproduced",
        "It gives the figures of this table",
    ),
    Step(
        "Added: cutting off slivers",
        "changes.shapes:without_slivers",
        _rules("an_annex_joins_its_house_without_the_eave_beside_it"),
        "A change may be of any width",
        {
            "changes.shapes:without_slivers": lambda _, shape, width: shape,
            "changes.shapes:is_wide": lambda *_: True,
        },
    ),
    Step(
        "Added: allowing for eaves",
        "changes.eaves:usual_overhang",
        _rules("new_buildings_are_drawn_back_as_their_neighbours_are"),
        "New outlines follow the roof's edge",
        {"changes.eaves:usual_overhang": lambda *_: 0.0},
    ),
    Step(
        "Added: telling annexes from houses",
        "changes.annexes:attribute",
        _rules("an_annex_joins_its_house_without_the_eave_beside_it"),
        "Every addition is a new building",
        {"changes.annexes:attribute": lambda _, shape, *rest: Addition(shape, None, "")},
    ),
]
PAPER = Paper(STEPS, experiment)
