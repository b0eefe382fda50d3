"""What a choice of plane for each cell costs: misfit to the points plus the length of edges.

The unit is about a cubic metre of space between the roof and its points.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import bucketed
from ridgepole.roofs.lines.table import FROM, NX, NY, TO
from ridgepole.roofs.partition.arrangement import Cells
from ridgepole.roofs.plan import height_at, level_share
from ridgepole.roofs.segmentation.regions import FACADE, IGNORED
from ridgepole.roofs.thresholds import LEAST_HEIGHT, Thresholds

FORBIDDEN = 1e9
# How far from its points a plane is still considered, and how far it may rise or fall past them.
_FAR, _OVERSHOOT = 6.0, 1.0
# A point at distance d costs d + _SQUARED d d, up to a distance beyond which it is an outlier.
_SQUARED, _FARTHEST = 1.0, 3.0
# Added to the distance to an outer wall, which explains a point less well than a roof does.
_BEHIND_WALL = 0.1
# A small face reaches less far than _FAR: this share of its own size.
_SPREAD = 0.7
# Distances below this, such as the unevenness of a flat roof, count for less.
_SLIGHT = 0.1
# Points on facades and in other layers say little about the roof.
_FACADE_WEIGHT, _IGNORED_WEIGHT = 0.15, 0.02
# A metre of wall; a ridge costs a share of it, and an edge without boundary points costs more.
_EDGE, _EDGE_BY_SPACING = 0.02, 0.05
_RIDGE_SHARE, _UNSEEN_EDGE = 0.3, 0.5


@helper
def point_cost(distance: float) -> float:
    """The misfit of a square metre of points at this distance from the model."""
    distance = min(distance, _FARTHEST)
    distance *= distance / (distance + _SLIGHT)
    return distance * (1 + _SQUARED * distance)


@kernel
def plane_extents(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The least x, y, z and the greatest of each plane's points; unbounded for one with none."""
    extents = np.empty((count, 6))
    for plane in range(count):
        for k in range(3):
            extents[plane, k], extents[plane, k + 3] = np.inf, -np.inf
    for p in range(len(points)):
        for k in range(3 if labels[p] >= 0 else 0):
            extents[labels[p], k] = min(extents[labels[p], k], points[p, k])
            extents[labels[p], k + 3] = max(extents[labels[p], k + 3], points[p, k])
    for plane in range(count):
        for k in range(3):
            if extents[plane, k] == np.inf:
                extents[plane, k], extents[plane, k + 3] = -np.inf, np.inf
    return extents


@kernel
def misfits(
    cells: Cells,
    points: np.ndarray,
    depth: np.ndarray,
    labels: np.ndarray,
    planes: np.ndarray,
    extents: np.ndarray,
    limits: Thresholds,
) -> np.ndarray:
    """The cost of each plane in each cell. The last plane is level and allowed everywhere."""
    xy, origin, following, first = cells.xy, cells.origin, cells.following, cells.first
    starts, members = bucketed(cells.cell_of_point, len(first))
    costs, ring = np.empty((len(first), len(planes)), np.float32), np.empty((len(xy), 2))
    share, slack, top = limits.spacing**2, _OVERSHOOT + limits.spacing, 0.0
    for p in range(len(points)):
        top = max(top, points[p, 2])
    for c in range(len(first)):
        h, size, area = first[c], 0, 0.0
        x0, y0, x1, y1 = np.inf, np.inf, -np.inf, -np.inf
        while h != first[c] or not size:
            x, y, v = xy[origin[h], 0], xy[origin[h], 1], origin[h ^ 1]
            x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
            ring[size, 0], ring[size, 1], area = x, y, area + (x * xy[v, 1] - xy[v, 0] * y) / 2
            h, size = following[h], size + 1
        unseen = max(0.0, area - 2 * share * (starts[c + 1] - starts[c]))
        for plane in range(len(planes)):
            away = max(extents[plane, 0] - x1, x0 - extents[plane, 3], 0.0)
            away = max(extents[plane, 1] - y1, y0 - extents[plane, 4], away)
            width, length = (
                extents[plane, 3] - extents[plane, 0],
                extents[plane, 4] - extents[plane, 1],
            )
            far = min(_FAR, 2 * limits.spacing + _SPREAD * max(width, length))
            low, high = np.inf, -np.inf
            for i in range(size if away < far else 0):
                z = height_at(planes, plane, ring[i, 0], ring[i, 1])
                low, high = min(low, z), max(high, z)
            if away >= far or low < LEAST_HEIGHT / 2 or high > top + 2 * slack:
                costs[c, plane] = FORBIDDEN
                continue
            # Where no point objects, a plane should still keep to the heights it was seen at.
            beyond = max(extents[plane, 2] - low - slack, high - extents[plane, 5] - slack, 0.0)
            cost, cosine = 0.0, level_share(planes, plane)
            for i in range(starts[c], starts[c + 1]):
                p = members[i]
                distance = (
                    height_at(planes, plane, points[p, 0], points[p, 1]) - points[p, 2]
                ) * cosine
                # Under the roof, the outer wall may be nearer.
                distance = min(distance, depth[p] + _BEHIND_WALL) if distance > 0 else -distance
                weight = _IGNORED_WEIGHT if labels[p] == IGNORED else 1.0
                cost += (_FACADE_WEIGHT if labels[p] == FACADE else weight) * point_cost(distance)
            costs[c, plane] = cost * share + 0.2 * unseen * beyond + 0.002 * area * away
            if extents[plane, 0] == -np.inf:
                costs[c, plane] += 0.05 * area
    return costs


@kernel
def edge_table(cells: Cells, lines: np.ndarray, spacing: float) -> np.ndarray:
    """For each edge: x0, y0, x1, y1, and its length weighted by the lack of evidence for it."""
    table = np.empty((len(cells.origin) // 2, 5))
    for e in range(len(table)):
        u, v, row = cells.origin[2 * e], cells.origin[2 * e + 1], cells.line[e]
        x0, y0, x1, y1 = cells.xy[u, 0], cells.xy[u, 1], cells.xy[v, 0], cells.xy[v, 1]
        nx, ny = lines[row, NX], lines[row, NY]
        first, last = nx * y0 - ny * x0, nx * y1 - ny * x1
        seen = min(max(first, last), lines[row, TO] + spacing) - max(
            min(first, last), lines[row, FROM] - spacing
        )
        length = math.hypot(x1 - x0, y1 - y0)
        weight = (length + _UNSEEN_EDGE * (length - max(0.0, seen))) * (
            _EDGE + _EDGE_BY_SPACING * spacing
        )
        for k, value in enumerate((x0, y0, x1, y1, weight)):
            table[e, k] = value
    return table


@helper
def edge_cost(table: np.ndarray, e: int, planes: np.ndarray, a: int, b: int) -> float:
    """What an edge costs between two planes: more for a wall than for a ridge. It is a metric."""
    if a == b:
        return 0.0
    da, db, dc = (
        planes[a, 0] - planes[b, 0],
        planes[a, 1] - planes[b, 1],
        planes[a, 2] - planes[b, 2],
    )
    gap = abs(da * table[e, 0] + db * table[e, 1] + dc) + abs(
        da * table[e, 2] + db * table[e, 3] + dc
    )
    return table[e, 4] * (_RIDGE_SHARE + min(1.0, gap / 0.05))
