"""From the odds of each sample to roofs: connected clusters that have the shape of a building."""

from typing import NamedTuple

import numpy as np

from ridgepole.detection.features import Pulses
from ridgepole.detection.surface import SampledSurface, smoothed
from ridgepole.geometry.arrays import indices
from ridgepole.geometry.grid import Grid
from ridgepole.geometry.raster import window_sums
from ridgepole.geometry.records import as_table
from ridgepole.geometry.selection import points_where
from ridgepole.geometry.union_find import root_of, unite
from ridgepole.jit import kernel

_SUREST = 5.0  # log odds. No one sample outweighs its neighbours by more.
_ROUNDS = 2  # of averaging over neighbours
_LOW_DOUBT = 0.8  # log odds that a roof needs among shrubs, parasols and fences
_GARDEN = 3.0, 4.0  # m of height, over which that need fades
_DOUBT = 1.0  # log odds. Only what a sample has beyond this counts as proof.
_PROOF = 16.0  # log odds of proof that make a cluster a roof
# Where no pulse goes on, a crown is opaque. What may be one must then be a roof beyond doubt.
_LUMPY = 0.08  # m of roughness
_CROWN_LEVEL = 0.2  # the most of a crown that is _LEVEL
_TOWERING = 1.0  # A cluster higher than this many times its width may be the top of a tree.
_TREETOP = 120.0  # m2, at most
_TALLEST_TREE = 40.0  # m
_NO_CROWN = 2.0  # log odds, as the cluster's mean
_WALL = 1.5  # m of drop
_WALL_BAND = 2.0  # spacings along a wall, within which samples show its drop
_WALLED = 0.5  # With less of the walls of a square of its area, a cluster may be a crown.
_UNWALLED = 0.3  # With less, the smoothest surface is a bank.
_SPARSE = 0.6  # m of spacing, from which a house has fewer samples to show
_LEAST_AREA = 4.0  # m2
_LEAST_WIDTH = 1.5  # m. What is narrower is a hedge or a wall.
_LEVEL = 0.98  # the upward part of a level surface's normal: 11 degrees
_LOW = 1.8  # m. A surface that comes down to this goes on to the ground.
_TOUCHING = 0.1  # of a cluster's samples beside a building's, which makes it an annex


class _Profile(NamedTuple):
    """The limits of a kind of thing, in metres."""

    width: float
    height: float = 0.0
    slenderness: float = 0.0  # its greatest extent over its width
    level: float = 0.0  # the share of it that is level


_VAN = _Profile(width=2.7, height=4.3, slenderness=2, level=0.4)
_LORRY_LENGTH = 10.0  # m
_LORRY_HEIGHT = 4.1  # m
_LORRY_SPREAD = 0.7  # m about that height
_TRAIN_WIDTH = 3.5  # m
_WIDEST_BAND = 4.5  # m that a train seems wide in a sparse survey
_TRAIN_LEVEL = 0.2  # share, since a carriage's roof is round
_PARKING_LANE = 3.2  # m between the gaps in a row of lorries
_HIGHEST_PARKED = 4.4  # m. A canopy is higher, and slanted beams show the ground under it too.
_PARKED_LEVEL = 0.9  # share
_TABLE = _Profile(width=6, height=3, slenderness=4)
_TABLE_TILT = 0.17  # the sine of 10 degrees
_TABLE_FOOT = 0.05  # the share that is _LOW
_BRIDGE = _Profile(width=9, height=3, slenderness=7, level=0.6)
_BRIDGE_LENGTH = 25.0  # m
_HIGHEST_BRIDGE = 8.0  # m
_BRIDGE_LANDING = 0.002  # share
_STREET = _Profile(width=15, height=2.6, level=0.8)
_STREET_AREA = 100.0  # m2
_STREET_LANDING = 0.02  # share
_JIB = _Profile(width=4, slenderness=5)
_SMOOTHEST = 0.01  # m of roughness
_BESIDE = 1.6  # spacings between clusters that touch
_GAP_WIDTH = 0.9  # spacings


