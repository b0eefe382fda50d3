"""Compile the kernels that read and tile points, or load them from the cache."""

import numpy as np
import shapely

from ridgepole.geometry.grid import Grid
from ridgepole.inputs.readers.las import convert_records
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.digest import source_digest
from ridgepole.tiling.evidence import lowest_by_class
from ridgepole.tiling.floors import floor_height
from ridgepole.tiling.grid import Box
from ridgepole.tiling.nearby import PointGrid
from ridgepole.tiling.packing import LEAN, pack, unpack, unpack_as_stored
from ridgepole.tiling.points import Points, class_table
from ridgepole.tiling.shift import shift_scores
from ridgepole.tiling.standing import lacks_roof


def warm_up() -> None:
    xyz, classes = convert_records(np.zeros((2, 20), np.uint8), False, np.ones(3), np.ones(3))[:2]
    cells, records, _ = pack(Points(xyz, classes), class_table(None))
    stored = np.frombuffer(records.tobytes(), LEAN)
    unpack(cells, stored, np.zeros(4, np.int64), class_table(None), unique=True)
    lowest_by_class(
        unpack_as_stored(cells, stored, np.zeros(4, np.int64)),
        Classes((), ()),
        Grid.around(xyz, 1.0),
    )
    grid, edges = PointGrid(xyz, Box(0, 0, 1, 1)), np.zeros((3, 4))
    grid.near(edges, 1.0)
    floor_height(grid, edges, 1.0)
    lacks_roof(grid, edges)
    shift_scores(shapely.box(0, 0, 1, 1), 1.0, Points(xyz, classes), Classes((2,), (6,)))
    source_digest(shapely.box(0, 0, 1, 1), xyz)
