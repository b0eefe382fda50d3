"""The stages that make up for missing classes and missing footprints."""

from dataclasses import replace
from functools import partial

import numpy as np

from ridgepole.detection import Kind
from ridgepole.options.detection import DetectionOptions
from ridgepole.options.survey import SurveyOptions
from ridgepole.service.context import Context
from ridgepole.service.footprints import FootprintTiles
from ridgepole.service.split import Split, split
from ridgepole.service.survey import Catalog
from ridgepole.tiling.classes import Classes
from ridgepole.tiling.grid import Box
from ridgepole.tiling.pieces import write_index
from ridgepole.workers.blocks import around, blocks_under
from ridgepole.workers.build import Chunk
from ridgepole.workers.classify import (
    Block,
    ClassifyJob,
    classify_block,
    save_lowest,
    warm_up,
)
from ridgepole.workers.outlines import OutlineJob, outline_tile

# Metres of survey to read around the buildings that are wanted.
MARGIN = 200.0
FOUND = Classes((Kind.GROUND.value,), (Kind.BUILDING.value,))


def area_region(catalog: Catalog) -> np.ndarray | None:
    """What `split` must read to find the buildings of the job's area."""
    return None if catalog.area is None else np.array([Box(*catalog.area.bounds).grown(MARGIN)])


def read_survey(
    context: Context,
    options: SurveyOptions,
    catalog: Catalog,
    footprints: FootprintTiles | None,
    *,
    lean: bool,
) -> Split:
    """Split what the job needs. Only finding classes or outlines takes a wide margin."""
    if footprints is None or catalog.area is None:
        return split(context, options, catalog, area_region(catalog), lean=lean)
    if options.classes != "ignore":
        points = split(context, options, catalog, footprints.region(), lean=lean)
        if points.classes.ground and points.classes.building:
            return points
        context.failures.clear()  # the wider reading meets the same files again
    return split(context, options, catalog, footprints.region(MARGIN), lean=lean)


def classify_survey(context: Context, options: DetectionOptions, points: Split) -> Split:
    """The survey with ground and building classes: itself if it has both, or else a copy.

    The copy holds every point's position, and its `Kind` as its class.
    """
    if points.classes.ground and points.classes.building:
        return points
    found = context.scratch.child("found")
    job = ClassifyJob(points.store, found, points.classes, options.min_height)
    tiles = blocks_under(points.tiles)
    counts = context.map("lowest", partial(save_lowest, job), tiles, kernels=warm_up)
    filled = {tile: count for tile, count in zip(tiles, counts, strict=True) if count}
    blocks = [
        Block(number, tile, count, tuple(near for near in around(tile) if near in filled))
        for number, (tile, count) in enumerate(filled.items())
    ]
    blocks.sort(key=lambda block: -block.points)
    results = context.map("classify", partial(classify_block, job), blocks, kernels=warm_up)
    entries = sorted(entry for result in results for entry in result)
    write_index(found, [row for row, _ in entries], [box for _, box in entries])
    return replace(points, store=found, classes=FOUND)


def outline_buildings(
    context: Context, options: DetectionOptions, catalog: Catalog, points: Split, regularize: bool
) -> list[Chunk]:
    """The chunks of a classified survey that has no footprints."""
    job = OutlineJob(
        context.scratch,
        points.store,
        points.classes,
        catalog.area,
        options.min_area,
        regularize,
        points.chunk_size,
    )
    results = context.map("outline", partial(outline_tile, job), points.tiles, kernels=warm_up)
    if not any(results):
        context.warn("no buildings were found" + ("" if catalog.area is None else " in the area"))
    return [chunk for chunks in results for chunk in chunks]
