"""Moving windows over rasters."""

import numpy as np

from ridgepole.jit import kernel


def spread(raster: np.ndarray, radius: int, combine: np.ufunc) -> np.ndarray:
    """The minimum or maximum over a square window, in as many passes as its radius has bits."""
    result = raster.copy()
    for view in (result, result.T):
        reached = 0
        while reached < radius:
            step = min(reached + 1, radius - reached)
            before = view.copy(order="K")
            combine(view[step:], before[:-step], out=view[step:])
            combine(view[:-step], before[step:], out=view[:-step])
            reached += step
    return result


@kernel
def window_sums(raster: np.ndarray) -> np.ndarray:
    """The sum over each cell's 3 x 3 window."""
    rows, columns = raster.shape
    sums = np.zeros((rows, columns), raster.dtype)
    across = np.empty(columns, raster.dtype)
    for row in range(rows):
        for column in range(columns):
            across[column] = raster[row, column]
        for column in range(1, columns):
            across[column] += raster[row, column - 1]
        for column in range(1, columns):
            across[column - 1] += raster[row, column]
        for near_row in range(max(row - 1, 0), min(row + 2, rows)):
            for column in range(columns):
                sums[near_row, column] += across[column]
    return sums
