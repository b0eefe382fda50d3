"""The tasks that compare a map with a survey: judge what is mapped, then find what is not."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import shapely

from ridgepole.changes import eaves
from ridgepole.changes.annexes import attribute
from ridgepole.changes.heights import compare_heights
from ridgepole.changes.land_cover import AROUND, LandCover, Seen
from ridgepole.changes.mapped import MOST_SHIFT, judge
from ridgepole.changes.records import Addition, Change, Finding
from ridgepole.changes.shapes import merged, polygons, tidy
from ridgepole.changes.surfaces import confirmed, is_as_before, is_modelled
from ridgepole.changes.unmapped import remains, unexplained
from ridgepole.detection.groups import LINK, group_points
from ridgepole.geometry.grid import Grid, GridIndex
from ridgepole.inputs.area import owns
from ridgepole.storage import Store
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.cutouts import Cutout, Outline
from ridgepole.tiling.grid import Box, Tile, tile_numbers
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.shift import Shift
from ridgepole.workers.basis_files import put_named
from ridgepole.workers.footprints import FootprintTile
from ridgepole.workers.outlines import OutlineJob, tile_cutouts
from ridgepole.workers.previous import EarlierModels, ModelBlock, PreviousResult

_TOUCHING = 0.3
_NEAR = MOST_SHIFT + 3  # metres within which a mapped building bears on new roof
_BEYOND = 50.0  # metres around the area within which the map's buildings are judged
_BIN = 8.0
_LEAST_PIECE = 3.0  # m2 of an outline that may be part of a larger change


@dataclass(frozen=True)
class CompareJob:
    """`points` has the ground and building `classes`. `offset` takes the map onto the survey.

    With a `previous` result, heights are compared as well. With its `previous_points`, a change
    of what it modelled counts only if those points differ too.
    """

    scratch: Store
    points: Store
    classes: Classes
    area: shapely.Geometry | None
    offset: Shift
    min_height: float
    min_area: float
    regularize: bool
    chunk_size: int
    previous: PreviousResult | None = None
    previous_points: Store | None = None

    def wants(self, shape: shapely.Geometry) -> bool:
        if self.area is None or shape.is_empty:
            return self.area is None
        return bool(owns(self.area, anchor(shape)[None])[0])


@dataclass(frozen=True)
class MapIndex:
    """The map's tiles, to find those that bear on a box. A worker fetches their list once."""

    store: Store
    name: str

    @classmethod
    def save(cls, store: Store, tiles: Iterable[FootprintTile]) -> "MapIndex":
        placed = [tile for tile in tiles if tile.box]
        return cls(store, put_named(store, pickle.dumps(placed), "map"))

    def near(self, box: Box, offset: Shift) -> list[FootprintTile]:
        tiles, boxes = _map_tiles(self)
        return [tiles[i] for i in np.flatnonzero(box.grown(_NEAR + offset.length).meets(boxes))]


@lru_cache(1)
def _map_tiles(index: MapIndex) -> tuple[list[FootprintTile], np.ndarray]:
    tiles = pickle.loads(index.store.get(index.name))
    return tiles, np.array([tile.box for tile in tiles]).reshape(-1, 4)


class NearbyPoints:
    """The points around some shapes, read once, to look at one shape after another."""

    def __init__(self, job: CompareJob, shapes: Sequence[shapely.Geometry]) -> None:
        box = Box.around(shapely.bounds(shapes)).grown(AROUND + 0.01)
        points = Pieces(job.points).read(box)
        table = np.full(256, Seen.OTHER, np.uint8)
        table[list(job.classes.ground)], table[list(job.classes.building)] = Seen.GROUND, Seen.ROOF
        corners = np.column_stack([np.reshape(box, (2, 2)), (0, 0)])
        self._index = GridIndex.of(points.xyz, Grid.around(corners, _BIN))
        self._xyz = points.xyz
        self._kinds = table[points.classes]

    def cover(self, shape: shapely.Geometry) -> LandCover:
        box = Box(*shape.bounds).grown(AROUND)
        rows = self._index.within(box)
        xyz, kinds = self._xyz.take(rows, axis=0), self._kinds[rows]
        inside = box.holds(xyz)
        return LandCover.of(shape, xyz.compress(inside, axis=0), kinds.compress(inside))


