"""Shift planes and inner walls until every corner lies on all its planes.

A corner where more than three planes meet ties their offsets together. Roof planes never turn, so
those ties are linear. They are taken one at a time by sequential least squares, and a set of them
that would shift anything too far can be refused at little cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.planes import HeightPlane, height_at
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import RIDGE, Edge, edge_of, origin_of

_RESIDUAL = 0.0015  # m. A corner may stay this far from its planes.
_TIE_DEVIATION = 0.0003  # m
_CORNER_DEVIATION = 3.0  # m. The corner in hand moves freely.
_DAMPING = 1e-7  # It keeps a corner between parallel lines where it is.
_MOST_TIES = 64  # of one trial
_MOST_SWEEPS = 5


class Adjustment(NamedTuple):
    """Unknown i belongs to `surfaces[i]`, and an edge's line is the number of such a surface.

    A surface is a linear function of position. First come the roof planes, whose unknown adds to
    their height. Then each inner wall has two: one that is zero along the wall, to which its first
    unknown adds, and one that its second unknown multiplies and adds, which turns the wall. The
    footprint's walls come last and have no unknowns.
    """

    surfaces: np.ndarray
    room: np.ndarray  # the largest shift allowed
    shifts: np.ndarray  # these four have two more entries: x and y of the corner in hand
    covariance: np.ndarray
    trial: np.ndarray  # the shifts being tried
    gains: np.ndarray  # the trial's covariance is less the outer products of these rows


class Term(NamedTuple):
    """An unknown in a tie, and what it is multiplied by."""

    unknown: int
    factor: float


class _NormalEquations(NamedTuple):
    """For the move of a corner toward its edges' lines."""

    xx: float
    xy: float
    yy: float
    x: float
    y: float


TERM = dtype_of(Term)
_NORMAL_EQUATIONS = dtype_of(_NormalEquations)


@kernel
def start_adjustment(surfaces: np.ndarray, deviations: np.ndarray, room: np.ndarray) -> Adjustment:
    """No shifts yet, with these standard deviations."""
    size = len(room) + 2
    covariance = np.zeros((size, size))
    for i in range(size):
        covariance[i, i] = (deviations[i] if i < len(room) else _CORNER_DEVIATION) ** 2
    gains = np.empty((_MOST_TIES, size))
    return Adjustment(surfaces, room, np.zeros(size), covariance, np.zeros(size), gains)


@helper
def begin_trial(state: Adjustment) -> None:
    """Start again from the accepted shifts."""
    for i in range(len(state.trial)):
        state.trial[i] = state.shifts[i]


@helper
def add_tie(state: Adjustment, count: int, terms: np.ndarray, miss: float) -> int:
    """Make `miss` plus the changes of the terms zero. Returns the new count of ties."""
    if count == _MOST_TIES:
        return count
    gains = state.gains
    size = len(state.trial)
    for i in range(size):
        gains[count, i] = 0.0
    for term in terms:
        for i in range(size):
            gains[count, i] += term.factor * state.covariance[term.unknown, i]
    for earlier in range(count):
        weight = 0.0
        for term in terms:
            weight += term.factor * gains[earlier, term.unknown]
        for i in range(size):
            gains[count, i] -= weight * gains[earlier, i]
    variance = _TIE_DEVIATION**2
    for term in terms:
        variance += term.factor * gains[count, term.unknown]
    scale = 1 / math.sqrt(variance)
    for i in range(size):
        gains[count, i] *= scale
        state.trial[i] -= gains[count, i] * miss * scale
    return count + 1


@kernel
def settle(state: Adjustment, corners: np.ndarray, edges: np.ndarray, count: int) -> int:
    """Tie and move the corners until all fit. Returns the count of ties, or -1 if they cannot."""
    terms = np.empty(4, TERM)
    for _ in range(_MOST_SWEEPS):
        misses = _place_corners(state, corners, edges)
        before = count
        for v in range(len(corners)):
            if misses[v] > _RESIDUAL:
                count = _tie_corner(state, corners, edges, v, count, terms)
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
    gains = state.gains
    size = len(state.trial)
    for i in range(size):
        state.shifts[i] = state.trial[i]
        for tie in range(count):
            if gains[tie, i] != 0:
                for j in range(size):
                    state.covariance[i, j] -= gains[tie, i] * gains[tie, j]


