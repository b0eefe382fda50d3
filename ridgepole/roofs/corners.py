"""Merge corners that are close and align eaves (Lee et al., 3.3 and 3.4), keeping faces planar.

Each change is a trial. It stands if the planes and walls can shift to meet it within their room,
no corner moves far, and the plan stays a plan.
"""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.adjustment import (
    Adjustment,
    accept_trial,
    add_tie,
    begin_trial,
    settle,
    start_adjustment,
)
from ridgepole.roofs.arrays import integers, order_of
from ridgepole.roofs.editing import collapsed, count_flaws, edges_cross, with_row
from ridgepole.roofs.graph import END, LEFT, LINE, OUTSIDE, RIDGE, RIGHT, START, origin_of, plane_of
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import Thresholds

_MOST_TRIALS = 3000
# An edge shorter than this would not survive rounding, so it goes even if a pinch results.
_TINY = 0.02
# How far a plane may shift beyond its standard errors, and a wall in point spacings.
_PLANE_ROOM, _WALL_ROOM = 0.04, 0.5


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
    surfaces, deviations, room = _unknowns(edges, planes, counts, lines, sides, limits)
    state = start_adjustment(surfaces, len(planes), deviations, room)
    edges = _merge_in_plan(state, xy, edges, limits.corner_gap)
    tied = _merge_in_height(state, xy, edges, limits)
    _align_eaves(state, xy, tied, limits)
    planes = planes.copy()
    planes[:, 2] += state.shifts[: len(planes)]
    return xy, tied[: len(edges)], planes


@kernel
def _unknowns(
    edges: np.ndarray,
    planes: np.ndarray,
    counts: np.ndarray,
    lines: np.ndarray,
    sides: int,
    limits: Thresholds,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Surfaces, deviations and room. Renumbers the edges' lines to the walls in use."""
    most = len(planes) + len(edges)
    surfaces, deviations, room = np.empty((most, 3)), np.empty(most), np.empty(most)
    for i in range(len(planes)):
        for k in range(3):
            surfaces[i, k] = planes[i, k]
        stretch = math.sqrt(1 + planes[i, 0] ** 2 + planes[i, 1] ** 2)
        error = limits.noise / math.sqrt(counts[i] + 1)
        deviations[i] = stretch * (0.003 + error)
        room[i] = stretch * (_PLANE_ROOM + 3 * error)
    numbers, count = integers(len(lines), -1), len(planes)
    for e in range(len(edges)):
        row = edges[e, LINE]
        if row == RIDGE:
            continue
        if numbers[row] < 0:
            surfaces[count, 0], surfaces[count, 1] = lines[row, 0], lines[row, 1]
            surfaces[count, 2] = -lines[row, 2]
            room[count] = 0.0 if row < sides else min(0.5, 0.1 + _WALL_ROOM * limits.spacing)
            deviations[count] = room[count] / 3
            numbers[row], count = count - len(planes), count + 1
        edges[e, LINE] = numbers[row]
    return surfaces[:count], deviations[:count], room[:count]


@kernel
def _try(
    state: Adjustment,
    xy: np.ndarray,
    edges: np.ndarray,
    new_edges: np.ndarray,
    ties: int,
    reach: float,
    may_pinch: bool,
) -> bool:
    """Finish a trial, and move the corners if it stands."""
    new_xy = xy.copy()
    ties = settle(state, new_xy, new_edges, ties)
    if ties < 0:
        return False
    for v in range(len(xy)):
        if math.hypot(new_xy[v, 0] - xy[v, 0], new_xy[v, 1] - xy[v, 1]) > reach:
            return False
    folds, pinches = count_flaws(new_xy, new_edges, state.surfaces, state.trial)
    if folds or edges_cross(new_xy, new_edges, xy):
        return False
    if (
        pinches
        and not may_pinch
        and pinches > count_flaws(xy, edges, state.surfaces, state.shifts)[1]
    ):
        return False
    accept_trial(state, ties)
    for v in range(len(xy)):
        xy[v, 0], xy[v, 1] = new_xy[v, 0], new_xy[v, 1]
    return True


@kernel
def _length(xy: np.ndarray, edges: np.ndarray, e: int) -> float:
    u, v = edges[e, START], edges[e, END]
    return math.hypot(xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1])


@kernel
def _merge_in_plan(state: Adjustment, xy: np.ndarray, edges: np.ndarray, gap: float) -> np.ndarray:
    """Collapse short edges, shortest first."""
    refused = set([-1])  # noqa: C405 (numba needs the type)
    for _ in range(_MOST_TRIALS):
        best, shortest = -1, gap
        for e in range(len(edges)):
            length = _length(xy, edges, e)
            if length < shortest and edges[e, START] * len(xy) + edges[e, END] not in refused:
                best, shortest = e, length
        if best < 0:
            break
        refused.add(edges[best, START] * len(xy) + edges[best, END])
        new_edges = collapsed(edges, best, len(xy))
        begin_trial(state)
        if len(new_edges) and _try(
            state, xy, edges, new_edges, np.int64(0), 1.5 * gap, shortest < _TINY
        ):
            edges = new_edges
    return edges


