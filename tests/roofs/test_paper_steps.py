"""Steps of Lee et al. (2012), each alone: in a whole model a later step may make up for one."""

import numpy as np
import pytest
import shapely

from benchmarks.ablation.steps import Step, switched_off
from ridgepole.geometry.lines import LINE
from ridgepole.model import Surface
from ridgepole.roofs import reconstruct
from ridgepole.roofs.lines.alignment import align_walls
from ridgepole.roofs.lines.rectangles import rectangle_lines
from ridgepole.roofs.part import make_part
from ridgepole.roofs.pipeline import partition_roof
from ridgepole.roofs.planes.adjust import adjust_planes
from ridgepole.roofs.refitting import refit_faces
from ridgepole.roofs.segmentation.clustering import cluster_normals
from ridgepole.roofs.segmentation.labels import HELD
from ridgepole.roofs.segmentation.merging import merge_coplanar
from ridgepole.roofs.segmentation.normals import point_normals
from ridgepole.roofs.segmentation.regions import (
    assign_held,
    fit_regions,
    split_apart,
    split_by_offset,
)
from ridgepole.roofs.segmentation.sampling import sample_evenly
from ridgepole.roofs.segmentation.segment import segment
from ridgepole.roofs.thresholds import derive
from tests.support.roofs import only_solid, plan, roof_corners, survey

FOOTPRINT = shapely.box(0, 0, 18, 10)


def sampled(height):
    """A roof's sample, its normals and its thresholds."""
    part = make_part(FOOTPRINT, survey(FOOTPRINT, height, density=4), 0.0)
    sample = sample_evenly(part.points, part)
    normals = point_normals(sample)
    return sample, normals, derive(sample.spacing, normals.noise, True)


def gable(x, y):
    return 9 - 0.6 * abs(y - 5)


def clusters_of(directions):
    """For normals given by their horizontal parts."""
    planes = np.zeros(len(directions), sampled(gable)[1].planes.dtype)
    planes["nx"], planes["ny"] = np.transpose(directions)
    planes["nz"] = np.sqrt(1 - planes["nx"] ** 2 - planes["ny"] ** 2)
    return cluster_normals(planes, np.ones(len(planes), bool), 6)


def cloud(x, y, seed):
    return np.random.default_rng(seed).normal((x, y), 0.015, (60, 2))


@pytest.mark.parametrize("count", [1, 2, 4, 6])
def test_subtractive_clustering_finds_a_centre_for_each_direction(count):
    turns = 2 * np.pi * np.arange(count) / count
    clouds = [cloud(0.5 * np.cos(turn), 0.5 * np.sin(turn), k) for k, turn in enumerate(turns)]
    clusters = clusters_of(np.vstack(clouds)).reshape(count, -1)
    found = [set(row) - {HELD} for row in clusters]
    assert sum(map(len, found)) == len(set.union(*found))
    assert all((row == np.median(row)).mean() > 0.5 and np.median(row) != HELD for row in clusters)


def test_fuzzy_clustering_holds_back_a_normal_between_two_clusters():
    normals = np.vstack([cloud(-0.4, 0, 1), cloud(0.4, 0, 2), [(0.02, 0), (0.2, 0)]])
    *_, east, between, nearer_east = clusters_of(normals)
    assert between == HELD
    assert nearer_east == east != HELD


def test_parallel_and_separate_faces_of_one_cluster_become_regions_of_their_own():
    sample, normals, limits = sampled(lambda x, y: 5 + 1.0 * (abs(x - 9) < 3))
    high = sample.points["z"] > sample.points["z"].mean()
    by_offset = split_by_offset(sample, normals.planes, np.zeros(len(high), np.int64), limits.fit)
    by_connection = high.astype(np.int64)
    split_apart(sample.near, by_connection)
    for labels in (by_offset, by_connection):
        regions = [label for label in set(labels) if (labels == label).sum() > 0.25 * len(high)]
        assert sorted(high[labels == label].mean() for label in regions) == [0, 0, 1]


def test_held_points_join_the_plane_that_they_lie_on():
    sample, normals, limits = sampled(gable)
    low = sample.points["z"] < sample.points["z"].max() - 0.6
    first = normals.planes[low][0]
    sides = (normals.planes["nx"] * first["nx"] + normals.planes["ny"] * first["ny"] > 0) * 1
    labels = np.where(low, sides, HELD)
    planes = fit_regions(sample.points, labels, limits)
    expected = np.where(sides == sides[low][0], labels[low][0], 1 - labels[low][0])
    assert (labels == HELD).mean() > 0.15
    assign_held(sample, labels, planes, limits)
    assert (labels == expected).mean() > 0.97


