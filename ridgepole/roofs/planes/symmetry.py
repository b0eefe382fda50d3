"""Adjust the roof planes together (Lee et al., 3.1), wherever the points do not contradict it.

Regions whose azimuths differ by about a multiple of 45 degrees share one azimuth; those of them
that are also alike in slope share one slope; and the shared values come from one least-squares fit
to all their points. A constraint is contradicted when it would move a region's points, in the root
mean square, further than noise and ordinary building tolerances explain.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import indices, integers, order_of
from ridgepole.geometry.planes import (
    HEIGHT_PLANE,
    PLANE,
    Plane,
    as_height_plane,
    covariance_of,
    fit_plane,
    mean_square,
    product,
)
from ridgepole.geometry.predicates import wrapped
from ridgepole.geometry.primitives import Vector, dot
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.geometry.union_find import flatten, root_of
from ridgepole.jit import helper, kernel

# The paper's table 1.
LEVEL = math.radians(5)
SAME_SLOPE = math.radians(7)
SAME_AZIMUTH = math.radians(15)
EIGHTH = math.pi / 4

_LEVELLING = 0.015  # m that a region may move, beyond its noise, to be level or square to a wall
_MATCHING = 0.03  # m, to match another region
_SLIGHT = math.radians(2.5)  # Builders do not mean a difference as small as this,
_SLIGHT_MOVE = 0.09  # so it may move a region this many metres.
_SAME_LEVEL = 0.08  # m, for a flat roof to share its level with another
_COINCIDENT = 0.01  # m. Even without regularization, planes that are closer are one.
_CHANCE = 9  # variances: three standard errors
_LEAST_WALL = 1.0  # m. A shorter wall gives no direction.
_APART = 10.0  # radians, more than any two slopes differ
_NO_PERIOD = 1e6
_ITERATIONS = 3


class _Attitude(NamedTuple):
    """A region's angles, and the mean squared move of its points for a squared radian of each.

    All are zero for a level region.
    """

    slope: float
    azimuth: float
    slope_lever: float
    azimuth_lever: float


class _Axes(NamedTuple):
    """A normal, and its derivatives by slope and by azimuth."""

    normal: Vector
    down: Vector
    sideways: Vector


_ATTITUDE = dtype_of(_Attitude)


@kernel
def symmetric_planes(
    moments: np.ndarray, planar: int, noise: float, sides: np.ndarray, regularize: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct planes of some regions, and the plane of each region."""
    attitudes = _free_attitudes(moments, planar, noise, regularize)
    if regularize:
        _regularize(moments, attitudes, noise, sides)
    return _distinct_planes(moments, attitudes, noise if regularize else 0.0)


@kernel
def _regularize(
    moments: np.ndarray, attitudes: np.ndarray, noise: float, sides: np.ndarray
) -> None:
    sizes = np.empty(len(moments))
    angles = np.empty(len(moments))
    levers = np.empty(len(moments))
    for region, attitude in enumerate(attitudes):
        sizes[region] = moments[region].size
        angles[region] = attitude.azimuth
        levers[region] = attitude.azimuth_lever
    azimuths = _groups(angles, levers, sizes, noise, EIGHTH, SAME_AZIMUTH)
    fixed = _square_to_outline(attitudes, sizes, azimuths, noise, sides)

    # Slopes are compared only within one group of azimuths.
    for region, attitude in enumerate(attitudes):
        angles[region] = attitude.slope + _APART * azimuths[region]
        levers[region] = attitude.slope_lever
    slopes = _groups(angles, levers, sizes, noise, _NO_PERIOD, SAME_SLOPE)
    _fit_together(moments, attitudes, slopes, azimuths, fixed)


@helper
def _axes(slope: float, azimuth: float) -> _Axes:
    up = math.cos(slope)
    out = math.sin(slope)
    x = math.cos(azimuth)
    y = math.sin(azimuth)
    return _Axes(
        Vector(out * x, out * y, up), Vector(up * x, up * y, -out), Vector(-out * y, out * x, 0.0)
    )


@kernel
def _free_attitudes(moments: np.ndarray, planar: int, noise: float, regularize: bool) -> np.ndarray:
    attitudes = np.zeros(len(moments), _ATTITUDE)
    for region in range(planar):
        sums = moments[region]
        plane, across, _ = fit_plane(sums)
        slope = math.acos(min(1.0, plane.nz))
        azimuth = math.atan2(plane.ny, plane.nx)
        spread = covariance_of(sums)
        allowed = _LEVELLING**2 + _CHANCE * max(noise**2, across) / sums.size
        if not (regularize and slope < LEVEL and spread.zz - across < allowed):
            _, down, sideways = _axes(slope, azimuth)
            levers = product(spread, down, down), product(spread, sideways, sideways)
            assign(attitudes[region], _Attitude(slope, azimuth, *levers))
    return attitudes


@helper
def _may_turn(angle: float, lever: float, size: float, noise: float) -> bool:
    move = _SLIGHT_MOVE if abs(angle) < _SLIGHT else _MATCHING
    return angle * angle * lever < move**2 + _CHANCE * noise**2 / size