class _Shapes(NamedTuple):
    """Of each cluster. Lengths are in metres."""

    area: np.ndarray
    length: np.ndarray
    width: np.ndarray
    band: np.ndarray  # its width along the way, however it winds
    height: np.ndarray  # the mean
    low: np.ndarray  # the share that is _LOW
    landing: np.ndarray  # and that is _LEVEL too
    lane: np.ndarray  # the width between the gaps that show the ground
    level: np.ndarray  # the share that is _LEVEL
    tilt: np.ndarray  # the sine of its mean normal's slope, which is zero for a gable
    roughness: np.ndarray  # the geometric mean
    walled: np.ndarray  # the length of its walls, over the perimeter of a square of its area


def find_roofs(
    surface: SampledSurface, pulses: Pulses, odds: np.ndarray, min_height: float
) -> np.ndarray:
    """Which samples lie on buildings, given the log odds of each."""
    odds = smoothed(surface.near, np.clip(odds, -_SUREST, _SUREST), _ROUNDS)
    roof = odds > _LOW_DOUBT * np.interp(pulses.height, _GARDEN, (1, 0))
    if not roof.any():
        return roof
    clusters = _connect(surface.near, roof)
    shapes = _shapes(surface, pulses, roof, clusters)
    proven = np.bincount(clusters, np.maximum(odds[roof] - _DOUBT, 0)) >= _PROOF * min(
        1.0, _SPARSE / surface.spacing
    )
    sound = proven & (shapes.height >= min_height) & ~_is_small(shapes)
    sound &= ~(_is_walked_on(shapes) | _hangs(shapes) | _is_solar_row(shapes))
    if not pulses.has_echoes:
        mean_odds = np.bincount(clusters, odds[roof]) / np.bincount(clusters)
        sound &= (mean_odds >= _NO_CROWN) | ~_may_be_crown(shapes)
    # These are parts of a building if they touch one.
    doubtful = _is_vehicle(shapes) | (shapes.walled < _UNWALLED)
    samples = points_where(as_table(surface.points), roof)
    grid = Grid.around(samples, _BESIDE * surface.spacing)
    cells = grid.numbers(samples)
    beside = window_sums(grid.tally(cells[(sound & ~doubtful)[clusters]])).ravel()[cells] > 0
    is_annex = np.bincount(clusters, beside) > _TOUCHING * np.bincount(clusters)
    roof[roof] = (sound & (~doubtful | is_annex))[clusters]
    return roof


def _is_small(shapes: _Shapes) -> np.ndarray:
    return (shapes.width < _LEAST_WIDTH) | (shapes.length * shapes.width < _LEAST_AREA)


def _may_be_crown(shapes: _Shapes) -> np.ndarray:
    is_lumpy = (shapes.roughness >= _LUMPY) & (shapes.level <= _CROWN_LEVEL)
    is_top = (shapes.area < _TREETOP) & (shapes.height > _TOWERING * np.sqrt(shapes.area))
    return (is_lumpy | is_top | (shapes.walled < _WALLED)) & (shapes.height < _TALLEST_TREE)


def _is_vehicle(shapes: _Shapes) -> np.ndarray:
    """Vans and buses, and lorries and trains, by the sizes that roads and railways allow."""
    van = (shapes.width < _VAN.width) & (shapes.length > _VAN.slenderness * shapes.width)
    van &= (shapes.height < _VAN.height) & (shapes.level > _VAN.level)
    is_lorry_high = (shapes.length > _LORRY_LENGTH) & (
        abs(shapes.height - _LORRY_HEIGHT) < _LORRY_SPREAD
    )
    train = (np.minimum(shapes.band, shapes.lane) < _TRAIN_WIDTH) & (shapes.band < _WIDEST_BAND)
    train &= shapes.level > _TRAIN_LEVEL
    parked = (shapes.lane < _PARKING_LANE) & (shapes.level > _PARKED_LEVEL)
    parked &= shapes.height < _HIGHEST_PARKED
    return van | (is_lorry_high & (train | parked))


