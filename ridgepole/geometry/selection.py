"""Some rows of an (n, 3) table of points. numpy takes several times as long for each row."""

import numpy as np

from ridgepole.geometry.primitives import POINT, Bounds
from ridgepole.geometry.records import as_records, as_table
from ridgepole.jit import kernel


def points_at(xyz: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows are counted from the start, and must exist."""
    return as_table(_at(as_records(xyz, POINT), rows))


def points_where(xyz: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """
    >>> points_where(np.eye(3), np.array([False, True, False])).tolist()
    [[0.0, 1.0, 0.0]]
    """
    return points_at(xyz, np.flatnonzero(mask))


def points_within(xyz: np.ndarray, area: Bounds) -> np.ndarray:
    """Those on its edge are within."""
    return as_table(_within(as_records(xyz, POINT), area))


@kernel
def _at(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    taken = np.empty(len(rows), POINT)
    for i, row in enumerate(rows):
        taken[i] = points[row]
    return taken


@kernel
def _within(points: np.ndarray, area: Bounds) -> np.ndarray:
    taken = np.empty(len(points), POINT)
    count = 0
    for point in points:
        taken[count] = point
        count += (area.x_min <= point.x <= area.x_max) & (area.y_min <= point.y <= area.y_max)
    return taken[:count]
