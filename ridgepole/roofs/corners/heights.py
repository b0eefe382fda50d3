"""Merge corners that stand above one another, and align eaves (Lee et al., 3.3 and 3.4)."""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import order_of
from ridgepole.roofs.corners.adjustment import (
    Adjustment,
    add_tie,
    begin_trial,
)
from ridgepole.roofs.corners.editing import with_row
from ridgepole.roofs.corners.trials import MOST_TRIALS, attempt
from ridgepole.roofs.graph import (
    LINE,
    OUTSIDE,
    RIDGE,
    is_step,
    origin_of,
    plane_of,
)
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import Thresholds


@kernel
def merge_in_height(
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
        for key in order_of(heights)[:MOST_TRIALS]:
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
def align_eaves(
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
    for k in range(1, min(count, MOST_TRIALS)):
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


@helper
def _wall_height(state: Adjustment, xy: np.ndarray, edges: np.ndarray, half: int) -> float:
    """How far the left roof is above the right one where a half-edge starts."""
    a, b, v = plane_of(edges, half), plane_of(edges, half ^ 1), origin_of(edges, half)
    left = height_at(state.surfaces, a, xy[v, 0], xy[v, 1]) + state.shifts[a]
    return left - height_at(state.surfaces, b, xy[v, 0], xy[v, 1]) - state.shifts[b]
