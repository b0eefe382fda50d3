"""Remove bumps, slivers and specks from a labelling, by charging for every edge of the result.

That charge is not a sum over pairs of cells, so graph cuts cannot see it. It is lowered by local
search, in which a piece of a face takes a neighbour's plane. Faces are tidied before any goes
whole, so that a ragged dormer gets the chance to become a rectangle that pays.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import bucketed, integers
from ridgepole.geometry.planes import height_at
from ridgepole.geometry.primitives import BOUNDS, EMPTY_BOUNDS, Bounds, are_apart, joint_bounds
from ridgepole.geometry.records import assign
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import OUTSIDE, twin_of
from ridgepole.roofs.partition.arrangement import NO_CELL, Cells
from ridgepole.roofs.partition.dissolving import NO_STEP
from ridgepole.roofs.partition.energy import Energy, edge_cost, most_edge_cost
from ridgepole.roofs.prices import RIDGE_PRICE

_LARGEST_MOVE = 80  # cells
_HOPELESS = 6.0  # of misfit that a piece would gain, beyond all that its edges so far could save
_ROUNDS = 4
# The kinds of piece: between the lines that the roof uses, beyond one line, and a whole face.
_ENCLOSED, _BEYOND_LINE, _WHOLE = range(3)
_ALL_KINDS = 0b111
_IN_THIS_SWEEP = 0b1000


class _Memory(NamedTuple):
    """A piece beyond a line that gained nothing is not tried again until a move touches it."""

    made: np.ndarray  # the bounds of each move so far,
    size: np.ndarray  # and as one number, how many those are
    judged_after: np.ndarray  # so many of them, for the piece of each half-edge; or -1
    pieces: np.ndarray  # the bounds of that piece


class _Search(NamedTuple):
    cells: Cells
    energy: Energy
    starts: np.ndarray  # the half-edges that leave vertex v are leaving[starts[v]:starts[v + 1]]
    leaving: np.ndarray
    left: np.ndarray  # the plane on the left of each half-edge
    charges: np.ndarray  # of each vertex
    moved_in: np.ndarray  # the number of the last move that held each cell
    tried_in: np.ndarray  # the number of the last move that tried each plane
    is_barrier: np.ndarray  # whether each line bounds the move in hand
    pending: np.ndarray  # for each plane, a bit for each kind of move that may gain there
    memory: _Memory


@kernel
def search_locally(cells: Cells, energy: Energy, labels: np.ndarray) -> None:
    """Lower the sum of the misfits and the prices of lengths, walls, ridges and faces, in place."""
    halves = cells.halves
    origins = np.empty(len(halves), np.int64)
    left = np.empty(len(halves), np.int64)
    lines = 0
    for h, half in enumerate(halves):
        origins[h] = half.origin
        lines = max(lines, half.line + 1)
        left[h] = OUTSIDE if half.cell == NO_CELL else labels[half.cell]
    starts, leaving = bucketed(origins, len(cells.vertices))
    charges = np.empty(len(cells.vertices))
    moved_in = integers(len(labels), 0)
    tried_in = integers(len(energy.planes), 0)
    search = _Search(
        cells,
        energy,
        starts,
        leaving,
        left,
        charges,
        moved_in,
        tried_in,
        integers(lines + 1, 0),
        integers(len(energy.planes), _ALL_KINDS),
        _Memory(
            np.empty(len(labels), BOUNDS),
            integers(1, 0),
            integers(len(halves), -1),
            np.empty(len(halves), BOUNDS),
        ),
    )
    for v in range(len(charges)):
        charges[v] = _charge(search, v)
    piece = integers(_LARGEST_MOVE, 0)
    border = integers(len(halves), 0)
    tried = integers(len(labels), 0)
    moves = 0
    for largest in (_BEYOND_LINE, _WHOLE):
        for _ in range(_ROUNDS):
            improved = False
            for kind in range(largest + 1):
                improved |= _sweep(search, labels, piece, border, tried, kind, moves)
                moves += len(halves)
            if not improved:
                break


@helper
def _sweep(
    search: _Search,
    labels: np.ndarray,
    piece: np.ndarray,
    border: np.ndarray,
    tried: np.ndarray,
    kind: int,
    moves_before: int,
) -> bool:
    """Try one kind of move from every half-edge at a corner. Returns whether any was made."""
    halves = search.cells.halves
    for line in range(len(search.is_barrier)):
        search.is_barrier[line] = 0
    for h, half in enumerate(halves):
        if kind == _ENCLOSED and search.left[h] != search.left[twin_of(h)]:
            search.is_barrier[half.line] = 1
    for plane, kinds in enumerate(search.pending):
        is_due = kinds >> kind & 1
        search.pending[plane] = kinds & _ALL_KINDS & ~(1 << kind) | is_due * _IN_THIS_SWEEP
    improved = False
    for seed, half in enumerate(halves):
        own = search.left[seed]
        if own == OUTSIDE or not search.pending[own] & _IN_THIS_SWEEP:
            continue
        twin = halves[twin_of(seed)]
        if search.charges[half.origin] == search.charges[twin.origin] == 0:
            continue
        is_inner = own == search.left[twin_of(seed)]
        if is_inner != (kind == _BEYOND_LINE) or (not is_inner and tried[half.cell] > moves_before):
            continue
        if twin.cell == NO_CELL or (kind == _BEYOND_LINE and _is_judged(search.memory, seed)):
            continue
        move = moves_before + seed + 1
        if kind == _BEYOND_LINE:
            search.is_barrier[half.line] = 1
        size, length, is_hopeless, is_whole = _gather(search, seed, move, piece, border)
        area = EMPTY_BOUNDS
        for cell in piece[:size]:
            tried[cell] = move
            area = joint_bounds(area, search.cells.bounds[cell])
        if kind == _BEYOND_LINE:
            search.is_barrier[half.line] = 0
            _note_judged(search, border[:length], half.line, area)
        if is_hopeless or is_whole != (kind == _WHOLE):
            continue
        plane = _best_plane(search, piece[:size], border[:length], own, move, is_whole)
        if plane != own:
            improved = True
            _note_move(search.memory, area)
            _paint(search, piece[:size], plane)
            for cell in piece[:size]:
                labels[cell] = plane
            for h in border[:length]:
                search.charges[halves[h].origin] = _charge(search, halves[h].origin)
                if search.left[twin_of(h)] != OUTSIDE:
                    search.pending[search.left[twin_of(h)]] = _ALL_KINDS | _IN_THIS_SWEEP
    return improved


@helper
def _is_judged(memory: _Memory, seed: int) -> bool:
    if memory.judged_after[seed] < 0 or memory.size[0] == len(memory.made):
        return False
    for made in range(memory.judged_after[seed], memory.size[0]):
        if not are_apart(memory.made[made], memory.pieces[seed]):
            return False
    memory.judged_after[seed] = memory.size[0]
    return True


@helper
def _note_judged(search: _Search, border: np.ndarray, line: int, area: Bounds) -> None:
    """All of a piece's half-edges on its line would give the same piece."""
    for h in border:
        if search.cells.halves[h].line == line:
            search.memory.judged_after[h] = search.memory.size[0]
            assign(search.memory.pieces[h], area)


