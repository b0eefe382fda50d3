"""Merge a survey's own classes with those that its geometry gives."""

from typing import NamedTuple

import numpy as np

from ridgepole.detection import Kind
from ridgepole.geometry.grid import Grid, cell_of
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.raster import spread
from ridgepole.geometry.records import as_records
from ridgepole.jit import kernel
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.points import Points, class_table

# Wires, pylons, bridge decks and overhead structures in LAS 1.4, and AHN's civil structures.
# Whoever gave one of these classes saw that it is built, and is no building.
_STRUCTURES = (13, 14, 15, 16, 17, 19, 26)
_UNCLASSIFIED = (0, 1)
_GROUND_CELL, _GROUND_REACH = 4.0, 2  # metres, and cells within which a ground class is present


class Given(NamedTuple):
    """What a survey's classes say of each point."""

    ground: np.ndarray
    building: np.ndarray
    structure: np.ndarray
    unclassified: np.ndarray

    @classmethod
    def of(cls, points: Points, classes: Classes) -> "Given":
        """A survey with neither class says nothing, whatever other codes it has."""
        used = classes.ground + classes.building
        structures = [code for code in _STRUCTURES if used and code not in used]
        codes = (classes.ground, classes.building, structures, _UNCLASSIFIED if used else None)
        return cls(*(class_table(some)[points.classes] for some in codes))


def lowest_by_class(points: Points, classes: Classes, grid: Grid) -> np.ndarray:
    """Three rasters of lowest points: of all, of the ground class and of the building class."""
    lowest = np.full((3, *grid.shape), np.inf, np.float32)
    ground, building = class_table(classes.ground), class_table(classes.building)
    _lower(lowest, grid, as_records(points.xyz, POINT), points.classes, ground, building)
    return lowest


@kernel
def _lower(
    lowest: np.ndarray,
    grid: Grid,
    points: np.ndarray,
    codes: np.ndarray,
    is_ground: np.ndarray,
    is_building: np.ndarray,
) -> None:
    for p, point in enumerate(points):
        row, column = cell_of(grid, point.x, point.y)
        for layer, counts in enumerate((True, is_ground[codes[p]], is_building[codes[p]])):
            if counts:
                lowest[layer, row, column] = min(lowest[layer, row, column], point.z)


def merged_kinds(
    xyz: np.ndarray, found: np.ndarray, given: Given, false_ground: np.ndarray
) -> np.ndarray:
    """The `found` kinds, overruled by the given classes except for roofs in `false_ground`.

    Ground is taken from the geometry only where the ground class is absent.
    """
    kinds = found.copy()
    if given.ground.any():
        grid = Grid.around(xyz, _GROUND_CELL)
        numbers = grid.numbers(xyz)
        present = spread(grid.tally(numbers[given.ground]) > 0, _GROUND_REACH, np.maximum)
        passed_over = present.ravel()[numbers] | ~given.unclassified
        kinds[(found == Kind.GROUND) & passed_over] = Kind.OTHER
        kinds[given.ground & ~(false_ground & (found == Kind.BUILDING))] = Kind.GROUND
    kinds[given.structure & (found == Kind.BUILDING)] = Kind.OTHER
    kinds[given.building] = Kind.BUILDING
    return kinds
