"""What tells a roof from foliage at a sample: of the sample, of its region, and around it.

Sizes are logarithms, of metres and of counts.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.detection.ground import lowest_points
from ridgepole.detection.surface import SampledSurface, smoothed
from ridgepole.geometry.arrays import label_count
from ridgepole.geometry.grid import Grid, cell_of
from ridgepole.geometry.planes import PLANE, distance_to, fit_plane, moments_by_label
from ridgepole.geometry.primitives import POINT, difference, dot
from ridgepole.geometry.raster import spread, window_sums
from ridgepole.geometry.records import as_records, as_table, assign
from ridgepole.jit import kernel

_FLOOR = 0.01  # m, added to a length before its logarithm is taken
_ANGLE_FLOOR = 0.02  # the same, for radians
_CLOSE = 2  # rounds of averaging over neighbours, which reach about two spacings,
_WIDE = 6  # and about four
_LARGE = 400  # samples. A larger region is no surer.
_WINDOW = 9  # cells, in which pulses are counted
_DROP_REACH = 2  # cells around a sample, in which the foot of a wall is sought
_STEEPEST = 0.7  # the upward part of the steepest slope that explains a drop: 45 degrees
_FULLEST = 2.0  # times the usual points of a cell
_WIDEST = 5.0  # spacings of standard deviation. A wider region is no surer.
_WIDTH_FLOOR = 0.1  # spacings
_LOOSE_SCATTER = 0.2  # m, of the samples that are in no region
_LOW = 1.0  # m. A lesser height says no more,
_HIGH = 3.0  # and nor does a greater one.


class Pulses(NamedTuple):
    """What the whole survey shows around each sample."""

    height: np.ndarray  # above the ground
    echoes: np.ndarray  # the share of raised points whose pulse went on
    gaps: np.ndarray  # the share of pulses that reached the ground
    has_echoes: bool
    drop: np.ndarray  # m to the lowest point nearby, beyond what its slope explains
    thickness: np.ndarray  # the mean distance from its plane of the points that it stands for
    fullness: np.ndarray  # its points, over the mean of the cells around it


def pulses_around(
    surface: SampledSurface,
    xyz: np.ndarray,
    raised: np.ndarray,
    passed: np.ndarray,
    heights: np.ndarray,
    rows: np.ndarray,
    owners: np.ndarray,
) -> Pulses:
    """`raised`, `passed` and `heights` are of all points. `owners` are the samples of `rows`."""
    samples = as_table(surface.points)
    grid = Grid.around(samples, surface.spacing, 2)
    own = grid.numbers(samples)
    counts = _count_pulses(grid, as_records(xyz, POINT), raised, passed)
    echoes, stops, gaps = (window_sums(raster).ravel()[own] for raster in counts)
    stops = np.maximum(stops, 1)
    merged = np.bincount(owners)
    lowest = spread(lowest_points(xyz, grid), _DROP_REACH, np.minimum).ravel()[own]
    upward = np.maximum(surface.planes["nz"], _STEEPEST)
    fall = _DROP_REACH * surface.spacing * np.sqrt(1 - upward**2) / upward
    return Pulses(
        height=np.bincount(owners, heights[rows]) / merged,
        echoes=echoes / (echoes + stops),
        gaps=gaps / (gaps + stops),
        fullness=np.minimum(merged * _WINDOW / stops, _FULLEST),
        drop=samples[:, 2] - lowest - fall,
        has_echoes=bool(passed.any()),
        thickness=_thickness(as_records(xyz, POINT), rows, owners, surface.planes) / merged,
    )


def describe(surface: SampledSurface, pulses: Pulses) -> dict[str, np.ndarray | float]:
    """The features by name: a value for each sample, or one for all."""
    near = surface.near
    planes, sizes, scatter, width = measure_regions(surface.points, surface.regions)
    regions = np.where(surface.regions < 0, len(sizes) - 1, surface.regions)
    in_region = surface.regions >= 0

    def region_mean(values: np.ndarray) -> np.ndarray:
        """A sample in no region keeps its own value."""
        means = np.bincount(regions, values, len(sizes)) / sizes
        return np.where(in_region, means[regions], values)

    own = planes.take(regions)
    local = surface.planes
    cosine = own["nx"] * local["nx"] + own["ny"] * local["ny"] + own["nz"] * local["nz"]
    bend = np.where(in_region, np.sqrt(np.maximum(2 - 2 * cosine, 0)), 1.0)
    roughness = np.log(surface.roughness + _FLOOR)
    size = np.log(np.minimum(sizes, _LARGE))[regions]
    wholeness = _wholeness(near, surface.regions)
    close_size = smoothed(near, size, _CLOSE)
    close_roughness = smoothed(near, roughness, _CLOSE)
    bulge, twist = _curvatures(surface.points, near, local)
    close_bulge = smoothed(near, bulge, _CLOSE)
    return {
        "spacing": float(np.log(surface.spacing)),
        "has_echoes": float(pulses.has_echoes),
        "height": np.log(np.clip(pulses.height, _LOW, _HIGH)),
        "upward": local["nz"],
        "roughness": roughness,
        "echoes": pulses.echoes,
        "gaps": pulses.gaps,
        "region_size": size,
        "region_width": np.log(np.minimum(width / surface.spacing, _WIDEST) + _WIDTH_FLOOR)[
            regions
        ],
        "region_scatter": np.log(scatter + _FLOOR)[regions],
        "region_bend": region_mean(np.log(bend + _ANGLE_FLOOR)),
        "region_upward": own["nz"],
        "region_roughness": region_mean(roughness),
        "region_echoes": region_mean(pulses.echoes),
        "region_gaps": region_mean(pulses.gaps),
        "thickness": np.log(smoothed(near, pulses.thickness, _CLOSE) + _FLOOR),
        "region_thickness": np.log(region_mean(pulses.thickness) + _FLOOR),
        "region_wholeness": region_mean(wholeness),
        "wide_wholeness": smoothed(near, wholeness, _WIDE - _CLOSE),
        "close_size": close_size,
        "close_roughness": close_roughness,
        "wide_size": smoothed(near, close_size, _WIDE - _CLOSE),
        "wide_roughness": smoothed(near, close_roughness, _WIDE - _CLOSE),
        "close_echoes": smoothed(near, pulses.echoes, _CLOSE),
        "close_gaps": smoothed(near, pulses.gaps, _CLOSE),
        "close_upward": smoothed(near, local["nz"].copy(), _CLOSE),
        "close_bulge": close_bulge,
        "wide_bulge": smoothed(near, close_bulge, _WIDE - _CLOSE),
        "close_twist": np.log(smoothed(near, twist, _CLOSE) + _ANGLE_FLOOR),
        "close_fullness": smoothed(near, np.log(pulses.fullness), _CLOSE),
    }


@kernel
def measure_regions(
    points: np.ndarray, regions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each region's plane, size, scatter and width. One more stands for the samples in none."""
    count = label_count(regions)
    planes = np.zeros(count + 1, PLANE)
    sizes = np.ones(count + 1)
    scatter = np.full(count + 1, _LOOSE_SCATTER)
    width = np.zeros(count + 1)
    for region, sums in enumerate(moments_by_label(points, regions, count)):
        fit = fit_plane(sums)
        assign(planes[region], fit.plane)
        sizes[region] = sums.size
        scatter[region] = np.sqrt(fit.across * sums.size / (sums.size - 3))
        width[region] = np.sqrt(max(fit.narrow, 0.0))
    return planes, sizes, scatter, width


