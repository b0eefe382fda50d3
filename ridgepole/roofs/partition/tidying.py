"""Remove bumps, slivers and specks from a labelling, by charging for every edge of the result.

That charge is not a sum over pairs of cells, so graph cuts cannot see it. It is lowered by local
search: a face, or the part of it beyond a line through one of its corners, takes a neighbour's
plane.
"""

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import bucketed, integers
from ridgepole.roofs.graph import OUTSIDE
from ridgepole.roofs.partition.arrangement import Cells
from ridgepole.roofs.partition.energy import edge_cost
from ridgepole.roofs.plan import height_at

_LARGEST_MOVE = 60  # cells
_ROUNDS = 4
# The share of a wall's price that a ridge or a piece of the outline costs.
_PLAIN_EDGE = 0.4


@kernel
def tidy(
    cells: Cells,
    labels: np.ndarray,
    costs: np.ndarray,
    table: np.ndarray,
    planes: np.ndarray,
    price: float,
) -> None:
    """Lower misfit plus edge cost plus `price` for each straight wall, in place."""
    origin, following, cell, line, first = (
        cells.origin,
        cells.following,
        cells.cell,
        cells.line,
        cells.first,
    )
    starts, leaving = bucketed(origin, len(cells.xy))
    left, charges = np.empty(len(cell), np.int64), np.empty(len(cells.xy))
    for h in range(len(cell)):
        left[h] = labels[cell[h]] if cell[h] >= 0 else OUTSIDE
    for v in range(len(charges)):
        charges[v] = _charge(cells.xy, v, starts, leaving, left, line, planes)
    piece, rim = integers(_LARGEST_MOVE, 0), integers(len(cell), 0)
    in_piece, tried, clock = integers(len(first), 0), integers(len(planes), 0), 0
    for _ in range(_ROUNDS):
        improved, whole_tried = False, integers(len(first), 0)
        for seed in range(len(cell)):
            if cell[seed] < 0 or (charges[origin[seed]] == 0 and charges[origin[seed ^ 1]] == 0):
                continue
            own, barrier = left[seed], line[seed >> 1]
            if left[seed ^ 1] != own:
                if whole_tried[cell[seed]]:
                    continue
                barrier = -1
            clock += 1
            piece[0], in_piece[cell[seed]], size, turn, length = cell[seed], clock, 1, 0, 0
            while turn < size < _LARGEST_MOVE:
                h = first[piece[turn]]
                while size < _LARGEST_MOVE:
                    if left[h ^ 1] != own or line[h >> 1] == barrier:
                        rim[length], length = h, length + 1
                    elif in_piece[cell[h ^ 1]] != clock:
                        piece[size], in_piece[cell[h ^ 1]], size = cell[h ^ 1], clock, size + 1
                    h = following[h]
                    if h == first[piece[turn]]:
                        break
                turn += 1
            for i in range(size if barrier < 0 else 0):
                whole_tried[piece[i]] = 1
            if size == _LARGEST_MOVE:
                continue
            at_stake = 0.0
            for i in range(length):
                at_stake += price * charges[origin[rim[i]]]
            best, gain = own, 1e-9
            for j in range(length):
                plane = left[rim[j] ^ 1]
                if plane == own or plane == OUTSIDE or tried[plane] == clock:  # noqa: SIM109
                    continue
                tried[plane], change = clock, 0.0
                for i in range(size):
                    change += costs[piece[i], plane] - costs[piece[i], own]
                for i in range(length):
                    e, beyond = rim[i] >> 1, left[rim[i] ^ 1]
                    if beyond != OUTSIDE and in_piece[cell[rim[i] ^ 1]] != clock:
                        change += edge_cost(table, e, planes, plane, beyond)
                        change -= edge_cost(table, e, planes, own, beyond)
                if change >= at_stake:
                    continue
                _paint(first, following, piece[:size], left, plane)
                for i in range(length):
                    change += price * _charge(
                        cells.xy, origin[rim[i]], starts, leaving, left, line, planes
                    )
                _paint(first, following, piece[:size], left, own)
                if at_stake - change > gain:
                    best, gain = plane, at_stake - change
            if best != own:
                _paint(first, following, piece[:size], left, best)
                for i in range(size):
                    labels[piece[i]], improved = best, True
                for i in range(length):
                    v = origin[rim[i]]
                    charges[v] = _charge(cells.xy, v, starts, leaving, left, line, planes)
        if not improved:
            break


@helper
def _paint(
    first: np.ndarray, following: np.ndarray, piece: np.ndarray, left: np.ndarray, plane: int
) -> None:
    for c in piece:
        h = first[c]
        while left[h] != plane:
            left[h], h = plane, following[h]


@helper
def _charge(
    xy: np.ndarray,
    v: int,
    starts: np.ndarray,
    leaving: np.ndarray,
    left: np.ndarray,
    line: np.ndarray,
    planes: np.ndarray,
) -> float:
    """A vertex's half share in the edges that end at it; nothing where an edge runs straight on."""
    charge, degree, last, straight = 0.0, 0, -1, True
    for i in range(starts[v], starts[v + 1]):
        h = leaving[i]
        a, b = left[h], left[h ^ 1]
        if a == b:
            continue
        straight &= last < 0 or line[h >> 1] == last
        degree, last = degree + 1, line[h >> 1]
        if min(a, b) == OUTSIDE:
            charge += 0.5 * _PLAIN_EDGE
        else:
            gap = height_at(planes, a, xy[v, 0], xy[v, 1]) - height_at(
                planes, b, xy[v, 0], xy[v, 1]
            )
            charge += 0.5 if abs(gap) > 1e-5 else 0.5 * _PLAIN_EDGE
    return 0.0 if degree == 2 and straight else charge
