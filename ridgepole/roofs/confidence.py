"""Judge a model by what its points confirm, and name the doubts.

The roof is looked at place by place. Each place is confirmed, contradicted, hidden under foliage
or unseen. Even a confirmed place is unsure where the model is unstable, and along an outline
that was traced. Together these give the share of the roof that is in doubt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ridgepole.geometry.arrays import label_sizes
from ridgepole.geometry.grid import Grid, cell_of, cells_inside, grid_over
from ridgepole.geometry.planes import gradient_of, height_at
from ridgepole.geometry.predicates import depths
from ridgepole.geometry.primitives import EMPTY_BOUNDS, POINT, Bounds, bounds_with
from ridgepole.geometry.records import as_records, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.model import DOUBTFUL, Flag
from ridgepole.roofs.graph import OUTSIDE, RoofGraph
from ridgepole.roofs.part import BuildingPart, sides_of
from ridgepole.roofs.partition.arrangement import NO_CELL
from ridgepole.roofs.pipeline import Roof
from ridgepole.roofs.segmentation.labels import FACADE, HELD, IGNORED, relabelled
from ridgepole.roofs.stability import Instability, instability_of

_NEAR = 0.3  # m in height, within which a point confirms the roof
_DEVIATIONS = 3.0  # of noise, if that is more
_SWAY = 0.1  # m in plan, for a point on a steep slope
_CELL = 1.3  # spacings. A place is unseen if 3 x 3 cells of this size hold no point.
_MOST_CELLS = 250_000
_FEW_POINTS = 30
_SPARSE = 1.5  # m of spacing
_NOTABLE = 0.12  # of the roof, for a flag
_LEAST_PLANAR = 0.4  # of the points, on something that is a building
_CONFIRMING = 3  # points on the roof for each one off it
_OVERHEAD = 1.5  # m above the roof, from which points on no plane are taken for foliage
_AT_WALL = 0.5  # m from the outline, within which a point off the roof may be on the wall

# What is hidden or unseen is in doubt. The rest counts by these weights.
_CONTRADICTED = 1.1
_UNSTABLE = Instability(ambiguous=0.8, weak=0.7, loose=0.3, revised=0.6, along_steps=0.3)
_OUTLINE_BAND = 0.85  # spacings along a traced outline
_CORNER = 0.8  # m2 at each corner of a traced outline
# If points spill over one wall and a strip at another is unseen, the footprint is displaced.
_BEYOND_WALL = 0.15  # m
_SPILLING = 0.03  # of the points
_DISPLACED = 1.5  # more for what is unseen
_BY_CHANCE = 0.15  # points that each face can fit by chance
# The share in doubt at which a tenth of a roof is typically wrong, and the confidence is DOUBTFUL.
_WRONG = 0.159
_WRONG_IF_TRACED = 0.65  # An outline's band is mostly right.


class Verdict(NamedTuple):
    """The confidence from 0 to 1, the doubts, and the share of the roof that points confirm."""

    confidence: float
    flags: tuple[Flag, ...]
    support: float


class Findings(NamedTuple):
    """For one part of a building. All but the counts are areas in square metres."""

    confirmed: float
    contradicted: float
    hidden: float
    unseen: float
    mirrored: float  # of the hidden and unseen: those that a confirmed place mirrors
    unstable: float  # the kinds of instability, by their weights
    along_outline: float  # its length, times the spacing
    corners: float
    points: float
    planar_points: float
    faces: float


class _Hits(NamedTuple):
    """The points of a cell."""

    on_roof: int
    off_roof: int
    foliage: int


_HITS = dtype_of(_Hits)


@kernel
def examine(part: BuildingPart, roof: Roof) -> Findings:
    """What the points say of a roof."""
    sample, limits, _, regions, _ = roof.segmentation
    cell = max(_CELL * limits.spacing, math.sqrt(part.area / _MOST_CELLS))
    near = max(_NEAR, _DEVIATIONS * limits.noise)
    confirmed, contradicted, hidden, unseen, mirrored = _shares(roof, part.sides, cell, near)
    unstable = outline = points = planar_points = faces = 0.0
    for kind, share in enumerate(instability_of(roof, part.area, near)):
        unstable += _UNSTABLE[kind] * share
    for side in part.sides:
        outline += math.hypot(side.x1 - side.x0, side.y1 - side.y0)
    for label in regions.labels:
        points += label > FACADE
        planar_points += label >= 0
    for cells in label_sizes(roof.partition.labels, len(roof.graph.planes)):
        faces += cells > 0
    return Findings(
        confirmed=confirmed * part.area,
        contradicted=contradicted * part.area,
        hidden=hidden * part.area,
        unseen=unseen * part.area,
        mirrored=mirrored * part.area,
        unstable=unstable * part.area,
        along_outline=outline * sample.spacing,
        corners=float(len(part.sides)),
        points=points,
        planar_points=planar_points,
        faces=faces,
    )


def without_foliage(roof: Roof) -> np.ndarray | None:
    """The roof's sample, less other layers and loose points high above. None if it has neither."""
    sample, _, _, regions, set_aside = roof.segmentation
    _, cells, energy, labels, _, _ = roof.partition
    kept = _under_foliage(sample.points, regions.labels, cells.cell_of_point, labels, energy.planes)
    return kept if len(set_aside) or len(kept) < len(sample.points) else None


