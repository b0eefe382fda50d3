"""The description of `ridgepole run`."""

from ridgepole.options.run import RunOptions
from ridgepole.service.processes import Process, Recipe

_PANDAS = "pandas"  # pyarrow imports it for its first array
_DETECTION = "ridgepole.detection:warm_up"
_COARSE_TIMES = (".gpkg", ".shp", ".zip", ".fgb", ".geojson", ".json", ".csv", ".dxf")


def _needs(options: RunOptions, entry: str) -> bool:
    if entry == _PANDAS:  # for fields with nanoseconds, which Parquet or an earlier result may have
        footprints = (options.footprints or "").lower()
        return options.update or bool(footprints and not footprints.endswith(_COARSE_TIMES))
    if entry == _DETECTION:  # if the survey has no classes after all, each worker loads it
        return not options.footprints or options.classes == "ignore"
    return True


PROCESS = Process(
    id="reconstruct",
    command="run",
    title="Reconstruct buildings from airborne LiDAR",
    description="Turn a survey into regular, valid 3D building models.",
    options=RunOptions,
    run=Recipe("reconstruct", tasks=("sorting", "split", "shift", "classify", "outlines", "basis")),
    preload=(
        _PANDAS,
        "ridgepole.workers.without_pandas",
        "ridgepole.workers.footprints",
        "ridgepole.workers.split",
        "ridgepole.inputs.warm:warm_up",
        "ridgepole.roofs:warm_up",
        _DETECTION,
    ),
    needs=_needs,
    example={
        "points": ["/data/delft"],
        "footprints": "/data/delft/footprints.gpkg",
        "id_field": "name",
        "crs": "EPSG:7415",
    },
)
