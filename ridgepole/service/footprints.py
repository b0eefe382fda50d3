"""The stages of a job that has footprints: sort them into tiles, and cut out their points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from ridgepole.errors import InputError
from ridgepole.options.survey import FootprintOptions, SurveyOptions
from ridgepole.service.context import Context
from ridgepole.service.split import Split
from ridgepole.service.survey import Catalog
from ridgepole.tiling.grid import Box
from ridgepole.tiling.shift import MOST_SHIFT, Shift
from ridgepole.tiling.sites import REACH
from ridgepole.tiling.survey import native_box
from ridgepole.tiling.warm import warm_up
from ridgepole.workers.build import Chunk
from ridgepole.workers.footprints import Cut, CutJob, FootprintTile, cut_tile, sort_footprints
from ridgepole.workers.shift import estimate_shift

_SUSPECT = 0.02  # ground points inside footprints, for each building point
_LEAST_GAIN = 0.02
_LEAST_APPLIED, _LEAST_REPORTED = 0.2, 0.75  # metres


@dataclass(frozen=True)
class FootprintTiles:
    """A job's footprints, in the scratch store."""

    url: str
    tiles: tuple[FootprintTile, ...]
    fields: pa.Schema
    sample: FootprintTile
    align: bool

    @property
    def count(self) -> int:
        return sum(tile.count for tile in self.tiles)

    def region(self, margin: float = REACH) -> np.ndarray:
        """The boxes whose points the footprints need."""
        margin += MOST_SHIFT if self.align else 0
        return np.array([tile.box.grown(margin) for tile in self.tiles if tile.box]).reshape(-1, 4)


def tile_footprints(context: Context, options: SurveyOptions, catalog: Catalog) -> FootprintTiles:
    """Read the catalog's footprints: all of them, or those that belong to its area."""
    header, survey = catalog.footprints, catalog.survey
    assert header is not None
    settings = (
        survey.reference,
        survey.frame,
        Box.around(survey.boxes()),
        catalog.area,
        options.tile_size,
    )
    (result,) = context.map(
        "footprints", partial(sort_footprints, context.scratch, *settings), [header]
    )
    for warning in result.warnings:
        context.warn(warning)
    *tiles, sample = result.tiles
    align = isinstance(options, FootprintOptions) and options.align_footprints
    footprints = FootprintTiles(header.vectors.file.url, tuple(tiles), header.fields, sample, align)
    if not len(region := footprints.region()):
        where = "" if catalog.area is None else " in the area asked for"
        cause = f" ({result.warnings[-1].removeprefix(footprints.url + ': ')})" if tiles else ""
        raise InputError(f"{footprints.url}: it holds no usable footprint{where}{cause}")
    if not catalog.unreadable and not any(Box(*box).meets(region).any() for box in survey.boxes()):
        raise _missed(footprints, catalog)
    return footprints


def cut_footprints(
    context: Context,
    catalog: Catalog,
    footprints: FootprintTiles,
    points: Split,
    task: Callable[[CutJob, FootprintTile], Cut] = cut_tile,
    kernels: Callable[[], None] = warm_up,
) -> list[Chunk]:
    """Make the chunks. A survey without classes needs another `task`, and its `kernels`."""
    job = CutJob(
        context.scratch, points.store, points.classes, footprints.fields, points.chunk_size
    )
    tiles = sorted(footprints.tiles, key=lambda tile: -tile.count)
    if footprints.align and (shift := _look_for_shift(context, job, footprints)):
        tiles = [replace(tile, shift=(shift.east, shift.north)) for tile in tiles]
    cuts = context.map("cut", partial(task, job), tiles, kernels=kernels)
    outside = sum(cut.outside for cut in cuts)
    if outside == footprints.count:
        raise _missed(footprints, catalog)
    if outside:
        context.warn(f"{outside:,} of {footprints.count:,} footprints lie outside the survey")
    on_ground, on_roofs = sum(c.ground_hits for c in cuts), sum(c.roof_hits for c in cuts)
    if not footprints.align and on_ground > _SUSPECT * on_roofs:
        _look_for_shift(context, job, footprints)
    return [chunk for cut in cuts for chunk in cut.chunks]


def _look_for_shift(context: Context, job: CutJob, footprints: FootprintTiles) -> Shift | None:
    """The shift to apply, if there is one. The user is told either way."""
    task = partial(estimate_shift, job)
    (shift,) = context.map("align", task, [footprints.sample], kernels=warm_up)
    least = _LEAST_APPLIED if footprints.align else _LEAST_REPORTED
    if shift is None or shift.length < least or shift.gain < _LEAST_GAIN:
        if footprints.align:
            context.warn(
                f"{footprints.url}: not moved: no shift up to {MOST_SHIFT:g} m fits better"
            )
        return None
    move = f"{shift.east:+.2f} m east and {shift.north:+.2f} m north"
    if footprints.align:
        context.warn(f"{footprints.url}: the footprints are moved by {move}, to fit the points")
    else:
        context.warn(
            f"{footprints.url}: the footprints lie about {shift.length:.1f} m off their points; "
            f"--align-footprints applies the estimated shift of {move}"
        )
    return shift


def _missed(footprints: FootprintTiles, catalog: Catalog) -> InputError:
    survey = catalog.survey
    box = Box.around(footprints.region(0))
    box = native_box(box, survey.reference, survey.frame) or box
    places = np.array([s.whereabouts for s in survey.sources if s.whereabouts]).reshape(-1, 4)
    advice = "check --crs and --footprints-crs"
    if (
        Box(box.south, box.west, box.north, box.east).meets(places).any()
        and not box.meets(places).any()
    ):
        advice = "x and y are swapped in one of them (for text files, see --columns)"
    return InputError(
        f"{footprints.url}: the footprints ({box}) miss the survey "
        f"({catalog.describe_extent()}); {advice}"
    )
