"""What a choice of plane for each cell costs: misfit to the points plus the length of edges."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import bucketed, integers
from ridgepole.geometry.lines import overlap
from ridgepole.geometry.planes import (
    HeightPlane,
    gradient_of,
    height_at,
    height_difference,
    stretch_of,
)
from ridgepole.geometry.primitives import POSITION, Bounds, gap_in_plan, segment_between
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import edge_of, twin_of
from ridgepole.roofs.partition.arrangement import NO_LINE, Cells
from ridgepole.roofs.planes.roof_planes import NO_SURFACE
from ridgepole.roofs.prices import (
    AZIMUTH_PRICE,
    FACE_PRICE,
    LENGTH_PRICE,
    SLOPE_PRICE,
    Tariff,
    point_cost,
)
from ridgepole.roofs.segmentation.labels import FACADE, IGNORED
from ridgepole.roofs.segmentation.sampling import Sample
from ridgepole.roofs.thresholds import LEAST_HEIGHT

FORBIDDEN = 1e9
# A plane may rise past the highest point by this many metres, and its slope over these spacings.
RISE = 0.3
RISE_SPACINGS = 2.5

_FAR = 6.0  # m from its points that a plane is still considered
_SPREAD = 0.7  # A small face reaches less far: this share of its own size.
_OVERSHOOT = 1.0  # m that a plane may rise or fall past its own points at no cost
_BEHIND_WALL = 0.1  # m added to the distance to an outer wall, which explains a point less well
_PLANAR_DEPTH = 2.0  # That distance counts this many times for a point on a plane of its own.
# A steeper plane gains no more from measuring across it, or it would be a wall.
_LEAST_COSINE = 0.5
_FACADE_WEIGHT = 0.15  # Points on facades say little about the roof,
_IGNORED_WEIGHT = 0.02  # and foliage or a floor under glass next to nothing.
# As shares of a missed point, for the area of one:
_UNSEEN_HEIGHT = 0.2  # for each metre beyond the heights that a plane was seen at
_ABOVE_TOP = 1.5  # for each metre above the building's highest point
_AWAY = 0.002  # for each metre from a plane's points
_UNSEEN_PLANE = 0.05  # for a plane that has no points
_RIDGE_SHARE = 0.3  # of the price of a wall's length, for a ridge
_UNSEEN_EDGE = 0.5  # of that more, for an edge without boundary points
_FULL_STEP = 0.05  # m. Planes that are this far apart at an edge's two ends need a wall.
_SQUARE = 0.03  # half the sine of twice the angle by which a slope may miss the building's axes


class Candidates(NamedTuple):
    """The planes that a cell may take. The last is level, and allowed everywhere."""

    planes: np.ndarray
    extents: np.ndarray  # the box of each one's points
    surfaces: np.ndarray  # the curved surface that each is a facet of, or NO_SURFACE


class Border(NamedTuple):
    """The edge between two cells, and the price of its length."""

    x0: float
    y0: float
    x1: float
    y1: float
    price: float


class Energy(NamedTuple):
    """The cost of each plane in each cell, and the prices of edges and faces."""

    misfits: np.ndarray
    favourites: np.ndarray  # the plane that fits each cell best,
    leads: np.ndarray  # and by how much the next fits worse
    borders: np.ndarray
    planes: np.ndarray
    face_prices: np.ndarray  # by plane


class _Evidence(NamedTuple):
    """The points cell by cell, in columns, so that the processor can take several at once."""

    starts: np.ndarray  # of each cell's points
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    to_wall: np.ndarray  # the distance by which the outer wall explains a point
    weight: np.ndarray
    spacing: float
    top: float  # the building's highest point


_BORDER = dtype_of(Border)


@kernel
def make_energy(
    cells: Cells,
    sample: Sample,
    labels: np.ndarray,
    candidates: Candidates,
    lines: np.ndarray,
    tariff: Tariff,
) -> Energy:
    """`labels` give each point's plane."""
    planes = candidates.planes
    evidence = _evidence(cells, sample, labels, planes[-1].height)
    misfits = np.empty((len(cells.first), len(planes)), np.float32)
    ring = np.empty(len(cells.vertices), POSITION)
    _fill_misfits(misfits, cells, evidence, candidates, tariff, ring, np.empty(len(labels)))
    favourites, leads = _favourites(misfits)
    borders = np.empty(len(cells.halves) // 2, _BORDER)
    _fill_borders(borders, cells, lines, sample.spacing)
    face_prices = np.zeros(len(planes))
    for number, plane in enumerate(planes):
        if candidates.surfaces[number] == NO_SURFACE:
            slope = gradient_of(plane)
            is_oblique = abs(plane.slope_x * plane.slope_y) > _SQUARE * slope**2
            face_prices[number] = (
                FACE_PRICE + SLOPE_PRICE * (slope > 0) + AZIMUTH_PRICE * is_oblique
            )
    return Energy(misfits, favourites, leads, borders, planes, face_prices)


@helper
def edge_cost(energy: Energy, half: int, left: int, right: int) -> float:
    """What an edge costs between two planes: more for a wall than for a ridge. It is a metric."""
    if left == right:
        return 0.0
    border = energy.borders[edge_of(half)]
    step = height_difference(energy.planes[left], energy.planes[right])
    gap = abs(height_at(step, border.x0, border.y0)) + abs(height_at(step, border.x1, border.y1))
    return border.price * (_RIDGE_SHARE + min(1.0, gap / _FULL_STEP))


@helper
def most_edge_cost(energy: Energy, half: int) -> float:
    """No less than `edge_cost` for any two planes."""
    return (1 + _RIDGE_SHARE) * energy.borders[edge_of(half)].price


@kernel
def _evidence(cells: Cells, sample: Sample, labels: np.ndarray, top: float) -> _Evidence:
    for p, point in enumerate(sample.points):
        top = max(top, point.z if labels[p] != IGNORED else 0.0)
    starts, members = bucketed(cells.cell_of_point, len(cells.first))
    x = np.empty(len(members))
    y = np.empty(len(members))
    z = np.empty(len(members))
    to_wall = np.empty(len(members))
    weight = np.empty(len(members))
    for i, p in enumerate(members):
        x[i] = sample.points[p].x
        y[i] = sample.points[p].y
        z[i] = sample.points[p].z
        to_wall[i] = sample.depth[p] * (_PLANAR_DEPTH if labels[p] >= 0 else 1.0) + _BEHIND_WALL
        weight[i] = _IGNORED_WEIGHT if labels[p] == IGNORED else 1.0
        weight[i] = _FACADE_WEIGHT if labels[p] == FACADE else weight[i]
    return _Evidence(starts, x, y, z, to_wall, weight, sample.spacing, top)


@kernel
def _favourites(misfits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cell_count, plane_count = misfits.shape
    favourites = integers(cell_count, plane_count - 1)
    leads = np.empty(cell_count)
    for cell in range(cell_count):
        least = misfits[cell, plane_count - 1]
        second = FORBIDDEN
        for plane in range(plane_count - 1):
            if misfits[cell, plane] < second:
                second = max(least, misfits[cell, plane])
                if misfits[cell, plane] < least:
                    least = misfits[cell, plane]
                    favourites[cell] = plane
        leads[cell] = second - least
    return favourites, leads


@helper
def _fill_misfits(
    misfits: np.ndarray,
    cells: Cells,
    evidence: _Evidence,
    candidates: Candidates,
    tariff: Tariff,
    ring: np.ndarray,
    costs: np.ndarray,
) -> None:
    """`ring` and `costs` are room to work in."""
    spacing = evidence.spacing
    top = evidence.top
    slack = _OVERSHOOT + spacing
    for cell in range(len(cells.first)):
        size, area = _trace_cell(cells, cell, ring)
        corners = ring[:size]
        first = evidence.starts[cell]
        end = evidence.starts[cell + 1]
        own = cells.bounds[cell]
        bounds = Bounds(own.x_min, own.y_min, own.x_max, own.y_max)
        room = area / spacing**2  # for points
        unseen = max(0.0, room - 2 * (end - first))
        for number, plane in enumerate(candidates.planes):
            misfits[cell, number] = FORBIDDEN
            extent = candidates.extents[number]
            away = gap_in_plan(extent, bounds)
            width = max(extent.x_max - extent.x_min, extent.y_max - extent.y_min)
            if away >= min(_FAR, 2 * spacing + _SPREAD * width):
                continue
            low, high = _height_range(plane, corners)
            if low < LEAST_HEIGHT / 2 or _is_hidden(candidates, number, corners):
                continue
            if high > top and high > top + RISE + RISE_SPACINGS * spacing * gradient_of(plane):
                continue
            # Where no point objects, a plane should still keep to the heights it was seen at.
            beyond = max(extent.z_min - low - slack, high - extent.z_max - slack, 0.0)
            doubt = _UNSEEN_HEIGHT * unseen * beyond + _AWAY * room * away
            doubt += _ABOVE_TOP * unseen * max(high - top, 0.0)
            doubt += _UNSEEN_PLANE * room * (extent.x_min == -np.inf)
            cost = _misfit(plane, evidence, first, end, tariff, costs)
            misfits[cell, number] = cost + tariff.per_point * doubt


@helper
def _trace_cell(cells: Cells, cell: int, ring: np.ndarray) -> tuple[int, float]:
    """Put a cell's corners in `ring`. Returns their number and its area."""
    h = cells.first[cell]
    size = 0
    area = 0.0
    while h != cells.first[cell] or not size:
        origin = cells.vertices[cells.halves[h].origin]
        target = cells.vertices[cells.halves[twin_of(h)].origin]
        area += (origin.x * target.y - target.x * origin.y) / 2
        ring[size] = origin
        size += 1
        h = cells.halves[h].following
    return size, area


@helper
def _height_range(plane: HeightPlane, corners: np.ndarray) -> tuple[float, float]:
    low = np.inf
    high = -np.inf
    for corner in corners:
        z = height_at(plane, corner.x, corner.y)
        low = min(low, z)
        high = max(high, z)
    return low, high


@helper
def _is_hidden(candidates: Candidates, number: int, corners: np.ndarray) -> bool:
    """Whether a plane is a facet, and another of its surface is lower in the middle of a cell."""
    surface = candidates.surfaces[number]
    if surface == NO_SURFACE:
        return False
    x = y = 0.0
    for corner in corners:
        x += corner.x / len(corners)
        y += corner.y / len(corners)
    own = height_at(candidates.planes[number], x, y)
    hidden = False
    for other, plane in enumerate(candidates.planes):
        hidden |= candidates.surfaces[other] == surface and height_at(plane, x, y) < own
    return hidden


@helper
def _misfit(
    plane: HeightPlane, evidence: _Evidence, first: int, end: int, tariff: Tariff, costs: np.ndarray
) -> float:
    own = HeightPlane(plane.slope_x, plane.slope_y, plane.height)
    cosine = max(_LEAST_COSINE, 1 / stretch_of(own))
    for i in range(first, end):
        below = (height_at(own, evidence.x[i], evidence.y[i]) - evidence.z[i]) * cosine
        # Under the roof, the outer wall may be nearer.
        distance = max(min(below, evidence.to_wall[i]), -below)
        costs[i] = evidence.weight[i] * point_cost(tariff, distance)
    total = 0.0
    for i in range(first, end):
        total += costs[i]
    return total


@helper
def _fill_borders(borders: np.ndarray, cells: Cells, lines: np.ndarray, spacing: float) -> None:
    vertices = cells.vertices
    halves = cells.halves
    for e, border in enumerate(borders):
        edge = segment_between(vertices[halves[2 * e].origin], vertices[halves[2 * e + 1].origin])
        length = math.hypot(edge.x1 - edge.x0, edge.y1 - edge.y0)
        row = halves[2 * e].line
        seen = 0.0 if row == NO_LINE else max(0.0, overlap(lines[row], edge, spacing))
        price = LENGTH_PRICE * (length + _UNSEEN_EDGE * (length - seen))
        assign(border, Border(edge.x0, edge.y0, edge.x1, edge.y1, price))
