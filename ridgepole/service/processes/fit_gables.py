"""Gabled houses from stereo photos and a surface."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ridgepole.options.photos import GableOptions
from ridgepole.rasters import require_extra
from ridgepole.service.processes import Process, match_edges

if TYPE_CHECKING:
    from ridgepole.service.context import Context


def run(options: GableOptions, context: "Context") -> dict[str, Any]:
    require_extra()
    from ridgepole.export import Layout
    from ridgepole.imagery.warm import warm_up
    from ridgepole.service.build import count_statuses, crs_text
    from ridgepole.service.photos import prepare
    from ridgepole.service.publish import publish
    from ridgepole.workers.gables import EXTRAS, HALO, GableJob, fit_tile

    stereo = prepare(context, options, HALO)
    frame = stereo.files.survey.frame
    layout = Layout(frame, extras=EXTRAS, formats=options.format, geoid_height=options.geoid_height)
    job = GableJob(stereo.points.store, context.scratch, layout, stereo.files.area)
    summaries = context.map("fit", partial(fit_tile, job), stereo.tiles, kernels=warm_up)
    publish(context, layout, summaries)
    return {"counts": count_statuses(summaries), "crs": crs_text(frame)}


PROCESS = Process(
    id="fit-gables",
    command="fit-gables",
    title="Fit gabled houses to aerial photos",
    description="Find the gable roofs in a surface, and measure them in overlapping photos.",
    options=GableOptions,
    run=run,
    preload=("ridgepole.workers.gables", *match_edges.PROCESS.preload[1:]),
    example=match_edges.PROCESS.example,
)
