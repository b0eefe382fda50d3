"""Take the faces of a first model as regions, and fit each to all the points under it.

A region's plane came from the points that happened to join it. Its face also covers those that
did not, and faces that did not pay for themselves are gone, so a second model that starts from
the faces owes less to chance than the first.
"""

import numpy as np

from ridgepole.geometry.arrays import bucketed, indices, integers, label_sizes, upper_median
from ridgepole.geometry.planes import (
    NO_POINTS,
    PLANE,
    HeightPlane,
    Moments,
    Plane,
    distance_to,
    fit_plane,
    stretch_of,
)
from ridgepole.geometry.primitives import Point
from ridgepole.geometry.records import assign
from ridgepole.geometry.union_find import flatten, unite
from ridgepole.jit import helper, kernel
from ridgepole.roofs.partition.arrangement import NO_CELL, Cells
from ridgepole.roofs.partition.problem import Partition
from ridgepole.roofs.prices import SLOPE_PRICE, Tariff, point_cost
from ridgepole.roofs.segmentation.labels import HELD, Regions, relabelled
from ridgepole.roofs.segmentation.merging import merge_coplanar
from ridgepole.roofs.segmentation.region_growing import PATCH_HEIGHT
from ridgepole.roofs.segmentation.regions import assign_held
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.segmentation.segment import Segmentation
from ridgepole.roofs.thresholds import NARROWEST

_LEAST_POINTS = 3
_SMALL = 60  # points. A smaller face gets other planes tried on it,
_POOR = 0.15  # and so does one whose points cost this share of a miss on average.
_ALIKE = 0.85  # of its points that every region must keep, for a second model to be needless
_NEAR = 2  # rounds of reweighting for a plane that is nearly right
_AFAR = 5  # and for one that starts anywhere, whose tolerance halves until the last two
_STEEPEST = 0.4  # A plane does not tilt to a smaller upward part, unless it was about that steep.


@kernel
def refit_faces(found: Segmentation, partition: Partition) -> Segmentation:
    """With the regions of a partition's faces. Points on facades and in other layers stay apart."""
    sample, limits, tariff, regions, set_aside = found
    faces = relabelled(
        partition.cells.cell_of_point, faces_of_cells(partition.cells, partition.labels)
    )
    labels = regions.labels.copy()
    for p, label in enumerate(labels):
        labels[p] = min(label, HELD)
        faces[p] = NO_CELL if label < HELD else faces[p]
    planes = _refit(
        sample, faces, partition.labels, partition.energy.planes, labels, limits.fit, tariff
    )

    before = labels.copy()
    assign_held(sample, labels, planes, limits)
    for p, face in enumerate(before):
        if labels[p] == HELD and face >= 0 and planes[face].nz == 1:  # it stays in its patch
            labels[p] = face
    merge_coplanar(sample, labels, limits)
    return Segmentation(sample, limits, tariff, _as_regions(labels, before, planes), set_aside)


@kernel
def _as_regions(labels: np.ndarray, before: np.ndarray, planes: np.ndarray) -> Regions:
    """Number the sloping faces first. `before` has the labels from before any were merged."""
    sizes = label_sizes(labels, len(planes))
    is_level = np.empty(len(planes), np.bool_)
    for face, plane in enumerate(planes):
        is_level[face] = plane.nz == 1
    # A level face that took in a sloping one must show again that it is level.
    for p, face in enumerate(before):
        if face >= 0 and not sizes[face] and planes[face].nz != 1 and labels[p] >= 0:
            is_level[labels[p]] = False

    numbers = integers(len(planes), HELD)
    planar = total = 0
    for takes_level in (False, True):
        planar = total
        for face, size in enumerate(sizes):
            if is_level[face] == takes_level and size >= _LEAST_POINTS:
                numbers[face] = total
                total += 1
    return Regions(relabelled(labels, numbers), planar, total)


@kernel
def are_alike(first: Regions, second: Regions) -> bool:
    """Whether two sets of regions of the same points would give the same roof."""
    if first.planar != second.planar or first.total != second.total or not first.total:
        return False
    held = first.total  # the column of the points in no region
    shared = np.zeros((first.total, held + 1), np.int64)
    for p, region in enumerate(first.labels):
        if region >= 0:
            shared[region, held if second.labels[p] < 0 else second.labels[p]] += 1
    other_sizes = label_sizes(second.labels, held)
    for region, size in enumerate(label_sizes(first.labels, held)):
        match = 0
        for other in range(held):
            if shared[region, other] > shared[region, match]:
                match = other
        if shared[region, match] < _ALIKE * max(size, other_sizes[match]):
            return False
    return True


