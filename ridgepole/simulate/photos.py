"""Stereo photos of a town, in the geometry of Ye and Lee (2000), Table 1.

The collinearity equations are written out here in millimetres, and share nothing with
`ridgepole.imagery`, so that an error of convention in either shows up as a misfit.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ridgepole.simulate.rays import Rays
from ridgepole.simulate.shading import brightness
from ridgepole.simulate.town import Town

FOCAL, PIXEL, SIDE = 153.19, 0.06, 4032  # mm, mm, pixels
_HEIGHT, _BASE = 607.0, (343.8, -8.7)
_FINE = 2  # rays along the side of a pixel


@dataclass(frozen=True)
class Exposure:
    """Where a photo was taken, and omega, phi and kappa in degrees."""

    name: str
    station: tuple[float, float, float]
    angles: tuple[float, float, float]

    @property
    def matrix(self) -> np.ndarray:
        """The photogrammetric matrix M, from the world to the photo's axes."""
        (so, sp, sk), (co, cp, ck) = (
            np.sin(np.radians(self.angles)),
            np.cos(np.radians(self.angles)),
        )
        return np.array(
            [
                [cp * ck, so * sp * ck + co * sk, -co * sp * ck + so * sk],
                [-cp * sk, -so * sp * sk + co * ck, co * sp * sk + so * ck],
                [sp, -so * cp, co * cp],
            ]
        )

    def pixels(self, points: np.ndarray) -> np.ndarray:
        """Column and row, with the first pixel's centre at 0, 0."""
        u, v, w = self.matrix @ (points - self.station).T
        x, y = -FOCAL * u / w, -FOCAL * v / w
        return np.column_stack([x / PIXEL, -y / PIXEL]) + (SIDE - 1) / 2

    def rays(self, pixels: np.ndarray, level: float) -> Rays:
        x, y = ((pixels - (SIDE - 1) / 2) * (PIXEL, -PIXEL)).T
        directions = np.column_stack([x, y, np.full(len(x), -FOCAL)]) @ self.matrix
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return Rays(np.array(self.station), directions, level)


def stereo_pair(town: Town) -> tuple[Exposure, Exposure]:
    """Two exposures, slightly tilted, on either side of the town's middle."""
    x, y = np.reshape(town.bounds, (2, 2)).mean(axis=0).round(3).tolist()
    z, (east, north) = town.terrain.origin[2] + _HEIGHT, np.divide(_BASE, 2).tolist()
    return (
        Exposure("left", (x - east, y - north, z), (0.8, -1.1, 2.3)),
        Exposure("right", (x + east, y + north, z), (-0.6, 0.9, -1.7)),
    )


def photograph(
    town: Town, exposure: Exposure, *, noise: float = 0.006, seed: int = 0
) -> np.ndarray:
    """A whole 16-bit frame: the town through a slightly soft lens, on plain grey."""
    from scipy.ndimage import gaussian_filter

    corners = np.array([(x, y) for x in town.bounds[::2] for y in town.bounds[1::2]])
    seen = exposure.pixels(np.column_stack([corners, town.terrain.height(corners)]))
    left, top = np.clip(seen.min(axis=0) - 20, 0, SIDE).astype(int)
    right, bottom = np.clip(seen.max(axis=0) + 20, 0, SIDE).astype(int)
    columns, rows = (
        (np.arange(_FINE * start, _FINE * stop) + 0.5) / _FINE - 0.5
        for start, stop in ((left, right), (top, bottom))
    )
    bands = []
    for band in np.array_split(rows, max(1, len(rows) * len(columns) // 200_000)):
        pixels = np.stack(np.meshgrid(columns, band), axis=-1).reshape(-1, 2)
        bands.append(brightness(town, exposure.rays(pixels, town.terrain.origin[2]), seed))
    light = gaussian_filter(np.concatenate(bands).reshape(len(rows), -1), 0.5 * _FINE)
    light = light.reshape(bottom - top, _FINE, right - left, _FINE).mean(axis=(1, 3))
    light += np.random.default_rng([seed, *exposure.name.encode()]).normal(0, noise, light.shape)
    frame = np.full((SIDE, SIDE), 4000, np.uint16)
    frame[top:bottom, left:right] = np.clip(light, 0, 1) * 14_000
    return frame


def write_photos(town: Town, folder: Path, *, seed: int = 0) -> Path:
    """Write left.tif, right.tif and cameras.csv; give `folder`. Needs the photos extra."""
    import rasterio

    folder.mkdir(parents=True, exist_ok=True)
    lines = ["filename,x,y,z,omega,phi,kappa,focal_length_mm,pixel_size_mm"]
    for exposure in stereo_pair(town):
        path = folder / f"{exposure.name}.tif"
        layout = {"count": 1, "dtype": "uint16", "tiled": True, "compress": "deflate"}
        with warnings.catch_warnings(action="ignore"):  # a photo has no place on a map
            file = rasterio.open(path, "w", width=SIDE, height=SIDE, **layout)
        with file:
            file.write(photograph(town, exposure, seed=seed), 1)
        values = (path.name, *exposure.station, *exposure.angles, FOCAL, PIXEL)
        lines.append(",".join(map(str, values)))
    (folder / "cameras.csv").write_text("\n".join(lines) + "\n")
    return folder
