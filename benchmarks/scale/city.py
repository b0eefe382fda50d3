"""A made-up city of any size, with so few points that a million houses fit a small machine.

Each tile of 250 m has 100 houses, no two alike: rectangles with a flat, shed or gable roof. A house
has points on its roof, and in a ring on the ground. A file covers four tiles.
"""

import shutil
from itertools import product
from pathlib import Path
from typing import NamedTuple

import laspy
import numpy as np
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from benchmarks.scenes import SCENES

CRS = "EPSG:7415"
TILE = 250.0  # metres, the default of --tile-size
HOUSES_IN_TILE = 100
ROOF_GRID = 8, 6  # points along and across a roof: about 0.5 to the m2
GROUND_POINTS = 16  # around a house

_CORNER = 130_000.0, 450_000.0
_PLOT = 25.0  # metres
_PLOTS_IN_FILE = 20  # along a side
_NOISE = 0.03  # metres
_GROUND, _BUILDING = 2, 6
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_USES = np.array(["dwelling", "shop", "office", "workshop"])


class Houses(NamedTuple):
    """A row for each house. `ridge` is where across it the roof is highest, from -0.5 to 0.5."""

    centre: np.ndarray
    size: np.ndarray
    turn: np.ndarray
    height: np.ndarray
    pitch: np.ndarray
    ridge: np.ndarray

    def placed(self, spots: np.ndarray) -> np.ndarray:
        """In the city's coordinates, from (houses, n, 2) shares of each house's size."""
        along, across = np.moveaxis(spots * self.size[:, None], 2, 0)
        turned = (along + 1j * across) * np.exp(1j * self.turn)[:, None]
        return np.stack([turned.real, turned.imag], axis=2) + self.centre[:, None]


def city(side: int, every: int) -> Path:
    """The folder of a city of `side` by `side` tiles, made on first use.

    `side` is even. One house in `every` has points, and the others come out as skipped.
    """
    folder, draft = SCENES / f"city-{side}-{every}", SCENES / f".city-{side}-{every}"
    if folder.is_dir():
        return folder
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    outlines = []
    for column, row in product(range(side // 2), repeat=2):
        random = np.random.default_rng([column, row])
        houses = _houses(column, row, random)
        seen = np.sort(random.permutation(len(houses.centre))[::every])
        surveyed = Houses(*(values[seen] for values in houses))
        _scan(surveyed, random).write(draft / f"points-{column:03}-{row:03}.laz")
        outlines.append(houses.placed(_CORNERS[None]).round(3))
    _write_map(np.concatenate(outlines), draft / "footprints.gpkg")
    return draft.rename(folder)


def house_id(number: int) -> str:
    return f"NL.IMBAG.Pand.{number:016}"


def _houses(column: int, row: int, random: np.random.Generator) -> Houses:
    plots = np.array(list(product(range(_PLOTS_IN_FILE), repeat=2)))
    count = len(plots)
    centres = _CORNER + _PLOT * (plots + np.multiply((column, row), _PLOTS_IN_FILE) + 0.5)
    return Houses(
        centre=centres + random.uniform(-2, 2, (count, 2)),
        size=random.uniform((10, 7), (14, 9), (count, 2)),
        turn=random.uniform(0, np.pi, count),
        height=random.uniform(9, 14, count),
        pitch=random.uniform(0.3, 0.7, count) * (random.random(count) > 0.25),
        ridge=0.5 * (random.random(count) < 0.2),
    )


def _scan(houses: Houses, random: np.random.Generator) -> laspy.LasData:
    count = len(houses.centre)
    cells = np.array(list(product(*map(range, ROOF_GRID))))
    spots = (cells + random.uniform(0.3, 0.7, (count, *cells.shape))) / ROOF_GRID - 0.5
    from_ridge = np.abs(spots[..., 1] - houses.ridge[:, None]) * houses.size[:, 1:]
    roofs = np.dstack(
        [houses.placed(spots), houses.height[:, None] - houses.pitch[:, None] * from_ridge]
    )
    angles = np.linspace(0, 2 * np.pi, GROUND_POINTS, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    ring *= 0.57 / np.abs(ring).max(axis=1, keepdims=True)
    ground = np.dstack([houses.placed(ring[None]), np.zeros((count, GROUND_POINTS))])
    xyz = np.hstack([roofs, ground]).reshape(-1, 3)
    xyz[:, 2] += random.normal(0, _NOISE, len(xyz))

    cloud = laspy.create(point_format=0, file_version="1.2")
    cloud.header.scales, cloud.header.offsets = np.full(3, 0.001), np.array([*_CORNER, 0])
    cloud.x, cloud.y, cloud.z = xyz.T
    classes = np.repeat([_BUILDING, _GROUND], [len(cells), GROUND_POINTS])
    cloud.classification = np.tile(classes, count)
    return cloud


def _write_map(corners: np.ndarray, path: Path) -> None:
    """In no order of place, as a register lists its buildings by their age."""
    random = np.random.default_rng(0)
    count = len(corners)
    columns = {
        "name": list(map(house_id, range(count))),
        "year": np.sort(random.integers(1850, 2025, count)),
        "use": random.choice(_USES, count),
        "geometry": shapely.to_wkb(shapely.polygons(corners[random.permutation(count)])),
    }
    crs = pyproj.CRS(CRS).to_2d().to_wkt()
    pyogrio.write_arrow(
        pa.table(columns), path, geometry_name="geometry", geometry_type="Polygon", crs=crs
    )
