"""Try a change to a roof graph. It stands only if the plan stays sound and nothing moves far."""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.corners.adjustment import Adjustment, accept_trial, settle
from ridgepole.roofs.corners.editing import merged, real_edges, snapped
from ridgepole.roofs.corners.junctions import pinch_of
from ridgepole.roofs.graph import END, OUTSIDE, START, plane_of, ring_numbers, roof_height, stars
from ridgepole.roofs.plan import squared_gap
from ridgepole.roofs.thresholds import LEAST_HEIGHT

# A corner nearer than this to an edge might touch it once both are rounded.
TINY = 0.01
# Of each kind, for one building. It bounds the time that a huge roof takes.
MOST_TRIALS = 2000


@kernel
def attempt(
    state: Adjustment,
    xy: np.ndarray,
    edges: np.ndarray,
    proposal: np.ndarray,
    ties: int,
    reach: float,
    forced: bool,
) -> tuple[bool, np.ndarray]:
    """Finish a trial of proposed edges. Returns whether it stands, and the edges to go on with.

    A change often closes a sliver next to it, which is then removed in the same trial. A forced
    change may leave a pinched corner, for the junction repair to part.
    """
    new_xy = xy.copy()
    for _ in range(6):
        ties = settle(state, new_xy, proposal, ties) if len(proposal) else -1
        if ties < 0:
            break
        for v in range(len(xy)):
            if math.hypot(new_xy[v, 0] - xy[v, 0], new_xy[v, 1] - xy[v, 1]) > reach:
                return False, edges
        real = real_edges(proposal)
        crossed, v, e = _clash(new_xy, real, xy)
        if v >= 0 and len(real) == len(proposal):
            proposal = joined(new_xy, proposal, v, e, TINY)
            continue
        if v >= 0 or crossed:
            break
        folds, pinches = _flaws(new_xy, real, state.surfaces, state.trial)
        if pinches and not forced:
            pinches -= _flaws(xy, real_edges(edges), state.surfaces, state.shifts)[1]
        if folds or (pinches > 0 and not forced):
            break
        accept_trial(state, ties)
        for v in range(len(xy)):
            xy[v, 0], xy[v, 1] = new_xy[v, 0], new_xy[v, 1]
        return True, proposal
    return False, edges


@kernel
def joined(xy: np.ndarray, edges: np.ndarray, v: int, e: int, gap: float) -> np.ndarray:
    """The edges with a corner put on an edge, or on its end if that is within `gap`."""
    best = -1
    for end in (edges[e, START], edges[e, END]):
        distance = math.hypot(xy[end, 0] - xy[v, 0], xy[end, 1] - xy[v, 1])
        if distance < 2 * gap:
            best, gap = end, distance / 2
    return merged(edges, best, v, len(xy)) if best >= 0 else snapped(edges, v, e, len(xy))


@helper
def gap_to_edge(xy: np.ndarray, v: int, a: int, b: int) -> float:
    """The distance from a corner to the edge between two others; infinite from its own edge."""
    if v == a or v == b:  # noqa: SIM109
        return np.inf
    return math.sqrt(squared_gap(xy[v, 0], xy[v, 1], xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1]))


@helper
def _clash(xy: np.ndarray, edges: np.ndarray, old_xy: np.ndarray) -> tuple[bool, int, int]:
    """Of the edges that moved: whether one crosses another, and a corner and edge that touch."""
    crossed = False
    for e in range(len(edges)):
        a, b, moved = edges[e, START], edges[e, END], 0.0
        for k in range(2):
            moved += abs(xy[a, k] - old_xy[a, k]) + abs(xy[b, k] - old_xy[b, k])
        x0, x1 = min(xy[a, 0], xy[b, 0]) - TINY, max(xy[a, 0], xy[b, 0]) + TINY
        y0, y1 = min(xy[a, 1], xy[b, 1]) - TINY, max(xy[a, 1], xy[b, 1]) + TINY
        for f in range(len(edges) if moved > 2e-4 else 0):
            c, d = edges[f, START], edges[f, END]
            if min(xy[c, 0], xy[d, 0]) > x1 or max(xy[c, 0], xy[d, 0]) < x0:
                continue
            if min(xy[c, 1], xy[d, 1]) > y1 or max(xy[c, 1], xy[d, 1]) < y0:
                continue
            for v, g in ((a, f), (b, f), (c, e), (d, e)):
                p, q = edges[g, START], edges[g, END]
                gap = gap_to_edge(xy, v, p, q)
                if gap < TINY and gap < gap_to_edge(old_xy, v, p, q) - 1e-4:
                    return crossed, v, g
            astride = _area(xy, a, b, c) * _area(xy, a, b, d)
            crossed |= astride < -1e-14 > _area(xy, c, d, a) * _area(xy, c, d, b)
    return crossed, -1, -1


@helper
def _area(xy: np.ndarray, a: int, b: int, c: int) -> float:
    forward = (xy[b, 0] - xy[a, 0]) * (xy[c, 1] - xy[a, 1])
    return forward - (xy[b, 1] - xy[a, 1]) * (xy[c, 0] - xy[a, 0])


@kernel
def _flaws(
    xy: np.ndarray, edges: np.ndarray, surfaces: np.ndarray, shifts: np.ndarray
) -> tuple[int, int]:
    """How many corners are folded over or sunk to the floor, and how many pinches there are."""
    planes = surfaces.copy()
    for i in range(len(shifts) - 2):
        planes[i, 2] += shifts[i]
    starts, halves = stars(xy, edges)
    rings, folds, pinches = ring_numbers(starts, halves), 0, 0
    for v in range(len(xy)):
        first, last = starts[v], starts[v + 1]
        for i in range(first, last):
            plane = plane_of(edges, halves[i])
            folds += plane != plane_of(edges, halves[i + 1 if i + 1 < last else first] ^ 1)
            folds += plane != OUTSIDE and roof_height(planes, plane, xy, v) < LEAST_HEIGHT / 4
        if last - first > 3:
            pinches += pinch_of(xy, edges, planes, halves[first:last], rings, -1)
    return folds, pinches
