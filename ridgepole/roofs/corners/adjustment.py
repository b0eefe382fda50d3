"""Shift planes and inner walls until every corner lies on all its planes.

A corner where more than three planes meet ties their offsets together. Roof planes never turn, so
those ties are linear. They are taken one at a time by sequential least squares, and a set of them
that would shift anything too far can be refused at little cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import LEFT, LINE, RIDGE, RIGHT, origin_of

# How far from its planes a corner may stay, and the standard deviation given to a tie.
_RESIDUAL, _TIE = 0.0015, 0.0003
_MOST_TIES = 64


class Adjustment(NamedTuple):
    """Unknown i belongs to row i of `surfaces`, and an edge's line is such a row.

    First come the roof planes, z = ax + by + c, whose unknown adds to c. Then each inner wall has
    two rows: its line ax + by + c = 0, whose unknown adds to c, and a row that its second unknown
    multiplies and adds, which turns it. The footprint's walls come last and have no unknowns.
    """

    surfaces: np.ndarray
    room: np.ndarray  # the largest shift allowed
    shifts: np.ndarray  # these four have two more entries, for the corner in hand
    covariance: np.ndarray
    trial: np.ndarray  # the shifts being tried
    gains: np.ndarray  # the trial's covariance is less the outer products of these rows


def start_adjustment(surfaces: np.ndarray, deviations: np.ndarray, room: np.ndarray) -> Adjustment:
    """No shifts yet, with these standard deviations."""
    size = len(room) + 2
    covariance = np.diag(np.append(deviations, (3.0, 3.0)) ** 2)
    gains = np.empty((_MOST_TIES, size))
    return Adjustment(surfaces, room, np.zeros(size), covariance, np.zeros(size), gains)


@helper
def _equation(
    surfaces: np.ndarray, shifts: np.ndarray, edges: np.ndarray, e: int
) -> tuple[float, float, float]:
    """An edge's line as ax + by + c = 0."""
    i = edges[e, LINE]
    if i == RIDGE:
        i, j = edges[e, LEFT], edges[e, RIGHT]
        c = surfaces[i, 2] + shifts[i] - surfaces[j, 2] - shifts[j]
        return surfaces[i, 0] - surfaces[j, 0], surfaces[i, 1] - surfaces[j, 1], c
    a, b, c = surfaces[i, 0], surfaces[i, 1], surfaces[i, 2]
    if i >= len(shifts) - 2:
        return a, b, c
    turn, c = shifts[i + 1], c + shifts[i]
    return (
        a + turn * surfaces[i + 1, 0],
        b + turn * surfaces[i + 1, 1],
        c + turn * surfaces[i + 1, 2],
    )


@kernel
def _place_corners(state: Adjustment, xy: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Move each corner to where its edges' lines meet. Returns how far it stays from them."""
    surfaces, trial = state.surfaces, state.trial
    sums, misses = np.zeros((len(xy), 5)), np.zeros(len(xy))
    for half in range(2 * len(edges)):
        v, (a, b, c) = origin_of(edges, half), _equation(surfaces, trial, edges, half >> 1)
        miss = a * xy[v, 0] + b * xy[v, 1] + c
        for k, value in enumerate((a * a, a * b, b * b, a * miss, b * miss)):
            sums[v, k] += value
    for v in range(len(xy)):
        aa, ab, bb = sums[v, 0] + 1e-7, sums[v, 1], sums[v, 2] + 1e-7
        xy[v, 0] -= (bb * sums[v, 3] - ab * sums[v, 4]) / (aa * bb - ab * ab)
        xy[v, 1] -= (aa * sums[v, 4] - ab * sums[v, 3]) / (aa * bb - ab * ab)
    for half in range(2 * len(edges)):
        v, (a, b, c) = origin_of(edges, half), _equation(surfaces, trial, edges, half >> 1)
        misses[v] = max(misses[v], abs(a * xy[v, 0] + b * xy[v, 1] + c))
    return misses


@helper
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
    scale = 1 / math.sqrt(variance)
    for i in range(size):
        gains[count, i] *= scale
        trial[i] -= gains[count, i] * miss * scale
    return count + 1


@helper
def begin_trial(state: Adjustment) -> None:
    """Start again from the accepted shifts."""
    for i in range(len(state.trial)):
        state.trial[i] = state.shifts[i]


@kernel
def _tie_corner(state: Adjustment, xy: np.ndarray, edges: np.ndarray, v: int, count: int) -> int:
    """Tie the lines at a corner to one point, which is then eliminated."""
    surfaces, trial, x, y = state.surfaces, state.trial, len(state.room), len(state.room) + 1
    unknowns, factors = np.empty(4, np.int64), np.empty(4)
    for half in range(2 * len(edges)):
        e, i = half >> 1, edges[half >> 1, LINE]
        if origin_of(edges, half) != v:
            continue
        a, b, c = _equation(surfaces, trial, edges, e)
        unknowns[0], unknowns[1], factors[0], factors[1], used = x, y, a, b, 4
        if i == RIDGE:
            unknowns[2], unknowns[3], factors[2], factors[3] = (
                edges[e, LEFT],
                edges[e, RIGHT],
                1,
                -1,
            )
        elif i < x:
            lever = (
                surfaces[i + 1, 0] * xy[v, 0] + surfaces[i + 1, 1] * xy[v, 1] + surfaces[i + 1, 2]
            )
            unknowns[2], unknowns[3], factors[2], factors[3] = i, i + 1, 1, lever
        else:
            used = 2
        miss = a * (xy[v, 0] + trial[x]) + b * (xy[v, 1] + trial[y]) + c
        count = add_tie(state, count, unknowns[:used], factors, miss)
    trial[x] = trial[y] = 0.0
    for tie in range(count):
        state.gains[tie, x] = state.gains[tie, y] = 0.0
    return count


@kernel
def settle(state: Adjustment, xy: np.ndarray, edges: np.ndarray, count: int) -> int:
    """Tie and move the corners until all fit. Returns the count of ties, or -1 if they cannot."""
    for _ in range(5):
        misses, before = _place_corners(state, xy, edges), count
        for v in range(len(xy)):
            if misses[v] > _RESIDUAL:
                count = _tie_corner(state, xy, edges, v, count)
        for i in range(len(state.room)):
            if not abs(state.trial[i]) <= state.room[i]:
                return -1
        if count == _MOST_TIES:
            return -1
        if count == before:
            return count
    return -1


@helper
def accept_trial(state: Adjustment, count: int) -> None:
    """Keep the trial's shifts and its ties."""
    covariance, gains, size = state.covariance, state.gains, len(state.trial)
    for i in range(size):
        state.shifts[i] = state.trial[i]
        for tie in range(count):
            if gains[tie, i] != 0:
                for j in range(size):
                    covariance[i, j] -= gains[tie, i] * gains[tie, j]