def anchor(shape: shapely.Geometry) -> np.ndarray:
    return np.array(shape.point_on_surface().coords[0])


def judge_tile(
    job: CompareJob, index: MapIndex, item: tuple[FootprintTile, tuple[ModelBlock, ...]]
) -> None:
    """Store a finding for each footprint of a tile of the map, given the earlier models near it."""
    tile, blocks = item
    outlines = tile.outlines(job.scratch)
    findings = [
        Finding(outline.id, Change.UNKNOWN, outline.polygon, "; ".join(outline.notes), usable=False)
        for outline in outlines
        if not outline.usable
    ]
    if tile.box:
        shapely.prepare(job.area)
        own = _shapes(job, outlines)
        beside = [t for t in index.near(tile.box, Shift()) if t.key != tile.key]
        around = own | _shapes(job, [o for other in beside for o in other.outlines(job.scratch)])
        tree = shapely.STRtree([around[name] for name in sorted(around)])
        points = NearbyPoints(job, list(own.values()))
        earlier = job.previous and EarlierModels(job.scratch, job.previous, blocks)
        for name, shape in own.items():
            if job.area is not None and not shapely.dwithin(job.area, shape, _BEYOND):
                findings.append(Finding(name, Change.UNKNOWN, shape, "outside the area"))
                continue
            touching = tree.geometries[np.sort(tree.query(shape, "dwithin", _TOUCHING))]
            cover = points.cover(shape)
            found = judge(name, shape, touching, cover, job.min_area)
            if earlier:
                found = compare_heights(found, earlier.under(found.on_roof), cover, job.min_area)
                if job.previous_points and found.change not in (Change.UNCHANGED, Change.UNKNOWN):
                    before = _previous_cover(job, shape)
                    found = confirmed(found, shape, earlier.under(shape), before, cover)
            findings.append(found)
    job.scratch.put(_findings_name(tile.key), pickle.dumps(findings))


def find_tile(
    job: CompareJob, index: MapIndex, item: tuple[Tile, tuple[ModelBlock, ...]]
) -> list[str]:
    """Store the additions that start in a tile, by the tile they belong to. Gives those keys."""
    tile, blocks = item
    standing = _Standing(job, index)
    earlier = job.previous and EarlierModels(job.scratch, job.previous, blocks)
    outlining = OutlineJob(
        scratch=job.scratch,
        points=job.points,
        classes=job.classes,
        area=None,
        min_area=min(_LEAST_PIECE, job.min_area),
        regularize=job.regularize,
        chunk_size=job.chunk_size,
    )

    def select(roofs: np.ndarray, box: Box) -> np.ndarray:
        wanted = _near_area(job, roofs, box)
        wanted[wanted] = unexplained(roofs.compress(wanted, axis=0), standing.near(box))
        return wanted

    cutouts = list(tile_cutouts(outlining, tile, select))
    additions = defaultdict(list)
    for outline, members in _blocks(cutouts):
        box = Box(*outline.bounds)
        beside = standing.near(box)
        overhang = eaves.usual_overhang(outline, standing.near(box.grown(eaves.AROUND)))
        for shape in remains(outline, beside, overhang, job.min_area):
            height = _height(shape, members)
            if height < job.min_height or (earlier and _was_passed_over(job, earlier, shape)):
                continue
            addition = attribute(shape, height, beside)
            if addition.host is not None:
                additions[standing.tiles[addition.host]].append(addition)
            elif job.wants(shape):
                column, row = tile_numbers(anchor(shape), tile.size).tolist()
                additions[Tile(column, row, tile.size).key].append(addition)
    for key, found in additions.items():
        job.scratch.put(_additions_name(key, tile.key), pickle.dumps(found))
    return sorted(additions)


def load_findings(scratch: Store, tile: str) -> list[Finding]:
    return pickle.loads(scratch.get(_findings_name(tile)))


def load_additions(scratch: Store, tile: str, sources: Iterable[str]) -> list[Addition]:
    names = [_additions_name(tile, source) for source in sources]
    return [addition for name in names for addition in pickle.loads(scratch.get(name))]


