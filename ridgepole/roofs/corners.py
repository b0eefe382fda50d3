"""Merge corners that are close and align eaves (Lee et al., 3.3 and 3.4), keeping faces planar.

Each change is a trial. It stands if the planes and walls can shift to meet it within their room,
no corner moves far, and the plan stays a plan.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.adjustment import (
    Adjustment,
    add_tie,
    begin_trial,
    start_adjustment,
)
from ridgepole.roofs.arrays import integers, order_of, root_of, singletons, unite
from ridgepole.roofs.editing import merged, real_edges, with_row
from ridgepole.roofs.graph import (
    END,
    LEFT,
    LINE,
    OUTSIDE,
    RIDGE,
    RIGHT,
    START,
    is_step,
    origin_of,
    plane_of,
    stars,
)
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import Thresholds
from ridgepole.roofs.trials import TINY, attempt, gap_to_edge, joined

_MOST_TRIALS = 3000
# A wedge is a sliver when it is narrower than this share of the gap within which corners merge.
_SLIVER = 0.5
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
    edges = _merge_in_height(state, xy, edges, limits)
    edges = _align_eaves(state, xy, edges, limits)
    planes = planes.copy()
    planes[:, 2] += state.shifts[: len(planes)]
    return xy, real_edges(edges), planes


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
                if (
                    edges[g >> 1, LINE] == edges[h >> 1, LINE]
                    and is_step(edges, g >> 1)
                    and is_step(edges, h >> 1)
                ):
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


@helper
def _length(xy: np.ndarray, edges: np.ndarray, e: int) -> float:
    u, v = edges[e, START], edges[e, END]
    return math.hypot(xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1])


@kernel
def _merge_in_plan(state: Adjustment, xy: np.ndarray, edges: np.ndarray, gap: float) -> np.ndarray:
    """Collapse short edges and close slivers, the narrowest first."""
    trials, improved = 0, True
    while improved and trials < _MOST_TRIALS:
        improved, found = False, _crowded(xy, edges, gap)
        for i in order_of(found[:, 3].copy())[: _MOST_TRIALS - trials]:
            v, a, b, e = int(found[i, 0]), int(found[i, 1]), int(found[i, 2]), 0
            while e < len(edges) and (edges[e, START] != a or edges[e, END] != b):
                e += 1
            if e == len(edges):
                continue
            if v < 0:
                width = _length(xy, edges, e)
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
                rank = _length(xy, edges, e)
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


@helper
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
    gap = limits.corner_gap
    for ends in (2, 1):
        heights, keys = np.empty(2 * len(edges)), np.empty((2 * len(edges), 2), np.int64)
        for half in range(len(heights)):
            heights[half], keys[half, 0], keys[half, 1] = (
                np.inf,
                origin_of(edges, half),
                origin_of(edges, half ^ 1),
            )
            if is_step(edges, half >> 1) and not (ends == 2 and half & 1):
                heights[half] = 0.0
                for end in range(ends):
                    heights[half] = max(
                        heights[half], abs(_wall_height(state, xy, edges, half ^ end))
                    )
        for key in order_of(heights)[:_MOST_TRIALS]:
            if heights[key] > gap:
                break
            # An earlier trial may have renumbered the edges.
            v, w, half = keys[key, 0], keys[key, 1], 0
            while half < 2 * len(edges) and (
                origin_of(edges, half) != v or origin_of(edges, half ^ 1) != w
            ):
                half += 1
            if half == 2 * len(edges) or not is_step(edges, half >> 1):
                continue
            if ends == 2:
                proposal = edges.copy()
                proposal[half >> 1, LINE] = RIDGE
            elif heights[key] > 0.002:
                left, right = plane_of(edges, half), plane_of(edges, half ^ 1)
                proposal = with_row(edges, v, v, left, right, RIDGE)
            else:
                continue
            begin_trial(state)
            edges = attempt(state, xy, edges, proposal, 0, gap + 0.1, False)[1]
    return edges


@kernel
def _align_eaves(
    state: Adjustment, xy: np.ndarray, edges: np.ndarray, limits: Thresholds
) -> np.ndarray:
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
        ties, slight = add_tie(state, 0, unknowns, factors, miss), True
        for i in range(len(state.room)):
            slight &= abs(state.trial[i] - shifts[i]) <= state.room[i] / 3
        if slight:
            edges = attempt(state, xy, edges, edges, ties, limits.corner_gap, False)[1]
    return edges
