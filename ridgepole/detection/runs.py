"""Divide a ring of rim points into the fewest straight runs that explain it."""

import math

import numpy as np

from ridgepole.jit import helper, kernel

FREE = -1  # the direction of a run that follows its own points

_LONGEST = 400  # points in a run, which bounds the time; runs in line are joined later


@kernel
def find_runs(
    ring: np.ndarray, angles: np.ndarray, costs: np.ndarray, free_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """The point at which each run starts, then the ring's length; and each run's direction.

    This is the exact minimum, by dynamic programming, of the squared distances from the points to
    their runs plus a cost for each run: `costs` for one along `angles`, or else `free_cost`. Two
    parallel runs in a row pay for the wall between them too.
    """
    n, kinds = len(ring), len(angles)
    sums = np.zeros((n + 1, 5))
    for i in range(n):
        x, y = ring[i, 0] - ring[0, 0], ring[i, 1] - ring[0, 1]
        for k, value in enumerate((x, y, x * x, x * y, y * y)):
            sums[i + 1, k] = sums[i, k] + value
    sines, cosines = np.sin(angles), np.cos(angles)
    # The best that can come before a run of each kind: its cost, and the kind of its last run.
    entry, came = np.zeros((n + 1, kinds + 1)), np.zeros((n + 1, kinds + 1), np.int64)
    begun, best = np.zeros((n + 1, kinds + 1), np.int64), np.zeros(kinds + 1)
    first, least, last = 0, np.zeros(n + 1), kinds
    for end in range(1, n + 1):
        best[:] = np.inf
        oldest = end - 1
        for start in range(end - 1, max(first, end - _LONGEST) - 1, -1):
            xx, xy, yy = _scatter(sums, start, end)
            misfit = (xx + yy) / 2 - math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
            if least[start] + misfit < least[end - 1] + 2 * free_cost:
                oldest = start  # any earlier start can never be the best again
            for k in range(kinds + 1):
                if k < kinds:
                    s, c = sines[k], cosines[k]
                    cost = costs[k] + s * s * xx - 2 * s * c * xy + c * c * yy
                else:
                    cost = free_cost + misfit if end - start >= 3 or not kinds else np.inf
                if entry[start, k] + cost < best[k]:
                    best[k], begun[end, k] = entry[start, k] + cost, start
        first, last = oldest, kinds
        for k in range(kinds + 1):
            entry[end, k] = np.inf
            for before in range(kinds + 1):
                cost = best[before] + (costs[k] if before == k < kinds else 0.0)
                if cost < entry[end, k]:
                    entry[end, k], came[end, k] = cost, before
        least[end], last = entry[end, kinds], came[end, kinds]
    starts, directions, place = np.full(n + 1, n), np.empty(n + 1, np.int64), n
    while starts[place] > 0:
        start = begun[starts[place], last]
        place -= 1
        starts[place], directions[place] = start, FREE if last == kinds else last
        last = came[start, last]
    return starts[place:], directions[place:n]


@kernel
def run_moments(ring: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A row for each run: its count, mean x and y, and centred sums xx, xy and yy."""
    moments = np.zeros((len(starts) - 1, 6))
    for run in range(len(moments)):
        count = moments[run, 0] = starts[run + 1] - starts[run]
        for i in range(starts[run], starts[run + 1]):
            moments[run, 1] += ring[i, 0] / count
            moments[run, 2] += ring[i, 1] / count
        for i in range(starts[run], starts[run + 1]):
            x, y = ring[i, 0] - moments[run, 1], ring[i, 1] - moments[run, 2]
            moments[run, 3] += x * x
            moments[run, 4] += x * y
            moments[run, 5] += y * y
    return moments


@helper
def _scatter(sums: np.ndarray, start: int, end: int) -> tuple[float, float, float]:
    x, y, share = sums[end, 0] - sums[start, 0], sums[end, 1] - sums[start, 1], 1 / (end - start)
    return (
        sums[end, 2] - sums[start, 2] - x * x * share,
        sums[end, 3] - sums[start, 3] - x * y * share,
        sums[end, 4] - sums[start, 4] - y * y * share,
    )
