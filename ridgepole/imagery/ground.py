"""The normalized surface model: heights above the ground."""

import numpy as np
from scipy import ndimage

_CELL, _WIDEST = 2.0, 40.0  # metres: the ground's grid, and the widest building that stands out
LEAST_HEIGHT = 1.8  # of a roof


def heights_above_ground(points: np.ndarray) -> np.ndarray:
    """The ground is the opening of the lowest heights: what is left when buildings are cut."""
    cells = np.floor(points[:, :2] / _CELL).astype(np.int64)
    index = tuple((cells - cells.min(axis=0)).T)
    lowest = np.full(np.ptp(cells, axis=0) + 1, np.inf)
    np.minimum.at(lowest, index, points[:, 2])
    nearest = ndimage.distance_transform_edt(
        np.isinf(lowest), return_distances=False, return_indices=True
    )
    size = int(_WIDEST / _CELL) | 1
    filled = np.pad(ndimage.median_filter(lowest[tuple(nearest)], 3), size, "edge")
    return points[:, 2] - ndimage.grey_opening(filled, size)[size:-size, size:-size][index]