@pytest.mark.parametrize(("step", "count"), [(0.0, 1), (0.5, 2)])
def test_touching_regions_on_one_plane_are_merged(step, count):
    sample, _, limits = sampled(lambda x, y: np.full(len(x), 5.0))
    labels = (sample.points["x"] > np.median(sample.points["x"])).astype(np.int64)
    sample.points["z"] += step * labels
    merge_coplanar(sample, labels, limits)
    assert len(set(labels)) == count


def test_parallel_steps_that_are_close_become_one_wall():
    steps = np.zeros(3, LINE)
    steps["nx"], steps["offset"], steps["weight"] = 1, (5.0, 5.4, 9.0), (3, 1, 2)
    steps["start"], steps["end"] = (0, 4, 0), (3, 7, 3)
    walls = align_walls(steps, np.zeros(0, LINE), derive(0.9, 0.05, True), True)
    assert sorted(walls["offset"]) == pytest.approx([5.1, 9.0])


def test_the_close_corners_at_the_top_of_a_pyramid_become_one():
    footprint = shapely.box(0, 0, 10, 10)

    def pyramid(x, y):
        return 8 - 0.6 * np.maximum(abs(x - 5), abs(y - 5))

    def single_tops():
        surveys = [survey(footprint, pyramid, 1.3, 0.1, seed) for seed in range(20)]
        solids = [reconstruct(points, footprint, 0).parts[0][-1] for points in surveys]
        return np.mean([(roof_corners(solid)[:, 2] > 7.5).sum() == 1 for solid in solids])

    def without(*steps):
        off = dict.fromkeys(steps, lambda _, state, corners, edges, limit: edges)
        return switched_off(Step("corners", None, None, "", off))

    # Level eaves alone would give a square pyramid one top.
    eaves, plan = "roofs.corners.heights:align_eaves", "roofs.corners.merging:_merge_in_plan"
    with without(eaves):
        assert single_tops() >= 0.9
    with without(eaves, plan):
        assert single_tops() <= 0.5


@pytest.mark.parametrize("regularize", [True, False])
def test_like_boxes_in_a_row_get_equal_rectangles_only_when_regularized(regularize):
    def three_boxes(x, y):
        return 5 + 1.5 * ((abs(x % 6 - 3) < 1) & (abs(y - 5) < 1.25))

    for seed in range(20):
        part = make_part(FOOTPRINT, survey(FOOTPRINT, three_boxes, seed=seed), 0.0)
        found = segment(part, regularize, 1.0)
        roof = adjust_planes(found, part.sides, regularize)
        has_step = np.ones(len(roof.planes), bool)
        lines = rectangle_lines(found.sample, found.regions.labels, roof, has_step, regularize)
        sides = np.sort(lines["end"] - lines["start"]).reshape(2, 6)
        assert sides.mean(axis=1) == pytest.approx([2.0, 2.5], abs=0.3)
        assert (np.ptp(sides, axis=1).max() < 1e-9) == regularize


@pytest.mark.parametrize("rise", [1, 10])
@pytest.mark.parametrize(("count", "faces"), [(4, 1), (40, 2)])
def test_a_few_points_buy_no_face_however_far_off_they_are(rise, count, faces):
    for seed in range(10):
        points = survey(FOOTPRINT, lambda x, y: np.full(len(x), 5.0), density=4, seed=seed)
        from_middle = abs(points[:, :2] - (9, 5)).max(axis=1)
        points[np.argsort(from_middle)[:count], 2] += rise
        assert len(plan(only_solid(reconstruct(points, FOOTPRINT, 0)), Surface.ROOF)) == faces


@pytest.mark.parametrize("seed", range(5))
def test_a_refitted_face_takes_all_the_points_on_its_plane(seed):
    part = make_part(FOOTPRINT, survey(FOOTPRINT, gable, density=4, seed=seed), 0.0)
    found = segment(part, regularize=True, strictness=1.0)
    sides = found.regions.labels.copy()
    found.regions.labels[::2] = HELD
    regions = refit_faces(found, partition_roof(part, found, True)).regions
    assert regions.planar == regions.total == 2
    assert max((regions.labels == sides).mean(), (regions.labels == 1 - sides).mean()) > 0.97