@helper
def _note_move(memory: _Memory, area: Bounds) -> None:
    """A full memory vouches for nothing."""
    if memory.size[0] < len(memory.made):
        assign(memory.made[memory.size[0]], area)
        memory.size[0] += 1


@helper
def _gather(
    search: _Search, seed: int, move: int, piece: np.ndarray, border: np.ndarray
) -> tuple[int, int, bool, bool]:
    """List the cells of a half-edge's face up to the barriers, and the half-edges around them.

    Returns the two numbers, whether it gave up, and whether the piece is the whole face. It gives
    up on a piece that is too large, or fits its plane too well.
    """
    halves = search.cells.halves
    own = search.left[seed]
    piece[0] = halves[seed].cell
    search.moved_in[piece[0]] = move
    size = 1
    turn = length = 0
    is_whole = True
    loss = 0.0
    while turn < size:
        loss += _least_loss(search.energy, piece[turn], own)
        first = h = search.cells.first[piece[turn]]
        while True:
            beyond = halves[twin_of(h)].cell
            is_edge = search.left[twin_of(h)] != own
            if is_edge or search.is_barrier[halves[h].line]:
                is_whole &= is_edge
                border[length] = h
                length += 1
                loss -= search.charges[halves[h].origin] + is_edge * most_edge_cost(
                    search.energy, h
                )
            elif search.moved_in[beyond] != move:
                search.moved_in[beyond] = move
                piece[size] = beyond
                size += 1
                if size == _LARGEST_MOVE:
                    return size, length, True, False
            h = halves[h].following
            if h == first:
                break
        if loss > _HOPELESS:
            return size, length, True, False
        turn += 1
    return size, length, False, is_whole


