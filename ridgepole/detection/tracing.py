"""Trace the boundary of a group of building points, with its courtyards."""

from typing import NamedTuple

import numpy as np
import scipy

from ridgepole.geometry.grid import Grid, cell_of, index_points, span
from ridgepole.geometry.primitives import POINT, POSITION, Position
from ridgepole.geometry.records import as_records, assign
from ridgepole.jit import kernel

_CELLS_A_SPACING = 2.5
_FINEST = 0.2  # m, the least size of a cell
_CLOSING = 1.7  # spacings: the radius that closes the gaps between points
_LEAST_CLOSING = 0.45  # m
_OWN_AREA = 0.7  # spacings around a point that stay roof, even beside a ground point
_ADJACENT = 1.5  # cells, which takes in the diagonal ones
_GARDEN_WALL = 0.9  # m. What is thinner is no part of a building.
_LEAST_SHARE = 0.4  # of the least area of a building, which its mask falls short of
_LEAST_CORNERS = 4  # of a ring
_LEAST_COURTYARD = 5.0  # m2
_COURTYARD_POINTS = 6  # that a courtyard has room for, at least
_LEAST_HITS = 2  # ground points in a courtyard
_HIT_SHARE = 0.1  # of the points that it has room for, that must reach the ground
_ENOUGH_HITS = 0.25  # ground points a square metre, in any survey


class Trace(NamedTuple):
    """A building's rings of boundary points, the outer first, with the inside on their left."""

    rings: list[np.ndarray]
    area: float


def trace(xyz: np.ndarray, spacing: float, ground: np.ndarray, min_area: float) -> list[Trace]:
    """The buildings of a group. A hole is a courtyard if some of the `ground` points are in it."""
    cell = max(spacing / _CELLS_A_SPACING, _FINEST)
    radius = max(_CLOSING * spacing, _LEAST_CLOSING) / cell
    grid = Grid.around(xyz, cell, int(radius) + 3)
    occupied = grid.marked(grid.numbers(xyz))
    mask = ~_dilate(~_dilate(occupied, radius), radius)
    # An alley is no wider than a gap between points, but it shows the ground.
    seen = _dilate(grid.marked(grid.numbers(ground)), spacing / cell)
    mask &= ~seen | _dilate(occupied, max(_OWN_AREA * spacing / cell, _ADJACENT))
    _fill_holes(mask, grid, ground, spacing)
    thinnest = _GARDEN_WALL / 2 / cell
    if thinnest >= 1:
        mask &= _dilate(~_dilate(~mask, thinnest), _ADJACENT * thinnest)
    parts, count = scipy.ndimage.label(mask)
    corners, starts, owners = _rings(parts)
    corners["x"] = (corners["x"] + grid.west) * cell
    corners["y"] = (corners["y"] + grid.south) * cell
    on_boundary = _nearest_points(as_records(xyz, POINT), corners, 2 * spacing)
    rings: list[list[np.ndarray]] = [[] for _ in range(count + 1)]
    for owner, start, end in zip(owners, starts, starts[1:], strict=False):
        ring = on_boundary[start:end]
        ring = ring[np.sort(np.unique(ring, return_index=True)[1])]
        if len(ring) >= _LEAST_CORNERS or not rings[owner]:
            rings[owner].append(xyz[ring, :2])
    areas = _sizes(parts, count) * cell**2
    return [
        Trace(own, area)
        for own, area in zip(rings, areas, strict=True)
        if own and len(own[0]) >= _LEAST_CORNERS and area >= _LEAST_SHARE * min_area
    ]


def _fill_holes(mask: np.ndarray, grid: Grid, ground: np.ndarray, spacing: float) -> None:
    """Glass, water on a flat roof and the shade of a tree or a tower leave holes with no ground."""
    holes, count = scipy.ndimage.label(~mask, np.ones((3, 3)))
    if count > 1:
        areas = _sizes(holes, count) * grid.cell**2
        hits = np.bincount(holes.ravel()[grid.numbers(ground)], minlength=count + 1)
        open_ = (areas >= max(_LEAST_COURTYARD, _COURTYARD_POINTS * spacing**2)) & (
            hits >= _LEAST_HITS
        )
        open_ &= hits >= np.minimum(_HIT_SHARE * areas / spacing**2, _ENOUGH_HITS * areas)
        open_[0], open_[holes[0, 0]] = False, True
        mask |= (~open_).take(holes)


