"""Point spacing, even thinning and nearest neighbours, all on grids."""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import bucketed, integers
from ridgepole.roofs.plan import bounds_of
from ridgepole.roofs.thresholds import stepped

# Points closer together than this add time and no detail at LoD2.
_FINEST = 0.22


def sample_evenly(points: np.ndarray, area: float) -> tuple[np.ndarray, float]:
    """The indices of an even sample, in an order that ignores the input's, and its spacing.

    Overlapping strips and close scan lines clump points, which would make the nearest
    neighbours of a point a poor picture of the surface.
    """
    kept = _thinned(points, max(_FINEST, 0.5 * _spacing(points, area)))
    return kept, _spacing(points[kept], area)


@kernel
def by_cell(points: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray, int, int]:
    """The points by cell, as `bucketed` gives them, and the numbers of columns and rows."""
    x0, y0, x1, y1 = bounds_of(points)
    x0, y0 = size * math.floor(x0 / size), size * math.floor(y0 / size)
    columns, rows = int((x1 - x0) / size) + 1, int((y1 - y0) / size) + 1
    cells = np.empty(len(points), np.int64)
    for i in range(len(points)):
        cells[i] = int((points[i, 1] - y0) / size) * columns + int((points[i, 0] - x0) / size)
    starts, items = bucketed(cells, columns * rows)
    return starts, items, columns, rows


@kernel
def _spacing(points: np.ndarray, area: float) -> float:
    """The side of the area per point, counting only the part of the footprint that has points."""
    for _ in range(2):
        size = max(2 * _FINEST, 2 * stepped(math.sqrt(area / len(points))))
        starts = by_cell(points, size)[0]
        occupied = 0
        for cell in range(len(starts) - 1):
            occupied += starts[cell + 1] > starts[cell]
        area = min(area, occupied * size * size)
    return max(0.5 * _FINEST, stepped(math.sqrt(area / len(points))))


@kernel
def _thinned(points: np.ndarray, size: float) -> np.ndarray:
    """One point for each column of the grid and stretch of height, from the top down."""
    starts, items, _, _ = by_cell(points, size)
    kept, count = np.empty(len(points), np.int64), 0
    for cell in range(len(starts) - 1):
        ceiling = np.inf
        while True:
            top = -np.inf
            for i in range(starts[cell], starts[cell + 1]):
                if points[items[i], 2] < ceiling:
                    top = max(top, points[items[i], 2])
            if top == -np.inf:
                break
            # Choosing by position, not by height, keeps the noise out of the choice.
            chosen = -1
            for i in range(starts[cell], starts[cell + 1]):
                p = items[i]
                if top - 2 * size <= points[p, 2] < ceiling and (
                    chosen < 0
                    or (points[p, 0], points[p, 2]) < (points[chosen, 0], points[chosen, 2])
                ):
                    chosen = p
            kept[count], count, ceiling = chosen, count + 1, top - 2 * size
    return kept[:count]


@kernel
def nearest_neighbours(points: np.ndarray, spacing: float, k: int) -> np.ndarray:
    """Each point's k nearest in space, nearest first. A lonely point lists itself for the rest."""
    size = 1.15 * spacing * math.sqrt(k / math.pi)
    starts, items, columns, rows = by_cell(points, size)
    near, gaps = integers(len(points) * k, 0).reshape(len(points), k), np.empty(k)
    for cell in range(columns * rows):
        row, column = divmod(cell, columns)
        for i in range(starts[cell], starts[cell + 1]):
            p = items[i]
            x, y, z = points[p, 0], points[p, 1], points[p, 2]
            for j in range(k):
                near[p, j], gaps[j] = p, (1.6 * size) ** 2
            for r in (row, row - 1, row + 1):
                if not 0 <= r < rows:
                    continue
                first, last = max(0, column - 1), min(columns, column + 2)
                for other in range(starts[r * columns + first], starts[r * columns + last]):
                    q = items[other]
                    gap = (points[q, 0] - x) ** 2 + (points[q, 1] - y) ** 2
                    gap += (points[q, 2] - z) ** 2
                    if gap >= gaps[k - 1] or q == p:
                        continue
                    j = k - 1
                    while j > 0 and gaps[j - 1] > gap:
                        gaps[j], near[p, j] = gaps[j - 1], near[p, j - 1]
                        j -= 1
                    gaps[j], near[p, j] = gap, q
    return near
