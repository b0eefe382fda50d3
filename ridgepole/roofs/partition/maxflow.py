"""The minimum cut of a small graph, by Dinic's algorithm."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import bucketed, integers

_NONE = 1e-9


@kernel
def source_side(supply: np.ndarray, tails: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Which nodes stay with the source. Both float arrays are used up.

    Positive supply is capacity from the source, negative is capacity to the sink. Arcs a and
    a ^ 1 are each other's reverse.
    """
    count = len(supply)
    starts, arcs = bucketed(tails, count)
    level, queue, path = integers(count, 0), integers(count, 0), integers(count, 0)
    cursor = integers(count, 0)
    while True:
        size = turn = 0
        for node in range(count):
            level[node], cursor[node] = 0, starts[node]
            if supply[node] > _NONE:
                level[node], queue[size], size = 1, node, size + 1
        sources, reached = size, False
        while turn < size:
            node, turn = queue[turn], turn + 1
            reached |= supply[node] < -_NONE
            for i in range(starts[node], starts[node + 1]):
                head = tails[arcs[i] ^ 1]
                if capacity[arcs[i]] > _NONE and not level[head]:
                    level[head], queue[size], size = level[node] + 1, head, size + 1
        if not reached:
            return level
        for turn in range(sources):
            node = source = queue[turn]
            depth = 0
            while supply[source] > _NONE:
                if supply[node] < -_NONE:
                    flow = min(supply[source], -supply[node])
                    for i in range(depth):
                        flow = min(flow, capacity[path[i]])
                    for i in range(depth):
                        capacity[path[i]] -= flow
                        capacity[path[i] ^ 1] += flow
                    supply[source] -= flow
                    supply[node] += flow
                    node, depth = source, 0
                elif cursor[node] < starts[node + 1]:
                    arc = arcs[cursor[node]]
                    if capacity[arc] > _NONE and level[tails[arc ^ 1]] == level[node] + 1:
                        path[depth], depth, node = arc, depth + 1, tails[arc ^ 1]
                    else:
                        cursor[node] += 1
                elif depth:
                    depth -= 1
                    node = tails[path[depth]]
                    cursor[node] += 1
                else:
                    break