@helper
def _equation(state: Adjustment, edge: Edge) -> HeightPlane:
    """The function that is zero along an edge's line, under the shifts being tried."""
    if edge.line == RIDGE:
        left = state.surfaces[edge.left]
        right = state.surfaces[edge.right]
        height = left.height + state.trial[edge.left] - right.height - state.trial[edge.right]
        return HeightPlane(left.slope_x - right.slope_x, left.slope_y - right.slope_y, height)
    wall = state.surfaces[edge.line]
    if edge.line >= len(state.room):
        return HeightPlane(wall.slope_x, wall.slope_y, wall.height)
    lever = state.surfaces[edge.line + 1]
    turn = state.trial[edge.line + 1]
    return HeightPlane(
        wall.slope_x + turn * lever.slope_x,
        wall.slope_y + turn * lever.slope_y,
        wall.height + state.trial[edge.line] + turn * lever.height,
    )


@kernel
def _place_corners(state: Adjustment, corners: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Move each corner to where its edges' lines meet. Returns how far it stays from them."""
    sums = np.zeros(len(corners), _NORMAL_EQUATIONS)
    for edge in edges:
        line = _equation(state, edge)
        for v in (edge.start, edge.end):
            miss = height_at(line, corners[v].x, corners[v].y)
            sums[v].xx += line.slope_x * line.slope_x
            sums[v].xy += line.slope_x * line.slope_y
            sums[v].yy += line.slope_y * line.slope_y
            sums[v].x += line.slope_x * miss
            sums[v].y += line.slope_y * miss
    for v, corner in enumerate(corners):
        xx = sums[v].xx + _DAMPING
        yy = sums[v].yy + _DAMPING
        xy = sums[v].xy
        corner.x -= (yy * sums[v].x - xy * sums[v].y) / (xx * yy - xy * xy)
        corner.y -= (xx * sums[v].y - xy * sums[v].x) / (xx * yy - xy * xy)
    misses = np.zeros(len(corners))
    for edge in edges:
        line = _equation(state, edge)
        for v in (edge.start, edge.end):
            misses[v] = max(misses[v], abs(height_at(line, corners[v].x, corners[v].y)))
    return misses


@helper
def _tie_corner(
    state: Adjustment, corners: np.ndarray, edges: np.ndarray, v: int, count: int, terms: np.ndarray
) -> int:
    """Tie the lines at a corner to one point, which is then eliminated."""
    corner = corners[v]
    move_x = len(state.room)
    move_y = move_x + 1
    for half in range(2 * len(edges)):
        if origin_of(edges, half) != v:
            continue
        edge = edges[edge_of(half)]
        line = _equation(state, edge)
        assign(terms[0], Term(move_x, line.slope_x))
        assign(terms[1], Term(move_y, line.slope_y))
        used = 4
        if edge.line == RIDGE:
            assign(terms[2], Term(edge.left, 1.0))
            assign(terms[3], Term(edge.right, -1.0))
        elif edge.line < len(state.room):
            lever = height_at(state.surfaces[edge.line + 1], corner.x, corner.y)
            assign(terms[2], Term(edge.line, 1.0))
            assign(terms[3], Term(edge.line + 1, lever))
        else:
            used = 2
        miss = height_at(line, corner.x + state.trial[move_x], corner.y + state.trial[move_y])
        count = add_tie(state, count, terms[:used], miss)
    state.trial[move_x] = state.trial[move_y] = 0.0
    for tie in range(count):
        state.gains[tie, move_x] = state.gains[tie, move_y] = 0.0
    return count
