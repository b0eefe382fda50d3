"""Adjust the roof planes together (Lee et al., 3.1), wherever the points do not contradict it.

Faces whose azimuths differ by about a multiple of 45 degrees share one azimuth; those of them that
are also alike in slope share one slope; and the shared values come from one least-squares fit to
all their points. A constraint is contradicted when it would move a face's points, in the root mean
square, further than noise and ordinary building tolerances explain.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers, order_of, root_of, singletons
from ridgepole.roofs.fitting import covariance, fit_plane, mean_square, product
from ridgepole.roofs.plan import wrapped

LEVEL, SAME_SLOPE, SAME_AZIMUTH = math.radians(5), math.radians(7), math.radians(15)
EIGHTH = math.pi / 4
# How far a face may move, beyond its noise: to become level, and to match another face.
_LEVELLING, _MATCHING = 0.015, 0.03
# Builders do not mean differences as small as this, so they may move a face further.
_SLIGHT, _SLIGHT_MOVE = math.radians(2.5), 0.09


def roof_planes(
    sums: np.ndarray, planar: int, noise: float, sides: np.ndarray, regularize: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Planes a, b, c of z = ax + by + c from the faces' sums, and the plane of each face."""
    angles = _free_angles(sums, planar, noise, regularize)
    if regularize:
        counts = sums[:, 0].copy()
        azimuths = _groups(angles[:, 1].copy(), angles[:, 3].copy(), counts, noise, True)
        held = _square_to_outline(angles, counts, azimuths, noise, sides)
        # Slopes are compared only within one group of azimuths.
        slopes = _groups(angles[:, 0] + 10.0 * azimuths, angles[:, 2].copy(), counts, noise, False)
        _fit_together(sums, angles, slopes, azimuths, held)
    return _distinct_planes(sums, angles, noise if regularize else 0.0)


@kernel
def _free_angles(sums: np.ndarray, planar: int, noise: float, regularize: bool) -> np.ndarray:
    """Slope, azimuth, and the mean squared move per squared radian of each; zeros when level."""
    angles, fit = np.zeros((len(sums), 4)), np.empty((1, 4))
    for face in range(planar):
        across, _ = fit_plane(sums, face, fit, 0)
        slope, azimuth = math.acos(min(1.0, fit[0, 2])), math.atan2(fit[0, 1], fit[0, 0])
        c = covariance(sums, face)
        allowed = _LEVELLING**2 + 9 * max(noise**2, across) / sums[face, 0]
        if not (regularize and slope < LEVEL and c[5] - across < allowed):
            _, down, sideways = _frame(slope, azimuth)
            angles[face, 0], angles[face, 1] = slope, azimuth
            angles[face, 2], angles[face, 3] = (
                product(c, down, down),
                product(c, sideways, sideways),
            )
    return angles


Vector = tuple[float, float, float]


@helper
def _frame(slope: float, azimuth: float) -> tuple[Vector, Vector, Vector]:
    """A normal, and its derivatives by slope and by azimuth."""
    up, out, x, y = math.cos(slope), math.sin(slope), math.cos(azimuth), math.sin(azimuth)
    return (out * x, out * y, up), (up * x, up * y, -out), (-out * y, out * x, 0.0)


@helper
def _may_turn(angle: float, lever: float, count: float, noise: float) -> bool:
    move = _SLIGHT_MOVE if abs(angle) < _SLIGHT else _MATCHING
    return angle * angle * lever < move**2 + 9 * noise**2 / count


@kernel
def _groups(
    values: np.ndarray, levers: np.ndarray, counts: np.ndarray, noise: float, are_azimuths: bool
) -> np.ndarray:
    """For each face, the best-measured face of its group. Level faces stay alone."""
    period, limit = (EIGHTH, SAME_AZIMUTH) if are_azimuths else (1e6, SAME_SLOPE)
    parents, means, weights = singletons(len(values)), values.copy(), np.empty(len(values))
    for face in range(len(values)):
        weights[face] = -levers[face] * counts[face]
    order, merged = order_of(weights), True
    while merged:
        merged = False
        for i, face in enumerate(order):
            if parents[face] != face or levers[face] == 0:
                continue
            best, nearest = -1, limit
            for other in order[:i]:
                apart = wrapped(means[face] - means[other], period)
                if parents[other] != other or abs(apart) >= abs(nearest):
                    continue
                mean = means[other] + apart * weights[face] / (weights[face] + weights[other])
                allowed = True
                for member in range(len(values)):
                    root = root_of(parents, member)
                    if root == face or root == other:  # noqa: SIM109
                        turn = wrapped(values[member] - mean, period)
                        allowed &= _may_turn(turn, levers[member], counts[member], noise)
                if allowed:
                    best, nearest = other, apart
            if best >= 0:
                weights[best] += weights[face]
                means[best] += nearest * weights[face] / weights[best]
                parents[face], merged = best, True
    for face in range(len(values)):
        parents[face] = root_of(parents, face)
    return parents


