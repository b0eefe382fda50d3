"""The tasks that give a survey its classes, or check those that it has, block by block.

Blocks are fixed to the world and do not follow the tile size, so neither does any class.
"""

from dataclasses import dataclass

import numpy as np

from ridgepole.detection import Kind, classify, classify_ground, find_terrain
from ridgepole.detection import warm_up as warm_detection
from ridgepole.detection.class_checks import ClassCheck, check_classes, roof_areas, sizeable_roofs
from ridgepole.detection.classes import HALO
from ridgepole.detection.ground import CELL, CONTEXT
from ridgepole.geometry.grid import Grid, bounds
from ridgepole.geometry.selection import points_where
from ridgepole.inputs.warm import warm_up as warm_tiling
from ridgepole.storage import Store
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.evidence import Given, lowest_by_class, merged_kinds
from ridgepole.tiling.grid import BLOCK, Box, Tile
from ridgepole.tiling.missed import Missed, all_missed
from ridgepole.tiling.pieces import Pieces, write_piece
from ridgepole.tiling.points import Detail, Points
from ridgepole.workers.blocks import parts

_MOST_POINTS = 3_000_000  # at once. A block with more is taken in quarters, and so on.
_SIDE = int(BLOCK / CELL)


@dataclass(frozen=True)
class ClassifyJob:
    """`given` are the classes of `points` to go by. The result goes to `found`.

    With `checks` they are held against the geometry, and without they are trusted.
    """

    points: Store
    found: Store
    given: Classes
    min_height: float
    checks: bool


@dataclass(frozen=True)
class Block:
    """A block with its number of points, and those around it that have points too."""

    number: int
    tile: Tile
    points: int
    neighbours: tuple[Tile, ...]


@dataclass(frozen=True)
class Classified:
    """Each stored piece's row and box for the index, and the roofs that the classes missed."""

    entries: list[tuple[list[int], Box]]
    missed: Missed | None


def save_lowest(job: ClassifyJob, block: Tile) -> int:
    """Store a block's lowest points, of all classes and of each given one. Gives its count."""
    pieces, grid, count = Pieces(job.points), _grid(block), 0
    lowest = np.full((3, *grid.shape), np.inf, np.float32)
    for box in parts(block, 2):
        points = pieces.read_unordered(box)
        count += len(points)
        np.minimum(lowest, lowest_by_class(points, job.given, grid), out=lowest)
    if count > _MOST_POINTS:  # it will be divided, and overlapping files must not decide how
        count = sum(len(pieces.read(box)) for box in parts(block, 2))
    if count:
        has_classes = job.given.ground or job.given.building
        job.found.put(f"lowest/{block.key}.v1", lowest[: 3 if has_classes else 1].tobytes())
    return count


def classify_block(job: ClassifyJob, block: Block) -> Classified:
    """Store a block's points with their `Kind`."""
    pieces, check = Pieces(job.points), _check(job, *_lowest_around(job.found, block))
    side, entries, missed = 1, [], []
    while block.points > _MOST_POINTS * side**2:
        side *= 2
    for number, box in enumerate(parts(block.tile, side)):
        points = pieces.read(box.grown(HALO), detail=Detail.PULSES)
        inside = box.holds(points.xyz)
        if not inside.any():
            continue
        if job.given.ground or job.given.building:
            given = Given.of(points, job.given)
            kinds = _kinds(job, points, given, check)
            missed += [_missed(points.xyz, kinds, given, inside)] if job.given.building else []
        else:
            kinds = _classify(job, points, check)
        found = Points(points_where(points.xyz, inside), kinds[inside])
        row, _ = write_piece(job.found, block.number, number, 0, found, None)
        entries.append((row, Box(*bounds(found.xyz))))
    return Classified(entries, all_missed(missed))


def _lowest_around(found: Store, block: Block) -> tuple[np.ndarray, Grid]:
    """The stored rasters of a block and its surroundings."""
    margin = int(CONTEXT / CELL)
    layers = None
    for tile in block.neighbours:
        lowest = np.frombuffer(found.get(f"lowest/{tile.key}.v1"), np.float32)
        lowest = lowest.reshape(-1, _SIDE, _SIDE)
        if layers is None:
            layers = np.full((len(lowest), 3 * _SIDE, 3 * _SIDE), np.inf, np.float32)
        row, column = tile.row - block.tile.row + 1, tile.column - block.tile.column + 1
        layers[:, row * _SIDE : (row + 1) * _SIDE, column * _SIDE : (column + 1) * _SIDE] = lowest
    assert layers is not None
    wanted = slice(_SIDE - margin, 2 * _SIDE + margin)
    seen = np.isfinite(layers[0, wanted, wanted])
    south, north = np.flatnonzero(seen.any(axis=1))[[0, -1]].tolist()
    west, east = np.flatnonzero(seen.any(axis=0))[[0, -1]].tolist()
    layers = layers[:, wanted, wanted][:, south : north + 1, west : east + 1].copy()
    own = _grid(block.tile)
    grid = Grid(CELL, own.west - margin + west, own.south - margin + south, *layers.shape[:0:-1])
    return layers, grid


def _check(job: ClassifyJob, layers: np.ndarray, grid: Grid) -> ClassCheck:
    lowest, *given = layers
    if given and job.checks:
        return check_classes(lowest, grid, *given)
    terrain = find_terrain(lowest, grid, given[0] if job.given.ground else None)
    nowhere = np.zeros(grid.shape, bool)
    return ClassCheck(terrain, grid, nowhere, nowhere if job.given.building else ~nowhere, nowhere)


def _kinds(job: ClassifyJob, points: Points, given: Given, check: ClassCheck) -> np.ndarray:
    """Where the survey has a building class, only clear and sizeable roofs are added to it."""
    cells = check.grid.numbers(points.xyz)
    false_ground, unclassed, suspect = (
        raster.ravel()[cells] for raster in (check.false_ground, check.unclassed, check.suspect)
    )
    if not job.given.building:
        return merged_kinds(points.xyz, _classify(job, points, check), given, false_ground)
    found, _ = classify_ground(points.xyz, check.terrain)
    if (examined := unclassed | suspect).any():
        roofs = examined.copy()
        roofs[examined] = _classify(job, points.take(examined), check) == Kind.BUILDING
        roofs &= ~given.building & ~given.structure & (false_ground | ~given.ground)
        if roofs.any():
            settled = given.building | (given.ground & ~roofs)
            roofs &= (unclassed & given.unclassified) | sizeable_roofs(points.xyz, roofs, settled)
            found[roofs] = Kind.BUILDING
    return merged_kinds(points.xyz, found, given, false_ground)


def _classify(job: ClassifyJob, points: Points, check: ClassCheck) -> np.ndarray:
    return classify(
        points.xyz,
        check.terrain,
        points.returns,
        points.time,
        min_height=job.min_height,
        greenness=points.greenness,
    )


def _missed(xyz: np.ndarray, kinds: np.ndarray, given: Given, inside: np.ndarray) -> Missed | None:
    added = (kinds == Kind.BUILDING) & ~given.building
    if not (added & inside).any():
        return None
    areas = roof_areas(xyz, added, given.building | (kinds == Kind.GROUND))
    return Missed(float(areas[inside].sum()), Box.of(xyz[added & inside]))


def _grid(block: Tile) -> Grid:
    return Grid(CELL, block.column * _SIDE, block.row * _SIDE, _SIDE, _SIDE)


def warm_up() -> None:
    """Have the kernels ready that finding buildings takes."""
    warm_tiling()
    warm_detection()
