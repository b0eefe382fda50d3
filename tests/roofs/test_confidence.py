"""A model's confidence and flags."""

import numpy as np
import pytest
import shapely

from benchmarks.confidence import doubted, trials
from ridgepole.model import DOUBTFUL, Flag
from ridgepole.roofs import reconstruct
from ridgepole.roofs.confidence import count_outside
from tests.support.roofs import survey

HOUSE = shapely.box(0, -5, 14, 5)
POINTS = survey(HOUSE, lambda x, y: 8 - 0.7 * abs(y))


def test_a_plain_house_is_trusted_and_a_traced_one_less():
    mapped, traced = (reconstruct(POINTS, HOUSE, 0, is_traced=flag).measures for flag in (0, 1))
    assert (mapped.model_flags, mapped.model_rmse) == ((), mapped.rmse)
    assert mapped.model_support > 0.98
    assert DOUBTFUL < traced.model_confidence < mapped.model_confidence


def test_foliage_counts_in_the_rmse_but_not_in_the_fit_of_the_model():
    random = np.random.default_rng(0)
    leaves = random.uniform((0, -5, 10), (6, 1, 16), (500, 3))
    measures = reconstruct(np.vstack([POINTS, leaves]), HOUSE, 0).measures
    assert measures.model_rmse < 0.1 < 1 < measures.rmse
    assert measures.model_confidence > DOUBTFUL


@pytest.mark.parametrize(
    ("points", "flag"),
    [
        (POINTS[::140], Flag.FEW_POINTS),
        (POINTS[POINTS[:, 0] < 3], Flag.PART_UNSEEN),
        (
            np.random.default_rng(0).uniform((0, -5, 4), (14, 5, 12), (900, 3)),
            Flag.PERHAPS_NO_BUILDING,
        ),
    ],
    ids=["few points", "mostly unseen", "a crown"],
)
def test_a_doubt_is_named(points, flag):
    measures = reconstruct(points, HOUSE, 0).measures
    assert flag in measures.model_flags
    assert measures.model_confidence < DOUBTFUL


def test_wrong_models_of_hard_houses_are_doubted_and_right_ones_are_not():
    found = trials(range(600))
    assert np.mean(doubted(found, wrong=True)) >= 0.9
    assert np.mean(doubted(found, wrong=False)) <= 0.1


def test_points_count_as_outside_beyond_the_walls_of_every_part_and_in_a_courtyard():
    ring = shapely.box(0, 0, 9, 9).difference(shapely.box(3, 3, 6, 6))
    on_walls = [(1, 1), (-0.1, 4), (3.1, 4), (21, 1), (22.1, 1)]
    outside = [(-0.2, 4), (4.5, 4.5), (15, 1), (9.12, 9.12)]
    points = np.column_stack([on_walls + outside, np.zeros(9)])
    assert count_outside([ring, shapely.box(20, 0, 22, 2)], points) == len(outside)
