"""The tasks that merge what a comparison found into a tile's changes, and write a job's files."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ridgepole.changes.merging import extend, new_building
from ridgepole.changes.records import IN_HEIGHT, MODELLED, Change, Finding
from ridgepole.export import changes as change_files
from ridgepole.export.chunk import to_bytes
from ridgepole.frame import Frame
from ridgepole.geometry.selection import points_where
from ridgepole.model import Building
from ridgepole.storage import Store
from ridgepole.tiling.coverage import mark_edges
from ridgepole.tiling.cutouts import Cutout, Outline, cut_out, surroundings
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.points import class_table
from ridgepole.tiling.shift import Shift
from ridgepole.workers.build import Chunk, save_chunks
from ridgepole.workers.catalog import VectorHeader
from ridgepole.workers.compare import CompareJob, NearbyPoints, load_additions, load_findings
from ridgepole.workers.footprints import FootprintTile
from ridgepole.workers.map_files import Redrawn, write_map

EXTRAS = pa.schema([("change", pa.string())])

_CHANGE = pa.field("ridgepole:change", pa.string())  # travels in a chunk with the map's fields


@dataclass(frozen=True)
class UpdateJob:
    """`crs` is the map's. Without one, it is in the survey's."""

    compare: CompareJob
    out: Store
    frame: Frame
    header: VectorHeader
    crs: str | None

    @property
    def id_field(self) -> str | None:
        return self.header.vectors.options.id_field

    @property
    def columns(self) -> pa.Schema:
        return change_files.columns(self.header.fields, self.id_field, bool(self.compare.previous))


@dataclass(frozen=True)
class MergeTile:
    """A tile with its part of the map, if any, and the tiles that found additions for it."""

    key: str
    mapped: FootprintTile | None
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Merged:
    """A tile's buildings by change, the chunks to model, and how many lie beside their roof."""

    counts: dict[str, int]
    chunks: list[Chunk]
    shifted: int


def merge_tile(job: UpdateJob, tile: MergeTile) -> Merged:
    compare, scratch = job.compare, job.compare.scratch
    findings = _findings(compare, tile)
    if not findings:
        return Merged({}, [], 0)
    outlines = tile.mapped.outlines(scratch) if tile.mapped else []
    fields = {outline.id: outline.attributes for outline in outlines}
    map_ids = [fields.get(finding.id, {}).get(job.id_field or "") for finding in findings]
    table = change_files.change_rows(findings, map_ids, job.columns, job.frame)
    scratch.put(_rows_name(tile.key), to_bytes(table))
    if not all(finding.shape.is_empty for finding in findings):
        job.out.put(f"changes/{tile.key}.geojson", change_files.geojson(table, job.frame))
    edits = [f for f in findings if f.change not in (Change.UNCHANGED, Change.UNKNOWN)]
    scratch.put(
        _edits_name(tile.key), pickle.dumps([f for f in edits if f.change not in IN_HEIGHT])
    )
    changed = [
        Outline(f.id, f.shape, fields.get(f.id, {}) | {_CHANGE.name: f.change.value})
        for f in edits
        if f.change in MODELLED
    ]
    cutouts = _cutouts(compare, changed)
    chunks = save_chunks(
        scratch, tile.key, cutouts, job.header.fields.append(_CHANGE), compare.chunk_size
    )
    shifted = sum(Shift(*finding.shift).length > 1 for finding in findings)
    return Merged(dict(Counter(finding.change.value for finding in findings)), chunks, shifted)


def build_labelled(cutouts: Sequence[Cutout], build: Callable[..., Building]) -> list[Building]:
    """Models that say what their change is. The outline of a new building was traced."""
    changes = [cutout.outline.attributes[_CHANGE.name] for cutout in cutouts]
    return [
        replace(build(cutout, is_traced=change == Change.NEW), extras={"change": change})
        for cutout, change in zip(cutouts, changes, strict=True)
    ]


def write_files(job: UpdateJob, tiles: Sequence[str], endings: Sequence[str], what: str) -> None:
    """Write "changes" from the rows of all `tiles`, or the "map" with each of `endings`."""
    scratch = job.compare.scratch
    if what == "changes":
        for ending, join in ("gpkg", change_files.geopackage), ("parquet", change_files.geoparquet):
            pieces = scratch.get_each(map(_rows_name, tiles))
            job.out.put(f"changes.{ending}", join(pieces, job.columns, job.frame))
        return
    stored = scratch.get_each(map(_edits_name, tiles))
    edits = (edit for data in stored for edit in pickle.loads(data))
    redrawn = Redrawn.of(edits, job.compare.offset, job.frame, job.crs)
    write_map(job.out, job.header.vectors.batches(), job.id_field, redrawn, endings)


def _findings(job: CompareJob, tile: MergeTile) -> list[Finding]:
    """A tile's mapped buildings with their annexes, and its new ones."""
    judged = load_findings(job.scratch, tile.key) if tile.mapped else []
    findings = {finding.id: finding for finding in judged if job.wants(finding.shape)}
    additions = load_additions(job.scratch, tile.key, tile.sources)
    additions.sort(key=lambda addition: addition.shape.bounds)
    annexes = defaultdict(list)
    for addition in additions:
        if addition.host in findings:
            annexes[addition.host].append(addition.shape)
    changed = [extend(findings[host], shapes) for host, shapes in annexes.items()]
    changed += [new_building(addition) for addition in additions if addition.host is None]
    if changed:
        points = NearbyPoints(job, [finding.shape for finding in changed])
        for finding in changed:
            cover = points.cover(finding.shape)
            findings[finding.id] = replace(
                finding, evidence=cover.evidence(cover.mask(finding.shape))
            )
    return [findings[name] for name in sorted(findings)]


def _cutouts(job: CompareJob, outlines: Sequence[Outline]) -> list[Cutout]:
    if (box := surroundings(outlines)) is None:
        return []
    pieces = Pieces(job.points)
    points = pieces.read(box, job.classes.ground + job.classes.building)
    on_building = class_table(job.classes.building)[points.classes]
    building, ground = (points_where(points.xyz, mask) for mask in (on_building, ~on_building))
    return mark_edges(cut_out(outlines, building, ground), pieces.coverage(box))


def _rows_name(tile: str) -> str:
    return f"changes/rows/{tile}.v1"


def _edits_name(tile: str) -> str:
    return f"changes/edits/{tile}.v1"
