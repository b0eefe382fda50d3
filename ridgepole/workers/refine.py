"""The part of the build task that `run --photos` adds: model, match edges, and model again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ridgepole.imagery.camera import Photo
from ridgepole.imagery.edges import find_edges
from ridgepole.imagery.refinement import refine
from ridgepole.imagery.tin import triangulate
from ridgepole.model import Building, Status
from ridgepole.storage import Store
from ridgepole.tiling.grid import Box
from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.sites import Site
from ridgepole.workers.photos import PhotoFile, opened, seeing_any

EXTRAS = pa.schema([("photo_refined", pa.bool_()), ("photo_edges", pa.int32())])
_AROUND = 8.0  # metres, so that the ground behind a tall wall is in the surface too

Build = Callable[..., Building]


@dataclass(frozen=True)
class Refiner:
    """Stands in `BuildJob.refine`. Each building is matched over its own surroundings alone."""

    points: Store
    files: tuple[PhotoFile, ...]

    def __call__(self, sites: Sequence[Site], build: Build) -> list[Building]:
        pieces, buildings = Pieces(self.points), []
        spots = np.concatenate([np.empty((0, 3)), *(site.points[::20] for site in sites)])
        with opened([self.files[number] for number in seeing_any(self.files, spots)]) as photos:
            for site in sites:
                building, count = _refined(site, build, pieces, photos)
                extras = {**building.extras, "photo_refined": count > 0, "photo_edges": count}
                buildings.append(replace(building, extras=extras))
        return buildings


def _refined(site: Site, build: Build, pieces: Pieces, photos: list[Photo]) -> tuple[Building, int]:
    """The first model stays unless the second one succeeds as well."""
    first = build(site)
    if first.status != Status.OK or len(photos) < 2:
        return first, 0
    points = pieces.read(Box(*first.footprint.bounds).grown(_AROUND)).xyz
    if not (tin := triangulate(points)):
        return first, 0
    moved = refine(first, points, find_edges(photos, tin))
    if not moved.count:
        return first, 0
    second = build(replace(site, outline=replace(site.outline, polygon=moved.outline)), moved.steps)
    return (second, moved.count) if second.status == Status.OK else (first, 0)
