"""Moving windows over rasters."""

import numpy as np

from ridgepole.jit import kernel


def spread(raster: np.ndarray, radius: int, combine: np.ufunc) -> np.ndarray:
    """The minimum or maximum over a square window. Each pass doubles the width that it covers.

    >>> spread(np.array([[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 2]]), 1, np.maximum).tolist()
    [[1, 1, 1, 0], [1, 1, 2, 2], [0, 0, 2, 2]]
    """
    if not raster.size:
        return raster.copy()
    padded = np.pad(raster, radius, "edge")
    values, spare = padded.ravel(), np.empty(padded.size, padded.dtype)
    size = padded.size
    for stride in (padded.shape[1], 1):
        width = 1
        while step := min(width, 2 * radius + 1 - width):
            size -= step * stride
            combine(values[:size], values[step * stride :][:size], out=spare[:size])
            values, spare = spare, values
            width += step
    return values.reshape(padded.shape)[: len(raster), : raster.shape[1]].copy()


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
