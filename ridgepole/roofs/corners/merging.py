"""Merge corners that are close and align eaves (Lee et al., 3.3 and 3.4), keeping faces planar.

Each change is a trial. It stands if the planes and walls can shift to meet it within their room,
no corner moves far, and the plan stays a plan.
"""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers, order_of
from ridgepole.roofs.corners.adjustment import (
    Adjustment,
    begin_trial,
    start_adjustment,
)
from ridgepole.roofs.corners.editing import merged, real_edges
from ridgepole.roofs.corners.heights import align_eaves, merge_in_height
from ridgepole.roofs.corners.trials import MOST_TRIALS, TINY, attempt, gap_to_edge, joined
from ridgepole.roofs.corners.unknowns import unknowns
from ridgepole.roofs.graph import (
    END,
    START,
    length_of,
    origin_of,
    stars,
)
from ridgepole.roofs.thresholds import Thresholds

# A wedge is a sliver when it is narrower than this share of the gap within which corners merge.
_SLIVER = 0.5


def adjust_corners(
    xy: np.ndarray,
    edges: np.ndarray,
    planes: np.ndarray,
    counts: np.ndarray,
    lines: np.ndarray,
    sides: int,
    limits: Thresholds,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The adjusted corners, edges and planes. The first `sides` lines, the footprint's, stay."""
    state = start_adjustment(*unknowns(xy, edges, planes, counts, lines, sides, limits))
    edges = _merge_in_plan(state, xy, edges, limits.corner_gap)
    edges = merge_in_height(state, xy, edges, limits)
    edges = align_eaves(state, xy, edges, limits)
    planes = planes.copy()
    planes[:, 2] += state.shifts[: len(planes)]
    return xy, real_edges(edges), planes


@kernel
def _merge_in_plan(state: Adjustment, xy: np.ndarray, edges: np.ndarray, gap: float) -> np.ndarray:
    """Collapse short edges and close slivers, the narrowest first."""
    trials, improved = 0, True
    while improved and trials < MOST_TRIALS:
        improved, found = False, _crowded(xy, edges, gap)
        for i in order_of(found[:, 3].copy())[: MOST_TRIALS - trials]:
            v, a, b, e = int(found[i, 0]), int(found[i, 1]), int(found[i, 2]), 0
            while e < len(edges) and (edges[e, START] != a or edges[e, END] != b):
                e += 1
            if e == len(edges):
                continue
            if v < 0:
                width = length_of(xy, edges, e)
                proposal = merged(edges, a, b, len(xy)) if width < gap else edges[:0]
            else:
                width = gap_to_edge(xy, v, a, b)
                is_there = False
                for f in range(len(edges)):
                    is_there |= edges[f, START] == v or edges[f, END] == v
                proposal = joined(xy, edges, v, e, TINY) if is_there and width < gap else edges[:0]
            begin_trial(state)
            stands, edges = attempt(
                state, xy, edges, proposal, 0, 1.5 * gap + 0.1, width < 2 * TINY
            )
            improved, trials = improved or stands, trials + 1
    return edges


@kernel
def _crowded(xy: np.ndarray, edges: np.ndarray, gap: float) -> np.ndarray:
    """Short edges, and corners close to edges: the corner or -1, the edge's ends, and a rank.

    A corner counts if it is the tip of a thin wedge along the edge, or all but touches it.
    """
    found, count = np.empty((8 * len(edges), 4)), 0
    (starts, halves), wedge_of = stars(xy, edges), integers(len(xy), -1)
    for e in range(len(edges)):
        a, b = edges[e, START], edges[e, END]
        for end in (a, b):
            for half in halves[starts[end] : starts[end + 1]]:
                wedge_of[origin_of(edges, half ^ 1)] = e
        x0, x1 = min(xy[a, 0], xy[b, 0]) - gap, max(xy[a, 0], xy[b, 0]) + gap
        for v in range(-1, len(xy)):
            if v < 0:
                rank = length_of(xy, edges, e)
            elif x0 < xy[v, 0] < x1 and starts[v + 1] > starts[v]:
                rank = gap_to_edge(xy, v, a, b)
                to_end = min(gap_to_edge(xy, v, a, a), gap_to_edge(xy, v, b, b))
                if rank > TINY:
                    rank = rank / _SLIVER if wedge_of[v] == e and to_end > 1.2 * rank else np.inf
            else:
                continue
            if rank < gap and count < len(found):
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = v, a, b, rank
                count += 1
    return found[:count]