def count_outside(polygons: list[shapely.Polygon], points: np.ndarray) -> int:
    """How many of a building's (n, 3) points are too far outside to be on its walls."""
    records = as_records(points, POINT)
    outside = np.ones(len(points), bool)
    for polygon in polygons:
        outside &= depths(sides_of(polygon)[0], records) <= -_BEYOND_WALL
    return int(np.count_nonzero(outside))


def unexamined(area: float, points: int) -> Findings:
    """For a part that has no roof to look at."""
    return Findings(0.0, 0.0, 0.0, area, 0.0, 0.0, 0.0, 0, points, points, 1)


def judge(parts: Sequence[Findings], is_traced: bool, outside: int) -> Verdict:
    """`is_traced` says that the outline was found in the same points, not given.

    `outside` counts the building's points that lie outside its footprint.
    """
    total = Findings(*map(sum, zip(*parts, strict=True)))
    area = total.confirmed + total.contradicted + total.hidden + total.unseen
    wrong = _CONTRADICTED * total.contradicted + total.hidden + total.unseen + total.unstable
    if not is_traced and outside > _SPILLING * total.points:
        wrong += _DISPLACED * total.unseen
    else:
        wrong -= total.mirrored
    if is_traced:
        wrong += _OUTLINE_BAND * total.along_outline + _CORNER * total.corners
    share = wrong / area + _BY_CHANCE * total.faces / max(total.points, 1)
    seen = area - total.unseen - total.hidden
    doubts = {
        Flag.FEW_POINTS: total.points < max(_FEW_POINTS, seen / _SPARSE**2),
        Flag.ROOF_HIDDEN: total.hidden > _NOTABLE * area,
        Flag.PART_UNSEEN: total.unseen > _NOTABLE * area,
        Flag.POOR_FIT: total.contradicted > _NOTABLE * area,
        Flag.PERHAPS_NO_BUILDING: total.planar_points < _LEAST_PLANAR * total.points,
    }
    odds = (
        ((_WRONG_IF_TRACED if is_traced else _WRONG) / max(share, 1e-6)) ** 2
        * DOUBTFUL
        / (1 - DOUBTFUL)
    )
    return Verdict(
        confidence=round(float(odds / (1 + odds)), 3),
        flags=tuple(flag for flag, holds in doubts.items() if holds),
        support=round(float(total.confirmed / area), 3),
    )


@kernel
def _under_foliage(
    points: np.ndarray,
    labels: np.ndarray,
    cell_of_point: np.ndarray,
    plane_of_cell: np.ndarray,
    planes: np.ndarray,
) -> np.ndarray:
    """The points that are no foliage."""
    kept = np.empty(len(points), POINT)
    count = 0
    for p, point in enumerate(points):
        is_foliage = labels[p] == IGNORED
        if labels[p] < 0 and cell_of_point[p] != NO_CELL:
            plane = planes[plane_of_cell[cell_of_point[p]]]
            is_foliage |= point.z >= height_at(plane, point.x, point.y) + _OVERHEAD
        kept[count] = point
        count += not is_foliage
    return kept[:count]


