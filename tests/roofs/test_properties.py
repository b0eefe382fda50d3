"""What holds for any roof."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from ridgepole.digest import digest
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.records import as_records
from ridgepole.model import Status
from ridgepole.roofs import Site, reconstruct, reconstruct_all
from ridgepole.roofs.partition.maxflow import source_side
from ridgepole.roofs.segmentation.sampling import nearest_neighbours
from ridgepole.roofs.solids.boundary import boundary_of
from ridgepole.roofs.solids.distances import squared_distances
from tests.support.roofs import assert_sound, only_solid, survey

seeds = st.integers(0, 2**32)


def jumble(seed):
    """Boxes at random angles with random gables on them: a footprint and its points."""
    random, boxes = np.random.default_rng(seed), []
    for _ in range(random.integers(1, 7)):
        turn = random.choice([0, np.pi / 2, random.uniform(0, np.pi)])
        axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        half, centre = random.uniform(1.5, 8, 2), random.uniform(-5, 5, 2)
        boxes.append(
            (axes, half, centre, random.uniform(3, 9), random.choice([0, random.random()]))
        )

    def height(x, y):
        z = np.full(len(x), np.nan)
        for axes, half, centre, eave, slope in boxes:
            within = half - abs((np.column_stack([x, y]) - centre) @ axes.T)
            z = np.fmax(z, np.where(within.min(axis=1) > 0, eave + slope * within[:, 1], np.nan))
        return z

    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    union = shapely.union_all([shapely.Polygon(square * h @ a + c) for a, h, c, *_ in boxes])
    footprint = max(shapely.get_parts(union), key=lambda part: part.area)
    density, noise = random.choice([1, 3, 10, 30]), random.uniform(0.01, 0.08)
    return footprint, survey(footprint, height, density, noise, seed)


@settings(max_examples=150)
@given(seeds, st.booleans())
def test_any_jumble_of_roofs_gives_sound_solids_that_fit(seed, regularize):
    footprint, points = jumble(seed)
    building = reconstruct(points, footprint, 0, lods=["1.2", "1.3", "2.2"], regularize=regularize)
    assert building.status == Status.OK
    for solid in building.parts[0]:
        assert_sound(solid, footprint)
    assert building.measures.rmse < 0.35


@given(seeds)
def test_the_order_of_the_points_does_not_matter(seed):
    footprint, points = jumble(seed)
    first, second = (only_solid(reconstruct(p, footprint, 0)) for p in (points, points[::-1]))
    assert np.array_equal(first.vertices, second.vertices)


@given(seeds, st.integers(1, 40))
def test_any_few_points_give_a_result(seed, count):
    points = np.random.default_rng(seed).uniform(0, 6, (count, 3)).round(seed % 3) + 0.5
    building = reconstruct(points, shapely.box(0, 0, 7, 7), 0)
    assert "Error" not in (building.reason or "")
    assert_sound(building.parts[0][0], building.footprint)


@given(seeds)
def test_distances_to_a_box_are_exact(seed):
    footprint = shapely.box(0, 0, 6, 4)
    solid = only_solid(
        reconstruct(survey(footprint, lambda x, y: 3 + 0 * x, noise=0), footprint, 0)
    )
    points = np.random.default_rng(seed).uniform(-2, 8, (50, 3))
    beyond = np.maximum(-points, points - (6, 4, 3))
    true = np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)
    assert np.sqrt(
        squared_distances(boundary_of(solid), as_records(points, POINT), 0.0)
    ) == pytest.approx(true)


def test_the_rmse_of_a_large_roof_is_that_over_all_its_faces():
    footprint = shapely.box(0, 0, 70, 70)
    points = survey(footprint, lambda x, y: 5 + (x // 7 * 3 + y // 7 * 5) % 4, density=3)
    points[::300, 2] += 9
    building = reconstruct(points, footprint, 0)
    boundary = boundary_of(only_solid(building))
    assert len(boundary.areas) > 150
    # Boxes that hold everything rule out no face.
    for name in boundary.boxes.dtype.names:
        boundary.boxes[name] = np.inf if name.endswith("max") else -np.inf
    squares = squared_distances(boundary, as_records(points, POINT), 0.0)
    assert building.measures.rmse == round(np.sqrt(squares.mean()), 3)


@given(seeds)
def test_the_cut_is_the_least_of_all(seed):
    random = np.random.default_rng(seed)
    supply, tails, capacity = random.normal(size=7), random.integers(0, 7, 24), random.random(24)

    def cost(side):
        arcs = side[tails] & ~side[tails[np.arange(24) ^ 1]]
        return np.maximum(np.where(side, -supply, supply), 0).sum() + capacity[arcs].sum()

    least = min(cost(np.array(side)) for side in itertools.product([False, True], repeat=7))
    assert cost(source_side(supply.copy(), tails, capacity.copy()) > 0) == pytest.approx(least)


@given(seeds)
def test_the_nearest_neighbour_is_the_nearest(seed):
    points = survey(shapely.box(0, 0, 6, 5), lambda x, y: 0.5 * x, density=4, seed=seed)
    apart = np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(len(points))
    assert np.array_equal(
        nearest_neighbours(as_records(points, POINT), 0.5, 8)[:, 0], apart.argmin(axis=1)
    )


def test_buildings_that_are_modelled_together_are_as_each_alone():
    sites = [
        Site(*reversed(jumble(seed)), 0.0, str(seed), None, seed % 2 == 1) for seed in range(40)
    ]
    sites[3] = sites[3]._replace(ground_height=np.nan)
    sites[33] = sites[33]._replace(points=np.empty((0, 3)))
    together = reconstruct_all(sites, lods=("2.2",), regularize=True, detail="normal")
    alone = [reconstruct(*site[:3], id=site.id, is_traced=site.is_traced) for site in sites]
    assert list(map(digest, together)) == list(map(digest, alone))
    assert {building.id: building.reason for building in together if not building.parts} == {
        "3": "no ground height",
        "33": "no building points in the footprint",
    }
