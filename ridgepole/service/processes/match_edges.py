"""3D edges from stereo photos and a surface."""

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

from ridgepole.options.photos import EdgeOptions
from ridgepole.rasters import require_extra
from ridgepole.service.processes import Process

if TYPE_CHECKING:
    from ridgepole.service.context import Context

OUTPUTS = {
    "edges.gpkg": "3D lines with their quality, as GeoPackage",
    "edges.parquet": "The same, as GeoParquet",
    "overlay.png": "The lines over the pair of photos that gave the most",
    "overlays": "Such a picture for each tile and pair",
}


def run(options: EdgeOptions, context: "Context") -> dict[str, Any]:
    require_extra()
    from ridgepole.imagery.matching import BASELINE, ONE_TRIANGLE, STEREO
    from ridgepole.imagery.warm import warm_up
    from ridgepole.service.build import crs_text
    from ridgepole.service.photos import prepare
    from ridgepole.workers.edges import HALO, EdgeJob, join_edges, match_tile

    stereo = prepare(context, options, HALO)
    frame, stores = stereo.files.survey.frame, (stereo.points.store, context.scratch, context.out)
    job = EdgeJob(*stores, frame, stereo.files.area, options.search, options.virtual_points)
    results = context.map("match", partial(match_tile, job), stereo.tiles, kernels=warm_up)
    tiles = [result["tile"] for result in results if result["counts"]]
    context.map("publish", partial(join_edges, job, tiles), ["edges.gpkg", "edges.parquet"])
    overlays = {name: lines for result in results for name, lines in result["overlays"].items()}
    if overlays:
        context.out.put("overlay.png", context.out.get(max(overlays, key=overlays.__getitem__)))
    else:
        context.warn("no edges were matched: check that the orientation fits the surface")
    counts = sum((Counter(result["counts"]) for result in results), Counter[str]())
    return {
        "counts": {source: counts[source] for source in (STEREO, BASELINE, ONE_TRIANGLE)},
        "crs": crs_text(frame),
    }


PROCESS = Process(
    id="match-edges",
    command="match-edges",
    title="Match 3D edges in aerial photos",
    description="Find the straight edges that overlapping photos share, as 3D lines.",
    options=EdgeOptions,
    run=run,
    preload=(
        "ridgepole.workers.edges",
        "ridgepole.tiling.warm:warm_up",
        "ridgepole.imagery.warm:warm_up",
    ),
    example={"photos": ["/data/photos"], "cameras": "/data/opk.csv", "surface": ["/data/dsm.tif"]},
    outputs=OUTPUTS,
)
