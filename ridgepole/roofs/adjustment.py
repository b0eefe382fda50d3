"""Shift planes and walls, without turning them, until every corner lies on all its planes.

A corner where more than three planes meet ties their offsets together. With the directions fixed
those ties are linear, so they are taken one at a time by sequential least squares, and a set of
them that would shift anything too far can be refused at little cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.graph import LEFT, LINE, OUTSIDE, RIDGE, RIGHT, origin_of

# How far from its planes a corner may stay, and the standard deviation given to a tie.
_RESIDUAL, _TIE = 0.003, 0.001
_MOST_TIES = 48


class Adjustment(NamedTuple):
    """Unknown i is the shift of row i of `surfaces`: first the roof planes, then the walls.

    A row a, b, c is z = ax + by + c for a roof plane, and ax + by + c = 0 for a wall.
    """

    surfaces: np.ndarray
    planes: int
    room: np.ndarray  # the largest shift allowed
    shifts: np.ndarray
    covariance: np.ndarray  # with two more rows, for the position of the corner in hand
    trial: np.ndarray  # the shifts being tried
    gains: np.ndarray  # the trial's covariance is less the outer products of these rows


def start_adjustment(
    surfaces: np.ndarray, planes: int, deviations: np.ndarray, room: np.ndarray
) -> Adjustment:
    """No shifts yet, with these standard deviations."""
    size = len(surfaces) + 2
    covariance = np.diag(np.append(deviations, (3.0, 3.0)) ** 2)
    gains = np.empty((_MOST_TIES, size))
    return Adjustment(surfaces, planes, room, np.zeros(size), covariance, np.zeros(size), gains)


@kernel
def _equation(
    surfaces: np.ndarray, planes: int, shifts: np.ndarray, edges: np.ndarray, e: int
) -> tuple[float, float, float, int, int]:
    """An edge's line as ax + by + c = 0, with the unknown that adds to c and one that subtracts."""
    if edges[e, LINE] != RIDGE:
        i = planes + edges[e, LINE]
        return surfaces[i, 0], surfaces[i, 1], surfaces[i, 2] + shifts[i], i, -1
    i, j = edges[e, LEFT], edges[e, RIGHT]
    c = surfaces[i, 2] + shifts[i] - surfaces[j, 2] - shifts[j]
    return surfaces[i, 0] - surfaces[j, 0], surfaces[i, 1] - surfaces[j, 1], c, i, j


@kernel
def _place_corners(state: Adjustment, xy: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Move each corner to where its edges' lines meet. Returns how far it stays from them."""
    surfaces, planes, trial = state.surfaces, state.planes, state.trial
    sums, misses = np.zeros((len(xy), 5)), np.zeros(len(xy))
    for half in range(2 * len(edges)):
        e, v = half >> 1, origin_of(edges, half)
        a, b, c, _, _ = _equation(surfaces, planes, trial, edges, e)
        weight = 1e3 if min(edges[e, LEFT], edges[e, RIGHT]) == OUTSIDE else 1.0
        miss = a * xy[v, 0] + b * xy[v, 1] + c
        for k, value in enumerate((a * a, a * b, b * b, a * miss, b * miss)):
            sums[v, k] += weight * value
    for v in range(len(xy)):
        aa, ab, bb = sums[v, 0] + 1e-7, sums[v, 1], sums[v, 2] + 1e-7
        xy[v, 0] -= (bb * sums[v, 3] - ab * sums[v, 4]) / (aa * bb - ab * ab)
        xy[v, 1] -= (aa * sums[v, 4] - ab * sums[v, 3]) / (aa * bb - ab * ab)
    for half in range(2 * len(edges)):
        v = origin_of(edges, half)
        a, b, c, _, _ = _equation(surfaces, planes, trial, edges, half >> 1)
        misses[v] = max(misses[v], abs(a * xy[v, 0] + b * xy[v, 1] + c))
    return misses


@kernel
def add_tie(
    state: Adjustment, count: int, unknowns: np.ndarray, factors: np.ndarray, miss: float
) -> int:
    """Make `miss` plus the factors times the unknowns' changes zero. Returns the count of ties."""
    covariance, gains, trial = state.covariance, state.gains, state.trial
    if count == _MOST_TIES:
        return count
    size, variance = len(trial), _TIE**2
    for i in range(size):
        gains[count, i] = 0.0
    for k, unknown in enumerate(unknowns):
        for i in range(size):
            gains[count, i] += factors[k] * covariance[unknown, i]
    for earlier in range(count):
        weight = 0.0
        for k, unknown in enumerate(unknowns):
            weight += factors[k] * gains[earlier, unknown]
        for i in range(size):
            gains[count, i] -= weight * gains[earlier, i]
    for k, unknown in enumerate(unknowns):
        variance += factors[k] * gains[count, unknown]
    deviation = math.sqrt(variance)
    for i in range(size):
        gains[count, i] /= deviation
        trial[i] -= gains[count, i] * miss / deviation
    return count + 1


@kernel
def begin_trial(state: Adjustment) -> None:
    """Start again from the accepted shifts."""
    for i in range(len(state.trial)):
        state.trial[i] = state.shifts[i]


@kernel
def settle(state: Adjustment, xy: np.ndarray, edges: np.ndarray, count: int) -> int:
    """Tie and move the corners until all fit. Returns the count of ties, or -1 if they cannot."""
    trial, gains, x, y = state.trial, state.gains, len(state.trial) - 2, len(state.trial) - 1
    unknowns, factors = np.empty(4, np.int64), np.empty(4)
    for _ in range(4):
        misses, before = _place_corners(state, xy, edges), count
        for v in range(len(xy)):
            if misses[v] <= _RESIDUAL:
                continue
            for half in range(2 * len(edges)):
                if origin_of(edges, half) != v:
                    continue
                a, b, c, i, j = _equation(state.surfaces, state.planes, trial, edges, half >> 1)
                unknowns[0], unknowns[1], unknowns[2], unknowns[3] = x, y, i, max(j, 0)
                factors[0], factors[1], factors[2], factors[3] = a, b, 1.0, -1.0 if j >= 0 else 0.0
                miss = a * (xy[v, 0] + trial[x]) + b * (xy[v, 1] + trial[y]) + c
                count = add_tie(state, count, unknowns, factors, miss)
            trial[x] = trial[y] = 0.0
            for tie in range(count):
                gains[tie, x] = gains[tie, y] = 0.0
        for i in range(x):
            if not abs(trial[i]) <= state.room[i]:
                return -1
        if count == _MOST_TIES:
            return -1
        if count == before:
            return count
    return -1


@kernel
def accept_trial(state: Adjustment, count: int) -> None:
    """Keep the trial's shifts and its ties."""
    covariance, gains, size = state.covariance, state.gains, len(state.trial)
    for i in range(size):
        state.shifts[i] = state.trial[i]
        for tie in range(count):
            if gains[tie, i] != 0:
                for j in range(size):
                    covariance[i, j] -= gains[tie, i] * gains[tie, j]