@kernel
def faces_of_cells(cells: Cells, labels: np.ndarray) -> np.ndarray:
    """For each cell, the first cell of its face."""
    halves = cells.halves
    faces = indices(len(labels))
    for h in range(0, len(halves), 2):
        left = halves[h].cell
        right = halves[h + 1].cell
        if left != NO_CELL and right != NO_CELL and labels[left] == labels[right]:
            unite(faces, left, right)
    flatten(faces)
    return faces


@kernel
def _refit(
    sample: Sample,
    faces: np.ndarray,
    plane_of_cell: np.ndarray,
    given: np.ndarray,
    labels: np.ndarray,
    fit: float,
    tariff: Tariff,
) -> np.ndarray:
    """The best plane for each face that has points. Those that fit it get its number as label."""
    points = sample.points
    starts, members = bucketed(faces, len(plane_of_cell))
    planes = np.empty(len(plane_of_cell), PLANE)
    count = 0
    for face, number in enumerate(plane_of_cell):
        own = members[starts[face] : starts[face + 1]]
        if len(own) < _LEAST_POINTS:
            continue
        plane = _settle(sample, own, _as_plane(given[number]), tariff, _NEAR, True)
        cost = _cost(points, own, plane, tariff)
        reach = fit
        if len(own) < _SMALL or cost > _POOR * tariff.per_point * len(own):
            heights = np.empty(len(own))
            for i, p in enumerate(own):
                heights[i] = points[p].z
            median = Plane(0.0, 0.0, 1.0, upper_median(heights))
            other = _settle(sample, own, median, tariff, _AFAR, True)
            if _cost(points, own, other, tariff) < cost:
                plane = other
                cost = _cost(points, own, other, tariff)
            level = _settle(sample, own, median, tariff, _AFAR - 1, False)
            if _cost(points, own, level, tariff) < cost + SLOPE_PRICE:
                plane = level
                reach = max(fit, PATCH_HEIGHT)
        for p in own:
            if distance_to(plane, points[p]) < reach:
                labels[p] = count
        assign(planes[count], plane)
        count += 1
    return planes[:count]


@helper
def _as_plane(plane: HeightPlane) -> Plane:
    nz = 1 / stretch_of(plane)
    return Plane(-plane.slope_x * nz, -plane.slope_y * nz, nz, plane.height * nz)


@helper
def _cost(points: np.ndarray, members: np.ndarray, plane: Plane, tariff: Tariff) -> float:
    cost = 0.0
    for p in members:
        cost += point_cost(tariff, distance_to(plane, points[p]))
    return cost


@helper
def _settle(
    sample: Sample, members: np.ndarray, plane: Plane, tariff: Tariff, rounds: int, may_tilt: bool
) -> Plane:
    """Iteratively reweighted least squares with the weights of Geman and McClure."""
    for remaining in range(rounds, 0, -1):
        scale = 1 / (tariff.tolerance * (1 << max(0, remaining - _NEAR)))
        sums = NO_POINTS
        for p in members:
            point = sample.points[p]
            weight = 1 / (1 + (scale * distance_to(plane, point)) ** 2) ** 2
            sums = _with_weighted(sums, point, weight)
        if not may_tilt:
            plane = Plane(0.0, 0.0, 1.0, sums.z / sums.size)
            continue
        fit = fit_plane(sums)
        is_wide = fit.narrow > (NARROWEST * sample.spacing) ** 2
        if is_wide and fit.plane.nz > min(_STEEPEST, 0.8 * plane.nz):
            plane = fit.plane
    return plane


@helper
def _with_weighted(sums: Moments, point: Point, weight: float) -> Moments:
    x = weight * point.x
    y = weight * point.y
    z = weight * point.z
    return Moments(
        sums.size + weight,
        sums.x + x,
        sums.y + y,
        sums.z + z,
        sums.xx + x * point.x,
        sums.xy + x * point.y,
        sums.xz + x * point.z,
        sums.yy + y * point.y,
        sums.yz + y * point.z,
        sums.zz + z * point.z,
    )
