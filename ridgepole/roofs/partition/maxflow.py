"""The minimum cut of a small graph, by Dinic's algorithm."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import bucketed, integers
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import twin_of

_NO_FLOW = 1e-9


class _Network(NamedTuple):
    supply: np.ndarray
    tails: np.ndarray
    capacity: np.ndarray
    starts: np.ndarray  # the arcs that leave node n are arcs[starts[n]:starts[n + 1]]
    arcs: np.ndarray
    level: np.ndarray  # one more than each node's distance from the source; 0 if out of reach
    cursor: np.ndarray  # where in `arcs` each node's search goes on


@kernel
def source_side(supply: np.ndarray, tails: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Which nodes stay with the source: those not zero. Both float arrays are used up.

    Positive supply is capacity from the source, negative is capacity to the sink. Arcs 2a and
    2a + 1 are each other's reverse.
    """
    count = len(supply)
    starts, arcs = bucketed(tails, count)
    level = integers(count, 0)
    network = _Network(supply, tails, capacity, starts, arcs, level, integers(count, 0))
    work = integers(count, 0)
    for arc, tail in enumerate(tails):  # most flow takes one arc, and needs no search
        head = tails[twin_of(arc)]
        flow = max(min(supply[tail], -supply[head], capacity[arc]), 0.0)
        supply[tail] -= flow
        supply[head] += flow
        capacity[arc] -= flow
        capacity[twin_of(arc)] += flow
    while _find_levels(network, work):
        for node in range(count):
            if level[node] == 1:
                _push_from(network, node, work)
    return level


@helper
def _find_levels(network: _Network, queue: np.ndarray) -> bool:
    """A breadth-first search from the source. Returns whether it reaches the sink."""
    supply, tails, capacity, starts, arcs, level, cursor = network
    size = 0
    for node in range(len(supply)):
        cursor[node] = starts[node]
        level[node] = supply[node] > _NO_FLOW
        if level[node]:
            queue[size] = node
            size += 1
    reached = False
    turn = 0
    while turn < size:
        node = queue[turn]
        turn += 1
        reached |= supply[node] < -_NO_FLOW
        for i in range(starts[node], starts[node + 1]):
            head = tails[twin_of(arcs[i])]
            if capacity[arcs[i]] > _NO_FLOW and not level[head]:
                level[head] = level[node] + 1
                queue[size] = head
                size += 1
    return reached


@helper
def _push_from(network: _Network, source: int, path: np.ndarray) -> None:
    """Send a node's supply to the sink along paths that rise a level with every arc."""
    supply, tails, capacity, starts, arcs, level, cursor = network
    node = source
    depth = 0
    while supply[source] > _NO_FLOW:
        if supply[node] < -_NO_FLOW:
            flow = min(supply[source], -supply[node])
            for i in range(depth):
                flow = min(flow, capacity[path[i]])
            for i in range(depth):
                capacity[path[i]] -= flow
                capacity[twin_of(path[i])] += flow
            supply[source] -= flow
            supply[node] += flow
            node = source
            depth = 0
        elif cursor[node] < starts[node + 1]:
            arc = arcs[cursor[node]]
            head = tails[twin_of(arc)]
            if capacity[arc] > _NO_FLOW and level[head] == level[node] + 1:
                path[depth] = arc
                depth += 1
                node = head
            else:
                cursor[node] += 1
        elif depth:
            depth -= 1
            node = tails[path[depth]]
            cursor[node] += 1
        else:
            break
