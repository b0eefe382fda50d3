"""The task that outlines a tile's buildings, each once and whole, however far it reaches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import shapely

from ridgepole.detection import find_outlines
from ridgepole.detection.groups import LINK, extent_of, group_points
from ridgepole.geometry.primitives import Position
from ridgepole.geometry.selection import points_where
from ridgepole.inputs.area import owns
from ridgepole.storage import Store
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.cutouts import REACH, Cutout, Outline, cut_out
from ridgepole.tiling.doubts import Doubt
from ridgepole.tiling.grid import Box, Tile
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.points import class_table
from ridgepole.workers.build import Chunk, save_chunks

NO_FIELDS = pa.schema([])
AT_EDGE = "it reaches the edge of the survey, and may go on beyond it"

_LEAST_POINTS = 4  # that a roof can be fitted to
_SEAM = 2.0  # metres by which files are grown, so that those side by side join
_RAGGED = 1.5  # metres by which scan lines may end short of their file's box
_HALO = 40.0  # metres read around a tile at first
_CLEAR = max(LINK, REACH + 5)  # around a group's points, for it and its floor to be settled


@dataclass(frozen=True)
class OutlineJob:
    """`points` has the ground and building `classes`, given or found."""

    scratch: Store
    points: Store
    classes: Classes
    area: shapely.Geometry | None
    min_area: float
    regularize: bool
    chunk_size: int


def outline_tile(job: OutlineJob, tile: Tile) -> list[Chunk]:
    cutouts = sorted(tile_cutouts(job, tile), key=lambda cutout: cutout.outline.id)
    return save_chunks(job.scratch, tile.key, cutouts, NO_FIELDS, job.chunk_size) if cutouts else []


def tile_cutouts(
    job: OutlineJob, tile: Tile, select: Callable[[np.ndarray, Box], np.ndarray] | None = None
) -> Iterator[Cutout]:
    """The buildings of the groups whose westernmost point is in the tile.

    A group that comes near the edge of what was read is read again with more around it.
    `select` says which of the building points of a box to outline.
    """
    pieces = Pieces(job.points)
    box: Box | None = tile.box.grown(_HALO)
    waiting: set[Position] | None = None
    while box is not None:
        points = pieces.read(box, job.classes.ground + job.classes.building)
        on_building = class_table(job.classes.building).take(points.classes)
        building = points_where(points.xyz, on_building)
        if select:
            building = points_where(building, select(building, box))
        ground = points_where(points.xyz, ~on_building)
        whole, cut, anchors = [], [], []
        for rows in group_points(building, box):
            extent, anchor = extent_of(building, rows)
            if waiting is not None and anchor not in waiting:
                continue
            if not tile.owns(anchor.x, anchor.y):
                continue
            needed = Box(*extent)
            if box.covers(needed.grown(_CLEAR)):
                whole.append(rows)
            else:
                cut.append(_further(needed, box))
                anchors.append(anchor)
        polygons = find_outlines(
            building, ground, whole, min_area=job.min_area, regularize=job.regularize
        )
        outlines = _named(polygons, job.area, pieces.coverage(box).extents)
        cutouts = cut_out(outlines, building, ground)
        yield from (flagged(cutout) for cutout in cutouts if cutout.roof_hits >= _LEAST_POINTS)
        box, waiting = Box.around(cut) if cut else None, set(anchors)


def edge_notes(polygons: list[shapely.Polygon], extents: np.ndarray) -> list[tuple[str, ...]]:
    """The notes of each traced outline: AT_EDGE where it reaches the edge of the `extents`."""
    surveyed = shapely.union_all(shapely.box(*(extents + _SEAM * np.array([-1, -1, 1, 1])).T))
    inner = shapely.covers(surveyed.buffer(-_SEAM - _RAGGED, join_style="mitre"), polygons)
    return [() if whole else (AT_EDGE,) for whole in inner]


def flagged(cutout: Cutout) -> Cutout:
    """With the doubt that its outline's notes call for."""
    at_edge = AT_EDGE in cutout.outline.notes
    return replace(cutout, doubts=(*cutout.doubts, Doubt.AT_EDGE)) if at_edge else cutout


def _further(group: Box, read: Box) -> Box:
    """The box to read next: much more on the sides where the group may go on."""
    step = max(_HALO + _CLEAR, (group.east - group.west + group.north - group.south) / 2)
    margins = np.where(np.abs(np.subtract(group, read)) < LINK, step, _CLEAR + 1)
    return Box(*(group + margins * (-1, -1, 1, 1)).tolist())


def _named(
    polygons: list[shapely.Polygon], area: shapely.Geometry | None, extents: np.ndarray
) -> list[Outline]:
    """Those of the area, each named after a point inside it, in decimetres."""
    anchors = shapely.get_coordinates(shapely.point_on_surface(polygons))
    wanted = np.ones(len(polygons), bool) if area is None else owns(area, anchors)
    return [
        Outline(f"b{round(10 * x)}_{round(10 * y)}", polygon, notes=notes)
        for polygon, (x, y), kept, notes in zip(
            polygons, anchors.tolist(), wanted, edge_notes(polygons, extents), strict=True
        )
        if kept
    ]
