"""The stage that decodes a survey into pieces, and what it does about files that cannot be read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ridgepole.errors import InputError
from ridgepole.inputs.campaigns import survey_ranks
from ridgepole.inputs.files import Unreadable, find_file
from ridgepole.inputs.parts import plan_parts, windows_for
from ridgepole.inputs.source import Part
from ridgepole.inputs.survey import Survey, working_box
from ridgepole.inputs.warm import warm_up
from ridgepole.options.survey import SurveyOptions
from ridgepole.service.context import Context
from ridgepole.service.stages.catalog import Catalog
from ridgepole.service.stages.choose import choose_surveys
from ridgepole.storage import Store
from ridgepole.tiling.choices import CHOICE_HALO
from ridgepole.tiling.chunks import chunk_size
from ridgepole.tiling.classes import Classes, checks_everywhere, choose_classes
from ridgepole.tiling.grid import Box, Tile
from ridgepole.tiling.missed import Missed
from ridgepole.tiling.pieces import write_index
from ridgepole.tiling.points import Detail
from ridgepole.workers.filters import FilterJob, filter_tile
from ridgepole.workers.split import PieceSet, SplitJob, Tally, split_part

# Metres of survey to read around the buildings that are wanted.
MARGIN = 200.0
LIGHT_TASK = 750_000  # points; four tasks of this size leave a worker under a gigabyte


@dataclass(frozen=True)
class Split:
    """The decoded survey. Tasks read it with `Pieces(store)`; `tiles` are those with points.

    `tallies` go by the position of the source. They and `counts` include the files that an update
    knows already; `decoded` is the number of those that were read. `missed` are the roofs
    that a check has added to the building class.
    """

    store: Store
    tiles: tuple[Tile, ...]
    counts: np.ndarray  # of points, by class code
    classes: Classes
    tallies: dict[int, Tally]
    decoded: int
    missed: Missed | None = None

    @property
    def chunk_size(self) -> int:
        return chunk_size(int(self.counts.sum()))

    def report(self) -> dict[str, Any]:
        return {
            "files_read": len(self.tallies),
            "points": int(self.counts.sum()),
            "classes": {str(code): int(self.counts[code]) for code in np.flatnonzero(self.counts)},
            "classes_used": {name: list(codes) for name, codes in vars(self.classes).items()},
        }


@dataclass(frozen=True)
class Subset:
    """The sources to decode, each with the box to read of it, and those `known` already."""

    windows: Mapping[int, Box | None]
    known: Mapping[int, Tally]


def area_region(catalog: Catalog) -> np.ndarray | None:
    """What `split` must read to find the buildings of the job's area."""
    return None if catalog.area is None else np.array([Box(*catalog.area.bounds).grown(MARGIN)])


def split(
    context: Context,
    options: SurveyOptions,
    catalog: Catalog,
    region: np.ndarray | None = None,
    *,
    lean: bool = False,
    subset: Subset | None = None,
) -> Split:
    """Decode the files that meet `region`, an (n, 4) array of boxes; by default, all files.

    `lean` says that if the survey has ground and building classes, positions are all that the
    job needs. Nothing else is stored of a piece that has both, and under `--classes use` no other
    class. A `subset` names the files to decode, and `region` then only says which unreadable ones
    matter. Of several surveys, the store then gives one for each place.
    """
    survey = catalog.survey
    ranks = survey_ranks(survey.sources)
    if ranks.any() and region is not None and subset is None:
        region = region + CHOICE_HALO * np.array([-1, -1, 1, 1])
    lean = lean and options.classes != "ignore" and not checks_everywhere(options)
    lean = lean and not ranks.any()
    detail = Detail.POSITIONS if lean and options.classes == "use" else Detail.PULSES
    colours = options.classes != "use"
    enough = Classes(options.ground_classes, options.building_classes) if lean else None
    window = None if region is None or subset else Box.around(region)
    subset = subset or Subset(windows_for(survey, region), {})
    job = SplitJob(
        context.scratch, survey.frame, options.tile_size, window, enough, options.classes == "use"
    )
    if not catalog.filters:
        piece_sets, tallies = _decode(context, catalog, job, region, subset, detail, colours)
        if options.classes == "use":
            _warn_if_mixed(context, survey, tallies)
        counts = _sum_of(tally.classes for tally in tallies.values())
    else:
        unfiltered = replace(job, store=context.scratch.child("unfiltered"), enough=None)
        piece_sets, tallies = _decode(
            context, catalog, unfiltered, region, subset, Detail.EVERYTHING, colours
        )
        tiles = _index(unfiltered.store, piece_sets, ranks)
        filtering = FilterJob(unfiltered.store, job, catalog.filters, survey.reference)
        task = partial(filter_tile, filtering)
        piece_sets = context.map("filter", task, enumerate(tiles), kernels=warm_up)
        if tiles and not any(piece_set.rows for piece_set in piece_sets):
            raise InputError("--pipeline: no point passes its filters")
        counts = _sum_of(piece_set.classes for piece_set in piece_sets)
    whole = {number: tally.extent for number, tally in subset.known.items() if tally.extent}
    tiles, decoded = (
        _index(job.store, piece_sets, ranks, whole),
        len(tallies.keys() & subset.windows),
    )
    classes = choose_classes(options, counts)
    extents = {number: tally.extent for number, tally in tallies.items() if tally.extent}
    choose_surveys(context, options, catalog, tiles, extents)
    return Split(job.store, tiles, counts, classes, tallies, decoded)


