"""The tasks that estimate how far footprints lie from their points, and move them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import orjson
import shapely

from ridgepole.inputs.footprints import encode_outlines
from ridgepole.storage.overlap import read_ahead
from ridgepole.tiling import shift as shifts
from ridgepole.tiling.cutouts import Outline
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.points import Detail
from ridgepole.tiling.shift import MOST_COMMON, MOST_OWN, WIDEST_BLOCK, Shift
from ridgepole.workers.footprints import Cut, CutJob, FootprintTile

SAMPLED_BLOCKS = 24
# Metres around a footprint that hold all of its block, or else show that the block is too wide.
BLOCK_REACH = WIDEST_BLOCK + 1


@dataclass(frozen=True)
class Estimate:
    """What a sample of blocks shows. `own` has the further shifts, by the id of a footprint."""

    common: Shift | None
    own: dict[str, Shift]
    sampled: int


def cut_or_estimate(
    cut: Callable[[CutJob, FootprintTile], Cut],
    job: CutJob,
    item: FootprintTile | tuple[FootprintTile, ...],
) -> Any:
    """The check of the footprints' fit runs beside the cutting, so that no worker waits for it."""
    return estimate_shifts(job, item) if isinstance(item, tuple) else cut(job, item)


def estimate_shifts(job: CutJob, tiles: tuple[FootprintTile, ...]) -> Estimate:
    """From the blocks of a few tiles."""
    outlines = [outline for tile in tiles for outline in _usable(job, tile)]
    if not outlines:
        return Estimate(None, {}, 0)
    numbers, blocks = shifts.find_blocks(np.array([outline.polygon for outline in outlines]))
    ids = (outline.id for outline in outlines)
    names = dict(sorted(zip(numbers.tolist(), ids, strict=True), reverse=True))
    pieces = Pieces(job.points)
    sample = {names[n]: blocks[n] for n in islice(_surveyed(pieces, blocks), SAMPLED_BLOCKS)}
    scores = {name: _scores(job, pieces, block, MOST_COMMON) for name, block in sample.items()}
    common = shifts.common_shift(list(scores.values()))
    found = {
        name: _own(job, pieces, block, common)
        if common
        else shifts.own_shift(shifts.within_reach(scores[name], MOST_OWN))
        for name, block in sample.items()
    }
    return Estimate(common, {name: shift for name, shift in found.items() if shift}, len(sample))


def save_blocks(job: CutJob, item: tuple[FootprintTile, tuple[FootprintTile, ...]]) -> float | None:
    """Store the blocks of a tile's footprints, given the tiles within BLOCK_REACH, itself included.

    Gives the lowest rank of those that have points, by which the map's sample is drawn.
    """
    tile, around = item
    groups = list(read_ahead(job.scratch.url, partial(_usable, job), around))
    polygons = np.array([outline.polygon for group in groups for outline in group])
    own = np.repeat([other == tile for other in around], [len(group) for group in groups])
    numbers, blocks = shifts.find_blocks(polygons, own) if around else (np.empty(0, int), [])
    names = [str(number) for number in numbers[own.astype(bool)]]
    shapes = {name: shapely.to_wkb(blocks[int(name)], hex=True) for name in names}
    job.scratch.put(_blocks_name(tile), orjson.dumps([names, shapes]))
    first = next(_surveyed(Pieces(job.points), blocks), None)
    return None if first is None else float(_ranks([blocks[first]])[0])


def estimate_common(job: CutJob, tiles: tuple[FootprintTile, ...]) -> Shift | None:
    """From the blocks of lowest rank that `save_blocks` stored for these tiles."""
    stored = (orjson.loads(data) for data in job.scratch.get_each(map(_blocks_name, tiles)))
    distinct = {wkb for _, shapes in stored for wkb in shapes.values() if wkb}
    blocks, pieces = [shapely.from_wkb(wkb) for wkb in sorted(distinct)], Pieces(job.points)
    sample = islice(_surveyed(pieces, blocks), SAMPLED_BLOCKS)
    return shifts.common_shift([_scores(job, pieces, blocks[n], MOST_COMMON) for n in sample])


def move_tile(job: CutJob, common: Shift | None, tile: FootprintTile) -> tuple[FootprintTile, int]:
    """A tile's footprints in their new places, and how many moved by a shift of their own."""
    numbers, shapes = orjson.loads(job.scratch.get(_blocks_name(tile)))
    pieces, outlines = Pieces(job.points), tile.outlines(job.scratch)
    own = {n: wkb and _own(job, pieces, shapely.from_wkb(wkb), common) for n, wkb in shapes.items()}
    usable = [i for i, outline in enumerate(outlines) if outline.usable]
    for i, number in zip(usable, numbers, strict=True):
        shift = Shift(*np.add(common or Shift(), own[number] or Shift()))
        notes = (f"the footprint is moved by {shift}",) if own[number] else ()
        moved = shift.move(outlines[i].polygon)
        outlines[i] = replace(outlines[i], polygon=moved, notes=outlines[i].notes + notes)
    name, data = f"footprints/moved/{tile.key}.v1", encode_outlines(outlines, job.fields)
    job.scratch.put(name, data)
    return replace(tile, name=name, start=0, end=len(data)), sum(bool(own[n]) for n in numbers)


def _blocks_name(tile: FootprintTile) -> str:
    return f"footprints/blocks/{tile.key}.v1"


def _usable(job: CutJob, tile: FootprintTile) -> list[Outline]:
    return [outline for outline in tile.outlines(job.scratch) if outline.usable]


def _ranks(blocks: Sequence[shapely.Geometry | None]) -> np.ndarray:
    """Numbers that look random, and depend on the blocks' places alone."""
    return (shapely.bounds(blocks).reshape(-1, 4) * (12.9898, 78.233, 37.719, 4.581)).sum(
        axis=1
    ) % 1


def _surveyed(pieces: Pieces, blocks: Sequence[shapely.Geometry | None]) -> Iterator[int]:
    """The numbers of the blocks that have points, by their rank."""
    for number in np.argsort(_ranks(blocks)).tolist():
        block = blocks[number]
        if block is not None and len(pieces.read_unordered(shifts.search_box(block, 0))):
            yield number


def _scores(job: CutJob, pieces: Pieces, block: shapely.Geometry, reach: float) -> np.ndarray:
    detail = Detail.POSITIONS if job.classes.ground and job.classes.building else Detail.PULSES
    points = pieces.read(shifts.search_box(block, reach), detail=detail)
    return shifts.shift_scores(block, reach, points, job.classes)


def _own(
    job: CutJob, pieces: Pieces, block: shapely.Geometry, common: Shift | None
) -> Shift | None:
    return shifts.own_shift(_scores(job, pieces, (common or Shift()).move(block), MOST_OWN))
