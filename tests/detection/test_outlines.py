import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from ridgepole.detection import find_outlines
from ridgepole.detection.groups import group_points
from tests.support.landscapes import iou, local, points, sample

ELL = shapely.box(15, 15, 39, 24).union(shapely.box(15, 15, 25, 40))


def outlines_of(shape, density=10, roof=lambda x, y: 6 + 0 * x, seed=0, **options):
    x, y = sample((60, 60), density, seed)
    inside = shapely.contains_xy(shape, x, y)
    xyz = points(x, y, inside * roof(x, y))
    return [local(outline) for outline in find_outlines(xyz[inside], xyz[~inside], **options)]


def headings(polygon):
    dx, dy = np.diff(shapely.get_coordinates(polygon.exterior), axis=0).T
    return np.degrees(np.arctan2(dy, dx))


def off_square(angles):
    return np.abs((angles + 45) % 90 - 45)


@given(st.integers(0, 359), st.sampled_from([1.3, 4, 15]), st.integers(0, 99))
def test_an_ell_gets_six_right_corners_and_its_area(angle, density, seed):
    truth = affinity.rotate(ELL, angle)
    (outline,) = outlines_of(truth, density, seed=seed)
    angles = headings(outline)
    assert len(angles) == 6
    assert off_square(angles - angles[0]).max() < 0.03
    assert outline.hausdorff_distance(truth) < 0.1 + density**-0.5
    assert outline.area == pytest.approx(truth.area, rel=0.1 * density**-0.5)


@given(st.integers(0, 9999), st.sampled_from([0.4, 1.3, 8]), st.booleans())
def test_any_huddle_of_blocks_gives_valid_outlines_that_do_not_overlap(seed, density, regularize):
    random = np.random.default_rng(seed)
    corners, sizes = random.uniform(12, 36, (6, 2)), random.uniform(3, 14, (6, 2))
    boxes = shapely.box(*corners.T, *(corners + sizes).T)
    truth = shapely.union_all([affinity.rotate(box, random.choice([0, 0, 25])) for box in boxes])
    found = outlines_of(truth, density, lambda x, y: 8 + x // 9 % 2, regularize=regularize)
    whole = shapely.union_all(found)
    assert all(outline.is_valid for outline in found)
    assert sum(outline.area for outline in found) == pytest.approx(whole.area, abs=0.05)
    assert iou(whole, truth) > 1 - 0.3 * density**-0.5


def test_a_pitched_roof_gives_a_small_house_its_direction():
    errors = []
    for angle in range(5, 90, 10):
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        house = affinity.rotate(shapely.box(25.5, 26, 34.5, 34), angle)
        (outline,) = outlines_of(
            house, 1.3, lambda x, y, c=cos, s=sin: 8 - 0.8 * abs((y - 30) * c - (x - 30) * s)
        )
        errors.append(off_square(headings(outline) - angle).max())
    assert max(errors) < 1


def test_an_oblique_wall_is_kept():
    truth = shapely.Polygon([(10, 10), (40, 10), (40, 20), (26, 30), (10, 30)])
    (outline,) = outlines_of(truth)
    assert len(headings(outline)) == 5
    assert outline.hausdorff_distance(truth) < 0.35


def test_a_curved_wall_is_kept():
    truth = shapely.Point(30, 30).buffer(18).intersection(shapely.box(0, 25, 60, 60))
    (outline,) = outlines_of(truth)
    assert outline.hausdorff_distance(truth) < 0.9
    assert outline.area == pytest.approx(truth.area, rel=0.015)


def test_walls_on_either_side_of_a_wing_are_aligned():
    (outline,) = outlines_of(shapely.box(10, 10, 44, 20).union(shapely.box(22, 10, 32, 32)), 2)
    corners = shapely.get_coordinates(outline)[:-1]
    rear = shapely.multipoints(corners[abs(corners[:, 1] - 20) < 1])
    assert len(rear.geoms) == 4 and rear.convex_hull.area < 0.03


def test_a_hole_is_a_courtyard_only_if_it_shows_the_ground():
    x, y = sample((60, 60), 6)
    yard, glass = shapely.box(15, 15, 25, 25), shapely.box(32, 32, 42, 42)
    truth = shapely.box(8, 8, 50, 50).difference(yard)
    roof, seen = shapely.contains_xy(truth, x, y), ~shapely.contains_xy(glass, x, y)
    xyz = points(x, y, 9.0 * roof)
    (outline,) = find_outlines(xyz[roof & seen], xyz[~roof])
    (hole,) = local(outline).interiors
    assert len(hole.coords) == 5 and iou(shapely.Polygon(hole), yard) > 0.93


def test_an_alley_parts_two_houses():
    assert len(outlines_of(shapely.box(10, 10, 20, 20) | shapely.box(21.3, 10, 30, 20))) == 2


ROW = shapely.box(10, 20, 46, 30)


@pytest.mark.parametrize("density", [2, 12])
@pytest.mark.parametrize(
    ("roof", "houses"),
    [
        (lambda x, y: 10 - 0.7 * abs(y - 25) + 1.5 * ((x - 10) // 9 % 2), 4),
        (lambda x, y: 10 - abs((x - 10) % 9 - 4.5), 4),
        (lambda x, y: 10 - 0.7 * abs(y - 25), 1),
        (lambda x, y: np.where(x < 36, 9, 3), 1),
        (lambda x, y: 10 - 0.7 * abs(y - 25) + 1.5 * ((x % 9 < 3) & (y < 23)), 1),
    ],
    ids=["steps", "valleys", "one roof", "annex", "dormers"],
)
def test_a_terrace_is_split_at_clear_breaks_only(roof, houses, density):
    found = outlines_of(ROW, density, roof)
    assert [outline.area for outline in found] == pytest.approx([360 / houses] * houses, rel=0.1)
    assert shapely.union_all(shapely.buffer(found, 0.002)).geom_type == "Polygon"


def test_without_regularization_the_rim_is_only_simplified():
    (outline,) = outlines_of(ELL, 1.3, regularize=False)
    assert off_square(headings(outline)).max() > 3
    assert iou(outline, ELL) > 0.88


def test_small_buildings_can_be_left_out():
    shape = ELL | shapely.box(45, 45, 49, 49)
    assert [len(outlines_of(shape, min_area=area)) for area in (7, 20)] == [2, 1]


@given(st.integers(0, 999))
def test_a_window_never_joins_what_the_whole_survey_keeps_apart(seed):
    x, y = sample((60, 60), 3, seed)
    xyz = np.column_stack([x, y, 0 * x])[(x % 11 < 7.5) & (y % 13 < 9.5)]
    owner = np.full(len(xyz), -1)
    for number, rows in enumerate(group_points(xyz)):
        owner[rows] = number
    window = np.random.default_rng(seed).uniform(0, 20, 4) + np.array([0, 0, 40, 40])
    seen = np.flatnonzero(((xyz[:, :2] >= window[:2]) & (xyz[:, :2] <= window[2:])).all(axis=1))
    assert owner.max() > 5
    assert all(np.ptp(owner[seen[rows]]) == 0 for rows in group_points(xyz[seen], window))
