"""The ground filter: SMRF (Pingel, Clarke and McBride 2013) on the lowest point of each cell.

Its window stops at the size of a house. What is wider, and what it cuts by mistake, is settled by
the steps around each smooth patch.
"""

import numpy as np

from ridgepole.detection.patches import continuing, crests, decks, raised_or_sunken, specks
from ridgepole.detection.terrain import Terrain, interpolate
from ridgepole.geometry.grid import Grid, cell_of
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.raster import spread
from ridgepole.geometry.records import as_records
from ridgepole.jit import helper, kernel

CELL = 1.0  # m
CONTEXT = 192.0  # m of survey around a place that settle its ground, even on a large hall

_RADII = (1, 2, 3, 4, 6, 8, 10, 13, 16)  # cells
_WIDE_RADII = (32, 80)  # for a hall with a ramp, or one that is set into a hill
_SLOPE = 0.15  # rise over run of terrain that an opening leaves alone
_UNEVEN = 0.1  # m more
_STOREY = 2.5  # m above the terrain around it, at which supposed ground may be a roof
_MOST_PODIUMS = 4  # halls that stand on one another
_LEAST_HALL = 100  # cells
_PIT_DEPTH = 1.0  # m by which a low outlier lies below the cells around it
_PIT_REACH = 8  # cells around it that are compared
_PIT_SIZE = 4  # the most of those that may be as low
_PIT_RARITY = 8  # cells with points, at least, for each one that is as low
_UNCLASSIFIED = 24  # cells from any ground class, beyond which the filter is asked too


def lowest_points(xyz: np.ndarray, grid: Grid) -> np.ndarray:
    """The height of each cell's lowest point: infinite where it has none."""
    lowest = np.full(grid.shape, np.inf, np.float32)
    _lower(lowest, grid, as_records(xyz, POINT))
    return lowest


def find_terrain(lowest: np.ndarray, grid: Grid, known: np.ndarray | None = None) -> Terrain:
    """The terrain under a raster of lowest points.

    `known` is the same raster for a survey's own ground class, which then replaces the filter.
    Where that class stops and the land goes on, the filter takes over.
    """
    if known is None or not np.isfinite(known).any():
        surface = _without_pits(lowest)
        ground = _filter(surface)
    else:
        ground = np.isfinite(known)
        surface = np.where(ground, known, lowest)
        far = np.isfinite(surface) & ~spread(ground, _UNCLASSIFIED, np.maximum)
        if far.any():
            surface = np.where(ground, known, _without_pits(lowest))
            land = continuing(surface, ground | _filter(surface), ground)
            ground |= land & spread(land & far, _UNCLASSIFIED, np.maximum)
    ground |= decks(surface, ground)
    return Terrain(grid, _filled(surface, ground))


def _filter(surface: np.ndarray) -> np.ndarray:
    """Which cells are ground."""
    ground = np.isfinite(surface) & ~_objects(surface)
    for _ in range(_MOST_PODIUMS):
        misfits = raised_or_sunken(surface, ground)
        if not misfits.any() or misfits.sum() == ground.sum():
            break
        ground &= ~misfits
    for radius in _WIDE_RADII:
        if np.count_nonzero(high := _above_opening(surface, ground, radius)) > _LEAST_HALL:
            ground &= ~(high & raised_or_sunken(surface, ground, high))
    ground |= crests(surface, ground)
    small = specks(surface, ground)
    return ground & ~(small & (surface > _filled(surface, ground & ~small) + _STOREY))


def _filled(surface: np.ndarray, ground: np.ndarray) -> np.ndarray:
    return interpolate(np.where(ground, surface, np.float32(np.nan)))


def _above_opening(surface: np.ndarray, ground: np.ndarray, radius: int) -> np.ndarray:
    eroded = spread(np.where(ground, surface, np.inf), radius, np.minimum)
    return ground & (surface > spread(eroded, radius, np.maximum) + _STOREY)


def _objects(surface: np.ndarray) -> np.ndarray:
    """The cells that an opening lowers by more than terrain would, as its window grows."""
    objects = np.zeros(surface.shape, bool)
    empty = np.isinf(surface)
    eroded = surface
    before = np.where(empty, 0, surface)
    reached = 0
    for radius in _RADII:
        eroded = spread(eroded, radius - reached, np.minimum)
        opened = np.where(empty, 0, spread(eroded, radius, np.maximum))
        objects |= before - opened > _SLOPE * CELL * radius + _UNEVEN
        before = opened
        reached = radius
    return objects


@kernel
def _lower(lowest: np.ndarray, grid: Grid, points: np.ndarray) -> None:
    for point in points:
        cell = cell_of(grid, point.x, point.y)
        lowest[cell] = min(lowest[cell], point.z)


@kernel
def _without_pits(lowest: np.ndarray) -> np.ndarray:
    """Empty the cells that lie far below nearly all around them: low outliers."""
    rows, columns = lowest.shape
    surface = lowest.copy()
    for row in range(rows):
        for column in range(columns):
            if lowest[row, column] == np.inf or _as_low(lowest, row, column, 1)[0] > _PIT_SIZE:
                continue
            as_low, seen = _as_low(lowest, row, column, _PIT_REACH)
            if as_low <= _PIT_SIZE and seen > _PIT_RARITY * as_low:
                surface[row, column] = np.inf
    return surface


@helper
def _as_low(lowest: np.ndarray, row: int, column: int, reach: int) -> tuple[int, int]:
    """The cells around one that are about as low, until there are enough, and all with a point."""
    rows, columns = lowest.shape
    as_low = seen = 0
    for r in range(max(row - reach, 0), min(row + reach + 1, rows)):
        for c in range(max(column - reach, 0), min(column + reach + 1, columns)):
            as_low += lowest[r, c] < lowest[row, column] + _PIT_DEPTH
            seen += lowest[r, c] < np.inf
        if as_low > _PIT_SIZE:
            break
    return as_low, seen
