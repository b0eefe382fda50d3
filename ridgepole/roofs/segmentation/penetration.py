"""Where the beam passed through one surface to another, decide which of them is the roof.

A point floats if it has much lower ones close by on all four sides, which an edge has not. A wide,
smooth region that floats is glass, and what lies under it is a floor. Whatever else floats is
foliage, a wire or a crane.
"""

import numpy as np

from ridgepole.geometry.arrays import integers, label_sizes
from ridgepole.geometry.grid import GridIndex, cell_of, grid_over, index_points, span
from ridgepole.geometry.planes import PLANE, fit_plane, moments_by_label
from ridgepole.geometry.primitives import Point, bounds_of
from ridgepole.geometry.raster import window_sums
from ridgepole.geometry.records import assign
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import HELD, IGNORED
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import Thresholds

HANGING = 0.6  # A region with this share of its points floating is not solid.

_APART = 0.7  # m. The least height between two surfaces.
_ALL_SIDES = 0b1111
_BELOW = 2.0  # spacings within which lower points must lie
_ABOVE = 4.5  # the same for the points of glass above, which may be few
_FIRM_POINTS = 25  # A firm region has this many points,
_FIRM_SHARE = 0.42  # scatters no more than this share of the distance allowed,
_FIRM_SCATTER = 0.12  # and no more than this many metres,
_FIRM_WIDTH = 0.45  # and has this standard deviation across: it is 1.6 m wide.
_GLASS_SHARE = 0.2  # of a firm region's points that float, if it is glass
_COVERED_SHARE = 0.3  # A region with more of its points under glass is a floor.
_LEAST_FOLIAGE = 44  # floating points in a window of 3 x 3 cells of _ABOVE spacings,
_FOLIAGE_SHARE = 0.25  # and their share of the points there that are in no firm region


@kernel
def floating_points(sample: Sample) -> np.ndarray:
    """Which points have lower ones on all sides."""
    points = sample.points
    reach = _BELOW * sample.spacing
    index = index_points(points, reach)
    grid = index.grid
    lowest = np.full((grid.rows + 2, grid.columns + 2), np.inf)  # with a margin of one cell
    for point in points:
        row, column = cell_of(grid, point.x, point.y)
        lowest[row + 1, column + 1] = min(lowest[row + 1, column + 1], point.z)
    floats = np.zeros(len(points), np.bool_)
    _find_floating(points, index, lowest, floats)
    return floats


@kernel
def floating_shares(labels: np.ndarray, floats: np.ndarray, count: int) -> np.ndarray:
    """The share of each region's points that float."""
    shares = np.zeros(count)
    for p, label in enumerate(labels):
        if floats[p] and label >= 0:
            shares[label] += 1
    for region, size in enumerate(label_sizes(labels, count)):
        shares[region] /= max(size, 1)
    return shares


@kernel
def ignore_penetrated(
    points: np.ndarray,
    labels: np.ndarray,
    count: int,
    floats: np.ndarray,
    limits: Thresholds,
    glass_spacing: float,
) -> None:
    """Label as IGNORED what floats above the roof and what lies beneath it."""
    planes, is_firm = _firm_regions(points, labels, count, limits)
    shares = floating_shares(labels, floats, count)
    loose = np.empty(len(points), np.bool_)
    ignored = np.empty(len(points), np.bool_)
    glass = integers(len(points), HELD)
    loose_floating = on_glass = 0
    for p, label in enumerate(labels):
        loose[p] = label < 0 or not is_firm[label]
        loose_floating += loose[p] and floats[p]
        hangs = label >= 0 and loose[p] and shares[label] > HANGING
        ignored[p] = hangs or (label == HELD and floats[p])
        if not loose[p] and shares[label] > _GLASS_SHARE:
            glass[p] = label
            on_glass += 1
    if loose_floating >= _LEAST_FOLIAGE:
        _ignore_foliage(points, loose, floats, limits.spacing, ignored)
    if on_glass:
        _ignore_floor(points, labels, floats, glass, planes, glass_spacing, ignored)
    for p in range(len(points)):
        if ignored[p]:
            labels[p] = IGNORED


@kernel
def _ignore_foliage(
    points: np.ndarray, loose: np.ndarray, floats: np.ndarray, spacing: float, ignored: np.ndarray
) -> None:
    """Add the loose points in cells amid many floating ones, or next to those and amid some."""
    grid = grid_over(bounds_of(points), _ABOVE * spacing, 0)
    all_loose = np.zeros((grid.rows, grid.columns), np.int64)
    floating = all_loose.copy()
    core = all_loose.copy()
    for p, point in enumerate(points):
        cell = cell_of(grid, point.x, point.y)
        all_loose[cell] += loose[p]
        floating[cell] += loose[p] and floats[p]
    all_loose = window_sums(all_loose)
    floating = window_sums(floating)
    for row in range(grid.rows):
        for column in range(grid.columns):
            if floating[row, column] < _FOLIAGE_SHARE * all_loose[row, column]:
                floating[row, column] = 0
            core[row, column] = floating[row, column] >= _LEAST_FOLIAGE
    near_core = window_sums(core)
    for p, point in enumerate(points):
        cell = cell_of(grid, point.x, point.y)
        ignored[p] |= loose[p] and near_core[cell] > 0 and floating[cell] >= _LEAST_FOLIAGE / 3


