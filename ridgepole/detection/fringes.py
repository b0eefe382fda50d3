"""Points that are settled by what is around them: on a roof's edge, wall or top, or in the air."""

import numpy as np

from ridgepole.detection.surface import SampledSurface
from ridgepole.geometry.arrays import integers
from ridgepole.geometry.grid import Grid, cell_of, index_points, span
from ridgepole.geometry.planes import distance_to
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.raster import spread, window_sums
from ridgepole.geometry.records import as_records
from ridgepole.jit import kernel

_BESIDE = 1.1  # spacings from a roof's sample, within which a point may be on its plane
_ON_PLANE = 0.15  # m
_UNDER = 0.35  # m in plan from a roof's sample, within which a lower point is on a wall
_CHIMNEY = 2.5  # m above a roof
_WINDOW_CELL = 1.2  # m. What stands on a roof is judged by a window of 5 x 5 such cells.
_MOSTLY = 0.55  # the share of that window that must be roof
_BOX = 15.0  # m. An outlier is judged by the 27 boxes of this size around it.
_LONELY = 3  # the most points in those boxes
_HIGH = 45.0  # m, the least height of an outlier above the ground


def on_roofs(
    xyz: np.ndarray, rows: np.ndarray, passed: np.ndarray, surface: SampledSurface, roof: np.ndarray
) -> np.ndarray:
    """Those of some points that lie in the plane of a roof sample beside them, or below one."""
    if not roof.any():
        return rows[:0]
    samples = surface.points.compress(roof)
    reach = _BESIDE * surface.spacing
    return rows[
        _on_roofs(
            as_records(xyz, POINT), rows, passed, samples, surface.planes.compress(roof), reach
        )
    ]


def on_top(xyz: np.ndarray, stops: np.ndarray, building: np.ndarray, spacing: float) -> np.ndarray:
    """The raised points that are few among those of a roof: chimneys, plant and rough corners.

    `stops` are the raised points that ended their pulse.
    """
    grid = Grid.around(xyz, max(_WINDOW_CELL, spacing))
    cells = grid.numbers(xyz)
    counts, on_roof, tops = _tally_roofs(grid, cells, as_records(xyz, POINT), building)
    # Each cell has one vote, however many points a wall puts in it.
    roofs = window_sums(window_sums(on_roof / np.maximum(counts, 1)))
    seen = window_sums(window_sums(np.minimum(counts, 1)))
    ceilings = np.where(roofs > _MOSTLY * seen, spread(tops, 2, np.maximum) + _CHIMNEY, -np.inf)
    rows = np.flatnonzero(stops)
    return rows[xyz[rows, 2] < ceilings.take(cells[rows])]


def high_outliers(xyz: np.ndarray, heights: np.ndarray, building: np.ndarray) -> np.ndarray:
    """The high points with next to no others around them: birds and haze."""
    rows = np.flatnonzero(heights > _HIGH - _BOX)
    strides = np.array([1 << 40, 1 << 20, 1])
    boxes = np.floor(xyz[rows] / _BOX).astype(np.int64) @ strides
    known, counts = np.unique(boxes, return_counts=True)
    around = np.zeros(len(known), np.int64)
    for shift in (np.array(list(np.ndindex(3, 3, 3))) - 1) @ strides:
        at = np.minimum(np.searchsorted(known, known + shift), len(known) - 1)
        around += counts[at] * (known[at] == known + shift)
    rows = rows[around[np.searchsorted(known, boxes)] <= _LONELY]
    return rows[~building[rows] & (heights[rows] > _HIGH)]


@kernel
def _tally_roofs(
    grid: Grid, cells: np.ndarray, points: np.ndarray, building: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rasters of the number of points, of that on buildings, and of the highest of those."""
    shape = grid.rows, grid.columns
    counts = integers(grid.rows * grid.columns, 0)
    on_roof = counts.copy()
    tops = np.full(len(counts), -np.inf)
    for p, cell in enumerate(cells):
        counts[cell] += 1
        on_roof[cell] += building[p]
        tops[cell] = max(tops[cell], points[p].z if building[p] else -np.inf)
    return counts.reshape(shape), on_roof.reshape(shape), tops.reshape(shape)


@kernel
def _on_roofs(
    points: np.ndarray,
    rows: np.ndarray,
    passed: np.ndarray,
    samples: np.ndarray,
    planes: np.ndarray,
    reach: float,
) -> np.ndarray:
    index = index_points(samples, reach)
    order = index.order
    found = np.zeros(len(rows), np.bool_)
    for place, p in enumerate(rows):
        point = points[p]
        row, column = cell_of(index.grid, point.x, point.y)
        for r in range(row - 1, row + 2):
            first, end = span(index, r, column, 1)
            for i in range(first, first if found[place] else end):
                sample = samples[order[i]]
                gap = (point.x - sample.x) ** 2 + (point.y - sample.y) ** 2
                rise = point.z - sample.z
                if gap < _UNDER**2 and rise < 0 and not passed[p]:
                    found[place] = True
                elif gap < reach**2 and abs(rise) < 2 * reach:
                    found[place] |= distance_to(planes[order[i]], point) < _ON_PLANE
    return found
