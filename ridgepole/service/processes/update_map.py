"""A survey and a map in; what changed, the updated map and models of the new buildings out."""

from typing import TYPE_CHECKING, Any

from ridgepole.options.update_map import UpdateMapOptions
from ridgepole.service.processes import BUILDING_OUTPUTS, Process

if TYPE_CHECKING:
    from ridgepole.service.context import Context


def run(options: UpdateMapOptions, context: "Context") -> dict[str, Any]:
    from dataclasses import replace

    from ridgepole.export import Layout
    from ridgepole.options.detection import DetectionOptions
    from ridgepole.service import map_update
    from ridgepole.service.build import build, count_statuses, crs_text
    from ridgepole.service.detection import area_region, classify_survey
    from ridgepole.service.footprints import tile_footprints
    from ridgepole.service.laz import write_points
    from ridgepole.service.publish import publish
    from ridgepole.service.split import split
    from ridgepole.service.survey import catalog
    from ridgepole.tiling.shift import Shift
    from ridgepole.workers.build import BuildJob
    from ridgepole.workers.compare import CompareJob
    from ridgepole.workers.map_update import EXTRAS, UpdateJob, build_labelled

    map_update.protect_map(context, options.map)
    files = catalog(context, options, options.map)
    assert files.footprints is not None
    frame, region = files.survey.frame, area_region(files)
    layout = Layout(frame, files.footprints.fields, EXTRAS, options.format, options.geoid_height)
    # Buildings beyond the area explain roofs within it, so the whole map is read.
    footprints = tile_footprints(context, options, replace(files, area=None))
    mapped = map_update.tiles_in(footprints, region)
    points = split(context, options, files, region)
    # A mapped building is still there if it is lower than the least height of a new one.
    lowest = min(options.min_height, DetectionOptions().min_height)
    classified = classify_survey(context, options.model_copy(update={"min_height": lowest}), points)
    offset = Shift()
    if options.align_footprints:
        offset = map_update.map_offset(context, footprints, mapped, classified)
    comparison = CompareJob(
        context.scratch,
        classified.store,
        classified.classes,
        files.area,
        offset,
        options.min_height,
        options.min_area,
        options.regularize,
        points.chunk_size,
    )
    job = UpdateJob(comparison, context.out, frame, files.footprints, map_update.map_crs(files))
    tiles = map_update.compare(context, job, mapped, classified)
    map_update.lay_out(context, frame, tiles, options.tile_size)
    map_update.write_changes(context, job, list(tiles), options.format)
    if "laz" in options.format:
        write_points(context, options, files, points, classified)
    chunks = [chunk for tile in tiles.values() for chunk in tile.chunks]
    modelling = BuildJob(context.scratch, layout, options.lod, options.regularize, build_labelled)
    summaries = build(context, modelling, chunks, options.tile_size)
    publish(context, layout, summaries)
    return {
        "counts": map_update.count_changes(context, job, list(tiles.values())),
        "models": count_statuses(summaries),
        "crs": crs_text(frame),
        "survey": points.report(),
    }


PROCESS = Process(
    id="update-map",
    command="update-map",
    title="Update a map of buildings",
    description="Find new, demolished and changed buildings, and merge them into the map.",
    options=UpdateMapOptions,
    run=run,
    preload=(
        "pandas",
        "pyogrio",
        "ridgepole.workers.map_update",
        "ridgepole.workers.split",
        "ridgepole.tiling.warm:warm_up",
        "ridgepole.roofs:warm_up",
        "ridgepole.detection:warm_up",
    ),
    example={
        "points": ["/data/delft"],
        "map": "/data/delft/footprints.gpkg",
        "id_field": "name",
        "crs": "EPSG:7415",
    },
    outputs={
        "changes.gpkg": "Every building with its change and the evidence, as GeoPackage",
        "changes.parquet": "The same as GeoParquet",
        "changes": "The same as a GeoJSON file for each tile",
        "updated-map.gpkg": "The map with the changes made, in its own CRS",
        **BUILDING_OUTPUTS,
        "buildings.city.jsonl": "The new and changed buildings, as CityJSONSeq",
    },
)
