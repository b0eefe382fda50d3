"""Small compiled helpers. numpy's own versions take seconds each to compile under numba."""

import numpy as np

from ridgepole.jit import helper, kernel


@kernel
def integers(count: int, value: int) -> np.ndarray:
    """An int64 array of one value."""
    filled = np.empty(count, np.int64)
    for i in range(count):
        filled[i] = value
    return filled


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """The indices that sort float keys upward, equal keys in their given order (merge sort)."""
    count = len(keys)
    order, spare = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            i, j = start, middle
            for k in range(start, end):
                if j == end or (i < middle and keys[order[i]] <= keys[order[j]]):
                    spare[k] = order[i]
                    i += 1
                else:
                    spare[k] = order[j]
                    j += 1
        order, spare = spare, order
        width *= 2
    return order


@kernel
def bucketed(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Items by key, without negative keys: key k has `items[starts[k]:starts[k + 1]]`."""
    starts = np.zeros(count + 2, np.int64)
    for key in keys:
        if key >= 0:
            starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    items = np.empty(starts[count + 1], np.int64)
    for item, key in enumerate(keys):
        if key >= 0:
            items[starts[key + 1]] = item
            starts[key + 1] += 1
    return starts[: count + 1], items


@kernel
def singletons(count: int) -> np.ndarray:
    """A union-find forest in which every item is its own set."""
    parents = np.empty(count, np.int64)
    for i in range(count):
        parents[i] = i
    return parents


@helper
def root_of(parents: np.ndarray, item: int) -> int:
    """The representative of an item's set."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@helper
def unite(parents: np.ndarray, first: int, second: int) -> None:
    """Join two sets; the smaller representative stays."""
    first, second = root_of(parents, first), root_of(parents, second)
    parents[max(first, second)] = min(first, second)