@kernel
def _count_pulses(
    grid: Grid, points: np.ndarray, raised: np.ndarray, passed: np.ndarray
) -> np.ndarray:
    """Three rasters: raised points whose pulse went on, those that stopped it, and low stops."""
    counts = np.zeros((3, grid.rows, grid.columns), np.int64)
    for p, point in enumerate(points):
        row, column = cell_of(grid, point.x, point.y)
        counts[2 - raised[p] - passed[p], row, column] += raised[p] or not passed[p]
    return counts


@kernel
def _thickness(
    points: np.ndarray, rows: np.ndarray, owners: np.ndarray, planes: np.ndarray
) -> np.ndarray:
    """For each sample, the sum of its points' distances from its plane."""
    sums = np.zeros(len(planes))
    for i, p in enumerate(rows):
        sums[owners[i]] += distance_to(planes[owners[i]], points[p])
    return sums


@kernel
def _curvatures(
    points: np.ndarray, near: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How each sample's neighbours lean away from it, in radians: outward, and the lesser way.

    A crown bulges all over, and bends both ways. A roof is flat, or bends one way at a ridge.
    """
    bulge = np.zeros(len(near))
    twist = np.zeros(len(near))
    for p, point in enumerate(points):
        xx = xy = yy = 0.0
        for q in near[p]:
            way = difference(points[q], point)
            nx = planes[q].nx - planes[p].nx
            ny = planes[q].ny - planes[p].ny
            outward = nx * way.x + ny * way.y + (planes[q].nz - planes[p].nz) * way.z
            bulge[p] += outward / (np.sqrt(dot(way, way)) + _FLOOR) / near.shape[1]
            xx += nx * nx
            xy += nx * ny
            yy += ny * ny
        least = (xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy**2)
        twist[p] = np.sqrt(max(least, 0.0) / near.shape[1])
    return bulge, twist


@kernel
def _wholeness(near: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """The share of each sample's neighbours that are in its region."""
    shares = np.zeros(len(near))
    for p, region in enumerate(regions):
        for j in range(near.shape[1] if region >= 0 else 0):
            shares[p] += (regions[near[p, j]] == region) / near.shape[1]
    return shares