@kernel
def _ignore_floor(
    points: np.ndarray,
    labels: np.ndarray,
    floats: np.ndarray,
    glass: np.ndarray,
    planes: np.ndarray,
    spacing: float,
    ignored: np.ndarray,
) -> None:
    """Add what lies under glass. What floats at the height of the glass is more of it."""
    covered = _covered(points, glass, planes, _ABOVE * spacing)
    shares = floating_shares(labels, covered, len(planes))
    low = np.inf
    high = -np.inf
    for p, point in enumerate(points):
        if glass[p] >= 0:
            low = min(low, point.z)
            high = max(high, point.z)
    for p, label in enumerate(labels):
        is_floor = covered[p] or (label >= 0 and shares[label] > _COVERED_SHARE)
        ignored[p] = is_floor or (ignored[p] and not (floats[p] and low <= points[p].z <= high))


@kernel
def _firm_regions(
    points: np.ndarray, labels: np.ndarray, count: int, limits: Thresholds
) -> tuple[np.ndarray, np.ndarray]:
    """The planes of the large regions, and which are firm."""
    planes = np.empty(count, PLANE)
    is_firm = np.zeros(count, np.bool_)
    scatter = min(_FIRM_SHARE * limits.fit, _FIRM_SCATTER)
    for region, sums in enumerate(moments_by_label(points, labels, count)):
        if sums.size >= _FIRM_POINTS:
            fit = fit_plane(sums)
            assign(planes[region], fit.plane)
            is_firm[region] = fit.across < scatter**2 and fit.narrow > _FIRM_WIDTH**2
    return planes, is_firm


@helper
def _side(point: Point, other: Point, reach: float) -> int:
    """The bit of the quarter in plan that another point lies in, or zero beyond a reach."""
    dx = other.x - point.x
    dy = other.y - point.y
    return (dx * dx + dy * dy < reach**2) << (2 * (dx > dy) + (dx > -dy))


@helper
def _find_floating(
    points: np.ndarray, index: GridIndex, lowest: np.ndarray, floats: np.ndarray
) -> None:
    grid = index.grid
    for row in range(grid.rows):
        for column in range(grid.columns):
            first, end = span(index, row, column, 0)
            if first == end:
                continue
            least = _highest_side(lowest, row + 1, column + 1)
            for place in range(first, end):
                p = index.order[place]
                if least < points[p].z - _APART:
                    floats[p] = _is_surrounded(points, index, row, column, p)


@helper
def _highest_side(lowest: np.ndarray, row: int, column: int) -> float:
    """Each side of a point lies in six cells. This is the highest of those four lowest points."""
    west = east = south = north = np.inf
    for step in range(-1, 2):
        west = min(west, lowest[row + step, column - 1], lowest[row + step, column])
        east = min(east, lowest[row + step, column + 1], lowest[row + step, column])
        south = min(south, lowest[row - 1, column + step], lowest[row, column + step])
        north = min(north, lowest[row + 1, column + step], lowest[row, column + step])
    return max(west, east, south, north)


@helper
def _is_surrounded(points: np.ndarray, index: GridIndex, row: int, column: int, p: int) -> bool:
    sides = 0
    for near_row in range(row - 1, row + 2):
        first, end = span(index, near_row, column, 1)
        for place in range(first, end):
            other = points[index.order[place]]
            sides |= _side(points[p], other, index.grid.cell) * (other.z < points[p].z - _APART)
    return sides == _ALL_SIDES


@kernel
def _covered(points: np.ndarray, glass: np.ndarray, planes: np.ndarray, reach: float) -> np.ndarray:
    """Which points lie under glass on all sides. `glass` is each point's region, if it is glass."""
    index = index_points(points, reach)
    sides = integers(len(points), 0)
    for q, above in enumerate(points):
        if glass[q] < 0:
            continue
        plane = planes[glass[q]]
        row, column = cell_of(index.grid, above.x, above.y)
        for r in range(row - 1, row + 2):
            first, end = span(index, r, column, 1)
            for i in range(first, end):
                point = points[index.order[i]]
                roof = (plane.offset - plane.nx * point.x - plane.ny * point.y) / plane.nz
                if min(roof, above.z) > point.z + _APART:
                    sides[index.order[i]] |= _side(point, above, reach)
    covered = np.empty(len(points), np.bool_)
    for p in range(len(points)):
        covered[p] = sides[p] == _ALL_SIDES
    return covered