@kernel
def _wall_height(state: Adjustment, xy: np.ndarray, edges: np.ndarray, half: int) -> float:
    """How far the left roof is above the right one where a half-edge starts."""
    a, b, v = plane_of(edges, half), plane_of(edges, half ^ 1), origin_of(edges, half)
    left = height_at(state.surfaces, a, xy[v, 0], xy[v, 1]) + state.shifts[a]
    return left - height_at(state.surfaces, b, xy[v, 0], xy[v, 1]) - state.shifts[b]


@kernel
def _merge_in_height(
    state: Adjustment, xy: np.ndarray, edges: np.ndarray, limits: Thresholds
) -> np.ndarray:
    """Turn low walls into ridges, and close the low ends of others.

    A closed end is recorded as an extra ridge of no length, after the real edges.
    """
    heights = np.empty(2 * len(edges))
    for half in range(len(heights)):
        e = half >> 1
        is_step = edges[e, LINE] != RIDGE and min(edges[e, LEFT], edges[e, RIGHT]) != OUTSIDE
        heights[half] = abs(_wall_height(state, xy, edges, half)) if is_step else np.inf
    for half in order_of(heights)[:_MOST_TRIALS]:
        e, v = half >> 1, origin_of(edges, half)
        if heights[half] > limits.corner_gap:
            break
        if edges[e, LINE] == RIDGE:
            continue
        if heights[half ^ 1] < limits.corner_gap:
            new_edges = edges.copy()
            new_edges[e, LINE] = RIDGE
            begin_trial(state)
            if _try(state, xy, edges, new_edges, np.int64(0), limits.corner_gap, np.bool_(False)):
                edges = new_edges
                continue
        if abs(_wall_height(state, xy, edges, half)) > 0.002:
            new_edges = with_row(edges, v, v, edges[e, LEFT], edges[e, RIGHT], np.int64(RIDGE))
            begin_trial(state)
            if _try(state, xy, edges, new_edges, np.int64(0), limits.corner_gap, np.bool_(False)):
                edges = new_edges
    return edges


@kernel
def _align_eaves(state: Adjustment, xy: np.ndarray, edges: np.ndarray, limits: Thresholds) -> None:
    """Bring level eaves of about one height to the same height, if their faces barely move."""
    surfaces, shifts = state.surfaces, state.shifts
    # An eave's height is its base, plus its plane's shift, less its climb times its wall's shift.
    bases, climbs = np.empty(2 * len(edges)), np.empty(2 * len(edges))
    eaves, count = np.empty((2 * len(edges), 2), np.int64), 0
    for half in range(2 * len(edges)):
        plane, wall = plane_of(edges, half), state.planes + edges[half >> 1, LINE]
        if plane == OUTSIDE or edges[half >> 1, LINE] == RIDGE:
            continue
        u, v, a, b = (
            origin_of(edges, half),
            origin_of(edges, half ^ 1),
            surfaces[plane, 0],
            surfaces[plane, 1],
        )
        dx, dy = xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1]
        on_top = plane_of(edges, half ^ 1) == OUTSIDE or _wall_height(state, xy, edges, half) > 0
        if on_top and abs(a * dx + b * dy) < 0.03 and b * dx - a * dy > 0.15 * math.hypot(dx, dy):
            climbs[count] = a * surfaces[wall, 0] + b * surfaces[wall, 1]
            middle = height_at(surfaces, plane, xy[u, 0] + dx / 2, xy[u, 1] + dy / 2)
            bases[count] = middle + climbs[count] * shifts[wall]
            eaves[count, 0], eaves[count, 1], count = plane, wall, count + 1
    order, unknowns, factors = order_of(bases[:count]), np.empty(4, np.int64), np.empty(4)
    for k in range(1, min(count, _MOST_TRIALS)):
        miss = 0.0
        for slot, eave, sign in ((0, order[k], 1.0), (2, order[k - 1], -1.0)):
            plane, wall = eaves[eave, 0], eaves[eave, 1]
            unknowns[slot], unknowns[slot + 1] = plane, wall
            factors[slot], factors[slot + 1] = sign, -sign * climbs[eave]
            miss += sign * (bases[eave] + shifts[plane] - climbs[eave] * shifts[wall])
        if not 0.002 < abs(miss) < limits.eave_gap or unknowns[0] == unknowns[2]:
            continue
        begin_trial(state)
        ties, slight = add_tie(state, np.int64(0), unknowns, factors, miss), True
        for i in range(len(state.room)):
            slight &= abs(state.trial[i] - shifts[i]) <= state.room[i] / 3
        if slight:
            _try(state, xy, edges, edges, ties, limits.corner_gap, np.bool_(False))