def _is_solar_row(shapes: _Shapes) -> np.ndarray:
    """A long, low table that tilts one way and comes down nearly to the ground."""
    is_long = (shapes.band < _TABLE.width) & (shapes.length > _TABLE.slenderness * shapes.band)
    is_low = (shapes.height < _TABLE.height) & (shapes.low > _TABLE_FOOT)
    return is_long & is_low & (shapes.tilt > _TABLE_TILT)


def _is_walked_on(shapes: _Shapes) -> np.ndarray:
    """A level surface that is high in one place and meets the ground in another."""
    shortest = np.maximum(_BRIDGE_LENGTH, _BRIDGE.slenderness * shapes.band)
    footbridge = (shapes.band < _BRIDGE.width) & (shapes.length > shortest)
    footbridge &= (shapes.height > _BRIDGE.height) & (shapes.height < _HIGHEST_BRIDGE)
    footbridge &= (shapes.landing > _BRIDGE_LANDING) & (shapes.level > _BRIDGE.level)
    street = (shapes.band < _STREET.width) & (shapes.area > _STREET_AREA)
    street &= (shapes.height > _STREET.height) & (shapes.landing > _STREET_LANDING)
    return footbridge | (street & (shapes.level > _STREET.level))


def _hangs(shapes: _Shapes) -> np.ndarray:
    """A crane's jib or a bundle of wires: narrow and high, with the ground seen all about it."""
    is_narrow = np.maximum(shapes.band, shapes.lane) < _JIB.width
    return is_narrow & (shapes.height > _JIB.slenderness * shapes.band)


def _shapes(
    surface: SampledSurface, pulses: Pulses, roof: np.ndarray, clusters: np.ndarray
) -> _Shapes:
    sizes = np.bincount(clusters)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(clusters, values) / sizes

    points = surface.points.compress(roof)
    planes = surface.planes.compress(roof)
    heights = pulses.height[roof]
    x = points["x"] - mean(points["x"])[clusters]
    y = points["y"] - mean(points["y"])[clusters]
    middle = mean(x * x + y * y) / 2
    apart = np.hypot(mean(x * x - y * y) / 2, mean(x * y))
    length, width = np.sqrt(12 * np.maximum([middle + apart, middle - apart], 1e-6))
    area = sizes * surface.spacing**2
    return _Shapes(
        area=area,
        length=length,
        width=width,
        band=np.minimum(width, area / length),
        height=mean(heights),
        low=mean(heights < _LOW),
        landing=mean((heights < _LOW) & (planes["nz"] > _LEVEL)),
        lane=_GAP_WIDTH * surface.spacing / np.maximum(mean(pulses.gaps[roof]), 1e-3),
        level=mean(planes["nz"] > _LEVEL),
        tilt=np.hypot(mean(planes["nx"]), mean(planes["ny"])),
        walled=mean(pulses.drop[roof] > _WALL) * np.sqrt(sizes) / (4 * _WALL_BAND),
        roughness=np.exp(mean(np.log(surface.roughness[roof] + _SMOOTHEST))),
    )


@kernel
def _connect(near: np.ndarray, member: np.ndarray) -> np.ndarray:
    """The cluster of each member, numbered from zero."""
    parents = indices(len(member))
    for p in range(len(member)):
        root = root_of(parents, p)
        for j in range(near.shape[1] if member[p] else 0):
            if member[near[p, j]] & (parents[near[p, j]] != root):
                root = unite(parents, root, near[p, j])
    numbers = np.empty(len(member), np.int64)
    clusters = np.empty(len(member), np.int64)
    count = size = 0
    for p in range(len(member)):
        if member[p]:
            root = root_of(parents, p)
            clusters[size] = numbers[p] = count if root == p else numbers[root]
            count += root == p
            size += 1
    return clusters[:size]
