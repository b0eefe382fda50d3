"""Change a roof graph's topology, and check that it is still a plan."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.dissolving import join_straight
from ridgepole.roofs.graph import (
    END,
    LEFT,
    LINE,
    OUTSIDE,
    RIGHT,
    START,
    origin_of,
    plane_of,
    roof_height,
    stars,
)
from ridgepole.roofs.junctions import pinch_of
from ridgepole.roofs.thresholds import LEAST_HEIGHT


@kernel
def with_row(
    edges: np.ndarray, start: int, end: int, left: int, right: int, line: int
) -> np.ndarray:
    """The edges and one more."""
    grown = np.empty((len(edges) + 1, 5), np.int64)
    for e in range(len(edges)):
        for k in range(5):
            grown[e, k] = edges[e, k]
    for k, value in enumerate((start, end, left, right, line)):
        grown[-1, k] = value
    return grown


@kernel
def collapsed(edges: np.ndarray, gone: int, corners: int) -> np.ndarray:
    """The edges with one shrunk to a point, or none if that would change the footprint."""
    u, v = edges[gone, START], edges[gone, END]
    # 0 for an inner corner, 1 on a side of the footprint, 2 at a corner of it.
    rank, side = integers(corners, 0), integers(corners, -1)
    for half in range(2 * len(edges)):
        if min(plane_of(edges, half), plane_of(edges, half ^ 1)) == OUTSIDE:
            w = origin_of(edges, half)
            rank[w] += side[w] != edges[half >> 1, LINE]
            side[w] = edges[half >> 1, LINE]
    inner = min(edges[gone, LEFT], edges[gone, RIGHT]) != OUTSIDE
    if min(rank[u], rank[v]) >= (1 if inner else 2):
        return edges[:0]
    if rank[v] > rank[u]:
        u, v = v, u
    edges, from_u, from_v = edges.copy(), integers(corners, -1), integers(corners, -1)
    for half in range(2 * len(edges)):
        if origin_of(edges, half) == u:
            from_u[origin_of(edges, half ^ 1)] = half
        elif origin_of(edges, half) == v:
            from_v[origin_of(edges, half ^ 1)] = half
    for w in range(corners):
        a, b = from_u[w], from_v[w]
        if b >= 0:
            edges[b >> 1, b & 1] = u
        if a < 0 or b < 0:
            continue
        # A triangle closes up, and its two other sides become one edge.
        if min(plane_of(edges, b), plane_of(edges, b ^ 1)) == OUTSIDE or (
            min(plane_of(edges, a), plane_of(edges, a ^ 1)) != OUTSIDE
            and edges[b >> 1, LINE] > edges[a >> 1, LINE]
        ):
            edges[a >> 1, LINE] = edges[b >> 1, LINE]
        if plane_of(edges, from_u[v]) == plane_of(edges, a ^ 1) == plane_of(edges, b):
            edges[a >> 1, LEFT + ((a ^ 1) & 1)] = plane_of(edges, b ^ 1)
        elif plane_of(edges, from_u[v] ^ 1) == plane_of(edges, a) == plane_of(edges, b ^ 1):
            edges[a >> 1, LEFT + (a & 1)] = plane_of(edges, b)
        else:
            return edges[:0]
        edges[b >> 1, LEFT] = edges[b >> 1, RIGHT]
    edges[gone, LEFT] = edges[gone, RIGHT]
    return join_straight(edges, corners)


@kernel
def count_flaws(
    xy: np.ndarray, edges: np.ndarray, surfaces: np.ndarray, shifts: np.ndarray
) -> tuple[int, int]:
    """How many corners are folded over or sunk to the floor, and how many pinches there are."""
    count, planes = len(edges), surfaces.copy()
    while edges[count - 1, START] == edges[count - 1, END]:
        count -= 1
    for i in range(len(planes)):
        planes[i, 2] += shifts[i]
    starts, halves = stars(xy, edges[:count])
    folds = pinches = 0
    for v in range(len(xy)):
        for i in range(starts[v], starts[v + 1]):
            plane = plane_of(edges, halves[i])
            folds += plane != plane_of(
                edges, halves[i + 1 if i + 1 < starts[v + 1] else starts[v]] ^ 1
            )
            folds += plane != OUTSIDE and roof_height(planes, plane, xy, v) < LEAST_HEIGHT / 4
        if starts[v + 1] - starts[v] > 3:
            pinches += pinch_of(xy, edges, planes, halves[starts[v] : starts[v + 1]], np.int64(-1))
    return folds, pinches


@kernel
def edges_cross(xy: np.ndarray, edges: np.ndarray, old_xy: np.ndarray) -> bool:
    """Whether an edge at a corner that has moved crosses another edge."""
    for e in range(len(edges)):
        a, b, moved = edges[e, START], edges[e, END], 0.0
        for k in range(2):
            moved += abs(xy[a, k] - old_xy[a, k]) + abs(xy[b, k] - old_xy[b, k])
        for f in range(len(edges) if moved > 1e-4 else 0):
            c, d = edges[f, START], edges[f, END]
            if (
                _area(xy, a, b, c) * _area(xy, a, b, d)
                < -1e-14
                > _area(xy, c, d, a) * _area(xy, c, d, b)
            ):
                return True
    return False


@kernel
def _area(xy: np.ndarray, a: int, b: int, c: int) -> float:
    forward = (xy[b, 0] - xy[a, 0]) * (xy[c, 1] - xy[a, 1])
    return forward - (xy[b, 1] - xy[a, 1]) * (xy[c, 0] - xy[a, 0])