def split_positions(
    context: Context, survey: Survey, store: Store, tile_size: float, region: np.ndarray | None
) -> None:
    """Decode a survey that a job only compares with into another store, all of it or nothing."""
    window = None if region is None else Box.around(region)
    find = partial(find_file, context.access)
    items = plan_parts(survey, windows_for(survey, region), find, Detail.POSITIONS)
    task = partial(split_part, SplitJob(store, survey.frame, tile_size, window, None))
    piece_sets = context.map("split", task, items, kernels=warm_up)
    _index(store, piece_sets, np.zeros(len(survey.sources), int))


def _decode(
    context: Context,
    catalog: Catalog,
    job: SplitJob,
    region: np.ndarray | None,
    subset: Subset,
    detail: Detail,
    colours: bool,
) -> tuple[list[PieceSet], dict[int, Tally]]:
    """The piece sets of the files that could be read to their end, and the tallies."""
    survey = catalog.survey
    items = plan_parts(survey, subset.windows, partial(find_file, context.access), detail, colours)
    bad = {f.url: f for f in catalog.unreadable if _is_needed(f, survey, region)}
    needed = len(bad) + len({*subset.windows, *subset.known})
    _stop_unless_few(context, list(bad.values()), needed)

    def failed(item: tuple[int, Part], error: Exception) -> PieceSet:
        source = item[1].source
        reason = (
            str(error)
            if isinstance(error, InputError)
            else f"{source.url}: cannot be decoded: {error}"
        )
        bad.setdefault(source.url, Unreadable(source.url, reason, source.box))
        _stop_unless_few(context, list(bad.values()), needed)
        return PieceSet()

    task = partial(split_part, job)
    sizes = (p.source.count * (p.stop - p.start) / p.source.length for _, p in items)
    overlaps = max(sizes, default=0) <= LIGHT_TASK
    results = context.map("split", task, items, kernels=warm_up, failed=failed, overlaps=overlaps)
    for file in bad.values():
        context.incomplete(file.url, file.reason, _tiles_under(file, survey, job.tile_size))
    by_source = defaultdict(list)
    for (number, part), piece_set in zip(items, results, strict=True):
        if part.source.url not in bad:
            by_source[number].append(piece_set)
    found = {number: Tally.of(parts) for number, parts in by_source.items()} | dict(subset.known)
    tallies = {n: found[n] for n in sorted(found) if survey.sources[n].url not in bad}
    for number, tally in tallies.items():
        _warn_of(context, survey.sources[number].url, tally)
    return [piece_set for parts in by_source.values() for piece_set in parts], tallies


def _index(
    store: Store,
    piece_sets: Sequence[PieceSet],
    ranks: np.ndarray,
    whole: Mapping[int, Box] | None = None,
) -> tuple[Tile, ...]:
    """List the pieces in their store, which makes it ready for reading, and give their tiles."""
    entries = sorted(
        entry
        for piece_set in piece_sets
        for entry in zip(piece_set.rows, piece_set.boxes, strict=True)
    )
    write_index(store, [row for row, _ in entries], [box for _, box in entries], whole, ranks)
    return tuple(sorted(set().union(*(piece_set.tiles for piece_set in piece_sets))))


def _sum_of(classes: Iterable[Mapping[int, int]]) -> np.ndarray:
    counts = np.zeros(256, np.int64)
    for some in classes:
        counts[list(some)] += np.array(list(some.values()), np.int64)
    return counts


def _is_needed(file: Unreadable, survey: Survey, region: np.ndarray | None) -> bool:
    box = working_box(file.box, survey.reference, survey.frame)
    return region is None or box is None or bool(box.meets(region).any())


def _stop_unless_few(context: Context, bad: list[Unreadable], needed: int) -> None:
    """A job goes on without a minority of its files, but never replaces a whole result so."""
    if not bad:
        return
    reason = bad[0].reason + (f" (and {len(bad) - 1:,} more unreadable)" if len(bad) > 1 else "")
    if 2 * len(bad) >= needed:
        raise InputError(reason)
    if context.replaces_complete:
        raise InputError(f"{reason}; the earlier results are kept (an empty OUT gets the rest)")


def _tiles_under(file: Unreadable, survey: Survey, size: float) -> list[str]:
    box = working_box(file.box, survey.reference, survey.frame)
    if box is None or box.grown(size).area > 10_000 * size**2:
        return []
    west, south, east, north = (int(value // size) for value in box)
    return [Tile(x, y, size).key for x in range(west, east + 1) for y in range(south, north + 1)]


def _warn_of(context: Context, url: str, tally: Tally) -> None:
    if tally.unplaced:
        context.warn(f"{url}: points without finite, plausible coordinates are left out")
    if tally.beyond_header:
        context.warn(
            f"{url}: it has points outside the bounds in its header; they are read, "
            "but a job limited to an area may pass the file over"
        )


def _warn_if_mixed(context: Context, survey: Survey, tallies: Mapping[int, Tally]) -> None:
    """Classes 0 and 1 both mean that nobody has classified a point."""
    codes = {survey.sources[number].url: tally.classes for number, tally in tallies.items()}
    bare = sorted(url for url, own in codes.items() if own and max(own) <= 1)
    if bare and any(max(own, default=0) > 1 for own in codes.values()):
        more = f" (and {len(bare) - 1:,} more)" if len(bare) > 1 else ""
        context.warn(
            f"{bare[0]}{more}: unclassified, unlike the other files, so its buildings may be "
            "missed; --classes auto finds them"
        )
