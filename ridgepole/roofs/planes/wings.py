"""Keep a main slope in one piece where a wing's ridge meets the main ridge.

When the two ridges are level with each other, noise decides whether the wing stops short of the
main ridge or cuts the slope in two and leaves a speck of a gable behind it. The wing is lowered
just enough to stop short.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.plan import height_at

# In height: how far below the main ridge the wing's ridge is put, and the most it may come down.
_CLEARANCE, _MOST_DROP = 0.025, 0.16


@kernel
def lower_wings(
    planes: np.ndarray, pairs: np.ndarray, points: np.ndarray, labels: np.ndarray
) -> bool:
    """Shift planes in place, given the pairs that meet in a line. Returns whether any moved."""
    meets, moved = np.zeros((len(planes), len(planes)), np.bool_), False
    for row in range(len(pairs)):
        meets[pairs[row, 0], pairs[row, 1]] = meets[pairs[row, 1], pairs[row, 0]] = True
    for wing in range(len(pairs)):
        a, b = pairs[wing, 0], pairs[wing, 1]
        for half in range(2 * len(pairs) if _are_opposite(planes, a, b) else 0):
            near, far = pairs[half >> 1, half & 1], pairs[half >> 1, 1 - (half & 1)]
            if not (meets[a, near] and meets[b, near] and _are_opposite(planes, near, far)):
                continue
            x, y = _meeting(planes, a, b, near, far)
            drop = height_at(planes, a, x, y) - height_at(planes, near, x, y) + _CLEARANCE
            if 0 < drop < _MOST_DROP and _lies_astride(planes, a, b, near, points, labels):
                for plane, share in ((a, -0.6), (b, -0.6), (near, 0.4), (far, 0.4)):
                    planes[plane, 2] += share * drop
                moved = True
    return moved


@helper
def _are_opposite(planes: np.ndarray, a: int, b: int) -> bool:
    first, second = math.hypot(planes[a, 0], planes[a, 1]), math.hypot(planes[b, 0], planes[b, 1])
    along = planes[a, 0] * planes[b, 0] + planes[a, 1] * planes[b, 1]
    return min(first, second) > 0.1 and along < -0.95 * first * second


@helper
def _meeting(planes: np.ndarray, a: int, b: int, c: int, d: int) -> tuple[float, float]:
    """Where the ridge of a and b crosses that of c and d, in plan."""
    a1, b1, c1 = (
        planes[a, 0] - planes[b, 0],
        planes[a, 1] - planes[b, 1],
        planes[a, 2] - planes[b, 2],
    )
    a2, b2, c2 = (
        planes[c, 0] - planes[d, 0],
        planes[c, 1] - planes[d, 1],
        planes[c, 2] - planes[d, 2],
    )
    return (b1 * c2 - b2 * c1) / (a1 * b2 - a2 * b1), (a2 * c1 - a1 * c2) / (a1 * b2 - a2 * b1)


@helper
def _lies_astride(
    planes: np.ndarray, a: int, b: int, slope: int, points: np.ndarray, labels: np.ndarray
) -> bool:
    """Whether a slope has points on both sides of the ridge of a and b."""
    left = right = 0
    for p in range(len(points)):
        if labels[p] == slope:
            x, y = points[p, 0], points[p, 1]
            gap = height_at(planes, a, x, y) - height_at(planes, b, x, y)
            left, right = left + (gap > 0.3), right + (gap < -0.3)
    return min(left, right) >= 3