@helper
def _least_loss(energy: Energy, cell: int, own: int) -> float:
    """By how much a cell's misfit grows at least, with any plane but its own."""
    favourite = energy.favourites[cell]
    if favourite == own:
        return energy.leads[cell]
    return energy.misfits[cell, favourite] - energy.misfits[cell, own]


@helper
def _best_plane(
    search: _Search, piece: np.ndarray, border: np.ndarray, own: int, move: int, is_whole: bool
) -> int:
    """The neighbouring plane that lowers the total most if some cells take it, or their own."""
    halves = search.cells.halves
    misfits = search.energy.misfits
    at_stake = search.energy.face_prices[own] * is_whole
    for h in border:
        at_stake += search.charges[halves[h].origin]
    at_stake += _border_cost(search, border, own, move)
    best = own
    gain = 1e-9
    for candidate in border:
        plane = search.left[twin_of(candidate)]
        if plane in (own, OUTSIDE) or search.tried_in[plane] == move:
            continue
        search.tried_in[plane] = move
        change = 0.0
        for cell in piece:
            change += misfits[cell, plane] - misfits[cell, own]
        if change < at_stake:
            change += _border_cost(search, border, plane, move)
        if change >= at_stake:
            continue
        _paint(search, piece, plane)
        for h in border:
            if change < at_stake:
                change += _charge(search, halves[h].origin)
        _paint(search, piece, own)
        if at_stake - change > gain:
            best = plane
            gain = at_stake - change
    return best


@helper
def _border_cost(search: _Search, border: np.ndarray, plane: int, move: int) -> float:
    """What the edges around a piece cost if it has a plane."""
    cost = 0.0
    for h in border:
        beyond = search.left[twin_of(h)]
        if beyond != OUTSIDE and search.moved_in[search.cells.halves[twin_of(h)].cell] != move:
            cost += edge_cost(search.energy, h, plane, beyond)
    return cost


@helper
def _paint(search: _Search, piece: np.ndarray, plane: int) -> None:
    for cell in piece:
        h = search.cells.first[cell]
        while search.left[h] != plane:
            search.left[h] = plane
            h = search.cells.halves[h].following


@helper
def _charge(search: _Search, v: int) -> float:
    """A vertex's half share in the edges that end at it; nothing where an edge runs straight on."""
    vertex = search.cells.vertices[v]
    planes = search.energy.planes
    charge = 0.0
    degree = 0
    line = -1
    straight = True
    for i in range(search.starts[v], search.starts[v + 1]):
        h = search.leaving[i]
        left = search.left[h]
        right = search.left[twin_of(h)]
        if left == right:
            continue
        straight &= line < 0 or search.cells.halves[h].line == line
        line = search.cells.halves[h].line
        degree += 1
        if min(left, right) == OUTSIDE:
            charge += 0.5 * RIDGE_PRICE
        else:
            step = height_at(planes[left], vertex.x, vertex.y)
            step -= height_at(planes[right], vertex.x, vertex.y)
            charge += 0.5 if abs(step) > NO_STEP else 0.5 * RIDGE_PRICE
    return 0.0 if degree == 2 and straight else charge
