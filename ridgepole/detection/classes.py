"""From a terrain and raw points to a class for each point."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ridgepole.detection.classifier import log_odds
from ridgepole.detection.clusters import find_roofs
from ridgepole.detection.colour import UNKNOWN, colour_odds, leafiness
from ridgepole.detection.features import Pulses, describe, pulses_around
from ridgepole.detection.fringes import high_outliers, on_roofs, on_top
from ridgepole.detection.surface import SampledSurface, sample_surface, smoothed
from ridgepole.detection.terrain import Terrain
from ridgepole.detection.walls import find_walls
from ridgepole.geometry.motion import near_origin
from ridgepole.geometry.selection import points_at

HALO = 12.0  # m of survey around a point that bear on its class

_GROUND_BAND = 0.25  # m, and more on a slope
_LOW_NOISE = 2.0  # m below the ground
_RAISED = 1.5  # m above it
# A survey records every pulse twice if more than this share of its ground points have a later echo.
_DOUBLED = 0.2


class Kind(IntEnum):
    """What a point is, by its code in LAS."""

    OTHER = 1
    GROUND = 2
    RAISED = 5  # high vegetation, and what else is raised but no building: wires, masts, lorries
    BUILDING = 6
    LOW_NOISE = 7
    HIGH_NOISE = 18


class RaisedSurface(NamedTuple):
    """The surface of the raised last returns that are on no wall, in a frame near the origin."""

    surface: SampledSurface
    pulses: Pulses
    rows: np.ndarray  # the points that it was made of
    owners: np.ndarray  # the sample of each of those

    def mean(self, values: np.ndarray) -> np.ndarray:
        """For each sample, the mean of a value that all points have."""
        return np.bincount(self.owners, values[self.rows]) / np.bincount(self.owners)


def classify_ground(xyz: np.ndarray, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Each point as ground, low noise or other, and its height above the terrain."""
    heights, slopes = terrain.heights(xyz)
    on_ground = np.abs(heights) <= _GROUND_BAND + np.minimum(slopes, 1)
    kinds = np.where(on_ground, np.uint8(Kind.GROUND), np.uint8(Kind.OTHER))
    kinds[heights < -_LOW_NOISE - slopes] = Kind.LOW_NOISE
    return kinds, heights


def classify_raised(
    xyz: np.ndarray, terrain: Terrain, least: float = _RAISED
) -> tuple[np.ndarray, np.ndarray]:
    """As `classify_ground`, but what is some metres above the ground is raised."""
    kinds, heights = classify_ground(xyz, terrain)
    kinds[(heights >= least) & (kinds != Kind.GROUND)] = Kind.RAISED
    return kinds, heights


def classify(
    xyz: np.ndarray,
    terrain: Terrain,
    returns: np.ndarray | None = None,
    times: np.ndarray | None = None,
    *,
    greenness: np.ndarray | None = None,
    min_height: float = 2.0,
) -> np.ndarray:
    """The `Kind` of each point.

    `returns` has the return number in its low four bits and the number of returns in its high four.
    """
    # What stands above the ground, and which of it let its pulse go on.
    kinds, heights = classify_raised(xyz, terrain, min(_RAISED, min_height))
    passed = passed_points(returns, kinds)
    xyz = near_origin(xyz)
    # Han et al., 3 and 2: leave out the walls, and measure roughness on a virtual grid.
    raised = raised_surface(xyz, kinds, heights, passed, times)
    if raised is None:
        return kinds
    # Roof or foliage, by shape and then by colour; and which clusters of roof are buildings.
    odds = log_odds(describe(raised.surface, raised.pulses), len(raised.surface.points))
    if greenness is not None and greenness.any():
        leafy = smoothed(raised.surface.near, raised.mean(leafiness(greenness)), 1)
        known = raised.mean(greenness != UNKNOWN)
        odds += colour_odds(leafy, known, odds, raised.pulses.has_echoes)
    roof = find_roofs(raised.surface, raised.pulses, odds, min_height)
    kinds[raised.rows[roof[raised.owners]]] = Kind.BUILDING
    # What goes with a roof: its edges and walls, and chimneys and plant.
    rest = np.flatnonzero((kinds == Kind.RAISED) | (kinds == Kind.OTHER))
    kinds[on_roofs(xyz, rest, passed, raised.surface, roof)] = Kind.BUILDING
    building = kinds == Kind.BUILDING
    kinds[on_top(xyz, (kinds == Kind.RAISED) & ~passed, building, raised.surface.spacing)] = (
        Kind.BUILDING
    )
    kinds[high_outliers(xyz, heights, kinds == Kind.BUILDING)] = Kind.HIGH_NOISE
    return kinds


def passed_points(returns: np.ndarray | None, kinds: np.ndarray) -> np.ndarray:
    """Which points let their pulse go on. Some surveys record every pulse twice, even on soil."""
    if returns is None:
        return np.zeros(len(kinds), bool)
    number = returns & 15
    passed = (number < returns >> 4) & (number > 0)
    ground = kinds == Kind.GROUND
    return passed & (np.count_nonzero(passed & ground) <= _DOUBLED * np.count_nonzero(ground))


def raised_surface(
    xyz: np.ndarray,
    kinds: np.ndarray,
    heights: np.ndarray,
    passed: np.ndarray,
    times: np.ndarray | None,
) -> RaisedSurface | None:
    """None if nothing is raised."""
    is_raised = kinds == Kind.RAISED
    rows = np.flatnonzero(is_raised & ~passed)
    if not len(rows):
        return None
    rows = rows[~find_walls(points_at(xyz, rows), None if times is None else times[rows])]
    surface, owners = sample_surface(points_at(xyz, rows))
    pulses = pulses_around(surface, xyz, is_raised, passed, heights, rows, owners)
    return RaisedSurface(surface, pulses, rows, owners)
