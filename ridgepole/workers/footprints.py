"""The footprints of a tile, and the task that cuts its buildings out of the points."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from ridgepole.geometry.selection import points_where
from ridgepole.inputs.footprints import decode_outlines
from ridgepole.storage import Store
from ridgepole.storage.overlap import both
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.coverage import OUTSIDE, mark_edges
from ridgepole.tiling.cutouts import Cutout, Outline, cut_each, cut_one, reaches, surroundings
from ridgepole.tiling.doubts import Doubt
from ridgepole.tiling.grid import Box
from ridgepole.tiling.missed import Missed, all_missed
from ridgepole.tiling.nearby import PointGrid
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.points import class_table
from ridgepole.tiling.standing import lacks_roof, on_what_stands
from ridgepole.workers.build import Chunk, save_chunks
from ridgepole.workers.second_look import MISSED, second_look

SORTED = "footprints/tiles-v1"


@dataclass(frozen=True)
class FootprintTile:
    """Where in the store a tile's footprints are, and the box around those that are usable."""

    key: str
    start: int
    end: int
    count: int
    box: Box | None
    digest: str = ""  # of the tile's footprints as they were read
    name: str = SORTED

    def outlines(self, scratch: Store) -> list[Outline]:
        return decode_outlines(scratch.get(self.name, self.start, self.end))


@dataclass(frozen=True)
class CutJob:
    """What every tile needs to make its chunks.

    With a `missed_height`, roofs at least that high are sought where the classes seem wrong.
    """

    scratch: Store
    points: Store
    classes: Classes
    fields: pa.Schema
    chunk_size: int
    missed_height: float | None = None


@dataclass(frozen=True)
class Cut:
    """A tile's chunks, and its footprints outside the survey, and those whose roof had no class."""

    chunks: list[Chunk]
    outside: int
    missed: Missed | None


def cut_tile(job: CutJob, tile: FootprintTile) -> Cut:
    """Chunks from footprints and a survey's own classes."""
    outlines, pieces = both(
        job.scratch.url, partial(tile.outlines, job.scratch), partial(Pieces, job.points)
    )
    box = surroundings(outlines) or Box(0, 0, 0, 0)
    points = pieces.read(box, job.classes.ground + job.classes.building, among=reaches(outlines))
    on_building = class_table(job.classes.building)[points.classes]
    building, ground = (points_where(points.xyz, mask) for mask in (on_building, ~on_building))
    roofs, terrain = PointGrid(building, box), PointGrid(ground, box)

    def cut(outline: Outline, edges: np.ndarray) -> Cutout:
        cutout = cut_one(roofs, terrain, outline, edges)
        bare = lacks_roof(roofs, edges)
        if job.missed_height is not None and (bare or Doubt.GUESSED_FLOOR in cutout.doubts):
            found = second_look(cutout, edges, pieces, job.classes, job.missed_height)
            if found is not None:
                return found
        return on_what_stands(cutout, terrain) if bare else cutout

    return save_cut(job, tile.key, mark_edges(cut_each(outlines, cut), pieces.coverage(box)))


def save_cut(job: CutJob, tile: str, cutouts: list[Cutout]) -> Cut:
    chunks = save_chunks(job.scratch, tile, cutouts, job.fields, job.chunk_size)
    shapes = [c.standing or c.outline.polygon for c in cutouts if MISSED in c.notes]
    missed = all_missed(Missed(shape.area, Box(*shape.bounds)) for shape in shapes)
    return Cut(chunks, sum(OUTSIDE in cutout.notes for cutout in cutouts), missed)
