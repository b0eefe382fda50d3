"""Level roofs for LoD1: one height for the building, or one for each part between tall steps."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import root_of, singletons, unite
from ridgepole.roofs.layout import Layout
from ridgepole.roofs.plan import height_at
from ridgepole.roofs.thresholds import LEAST_HEIGHT

# The conventions of the Dutch 3DBAG, which most users of LoD1 models know.
PERCENTILE = 70
LEAST_STEP = 3.0
_LEAST_AREA = 2.0


def block_height(heights: np.ndarray) -> float:
    """The height of a level roof over points at these heights."""
    return max(LEAST_HEIGHT, float(np.percentile(heights, PERCENTILE)))


def level_parts(
    layout: Layout, labels: np.ndarray, points: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's part, and the parts' level planes."""
    cells = layout.cells
    inside = cells.cell_of_point >= 0
    counts = np.bincount(cells.cell_of_point[inside], minlength=len(labels))
    least = max(3.0, _LEAST_AREA / spacing**2)
    roots = _parts(cells.cell, labels, layout.edges, layout.planes, counts, least)
    parts = np.unique(roots, return_inverse=True)[1]
    of_point, heights = parts[cells.cell_of_point[inside]], points[inside, 2]
    tops = [round(block_height(heights[of_point == part]), 1) for part in range(parts.max() + 1)]
    levels, numbers = np.unique(tops, return_inverse=True)
    return numbers[parts], np.column_stack([np.zeros((len(levels), 2)), levels])


@kernel
def _parts(
    cell: np.ndarray,
    labels: np.ndarray,
    table: np.ndarray,
    planes: np.ndarray,
    counts: np.ndarray,
    least: float,
) -> np.ndarray:
    """Join cells across low steps, and then small parts to a neighbour."""
    parents, sizes = singletons(len(labels)), counts.copy()
    for only_low in (True, False):
        for e in range(len(table)):
            if min(cell[2 * e], cell[2 * e + 1]) < 0:
                continue
            a, b = root_of(parents, cell[2 * e]), root_of(parents, cell[2 * e + 1])
            step = 0.0
            for x, y in ((table[e, 0], table[e, 1]), (table[e, 2], table[e, 3])):
                left = height_at(planes, labels[cell[2 * e]], x, y)
                step = max(step, abs(left - height_at(planes, labels[cell[2 * e + 1]], x, y)))
            if a != b and (step < LEAST_STEP if only_low else min(sizes[a], sizes[b]) < least):
                unite(parents, a, b)
                sizes[min(a, b)] = sizes[a] + sizes[b]
    for c in range(len(labels)):
        parents[c] = root_of(parents, c)
    return parents
