"""Give each cell a plane, by alpha-expansion (Boykov, Veksler and Zabih 2001)."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import twin_of
from ridgepole.roofs.partition.arrangement import NO_CELL, Cells
from ridgepole.roofs.partition.energy import Energy, edge_cost, most_edge_cost
from ridgepole.roofs.partition.maxflow import source_side

_ROUNDS = 3


class _Search(NamedTuple):
    cells: Cells
    energy: Energy
    labels: np.ndarray
    at_stake: np.ndarray  # the most that each cell's edges can cost
    changed_at: np.ndarray  # the last step that changed each cell or one beside it


class _Move(NamedTuple):
    """The graph whose minimum cut says which cells take a plane."""

    node_of: np.ndarray  # each cell's node, or -1 if it cannot change
    cell_of: np.ndarray
    supply: np.ndarray
    tails: np.ndarray
    capacity: np.ndarray


@kernel
def label_cells(cells: Cells, energy: Energy) -> np.ndarray:
    """The planes that make misfit plus edge cost nearly least."""
    halves = cells.halves
    cell_count, plane_count = energy.misfits.shape
    labels = energy.favourites.copy()
    at_stake = np.zeros(cell_count)
    for h, half in enumerate(halves):
        if half.cell != NO_CELL and halves[twin_of(h)].cell != NO_CELL:
            at_stake[half.cell] += most_edge_cost(energy, h)
    search = _Search(cells, energy, labels, at_stake, integers(cell_count, -1))
    move = _Move(
        integers(cell_count, -1),
        integers(cell_count, 0),
        np.empty(cell_count),
        integers(len(halves), 0),
        np.empty(len(halves)),
    )

    unchanged = 0
    for step in range(_ROUNDS * plane_count):
        plane = step % plane_count
        nodes, arcs = _build_move(move, search, plane, step - plane_count)
        unchanged += 1
        if nodes:
            takes = source_side(move.supply[:nodes], move.tails[:arcs], move.capacity[:arcs])
            if _make_move(move, search, takes, plane, step):
                unchanged = 1
        if unchanged == plane_count:
            break
    return labels


@helper
def _build_move(move: _Move, search: _Search, plane: int, last_turn: int) -> tuple[int, int]:
    """Returns the numbers of nodes and arcs.

    Nodes that are not linked to a change since the plane's last turn would stay as they are.
    """
    nodes = arcs = 0
    for cell, step in enumerate(search.changed_at):
        if step > last_turn or last_turn < 0:
            nodes = _offer(move, search, nodes, cell, plane)
    node = 0
    while node < nodes:
        nodes, arcs = _link_node(move, search, node, nodes, arcs, plane)
        node += 1
    return nodes, arcs


@helper
def _offer(move: _Move, search: _Search, nodes: int, cell: int, plane: int) -> int:
    """Give a cell a node, unless its misfit would grow by more than all its edges cost."""
    label = search.labels[cell]
    worse = search.energy.misfits[cell, plane] - search.energy.misfits[cell, label]
    if worse >= search.at_stake[cell] or label == plane:
        return nodes
    move.node_of[cell] = nodes
    move.cell_of[nodes] = cell
    move.supply[nodes] = -worse
    return nodes + 1


@helper
def _link_node(
    move: _Move, search: _Search, node: int, nodes: int, arcs: int, plane: int
) -> tuple[int, int]:
    """Add the costs of a node's edges to the graph. Returns the new numbers of nodes and arcs."""
    cells, energy, labels, _, _ = search
    cell = move.cell_of[node]
    h = cells.first[cell]
    while True:
        other = cells.halves[twin_of(h)].cell
        if other != NO_CELL and move.node_of[other] < 0:
            nodes = _offer(move, search, nodes, other, plane)
        if other != NO_CELL and (move.node_of[other] < 0 or other > cell):
            now = edge_cost(energy, h, labels[cell], labels[other])
            if_this = if_other = edge_cost(energy, h, plane, labels[other])
            if move.node_of[other] < 0:
                move.supply[node] += now - if_this
            else:
                if labels[cell] != labels[other]:
                    if_other = edge_cost(energy, h, labels[cell], plane)
                # With the same capacity both ways, nothing has to flow across the inside of a face.
                capacity = (if_this + if_other - now) / 2
                move.supply[node] += now - if_this + capacity
                move.supply[move.node_of[other]] += now - if_other + capacity
                move.tails[arcs] = move.node_of[other]
                move.tails[arcs + 1] = node
                move.capacity[arcs] = move.capacity[arcs + 1] = capacity
                arcs += 2
        h = cells.halves[h].following
        if h == cells.first[cell]:
            return nodes, arcs


@helper
def _make_move(move: _Move, search: _Search, takes: np.ndarray, plane: int, step: int) -> bool:
    """Give the plane to the nodes that take it, and clear all nodes. Returns whether any did."""
    cells = search.cells
    changed = False
    for node in range(len(takes)):
        cell = move.cell_of[node]
        move.node_of[cell] = -1
        if not takes[node]:
            continue
        changed = True
        search.labels[cell] = plane
        search.changed_at[cell] = step
        h = cells.first[cell]
        while True:
            if cells.halves[twin_of(h)].cell != NO_CELL:
                search.changed_at[cells.halves[twin_of(h)].cell] = step
            h = cells.halves[h].following
            if h == cells.first[cell]:
                break
    return changed
