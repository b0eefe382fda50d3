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
from ridgepole.roofs.arrays import integers, order_of, root_of, singletons, unite
from ridgepole.roofs.editing import collapsed, count_flaws, edges_cross, with_row
from ridgepole.roofs.graph import END, LEFT, LINE, OUTSIDE, RIDGE, RIGHT, START, is_step, origin_of, plane_of, stars
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import Thresholds

_MOST_TRIALS = 3000
# An edge shorter than this would not survive rounding, so it goes even if a pinch results.
_TINY = 0.02
# How far a plane may shift beyond its standard errors, a wall beyond the spacing; a wall's turn.
_PLANE_ROOM, _WALL_ROOM, _WALL_TURN = 0.08, 0.1, 0.08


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
    surfaces, deviations, room = _unknowns(xy, edges, planes, counts, lines, sides, limits)
    state = start_adjustment(surfaces, deviations, room)
    edges = _merge_in_plan(state, xy, edges, limits.corner_gap)
    tied = _merge_in_height(state, xy, edges, limits)
    _align_eaves(state, xy, tied, limits)
    planes = planes.copy()
    planes[:, 2] += state.shifts[: len(planes)]
    return xy, tied[: len(edges)], planes


@kernel
def _unknowns(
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
        deviations[i] = stretch * (0.003 + error)
        room[i] = stretch * (_PLANE_ROOM + 3 * error)
    # Edges that continue one another stay in line; others on the same line move separately.
    walls, (starts, halves) = singletons(len(edges)), stars(xy, edges)
    for v in range(len(xy)):
        for g in halves[starts[v] : starts[v + 1]]:
            for h in halves[starts[v] : starts[v + 1]]:
                if edges[g >> 1, LINE] == edges[h >> 1, LINE] and is_step(edges, g >> 1) and is_step(edges, h >> 1):
                    unite(walls, g >> 1, h >> 1)
    rows, count = integers(len(edges), RIDGE), len(planes)
    for e in range(len(edges)):
        if not is_step(edges, e):
            continue
        rows[e] = rows[root_of(walls, e)]
        if rows[e] != RIDGE:
            continue
        line, u, v = edges[e, LINE], edges[e, START], edges[e, END]
        nx, ny, half = lines[line, 0], lines[line, 1], max(0.5, _length(xy, edges, e) / 2)
        middle = (nx * (xy[u, 1] + xy[v, 1]) - ny * (xy[u, 0] + xy[v, 0])) / 2
        for k, value in enumerate((nx, ny, -lines[line, 2], -ny / half, nx / half, -middle / half)):
            surfaces[count + k // 3, k % 3] = value
        room[count] = min(limits.corner_gap, _WALL_ROOM + limits.spacing)
        room[count + 1] = min(room[count] / 2, _WALL_TURN * half)
        # A wall turns, or leaves the line of the footprint, only when nothing else gives way.
        deviations[count], deviations[count + 1] = 0.003 if line < sides else room[count] / 3, 0.003
        rows[e], count = count, count + 2
    for line in range(sides):
        for k in range(3):
            surfaces[count + line, k] = -lines[line, k] if k == 2 else lines[line, k]
    for e in range(len(edges)):
        on_outline = min(edges[e, LEFT], edges[e, RIGHT]) == OUTSIDE
        edges[e, LINE] = count + edges[e, LINE] if on_outline else rows[e]
    return surfaces[: count + sides], deviations[:count], room[:count]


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
        heights[half] = abs(_wall_height(state, xy, edges, half)) if is_step(edges, half >> 1) else np.inf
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
        plane, wall = plane_of(edges, half), edges[half >> 1, LINE]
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
            if wall >= len(state.room):  # the footprint stays
                wall, climbs[count] = plane, 0.0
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
