"""Where the beam passed through one surface to another, decide which of them is the roof.

Foliage classed as building floats above lower points. The floor seen through a glass roof lies
under a smooth face. Both are told from an edge by having the other layer on all four sides.
"""

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.fitting import fit_plane, sums_by_label
from ridgepole.roofs.segmentation.regions import IGNORED
from ridgepole.roofs.segmentation.sampling import by_cell
from ridgepole.roofs.thresholds import Thresholds

_APART = 0.7  # the least height between layers
_ALL_SIDES = 15
# In spacings: how near the lower points must be, and how near those of a face above.
_BELOW, _ABOVE = 2.0, 4.5
# A face is firm with this many points and this scatter, as a share of the fit and in metres.
_FIRM_POINTS, _FIRM_SHARE, _FIRM_SCATTER = 25, 0.42, 0.12
# Foliage has this many floating points around it, and they are this share of its loose ones.
_LEAST_FOLIAGE, _FLOATING_SHARE = 44.0, 0.25
_COVERED_SHARE = 0.3
_COVERED, _FLOATING = 1, 2


@kernel
def ignore_other_layers(
    points: np.ndarray, labels: np.ndarray, count: int, limits: Thresholds
) -> None:
    """Label as IGNORED what floats above the roof and what lies beneath it."""
    sums, fits = sums_by_label(points, labels, count), np.empty((count, 4))
    scatter, firm = min(_FIRM_SHARE * limits.fit, _FIRM_SCATTER), integers(len(points), -1)
    is_firm = integers(count, 0)
    for face in range(count):
        if sums[face, 0] >= _FIRM_POINTS:
            is_firm[face] = fit_plane(sums, face, fits, face)[0] < scatter**2
    for p in range(len(points)):
        if labels[p] >= 0 and is_firm[labels[p]]:
            firm[p] = labels[p]
    grid = starts, items, columns, rows = by_cell(points, _ABOVE * limits.spacing)
    loose, floating, covered = np.zeros((rows, columns)), np.zeros((rows, columns)), np.zeros(count)
    for cell in range(rows * columns):
        row, column, top = cell // columns, cell % columns, 0.0
        for p in items[starts[cell] : starts[cell + 1]]:
            top = max(top, points[p, 2] if firm[p] >= 0 else 0.0)
        for p in items[starts[cell] : starts[cell + 1]]:
            if firm[p] >= 0 and top < points[p, 2] + _APART:
                continue
            layer = _layer(points, p, firm, fits, grid, cell, limits.spacing)
            if layer == _COVERED:
                if labels[p] >= 0:
                    covered[labels[p]] += 1 / sums[labels[p], 0]
                labels[p] = IGNORED
            elif firm[p] < 0:
                loose[row, column] += 1
                floating[row, column] += layer == _FLOATING
    foliage = _foliage(loose, floating)
    for cell in range(rows * columns):
        for p in items[starts[cell] : starts[cell + 1]]:
            is_floor = labels[p] >= 0 and covered[labels[p]] > _COVERED_SHARE
            if is_floor or (foliage[cell // columns, cell % columns] and firm[p] < 0):
                labels[p] = IGNORED


@kernel
def _foliage(loose: np.ndarray, floating: np.ndarray) -> np.ndarray:
    """The cells amid many floating points, and then those next to them that have some."""
    (rows, columns), found = loose.shape, np.zeros(loose.shape, np.int64)
    for lap in (1, 2):
        for row in range(rows):
            for column in range(columns):
                near_loose, near_floating, borders = 0.0, 0.0, False
                for r in range(max(0, row - 1), min(rows, row + 2)):
                    for c in range(max(0, column - 1), min(columns, column + 2)):
                        near_loose, near_floating = (
                            near_loose + loose[r, c],
                            near_floating + floating[r, c],
                        )
                        borders |= lap == 2 and found[r, c] == 1
                least = _LEAST_FOLIAGE / (3 if borders else 1)
                if not found[row, column] and near_floating >= max(
                    least, _FLOATING_SHARE * near_loose
                ):
                    found[row, column] = lap
    return found


@helper
def _layer(
    points: np.ndarray,
    p: int,
    firm: np.ndarray,
    fits: np.ndarray,
    grid: tuple[np.ndarray, np.ndarray, int, int],
    cell: int,
    spacing: float,
) -> int:
    """Whether a point is covered by a firm face, floats over lower points, or neither."""
    starts, items, columns, rows = grid
    row, column = divmod(cell, columns)
    first, last, above, below = max(0, column - 1), min(columns, column + 2), 0, 0
    for r in range(max(0, row - 1), min(rows, row + 2)):
        for i in range(starts[r * columns + first], starts[r * columns + last]):
            q, face = items[i], firm[items[i]]
            rise = points[q, 2] - points[p, 2]
            if abs(rise) < _APART:
                continue
            dx, dy = points[q, 0] - points[p, 0], points[q, 1] - points[p, 1]
            gap, side = dx * dx + dy * dy, 1 << (2 * (dx > dy) + (dx > -dy))
            if rise < 0:
                below |= side if gap < (_BELOW * spacing) ** 2 else 0
            elif face >= 0 and gap < (_ABOVE * spacing) ** 2:
                over = rise + (fits[face, 0] * dx + fits[face, 1] * dy) / fits[face, 2]
                above |= side if over > _APART else 0
    return _COVERED if above == _ALL_SIDES else _FLOATING if below == _ALL_SIDES else 0