@kernel
def _sizes(parts: np.ndarray, count: int) -> np.ndarray:
    """The cells of each part, from 0 to `count`. A run along a row is counted at once."""
    sizes = np.zeros(count + 1, np.int64)
    for row in range(len(parts)):
        first = 0
        for column in range(1, parts.shape[1] + 1):
            if column == parts.shape[1] or parts[row, column] != parts[row, first]:
                sizes[parts[row, first]] += column - first
                first = column
    return sizes


@kernel
def _dilate(mask: np.ndarray, radius: float) -> np.ndarray:
    """Dilation by a disc, as a union of shifted copies. Rows are laid end to end, with margins."""
    rows, columns = mask.shape
    reach = int(radius)
    stride = columns + reach
    source = np.zeros((rows + 2 * reach + 2) * stride, np.uint8)
    for row in range(rows):
        for column in range(columns):
            source[(row + reach + 1) * stride + column] = mask[row, column]
    union = np.zeros(rows * stride, np.uint8)
    for up in range(-reach, reach + 1):
        width = int(np.sqrt(radius**2 - up**2))
        for right in range(-width, width + 1):
            first = (reach + 1 + up) * stride + right
            for i in range(len(union)):
                union[i] |= source[first + i]
    result = np.empty((rows, columns), np.bool_)
    for row in range(rows):
        for column in range(columns):
            result[row, column] = union[row * stride + column]
    return result


@kernel
def _rings(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell corners around each part, where each ring starts, and the part that it bounds."""
    rows, columns = parts.shape
    edges = 0
    for row in range(1, rows):
        for column in range(1, columns):
            edges += parts[row, column] != parts[row - 1, column]
            edges += parts[row, column] != parts[row, column - 1]
    corners, walked = np.empty(edges, POSITION), np.zeros((rows, columns), np.bool_)
    starts, owners = np.zeros(edges // 4 + 2, np.int64), np.empty(edges // 4 + 1, np.int64)
    count = size = 0
    for row in range(1, rows):
        for column in range(columns):
            own = parts[row, column]
            if not own or parts[row - 1, column] or walked[row, column]:
                continue
            x, y, dx, dy = column, row, 1, 0
            while not (dx == 1 and walked[y, x]):
                walked[y, x] |= dx == 1
                assign(corners[size], Position(float(x), float(y)))
                size += 1
                x, y = x + dx, y + dy
                if parts[y + (dy + dx - 1) // 2, x + (dx - dy - 1) // 2] != own:
                    dx, dy = -dy, dx
                elif parts[y + (dy - dx - 1) // 2, x + (dx + dy - 1) // 2] == own:
                    dx, dy = dy, -dx
            owners[count] = own
            count += 1
            starts[count] = size
    return corners[:size], starts[: count + 1], owners[:count]


@kernel
def _nearest_points(points: np.ndarray, places: np.ndarray, cell: float) -> np.ndarray:
    """The point that is nearest to each place, in plan."""
    index = index_points(points, cell)
    order = index.order
    nearest = np.zeros(len(places), np.int64)
    for i, place in enumerate(places):
        row, column = cell_of(index.grid, place.x, place.y)
        best = np.inf
        reach = 0
        while best == np.inf:
            reach = 2 * reach + 1
            for r in range(row - reach, row + reach + 1):
                first, end = span(index, r, column, reach)
                for j in range(first, end):
                    gap = (points[order[j]].x - place.x) ** 2 + (points[order[j]].y - place.y) ** 2
                    if gap < best:
                        best = gap
                        nearest[i] = order[j]
    return nearest
