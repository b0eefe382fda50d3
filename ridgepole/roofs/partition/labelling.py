"""Give each cell a plane, by alpha-expansion (Boykov, Veksler and Zabih 2001)."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.partition.arrangement import Cells
from ridgepole.roofs.partition.energy import FORBIDDEN, edge_cost
from ridgepole.roofs.partition.maxflow import source_side

_ROUNDS = 3


@kernel
def label_cells(
    cells: Cells, costs: np.ndarray, table: np.ndarray, planes: np.ndarray
) -> np.ndarray:
    """The planes that make misfit plus edge cost nearly least."""
    first, following, cell = cells.first, cells.following, cells.cell
    labels, rims = integers(len(first), len(planes) - 1), np.zeros(len(first))
    for c in range(len(first)):
        for plane in range(len(planes)):
            if costs[c, plane] < costs[c, labels[c]]:
                labels[c] = plane
    for h in range(len(cell)):
        if cell[h] >= 0 and cell[h ^ 1] >= 0:
            rims[cell[h]] += 2 * table[h >> 1, 4]
    node_of, chosen = integers(len(first), -1), integers(len(first), 0)
    supply, tails, capacity = np.empty(len(first)), integers(len(cell), 0), np.empty(len(cell))
    unchanged = 0
    for step in range(_ROUNDS * len(planes)):
        plane, count, arcs = step % len(planes), 0, 0
        # A cell whose misfit would grow by more than all its edges cost cannot change.
        for c in range(len(first)):
            worse, node_of[c] = costs[c, plane] - costs[c, labels[c]], -1
            if labels[c] != plane and worse < min(rims[c], FORBIDDEN / 2):
                node_of[c], chosen[count], supply[count], count = count, c, -worse, count + 1
        for node in range(count):
            c = chosen[node]
            h = first[c]
            while True:
                other = cell[h ^ 1]
                if other >= 0 and (node_of[other] < 0 or other > c):
                    now = edge_cost(table, h >> 1, planes, labels[c], labels[other])
                    if_this = edge_cost(table, h >> 1, planes, plane, labels[other])
                    supply[node] += now - if_this
                    if node_of[other] >= 0:
                        if_other = edge_cost(table, h >> 1, planes, labels[c], plane)
                        supply[node_of[other]] += if_this
                        tails[arcs], tails[arcs + 1] = node_of[other], node
                        capacity[arcs], capacity[arcs + 1] = if_this + if_other - now, 0.0
                        arcs += 2
                h = following[h]
                if h == first[c]:
                    break
        changes = source_side(supply[:count], tails[:arcs], capacity[:arcs])
        unchanged += 1
        for node in range(count):
            if changes[node]:
                labels[chosen[node]], unchanged = plane, 1
        if unchanged == len(planes):
            break
    return labels
