"""Filling, sorting and grouping. numpy's own versions take seconds each to compile under numba."""

import numpy as np

from ridgepole.jit import helper, kernel

LANES = 8  # numbers that a processor handles at once


@helper
def in_lanes(count: int) -> int:
    """The next multiple of LANES. A short loop is fastest over so many."""
    return (count + LANES - 1) & -LANES


@kernel
def integers(count: int, value: int) -> np.ndarray:
    """An int64 array of one value."""
    filled = np.empty(count, np.int64)
    for i in range(count):
        filled[i] = value
    return filled


@kernel
def indices(count: int) -> np.ndarray:
    """The integers from zero up to `count`."""
    numbers = np.empty(count, np.int64)
    for i in range(count):
        numbers[i] = i
    return numbers


@helper
def label_count(labels: np.ndarray) -> int:
    """One more than the greatest label, and zero if all are negative."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    return count


@kernel
def label_sizes(labels: np.ndarray, count: int) -> np.ndarray:
    """How often each label below `count` occurs. Negative labels are left out."""
    sizes = integers(count, 0)
    for label in labels:
        if label >= 0:
            sizes[label] += 1
    return sizes


@helper
def copy_into(target: np.ndarray, start: int, source: np.ndarray) -> int:
    """Put an array into another from a place on. Returns the place after it."""
    for i in range(len(source)):
        target[start + i] = source[i]
    return start + len(source)


@helper
def upper_median(values: np.ndarray) -> float:
    """The value in the middle, by Hoare's selection. It reorders the values."""
    middle = len(values) // 2
    first = 0
    last = len(values) - 1
    while first < last:
        pivot = values[middle]
        i = first
        j = last
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < middle:
            first = i
        if middle < i:
            last = j
    return values[middle]


@kernel
def order_of(keys: np.ndarray) -> np.ndarray:
    """The indices that sort float keys upward, equal keys in their given order (merge sort)."""
    count = len(keys)
    order = indices(count)
    spare = np.empty(count, np.int64)
    width = 1
    while width < count:
        for left in range(0, count, 2 * width):
            middle = min(left + width, count)
            end = min(left + 2 * width, count)
            i = left
            j = middle
            for k in range(left, end):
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
    """A stable counting sort that leaves out negative keys.

    Key k has the items `items[starts[k]:starts[k + 1]]`.

    >>> starts, items = bucketed(np.array([1, 0, -1, 1]), 2)
    >>> starts.tolist(), items.tolist()
    ([0, 1, 3], [1, 0, 3])
    """
    starts = integers(count + 2, 0)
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


@helper
def sort_buckets(starts: np.ndarray, items: np.ndarray, keys: np.ndarray) -> None:
    """Sort each of many short buckets by its items' keys, in place."""
    for bucket in range(len(starts) - 1):
        for i in range(starts[bucket] + 1, starts[bucket + 1]):
            j = i
            while j > starts[bucket] and keys[items[j - 1]] > keys[items[j]]:
                items[j - 1], items[j] = items[j], items[j - 1]
                j -= 1