@kernel
def _tally(roof: Roof, grid: Grid, near: float) -> np.ndarray:
    """The `_Hits` of each cell."""
    sample, _, _, regions, set_aside = roof.segmentation
    planes = relabelled(roof.partition.cells.cell_of_point, roof.partition.labels)
    tallies = np.zeros((grid.rows, grid.columns), _HITS)
    for point in set_aside:
        tallies[cell_of(grid, point.x, point.y)].foliage += 1
    for p, point in enumerate(sample.points):
        hits = tallies[cell_of(grid, point.x, point.y)]
        label = regions.labels[p]
        if label != IGNORED and sample.depth[p] < _AT_WALL:
            label = FACADE
        if planes[p] == NO_CELL:
            hits.foliage += label == IGNORED
            continue
        plane = roof.graph.planes[planes[p]]
        above = point.z - height_at(plane, point.x, point.y)
        if abs(above) < near or abs(above) < near + _SWAY * gradient_of(plane):
            hits.on_roof += 1
        elif label == IGNORED or (label == HELD and above > _OVERHEAD):
            hits.foliage += above > 0
        elif label != FACADE:
            hits.off_roof += 1
    return tallies


@kernel
def _shares(
    roof: Roof, sides: np.ndarray, cell: float, near: float
) -> tuple[float, float, float, float, float]:
    """The shares of the roof that are confirmed, contradicted, hidden, unseen and mirrored."""
    graph = roof.graph
    area = EMPTY_BOUNDS
    for side in sides:
        area = bounds_with(area, side.x0, side.y0)
    grid = grid_over(
        area, max(cell, (area.x_max - area.x_min) / 2000, (area.y_max - area.y_min) / 2000), 1
    )
    tallies = _tally(roof, grid, near)
    inside = cells_inside(sides, grid)

    confirmed = contradicted = hidden = unseen = mirrored = 0.0
    for row in range(1, grid.rows - 1):
        for column in range(1, grid.columns - 1):
            x = (grid.west + column + 0.5) * grid.cell
            y = (grid.south + row + 0.5) * grid.cell
            if not inside[row, column]:
                continue
            seen = _around(tallies, row, column, 0)
            if not seen.on_roof + seen.off_roof:
                seen = _around(tallies, row, column, 1)
            if seen.on_roof + seen.off_roof:
                confirmed += seen.on_roof / (seen.on_roof + seen.off_roof)
                contradicted += seen.off_roof / (seen.on_roof + seen.off_roof)
            else:
                hidden += seen.foliage > 0
                unseen += seen.foliage == 0
                mirrored += _mirrors(graph, area, grid, tallies, x, y, near)
    total = confirmed + contradicted + hidden + unseen
    if not total:
        return 0.0, 0.0, 0.0, 1.0, 0.0
    return confirmed / total, contradicted / total, hidden / total, unseen / total, mirrored / total


@helper
def _mirrors(
    graph: RoofGraph,
    area: Bounds,
    grid: Grid,
    tallies: np.ndarray,
    x: float,
    y: float,
    near: float,
) -> bool:
    """Whether a confirmed place across the building's axes has the same height or plane."""
    own = _plane_over(graph, x, y)
    for other_x in (x, area.x_min + area.x_max - x):
        for other_y in (y, area.y_min + area.y_max - y):
            row, column = cell_of(grid, other_x, other_y)
            if not (0 < row < grid.rows - 1 and 0 < column < grid.columns - 1):
                continue
            seen = _around(tallies, row, column, 1)
            if seen.on_roof <= _CONFIRMING * seen.off_roof:
                continue
            other = _plane_over(graph, other_x, other_y)
            if OUTSIDE in (own, other):
                continue
            height = height_at(graph.planes[other], other_x, other_y)
            if own == other or abs(height - height_at(graph.planes[own], x, y)) < near:
                return True
    return False


@helper
def _plane_over(graph: RoofGraph, x: float, y: float) -> int:
    """The number of the plane over a place, or OUTSIDE: that beside the next edge to the east."""
    plane = OUTSIDE
    nearest = np.inf
    for edge in graph.edges:
        start = graph.corners[edge.start]
        end = graph.corners[edge.end]
        if (start.y > y) != (end.y > y):
            crossing = start.x + (y - start.y) / (end.y - start.y) * (end.x - start.x)
            if x < crossing < nearest:
                nearest = crossing
                plane = edge.left if end.y > start.y else edge.right
    return plane


@helper
def _around(tallies: np.ndarray, row: int, column: int, reach: int) -> _Hits:
    on_roof = off_roof = foliage = 0
    for r in range(row - reach, row + reach + 1):
        for c in range(column - reach, column + reach + 1):
            on_roof += tallies[r, c].on_roof
            off_roof += tallies[r, c].off_roof
            foliage += tallies[r, c].foliage
    return _Hits(on_roof, off_roof, foliage)
