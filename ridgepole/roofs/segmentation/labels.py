"""A point's label is the number of its region, or one of these."""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.region_growing import UNCLAIMED
from ridgepole.jit import helper, kernel

HELD = UNCLAIMED  # in no region yet: the paper's held points
FACADE = -2
IGNORED = -3  # foliage or a wire above the roof, or a floor seen through it


class Regions(NamedTuple):
    """Each point's label. The regions from `planar` up to `total` are level, and may be rough."""

    labels: np.ndarray
    planar: int
    total: int


@kernel
def relabelled(labels: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The labels with each region's new number. The negative ones stay.

    >>> relabelled(np.array([1, FACADE, 0]), np.array([5, HELD])).tolist()
    [-1, -2, 5]
    """
    result = labels.copy()
    renumber(result, numbers)
    return result


@helper
def renumber(labels: np.ndarray, numbers: np.ndarray) -> None:
    """Give the points of each region its new number."""
    for p in range(len(labels)):
        if labels[p] >= 0:
            labels[p] = numbers[labels[p]]
