"""The whole method, on points that fit in memory. A job runs the same steps block by block."""

from dataclasses import dataclass

import numpy as np
import shapely

from ridgepole.detection.classes import Kind, classify
from ridgepole.detection.ground import CELL, find_terrain, lowest_points
from ridgepole.detection.groups import extent_of, group_points
from ridgepole.detection.outlines import outline_groups, place_group
from ridgepole.detection.terrain import Terrain
from ridgepole.detection.walls import find_walls
from ridgepole.geometry.grid import Grid, GridIndex
from ridgepole.geometry.selection import points_at

_GROUND_CELL = 8.0  # m
_TOGETHER = 32  # groups that take each step in a row, while its code is in the processor's cache


@dataclass(frozen=True)
class Detection:
    """The ground, the `Kind` of each point, and the buildings' outlines."""

    terrain: Terrain
    kinds: np.ndarray
    outlines: list[shapely.Polygon]


def detect(
    xyz: np.ndarray,
    returns: np.ndarray | None = None,
    times: np.ndarray | None = None,
    *,
    greenness: np.ndarray | None = None,
) -> Detection:
    """Find everything in (n, 3) points in metres."""
    # Pingel et al. 2013: the terrain under the lowest points.
    grid = Grid.around(xyz, CELL)
    terrain = find_terrain(lowest_points(xyz, grid), grid)
    # Han et al.: walls and roughness; and from there, which points are on buildings.
    kinds = classify(xyz, terrain, returns, times, greenness=greenness)
    building = xyz.compress(kinds == Kind.BUILDING, axis=0)
    building = building[np.lexsort(building.T)]  # so that the order of the points decides no tie
    ground = xyz.compress(kinds == Kind.GROUND, axis=0)
    # Lee et al. 2012, 3.2 and 3.3: boundary points and regular walls; and from there, houses.
    return Detection(terrain, kinds, find_outlines(building, ground))


def find_outlines(
    building: np.ndarray,
    ground: np.ndarray,
    groups: list[np.ndarray] | None = None,
    *,
    min_area: float = 7.0,
    regularize: bool = True,
) -> list[shapely.Polygon]:
    """The outlines of all the building points, or of some of their `group_points`."""
    index = GridIndex.of(ground, Grid.around(ground, _GROUND_CELL))
    groups = group_points(building) if groups is None else groups
    outlines = []
    for start in range(0, len(groups), _TOGETHER):
        batch = [points_at(building, rows) for rows in groups[start : start + _TOGETHER]]
        placed = [place_group(xyz, ground, index) for xyz in batch]
        outlines += outline_groups(placed, min_area=min_area, regularize=regularize)
    return outlines


def warm_up() -> None:
    """Compile this package's kernels, or load them from the cache."""
    x, y = np.mgrid[:30:0.5, :24:0.5].reshape(2, -1)
    z = np.where((abs(x - 15) < 10) & (abs(y - 12) < 4), 7 - abs(y - 12) / 2 + 1.5 * (x > 15), 0)
    xyz = np.column_stack([x, y, z])
    detect(xyz, None, 1 + np.arange(len(x)) * 1e-5)
    find_walls(xyz, None)
    extent_of(xyz, np.arange(len(xyz)))
