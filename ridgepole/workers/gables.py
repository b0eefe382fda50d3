"""The task of `fit-gables`: find a tile's roofs in the surface, and fit each to the photos."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import shapely

from ridgepole.export import Layout
from ridgepole.imagery.gables.pipeline import model
from ridgepole.imagery.gables.proposals import Proposal, propose
from ridgepole.imagery.gables.relief import find_relief
from ridgepole.inputs.area import owns
from ridgepole.storage import Store
from ridgepole.tiling.grid import Tile
from ridgepole.tiling.pieces import Pieces
from ridgepole.workers.photos import PhotoFile, opened
from ridgepole.workers.publish import save_models

HALO = 60.0  # metres: half the longest gable, and the ground beyond it
EXTRAS = pa.schema([("length", pa.float64()), ("width", pa.float64())])


@dataclass(frozen=True)
class GableJob:
    points: Store
    scratch: Store
    layout: Layout
    area: shapely.Geometry | None


def fit_tile(job: GableJob, item: tuple[Tile, tuple[PhotoFile, ...]]) -> dict[str, Any]:
    """The summary that publishing takes. Roofs that no photo shows are left out."""
    tile, files = item
    relief, buildings = find_relief(Pieces(job.points).read(tile.box.grown(HALO)).xyz), []
    if relief:
        with opened(files) as photos:
            for proposal in propose(relief):
                seen = sum(photo.camera.sees(proposal.points).any() for photo in photos)
                if seen >= 2 and _is_owned(proposal, tile, job.area):
                    buildings.append(model(proposal, photos, relief.spacing))
    summary = save_models(job.scratch, buildings, tile=tile.key, chunk="0", layout=job.layout)
    return summary | {"counts": dict(Counter(building.status.value for building in buildings))}


def _is_owned(proposal: Proposal, tile: Tile, area: shapely.Geometry | None) -> bool:
    centre = shapely.get_coordinates(proposal.outline.centroid)
    return tile.owns(*centre[0]) and (area is None or bool(owns(area, centre)[0]))