@kernel
def _groups(
    angles: np.ndarray,
    levers: np.ndarray,
    sizes: np.ndarray,
    noise: float,
    period: float,
    limit: float,
) -> np.ndarray:
    """For each region, the best-measured region of its group. Level regions stay alone."""
    parents = indices(len(angles))
    means = angles.copy()
    weights = np.empty(len(angles))  # negative, so that the heaviest sort first
    for region in range(len(angles)):
        weights[region] = -levers[region] * sizes[region]
    order = order_of(weights)
    merged = True
    while merged:
        merged = False
        for i, region in enumerate(order):
            if parents[region] != region or levers[region] == 0:
                continue
            best = -1
            nearest = limit
            for other in order[:i]:
                apart = wrapped(means[region] - means[other], period)
                if parents[other] != other or abs(apart) >= abs(nearest):
                    continue
                mean = means[other] + apart * weights[region] / (weights[region] + weights[other])
                allowed = True
                for member in range(len(angles)):
                    if root_of(parents, member) in (region, other):
                        turn = wrapped(angles[member] - mean, period)
                        allowed &= _may_turn(turn, levers[member], sizes[member], noise)
                if allowed:
                    best = other
                    nearest = apart
            if best >= 0:
                weights[best] += weights[region]
                means[best] += nearest * weights[region] / weights[best]
                parents[region] = best
                merged = True
    flatten(parents)
    return parents


@kernel
def _square_to_outline(
    attitudes: np.ndarray, sizes: np.ndarray, groups: np.ndarray, noise: float, sides: np.ndarray
) -> np.ndarray:
    """Give each group its azimuth, that of a wall where it can. Returns which groups took one."""
    fixed = integers(len(groups), 0)
    for group, lead in enumerate(attitudes):
        if groups[group] != group or lead.azimuth_lever == 0:
            continue
        azimuth = lead.azimuth
        longest = _LEAST_WALL
        # The frame's own axis is the mean of the main walls, and goes before them all.
        for number in range(-1, len(sides)):
            direction = 0.0
            length = np.inf
            if number >= 0:
                dx = sides[number].x1 - sides[number].x0
                dy = sides[number].y1 - sides[number].y0
                direction = math.atan2(dy, dx)
                length = math.hypot(dx, dy)
            allowed = length > longest
            for region, attitude in enumerate(attitudes):
                if allowed and groups[region] == group:
                    turn = wrapped(attitude.azimuth - direction, EIGHTH)
                    move = _LEVELLING**2 + _CHANCE * noise**2 / sizes[region]
                    allowed = abs(turn) < SAME_AZIMUTH and turn**2 * attitude.azimuth_lever < move
            if allowed:
                azimuth = direction
                longest = length
                fixed[group] = 1
        for region, attitude in enumerate(attitudes):
            if groups[region] == group:
                attitude.azimuth -= wrapped(attitude.azimuth - azimuth, EIGHTH)
    return fixed


@kernel
def _fit_together(
    moments: np.ndarray,
    attitudes: np.ndarray,
    slopes: np.ndarray,
    azimuths: np.ndarray,
    fixed: np.ndarray,
) -> None:
    """Gauss-Newton on the shared slopes and azimuths in turn. Offsets follow from the centroids."""
    for region, attitude in enumerate(attitudes):
        attitude.slope = attitudes[slopes[region]].slope
    for step in range(2 * _ITERATIONS):
        of_azimuth = step % 2 == 1
        groups = azimuths if of_azimuth else slopes
        gradient = np.zeros(len(moments))
        curvature = np.zeros(len(moments))
        for region, sums in enumerate(moments):
            axes = _axes(attitudes[region].slope, attitudes[region].azimuth)
            change = axes.sideways if of_azimuth else axes.down
            spread = covariance_of(sums)
            gradient[groups[region]] += sums.size * product(spread, axes.normal, change)
            curvature[groups[region]] += sums.size * product(spread, change, change)
        for region, attitude in enumerate(attitudes):
            group = groups[region]
            if attitude.azimuth_lever > 0 and not of_azimuth:
                attitude.slope -= gradient[group] / curvature[group]
            elif attitude.azimuth_lever > 0 and not fixed[group]:
                attitude.azimuth -= gradient[group] / curvature[group]


@kernel
def _distinct_planes(
    moments: np.ndarray, attitudes: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Parallel regions at nearly one offset, such as a row of dormers, get one plane."""
    planes = np.empty(len(moments), PLANE)
    weights = np.zeros(len(moments))
    plane_of = integers(len(moments), -1)
    largest_first = np.empty(len(moments))
    for region, sums in enumerate(moments):
        largest_first[region] = -sums.size
    count = 0
    for region in order_of(largest_first):
        sums = moments[region]
        normal = _axes(attitudes[region].slope, attitudes[region].azimuth).normal
        offset = dot(normal, Vector(sums.x, sums.y, sums.z)) / sums.size
        own = Plane(normal.x, normal.y, normal.z, offset)
        least = (_MATCHING if noise else _COINCIDENT) ** 2
        least += 4 * max(noise**2, mean_square(sums, own)) / sums.size
        if noise and attitudes[region].slope == 0:
            least += _SAME_LEVEL**2
        chosen = count
        for number in range(count):
            other = planes[number]
            is_parallel = abs(own.nx - other.nx) + abs(own.ny - other.ny) < 1e-9
            if is_parallel and (offset - other.offset) ** 2 < least:
                chosen = number
                least = (offset - other.offset) ** 2
        if chosen == count:
            assign(planes[count], own)
            count += 1
        plane_of[region] = chosen
        weights[chosen] += sums.size
        planes[chosen].offset += (offset - planes[chosen].offset) * sums.size / weights[chosen]
    distinct = np.empty(count, HEIGHT_PLANE)
    for number in range(count):
        assign(distinct[number], as_height_plane(planes[number]))
    return distinct, plane_of
