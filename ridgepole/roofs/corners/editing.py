"""Change a roof graph's topology. Each edit returns new edges, or none if it is not allowed."""

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.graph import END, LEFT, LINE, RIGHT, START, on_outline, origin_of, plane_of
from ridgepole.roofs.partition.dissolving import join_straight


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


@helper
def _rank(edges: np.ndarray, corner: int) -> int:
    """0 for an inner corner, 1 on a side of the footprint, 2 at a corner of it."""
    rank, side = 0, -1
    for half in range(2 * len(edges)):
        if origin_of(edges, half) == corner and on_outline(edges, half >> 1):
            rank, side = rank + (side != edges[half >> 1, LINE]), edges[half >> 1, LINE]
    return rank


@kernel
def merged(edges: np.ndarray, u: int, v: int, corners: int) -> np.ndarray:
    """The edges with two corners made one, unless that would change the footprint."""
    along_outline = False
    for half in range(2 * len(edges)):
        if origin_of(edges, half) == u and origin_of(edges, half ^ 1) == v:
            along_outline = on_outline(edges, half >> 1)
    rank_u, rank_v = _rank(edges, u), _rank(edges, v)
    if min(rank_u, rank_v) >= (2 if along_outline else 1):
        return edges[:0]
    kept, gone = (v, u) if rank_v > rank_u else (u, v)
    edges = edges.copy()
    for half in range(2 * len(edges)):
        if origin_of(edges, half) == gone:
            edges[half >> 1, half & 1] = kept
    return _closed_up(edges, kept, corners)


@kernel
def snapped(edges: np.ndarray, v: int, e: int, corners: int) -> np.ndarray:
    """The edges with one of them led through a corner, unless that would change the footprint."""
    if on_outline(edges, e) and _rank(edges, v):
        return edges[:0]
    edges = with_row(edges, v, edges[e, END], edges[e, LEFT], edges[e, RIGHT], edges[e, LINE])
    edges[e, END] = v
    return _closed_up(edges, v, corners)


@kernel
def _closed_up(edges: np.ndarray, corner: int, corners: int) -> np.ndarray:
    """Where two edges now join a corner to the same neighbour, the face between them goes."""
    towards = integers(corners, -1)
    for b in range(2 * len(edges)):
        far = origin_of(edges, b ^ 1)
        if origin_of(edges, b) != corner:
            continue
        if far == corner:
            edges[b >> 1, LEFT] = edges[b >> 1, RIGHT]
            continue
        a = towards[far]
        if a < 0:
            towards[far] = b
            continue
        if not on_outline(edges, a >> 1) and edges[b >> 1, LINE] > edges[a >> 1, LINE]:
            edges[a >> 1, LINE] = edges[b >> 1, LINE]  # the footprint, then a wall, then a ridge
        if plane_of(edges, a ^ 1) == plane_of(edges, b):
            edges[a >> 1, LEFT + ((a ^ 1) & 1)] = plane_of(edges, b ^ 1)
        elif plane_of(edges, a) == plane_of(edges, b ^ 1):
            edges[a >> 1, LEFT + (a & 1)] = plane_of(edges, b)
        else:
            return edges[:0]
        edges[b >> 1, LEFT] = edges[b >> 1, RIGHT]
    return join_straight(edges, corners)


@kernel
def real_edges(edges: np.ndarray) -> np.ndarray:
    """The edges without the trailing ones of no length, which only tie two planes at a corner."""
    count = len(edges)
    while edges[count - 1, START] == edges[count - 1, END]:
        count -= 1
    return edges[:count]
