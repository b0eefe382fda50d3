"""Disjoint sets. A forest is an array of parents; `arrays.indices` gives one of single items."""

import numpy as np

from ridgepole.jit import helper


@helper
def root_of(parents: np.ndarray, item: int) -> int:
    """The representative of an item's set."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@helper
def unite(parents: np.ndarray, first: int, second: int) -> int:
    """Join two sets. The smaller representative stays, and is returned."""
    a = root_of(parents, first)
    b = root_of(parents, second)
    parents[max(a, b)] = min(a, b)
    return min(a, b)


@helper
def flatten(parents: np.ndarray) -> None:
    """Make each item's parent its representative."""
    for item in range(len(parents)):
        parents[item] = root_of(parents, item)
