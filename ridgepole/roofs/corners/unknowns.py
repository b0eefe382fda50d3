"""What may move when corners merge, how readily, and how far."""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers, order_of, root_of, singletons, unite
from ridgepole.roofs.graph import END, LINE, RIDGE, START, is_step, length_of, on_outline, stars
from ridgepole.roofs.lines.table import NX, NY, OFFSET
from ridgepole.roofs.thresholds import Thresholds

# How far a plane may shift beyond its standard errors, a wall beyond the spacing; a wall's turn.
_PLANE_ROOM, _WALL_ROOM, _WALL_TURN = 0.08, 0.1, 0.08
# The deviation of what should move only when nothing else gives way.
_STIFF = 0.003
# The covariance grows with the square of the walls, so only those by the shortest edges may move.
_MOST_WALLS = 1000


@kernel
def unknowns(
    xy: np.ndarray,
    edges: np.ndarray,
    planes: np.ndarray,
    counts: np.ndarray,
    lines: np.ndarray,
    sides: int,
    limits: Thresholds,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An Adjustment's surfaces, deviations and room. Renumbers the edges' lines to suit."""
    most = len(planes) + 2 * len(edges) + sides
    surfaces, deviations, room = np.empty((most, 3)), np.empty(most), np.empty(most)
    for i in range(len(planes)):
        for k in range(3):
            surfaces[i, k] = planes[i, k]
        stretch = math.sqrt(1 + planes[i, 0] ** 2 + planes[i, 1] ** 2)
        error = limits.noise / math.sqrt(counts[i] + 1)
        deviations[i], room[i] = stretch * (_STIFF + error), stretch * (_PLANE_ROOM + 3 * error)
    (walls, crowding), rows = _walls(xy, edges), integers(len(edges), RIDGE)
    count = movable = len(planes)
    for e in order_of(crowding):
        if walls[e] != e or not is_step(edges, e):
            continue
        line, u, v = edges[e, LINE], edges[e, START], edges[e, END]
        nx, ny, half = lines[line, NX], lines[line, NY], max(0.5, length_of(xy, edges, e) / 2)
        middle = (nx * (xy[u, 1] + xy[v, 1]) - ny * (xy[u, 0] + xy[v, 0])) / 2
        both_rows = (nx, ny, -lines[line, OFFSET], -ny / half, nx / half, -middle / half)
        for k, value in enumerate(both_rows):
            surfaces[count + k // 3, k % 3] = value
        room[count] = min(limits.corner_gap, _WALL_ROOM + limits.spacing)
        room[count + 1] = min(room[count] / 2, _WALL_TURN * half)
        # A wall that continues a side of the footprint is as slow to leave it as to turn.
        deviations[count] = _STIFF if line < sides else room[count] / 3
        deviations[count + 1], rows[e], count = _STIFF, count, count + 2
        movable = min(count, len(planes) + 2 * _MOST_WALLS)
    for line in range(sides):
        for k, value in enumerate((lines[line, NX], lines[line, NY], -lines[line, OFFSET])):
            surfaces[count + line, k] = value
    for e in range(len(edges)):
        edges[e, LINE] = count + edges[e, LINE] if on_outline(edges, e) else rows[walls[e]]
    return surfaces[: count + sides], deviations[:movable], room[:movable]


@kernel
def _walls(xy: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge, the first edge of its straight wall; for that, the shortest edge it meets."""
    walls, (starts, halves) = singletons(len(edges)), stars(xy, edges)
    crowding = np.full(len(edges), np.inf)
    for v in range(len(xy)):
        for g in halves[starts[v] : starts[v + 1]]:
            for h in halves[starts[v] : starts[v + 1]]:
                e, f = g >> 1, h >> 1
                crowding[e] = min(crowding[e], length_of(xy, edges, f))
                if edges[e, LINE] == edges[f, LINE] and is_step(edges, e) and is_step(edges, f):
                    unite(walls, e, f)
    for e in range(len(edges)):
        walls[e] = root_of(walls, e)
        crowding[walls[e]] = min(crowding[walls[e]], crowding[e])
    return walls, crowding
