"""The roof in plan: corners, and edges that know the plane on either side.

`xy` is (v, 2). `edges` is (e, 5): start, end, left plane, right plane, line. The plane is OUTSIDE
beyond the footprint. The line is RIDGE where the two planes meet along the edge; otherwise a wall
stands on the edge and it is a row of the table of lines. Half-edge 2e runs along edge e, and
2e + 1 runs back.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import bucketed, integers
from ridgepole.roofs.plan import height_at

START, END, LEFT, RIGHT, LINE = range(5)
OUTSIDE = -1
RIDGE = -1
# Faces whose heights at a corner differ by no more than this share one vertex there.
SAME_HEIGHT = 0.004


def block_graph(sides: np.ndarray, ring_starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The graph of an outline that plane 0 covers whole."""
    edges = np.zeros((len(sides), 5), np.int64)
    edges[:, START] = edges[:, LINE] = np.arange(len(sides))
    edges[:, END] = edges[:, START] + 1
    edges[ring_starts[1:] - 1, END] = ring_starts[:-1]
    edges[:, RIGHT] = OUTSIDE
    return sides[:, :2].copy(), edges


@helper
def origin_of(edges: np.ndarray, half: int) -> int:
    """The corner that a half-edge leaves."""
    return edges[half >> 1, half & 1]


@helper
def plane_of(edges: np.ndarray, half: int) -> int:
    """The plane on the left of a half-edge."""
    return edges[half >> 1, LEFT + (half & 1)]


@helper
def on_outline(edges: np.ndarray, e: int) -> bool:
    """Whether an edge is part of the footprint."""
    return min(edges[e, LEFT], edges[e, RIGHT]) == OUTSIDE


@helper
def is_step(edges: np.ndarray, e: int) -> bool:
    """Whether an edge has a wall on it and roof on both sides."""
    return edges[e, LINE] != RIDGE and not on_outline(edges, e)


@helper
def length_of(xy: np.ndarray, edges: np.ndarray, e: int) -> float:
    """The length of an edge in plan."""
    u, v = edges[e, START], edges[e, END]
    return math.hypot(xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1])


@helper
def roof_height(planes: np.ndarray, plane: int, xy: np.ndarray, corner: int) -> float:
    """The height of a plane at a corner; the outside is at the floor."""
    return 0.0 if plane == OUTSIDE else height_at(planes, plane, xy[corner, 0], xy[corner, 1])


@kernel
def stars(xy: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The half-edges that leave each corner, anticlockwise, as `bucketed` gives them."""
    origins, angles = np.empty(2 * len(edges), np.int64), np.empty(2 * len(edges))
    for half in range(len(origins)):
        u, v = origin_of(edges, half), origin_of(edges, half ^ 1)
        origins[half], angles[half] = u, math.atan2(xy[v, 1] - xy[u, 1], xy[v, 0] - xy[u, 0])
    starts, halves = bucketed(origins, len(xy))
    sort_buckets(starts, halves, angles)
    return starts, halves


@kernel
def following_halves(starts: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """For each half-edge of the stars, the next one around the face on its left."""
    following = np.empty(len(halves), np.int64)
    for corner in range(len(starts) - 1):
        for i in range(starts[corner], starts[corner + 1]):
            following[halves[i] ^ 1] = halves[(i if i > starts[corner] else starts[corner + 1]) - 1]
    return following


@kernel
def ring_numbers(starts: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """For each half-edge of the stars, the first half-edge of its ring."""
    following, rings = following_halves(starts, halves), integers(len(halves), -1)
    for first in range(len(halves)):
        half = first
        while rings[half] < 0:
            rings[half], half = first, following[half]
    return rings


@helper
def sort_buckets(starts: np.ndarray, items: np.ndarray, keys: np.ndarray) -> None:
    """Sort each of many short buckets by its items' keys, in place."""
    for bucket in range(len(starts) - 1):
        for i in range(starts[bucket] + 1, starts[bucket + 1]):
            j = i
            while j > starts[bucket] and keys[items[j - 1]] > keys[items[j]]:
                items[j - 1], items[j] = items[j], items[j - 1]
                j -= 1
