"""The main job: a survey in, buildings out."""

from typing import TYPE_CHECKING, Any

from ridgepole.options.run import RunOptions
from ridgepole.service.processes import Process

if TYPE_CHECKING:
    from ridgepole.service.context import Context


def run(options: RunOptions, context: "Context") -> dict[str, Any]:
    from ridgepole.export import Layout
    from ridgepole.service.build import build, count_statuses, crs_text
    from ridgepole.service.detection import classify_survey, outline_buildings, read_survey
    from ridgepole.service.footprints import cut_footprints, tile_footprints
    from ridgepole.service.laz import write_points
    from ridgepole.service.photos import orient, refining
    from ridgepole.service.publish import publish
    from ridgepole.service.survey import catalog
    from ridgepole.workers.build import BuildJob
    from ridgepole.workers.classify import warm_up
    from ridgepole.workers.outlines import NO_FIELDS
    from ridgepole.workers.raw_footprints import cut_raw_tile

    files = catalog(context, options, options.footprints)
    photos = orient(context, options, files) if options.photos else None
    footprints = tile_footprints(context, options, files) if options.footprints else None
    layout = Layout(
        files.survey.frame,
        footprints.fields if footprints else NO_FIELDS,
        formats=options.format,
        geoid_height=options.geoid_height,
    )
    points = read_survey(context, options, files, footprints, lean="laz" not in options.format)
    classified = classify_survey(context, options, points)
    if footprints and not points.classes.building:
        chunks = cut_footprints(context, files, footprints, classified, cut_raw_tile, warm_up)
    elif footprints:
        chunks = cut_footprints(context, files, footprints, classified)
    else:
        chunks = outline_buildings(context, options, files, classified, options.regularize)
    if "laz" in options.format:
        write_points(context, options, files, points, classified)
    job = BuildJob(context.scratch, layout, options.lod, options.regularize)
    if photos:
        job = refining(context, job, photos, files, points)
    summaries = build(context, job, chunks, options.tile_size)
    publish(context, job.layout, summaries)
    return {
        "counts": count_statuses(summaries),
        "crs": crs_text(layout.frame),
        "survey": points.report(),
    }


PROCESS = Process(
    id="reconstruct",
    command="run",
    title="Reconstruct buildings from airborne LiDAR",
    description="Turn a survey into regular, valid 3D building models.",
    options=RunOptions,
    run=run,
    preload=(
        "pandas",  # pyarrow imports it for its first array
        "ridgepole.workers.footprints",
        "ridgepole.workers.split",
        "ridgepole.tiling.warm:warm_up",
        "ridgepole.roofs:warm_up",
        "ridgepole.detection:warm_up",
    ),
    example={
        "points": ["/data/delft"],
        "footprints": "/data/delft/footprints.gpkg",
        "id_field": "name",
        "crs": "EPSG:7415",
    },
)