@kernel
def _square_to_outline(
    angles: np.ndarray, counts: np.ndarray, groups: np.ndarray, noise: float, sides: np.ndarray
) -> np.ndarray:
    """Give each group its azimuth, that of a wall where it can. Returns which groups took one."""
    held = integers(len(groups), 0)
    for group in range(len(groups)):
        if groups[group] != group or angles[group, 3] == 0:
            continue
        azimuth, longest = angles[group, 1], 1.0
        # The frame's own axis is the mean of the main walls, and is tried first.
        for side in range(-1, len(sides)):
            dx, dy = sides[side, 2] - sides[side, 0], sides[side, 3] - sides[side, 1]
            direction, length = (0.0, 1e6) if side < 0 else (math.atan2(dy, dx), math.hypot(dx, dy))
            allowed = length > longest
            for face in range(len(groups)):
                if allowed and groups[face] == group:
                    turn = wrapped(angles[face, 1] - direction, EIGHTH)
                    allowed = abs(turn) < SAME_AZIMUTH and (
                        turn * turn * angles[face, 3] < _LEVELLING**2 + 9 * noise**2 / counts[face]
                    )
            if allowed:
                azimuth, longest, held[group] = direction, length, 1
        for face in range(len(groups)):
            if groups[face] == group:
                angles[face, 1] -= wrapped(angles[face, 1] - azimuth, EIGHTH)
    return held


@kernel
def _fit_together(
    sums: np.ndarray, angles: np.ndarray, slopes: np.ndarray, azimuths: np.ndarray, held: np.ndarray
) -> None:
    """Gauss-Newton on the shared slopes and azimuths; offsets follow from the centroids."""
    for face in range(len(sums)):
        angles[face, 0] = angles[slopes[face], 0]
    for step in range(6):
        column = step % 2
        groups = azimuths if column else slopes
        gradient, curvature = np.zeros(len(sums)), np.zeros(len(sums))
        for face in range(len(sums)):
            normal, down, sideways = _frame(angles[face, 0], angles[face, 1])
            c, change = covariance(sums, face), sideways if column else down
            gradient[groups[face]] += sums[face, 0] * product(c, normal, change)
            curvature[groups[face]] += sums[face, 0] * product(c, change, change)
        for face in range(len(sums)):
            if angles[face, 3] > 0 and not (column and held[groups[face]]):
                angles[face, column] -= gradient[groups[face]] / curvature[groups[face]]


@kernel
def _distinct_planes(
    sums: np.ndarray, angles: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Parallel faces at nearly one offset, such as a row of dormers, get one plane."""
    fits, weights = np.empty((len(sums) + 1, 4)), np.zeros(len(sums))
    plane_of, count = integers(len(sums), -1), 0
    for face in order_of(-sums[:, 0]):
        (nx, ny, nz), _, _ = _frame(angles[face, 0], angles[face, 1])
        size = sums[face, 0]
        offset = (nx * sums[face, 1] + ny * sums[face, 2] + nz * sums[face, 3]) / size
        fits[count, 0], fits[count, 1], fits[count, 2], fits[count, 3] = nx, ny, nz, offset
        own = mean_square(sums, face, fits, count)
        least = (_MATCHING if noise else 0.01) ** 2 + 4 * max(noise**2, own) / size
        plane_of[face] = count
        for plane in range(count):
            parallel = abs(nx - fits[plane, 0]) + abs(ny - fits[plane, 1]) < 1e-9
            if parallel and (offset - fits[plane, 3]) ** 2 < least:
                plane_of[face], least = plane, (offset - fits[plane, 3]) ** 2
        plane = plane_of[face]
        weights[plane] += size
        fits[plane, 3] += (offset - fits[plane, 3]) * size / weights[plane]
        count += plane == count
    planes = np.empty((count, 3))
    for plane in range(count):
        nz = fits[plane, 2]
        planes[plane, 0], planes[plane, 1] = -fits[plane, 0] / nz, -fits[plane, 1] / nz
        planes[plane, 2] = fits[plane, 3] / nz
    return planes, plane_of