class _Standing:
    """The mapped buildings that are not known to be gone, fetched as they are needed."""

    def __init__(self, job: CompareJob, index: MapIndex) -> None:
        self._job, self._index = job, index
        self._loaded: dict[str, tuple[list[Finding], np.ndarray]] = {}
        self.tiles: dict[str, str] = {}

    def near(self, box: Box) -> list[Finding]:
        found = []
        for tile in self._index.near(box, self._job.offset):
            findings, bounds = self._load(tile.key)
            found += [findings[i] for i in np.flatnonzero(box.grown(_NEAR).meets(bounds))]
        return sorted(found, key=lambda finding: finding.id)

    def _load(self, key: str) -> tuple[list[Finding], np.ndarray]:
        if key not in self._loaded:
            findings = load_findings(self._job.scratch, key)
            findings = [f for f in findings if f.change != Change.DEMOLISHED and f.usable]
            self.tiles |= {finding.id: key for finding in findings}
            bounds = shapely.bounds([finding.shape for finding in findings]).reshape(-1, 4)
            self._loaded[key] = findings, bounds
        return self._loaded[key]


def _previous_cover(job: CompareJob, shape: shapely.Geometry) -> LandCover:
    assert job.previous_points is not None
    return NearbyPoints(replace(job, points=job.previous_points), [shape]).cover(shape)


def _was_passed_over(job: CompareJob, earlier: EarlierModels, shape: shapely.Geometry) -> bool:
    """Whether the earlier survey saw the same roof, and its run took that for no building."""
    if job.previous_points is None or is_modelled(shape, earlier.under(shape)):
        return False
    now = NearbyPoints(job, [shape]).cover(shape)
    return is_as_before(shape, _previous_cover(job, shape), now)


def _shapes(job: CompareJob, outlines: Sequence[Outline]) -> dict[str, shapely.Geometry]:
    return {outline.id: job.offset.move(outline.polygon) for outline in outlines if outline.usable}


def _near_area(job: CompareJob, roofs: np.ndarray, box: Box) -> np.ndarray:
    """The roof points of the groups that meet the area, or may do so beyond the box."""
    wanted = np.ones(len(roofs), bool)
    if job.area is not None:
        for rows in group_points(roofs, box):
            x, y = roofs[rows, 0], roofs[rows, 1]
            own = Box(x.min(), y.min(), x.max(), y.max()).grown(LINK)
            wanted[rows] = not box.covers(own) or job.area.intersects(shapely.box(*own))
    return wanted


def _blocks(cutouts: Sequence[Cutout]) -> list[tuple[shapely.Geometry, list[Cutout]]]:
    """Outlines that touch, as one: a wing that detection parts from its house is no annex."""
    shapes = [cutout.outline.polygon for cutout in cutouts]
    tree = shapely.STRtree(shapes)
    blocks = []
    for block in polygons(merged(shapely.buffer(shapes, 0.01, join_style="mitre"))):
        members = [cutouts[i] for i in tree.query(block, "intersects")]
        whole = members[0].outline.polygon
        if len(members) > 1:
            whole = tidy(block.buffer(-0.01, join_style="mitre").simplify(0.005))
        blocks.append((whole, members))
    return blocks


def _height(shape: shapely.Geometry, cutouts: Sequence[Cutout]) -> float:
    """How far the roof over a shape rises above the floor, chimneys aside."""
    floors = [cutout.floor for cutout in cutouts if cutout.floor is not None]
    xyz = np.concatenate([cutout.points for cutout in cutouts])
    inner = shape.buffer(-0.5)  # the walls of higher neighbours are on its edge
    shapely.prepare(inner)
    heights = xyz[shapely.contains_xy(inner, xyz[:, 0], xyz[:, 1]), 2]
    return float(np.quantile(heights, 0.9)) - min(floors) if len(heights) and floors else 0.0


def _findings_name(tile: str) -> str:
    return f"changes/judged/{tile}.v1"


def _additions_name(tile: str, source: str) -> str:
    return f"changes/added/{tile}/{source}.v1"
