"""docs/papers.md names functions and tests that exist, and its benchmark can switch them off."""

import numpy as np
import pytest

from benchmarks.ablation import tables
from benchmarks.ablation.papers import PAPERS
from benchmarks.ablation.steps import NotSwitchedOffError, Step, locate, switched_off, unchanged
from ridgepole.digest import digest
from ridgepole.imagery.edges import pipeline, tin
from tests.support.cases import cut


def off(stand_ins):
    return switched_off(Step("a step", None, None, "", stand_ins))


@pytest.mark.parametrize("name", PAPERS)
def test_the_page_has_each_steps_function_and_test(name):
    """After a renaming, mend the step's row and run the benchmark with `--links-only --write`."""
    assert tables.where(PAPERS[name]) in tables.PAGE.read_text()
    for step in PAPERS[name].steps:
        assert [target for target in step.off if not hasattr(*locate(target))] == []


def test_a_stand_in_replaces_a_function_wherever_it_was_imported_and_only_for_a_time():
    original = tin.with_virtual_points
    with off({"imagery.edges.tin:with_virtual_points": unchanged}):
        assert pipeline.with_virtual_points("a surface") == "a surface"
    assert pipeline.with_virtual_points is tin.with_virtual_points is original


@pytest.mark.parametrize(
    "stand_ins", [{"imagery.edges.tin:otsu": unchanged}, {"imagery.measure:_K": np.inf}]
)
def test_a_stand_in_that_cannot_take_effect_is_refused(stand_ins):
    with pytest.raises(NotSwitchedOffError), off(stand_ins):
        pass


def test_switching_off_all_regularization_reaches_the_outlines_and_roofs_of_a_job(hamlet, tmp_path):
    (step,) = (step for step in PAPERS["lee"].steps if step.name == "All regularization")
    with switched_off(step):
        outcome = cut(tmp_path, hamlet["points"])
        plain = outcome.models()
    assert plain and list(map(digest, plain)) != list(map(digest, outcome.models()))
