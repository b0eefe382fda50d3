"""Estimate by how much a set of footprints is displaced from the survey.

Each footprint is slid over the points around it, and scores one for a roof point that it covers
and minus one for a ground point. The scores of all footprints are added up, shift by shift.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from ridgepole.tiling.classes import Classes
from ridgepole.tiling.grid import Box
from ridgepole.tiling.points import Points, class_table

MOST_SHIFT = 10.0  # metres along each axis

_CELL = 0.25
_STEPS = round(MOST_SHIFT / _CELL)
_PLATEAU = 0.01  # of the best score: eaves and shadows leave a footprint some play
_BLOCK, _ROOF_ABOVE, _GROUND_BELOW = 4.0, 2.5, 1.0


@dataclass(frozen=True)
class Shift:
    """The move that fits best, and the share of its score that the footprints lack without it."""

    east: float
    north: float
    gain: float

    @property
    def length(self) -> float:
        return float(np.hypot(self.east, self.north))


def search_box(polygon: shapely.Geometry) -> Box:
    return Box(*(np.rint(np.divide(polygon.bounds, _CELL)) * _CELL)).grown(MOST_SHIFT + _CELL)


def shift_scores(polygon: shapely.Geometry, points: Points, classes: Classes) -> np.ndarray:
    """A footprint's score at each shift, as [east, north], from the points of its search box."""
    box = search_box(polygon)
    x, y = (np.arange(low, high + _CELL / 2, _CELL) for low, high in (box[::2], box[1::2]))
    evidence = np.histogram2d(*points.xyz[:, :2].T, (x, y), weights=_votes(points, classes))[0]
    mask = shapely.contains_xy(polygon, x[:-1, None] + _CELL / 2, y[:-1] + _CELL / 2)
    scores = np.fft.irfft2(np.fft.rfft2(evidence) * np.fft.rfft2(mask).conj(), evidence.shape)
    return np.rint(np.roll(scores, (_STEPS, _STEPS), (0, 1))[: 2 * _STEPS + 1, : 2 * _STEPS + 1])


def best_shift(scores: Iterable[np.ndarray]) -> Shift | None:
    """None if the footprints find no roofs, or fit best at the rim of the search."""
    total = sum(scores, np.zeros((2 * _STEPS + 1,) * 2))
    peak = np.array(np.unravel_index(total.argmax(), total.shape))
    if total.max() <= 0 or (np.abs(peak - _STEPS) == _STEPS).any():
        return None
    excess = np.maximum(total - (1 - _PLATEAU) * total.max(), 0)
    places = np.argwhere(excess)
    places = places[np.abs(places - peak).max(axis=1) * _CELL <= 1.5]
    east, north = (np.average(places, 0, excess[tuple(places.T)]) - _STEPS) * _CELL
    gain = 1 - total[_STEPS, _STEPS] / total.max()
    return Shift(round(float(east), 2), round(float(north), 2), float(gain))


def _votes(points: Points, classes: Classes) -> np.ndarray:
    if classes.building and classes.ground:
        return (1.0 * class_table(classes.building) - class_table(classes.ground))[points.classes]
    heights = _heights_above_lowest(points.xyz)
    solid = points.returns >> 4 <= 1 if points.returns is not None else True
    return 1.0 * ((heights > _ROOF_ABOVE) & solid) - (heights < _GROUND_BELOW)


def _heights_above_lowest(xyz: np.ndarray) -> np.ndarray:
    """Heights above a rough terrain: the lowest points of blocks, opened over 28 m."""
    blocks = tuple(((xyz[:, :2] - xyz[:, :2].min(axis=0)) // _BLOCK).astype(int).T)
    surface = np.full(np.max(blocks, axis=1) + 1, np.inf)
    np.minimum.at(surface, blocks, xyz[:, 2])
    for pick in (np.min, np.max):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(surface, 3, "edge"), (7, 7))
        surface = pick(windows, axis=(2, 3))
    return xyz[:, 2] - surface[blocks]
