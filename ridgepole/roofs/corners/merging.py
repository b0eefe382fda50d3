"""Merge corners that are close and align eaves (Lee et al., 3.3 and 3.4), keeping faces planar.

Each change is a trial. It stands if the planes and walls can shift to meet it within their room,
no corner moves far, and the plan stays a plan.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers, order_of
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.corners.adjustment import Adjustment, begin_trial, start_adjustment
from ridgepole.roofs.corners.editing import merged, real_edges
from ridgepole.roofs.corners.heights import align_eaves, merge_in_height
from ridgepole.roofs.corners.junctions import part_junctions
from ridgepole.roofs.corners.trials import MOST_TRIALS, TINY, attempt, gap_to_edge, joined
from ridgepole.roofs.corners.unknowns import unknowns
from ridgepole.roofs.graph import RoofGraph, length_of, stars_of, target_of
from ridgepole.roofs.thresholds import Thresholds

_SLIVER = 0.5  # Of the gap within which corners merge. A narrower wedge is a sliver.
_TIP = 1.2  # A wedge's tip is this many times farther from the edge's ends than from the edge.
_REACH_SHARE = 1.5  # A corner may move this share of the gap,
_REACH = 0.1  # and this many metres more.
_NO_CORNER = -1


class _Flaw(NamedTuple):
    """A corner close to the edge from `start` to `end`, or with _NO_CORNER a short edge."""

    corner: int
    start: int
    end: int


_FLAW = dtype_of(_Flaw)


@kernel
def adjust_corners(
    graph: RoofGraph, support: np.ndarray, lines: np.ndarray, sides: int, limits: Thresholds
) -> RoofGraph:
    """The adjusted graph. `support` counts each plane's points; the first `sides` lines stay."""
    surfaces, deviations, room = unknowns(graph, support, lines, sides, limits)
    state = start_adjustment(surfaces, deviations, room)
    edges = _merge_in_plan(state, graph.corners, graph.edges, limits.corner_gap)
    edges = merge_in_height(state, graph.corners, edges, limits)
    edges = align_eaves(state, graph.corners, edges, limits)
    edges = _without_specks(graph.corners, real_edges(edges))
    planes = graph.planes.copy()
    for number, plane in enumerate(planes):
        plane.height += state.shifts[number]
    return part_junctions(RoofGraph(graph.corners, real_edges(edges), planes))


@kernel
def _merge_in_plan(
    state: Adjustment, corners: np.ndarray, edges: np.ndarray, gap: float
) -> np.ndarray:
    """Collapse short edges and close slivers, the narrowest first."""
    trials = 0
    improved = True
    while improved and trials < MOST_TRIALS:
        improved = False
        flaws, widths = _find_flaws(corners, edges, gap)
        for i in order_of(widths)[: MOST_TRIALS - trials]:
            flaw = flaws[i]
            e = _find_edge(edges, flaw.start, flaw.end)
            if e < 0:
                continue
            proposal = edges[:0]
            if flaw.corner == _NO_CORNER:
                width = length_of(corners, edges[e])
                if width < gap:
                    proposal = merged(edges, flaw.start, flaw.end, len(corners))
            else:
                width = gap_to_edge(corners, flaw.corner, flaw.start, flaw.end)
                if width < gap and _is_in_use(edges, flaw.corner):
                    proposal = joined(corners, edges, flaw.corner, e)
            begin_trial(state)
            reach = _REACH_SHARE * gap + _REACH
            stands, edges = attempt(state, corners, edges, proposal, 0, reach, width < 2 * TINY)
            improved |= stands
            trials += 1
    return edges


@kernel
def _without_specks(corners: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Collapse the edges that no trial could, and that are too short for a valid solid."""
    for edge in edges.copy():
        if length_of(corners, edge) < TINY / 2 and _find_edge(edges, edge.start, edge.end) >= 0:
            proposal = merged(edges, edge.start, edge.end, len(corners))
            edges = proposal if len(proposal) else edges
    return edges


@helper
def _find_edge(edges: np.ndarray, start: int, end: int) -> int:
    """The edge from one corner to another, or -1: an earlier trial may have removed it."""
    for e, edge in enumerate(edges):
        if edge.start == start and edge.end == end:
            return e
    return -1


@helper
def _is_in_use(edges: np.ndarray, corner: int) -> bool:
    found = False
    for edge in edges:
        found |= corner in (edge.start, edge.end)
    return found


@kernel
def _find_flaws(
    corners: np.ndarray, edges: np.ndarray, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Short edges and corners close to edges, and a width to rank each by.

    A corner counts if it is the tip of a thin wedge along the edge, or all but touches it.
    """
    flaws = np.empty(8 * len(edges), _FLAW)
    widths = np.empty(len(flaws))
    count = 0
    starts, halves = stars_of(corners, edges)
    next_to = integers(len(corners), -1)  # the last edge with an end that is joined to each corner
    for e, edge in enumerate(edges):
        for end in (edge.start, edge.end):
            for i in range(starts[end], starts[end + 1]):
                next_to[target_of(edges, halves[i])] = e
        x_min = min(corners[edge.start].x, corners[edge.end].x) - gap
        x_max = max(corners[edge.start].x, corners[edge.end].x) + gap
        for v in range(_NO_CORNER, len(corners)):
            if v == _NO_CORNER:
                width = length_of(corners, edge)
            elif x_min < corners[v].x < x_max and starts[v + 1] > starts[v]:
                width = gap_to_edge(corners, v, edge.start, edge.end)
                to_start = gap_to_edge(corners, v, edge.start, edge.start)
                to_end = gap_to_edge(corners, v, edge.end, edge.end)
                if width > TINY:
                    is_tip = next_to[v] == e and min(to_start, to_end) > _TIP * width
                    width = width / _SLIVER if is_tip else np.inf
            else:
                continue
            if width < gap and count < len(flaws):
                assign(flaws[count], _Flaw(v, edge.start, edge.end))
                widths[count] = width
                count += 1
    return flaws[:count], widths[:count]
