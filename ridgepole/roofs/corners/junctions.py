"""Corners that would pinch the solid, and their repair.

Where heights alternate around a corner (high, low, high, low), four walls share one vertical edge
and the shell is no 2-manifold. Where one face comes to a corner twice, its ring touches itself.
Sliding one wall a few centimetres along its neighbour parts them.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import (
    LEFT,
    LINE,
    OUTSIDE,
    SAME_HEIGHT,
    is_step,
    origin_of,
    plane_of,
    ring_numbers,
    roof_height,
    stars,
)

_SLIDE = 0.03


@helper
def pinch_of(
    xy: np.ndarray,
    edges: np.ndarray,
    planes: np.ndarray,
    star: np.ndarray,
    rings: np.ndarray,
    without: int,
) -> int:
    """The surplus peaks and repeats around a corner, leaving out sector `without` (or -1)."""
    corner, turns, repeats = origin_of(edges, star[0]), 0, 0
    previous, trend = np.nan, 0.0
    # The first lap finds the trend that the second starts with.
    for step in range(2 * len(star)):
        i = step % len(star)
        if i == without:
            continue
        z = roof_height(planes, plane_of(edges, star[i]), xy, corner)
        if abs(z - previous) > SAME_HEIGHT:
            turns += step >= len(star) and (z - previous) * trend < 0
            trend = z - previous
        previous = z
    for i in range(len(star)):
        for j in range(i):
            same = rings[star[i]] == rings[star[j]]
            repeats += same and i != without and j != without
    return max(0, turns - 2) + repeats


@kernel
def part_junctions(
    xy: np.ndarray, edges: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The graph with every pinched corner parted, where a wall can slide."""
    for _ in range(len(xy)):
        starts, halves = stars(xy, edges)
        rings, moved, along = ring_numbers(starts, halves), -1, -1
        for corner in range(len(xy)):
            star = halves[starts[corner] : starts[corner + 1]]
            if len(star) > 3 and moved < 0:
                moved, along = _best_slide(xy, edges, planes, star, rings)
        if moved < 0:
            break
        xy, edges = _slide(xy, edges, moved, along)
    return xy, edges


@helper
def _best_slide(
    xy: np.ndarray, edges: np.ndarray, planes: np.ndarray, star: np.ndarray, rings: np.ndarray
) -> tuple[int, int]:
    """The wall to move and the half-edge to move it along, or -1 twice."""
    now = pinch_of(xy, edges, planes, star, rings, -1)
    best, moved, along = 0.0, -1, -1
    for i in range(len(star) if now else 0):
        first, second = star[i], star[(i + 1) % len(star)]
        if plane_of(edges, first) == OUTSIDE:
            continue
        (ax, ay), (bx, by) = _span(xy, edges, first), _span(xy, edges, second)
        sine = (ax * by - ay * bx) / math.hypot(ax, ay) / math.hypot(bx, by)
        merged = plane_of(edges, first ^ 1) == plane_of(edges, second)
        gain = now - pinch_of(xy, edges, planes, star, rings, i) + merged
        for wall, other in ((first, second), (second, first)):
            if is_step(edges, wall >> 1) and sine > 0.05 and gain > 0:
                dx, dy = _span(xy, edges, other)
                score = gain + sine * min(1.0, math.hypot(dx, dy)) / 2
                if score > best:
                    best, moved, along = score, wall, other
    return moved, along


@helper
def _span(xy: np.ndarray, edges: np.ndarray, half: int) -> tuple[float, float]:
    u, v = origin_of(edges, half), origin_of(edges, half ^ 1)
    return xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1]


@kernel
def _slide(
    xy: np.ndarray, edges: np.ndarray, moved: int, along: int
) -> tuple[np.ndarray, np.ndarray]:
    corner, (ax, ay) = origin_of(edges, moved), _span(xy, edges, along)
    mx, my = _span(xy, edges, moved)
    new_xy, new_edges = np.empty((len(xy) + 1, 2)), np.empty((len(edges) + 1, 5), np.int64)
    for v in range(len(xy)):
        new_xy[v, 0], new_xy[v, 1] = xy[v, 0], xy[v, 1]
    for e in range(len(edges)):
        for k in range(5):
            new_edges[e, k] = edges[e, k]
    share = min(0.5, _SLIDE / math.hypot(ax, ay))
    new_xy[len(xy), 0], new_xy[len(xy), 1] = xy[corner, 0] + share * ax, xy[corner, 1] + share * ay
    new_edges[moved >> 1, moved & 1] = new_edges[along >> 1, along & 1] = len(xy)
    if mx * ay - my * ax > 0:
        left, right = plane_of(edges, along), plane_of(edges, moved ^ 1)
    else:
        left, right = plane_of(edges, moved), plane_of(edges, along ^ 1)
    new_edges[-1, 0], new_edges[-1, 1], new_edges[-1, LINE] = corner, len(xy), 0
    new_edges[-1, LEFT], new_edges[-1, LEFT + 1] = left, right
    return new_xy, new_edges[: len(edges) + (left != right)]
