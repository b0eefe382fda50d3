"""Orthogonal least-squares planes from running sums.

A row of sums is n, x, y, z, xx, xy, xz, yy, yz, zz. A fit is nx, ny, nz, offset, with the unit
normal pointing up and n . p = offset.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel

Six = tuple[float, float, float, float, float, float]
# A surface steeper than 80 degrees is a facade.
STEEPEST = 0.17


@helper
def add_point(sums: np.ndarray, row: int, points: np.ndarray, p: int) -> None:
    """Add a point to a row of sums."""
    x, y, z = points[p, 0], points[p, 1], points[p, 2]
    for k, value in enumerate((1.0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z)):
        sums[row, k] += value


@kernel
def sums_by_label(points: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """A row of sums for each label."""
    sums = np.zeros((count, 10))
    for p in range(len(points)):
        if labels[p] >= 0:
            add_point(sums, labels[p], points, p)
    return sums


@helper
def covariance(sums: np.ndarray, row: int) -> Six:
    """xx, xy, xz, yy, yz and zz about the centroid."""
    share = 1 / sums[row, 0]
    x, y, z = sums[row, 1] * share, sums[row, 2] * share, sums[row, 3] * share
    return (
        sums[row, 4] * share - x * x,
        sums[row, 5] * share - x * y,
        sums[row, 6] * share - x * z,
        sums[row, 7] * share - y * y,
        sums[row, 8] * share - y * z,
        sums[row, 9] * share - z * z,
    )


@helper
def product(c: Six, u: tuple[float, float, float], v: tuple[float, float, float]) -> float:
    """u' C v for a covariance C."""
    return (
        u[0] * (c[0] * v[0] + c[1] * v[1] + c[2] * v[2])
        + u[1] * (c[1] * v[0] + c[3] * v[1] + c[4] * v[2])
        + u[2] * (c[2] * v[0] + c[4] * v[1] + c[5] * v[2])
    )


@helper
def fit_plane(sums: np.ndarray, row: int, fits: np.ndarray, slot: int) -> tuple[float, float]:
    """Put a row's plane in `fits[slot]`. Returns the variances across it and its narrow way."""
    xx, xy, xz, yy, yz, zz = covariance(sums, row)
    trace = xx + yy + zz
    minors = xx * yy - xy * xy + xx * zz - xz * xz + yy * zz - yz * yz
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    # Newton's method climbs from zero to the least root of the characteristic polynomial.
    least = 0.0
    for _ in range(12):
        value = determinant - least * (minors - least * (trace - least))
        step = value / (minors - least * (2 * trace - 3 * least) + 1e-30)
        least += step
        if step < 1e-6 * least + 1e-14:
            break
    least = min(max(least, 0.0), trace / 3)
    a, b, c = xx - least, yy - least, zz - least
    nx, ny, nz, length = 0.0, 0.0, 1.0, 1e-30
    for x, y, z in (
        (xy * yz - xz * b, xz * xy - a * yz, a * b - xy * xy),
        (xy * c - xz * yz, xz * xz - a * c, a * yz - xy * xz),
        (b * c - yz * yz, yz * xz - xy * c, xy * yz - b * xz),
    ):
        if x * x + y * y + z * z > length:
            nx, ny, nz, length = x, y, z, x * x + y * y + z * z
    scale = math.copysign(1 / math.sqrt(nx * nx + ny * ny + nz * nz), nz)
    nx, ny, nz = nx * scale, ny * scale, nz * scale
    fits[slot, 0], fits[slot, 1], fits[slot, 2] = nx, ny, nz
    fits[slot, 3] = (nx * sums[row, 1] + ny * sums[row, 2] + nz * sums[row, 3]) / sums[row, 0]
    rest = trace - least
    return least, (rest - math.sqrt(max(0.0, rest * rest - 4 * (minors - least * rest)))) / 2


@helper
def distance_to(fits: np.ndarray, slot: int, points: np.ndarray, p: int) -> float:
    """From a point to a fitted plane."""
    along = fits[slot, 0] * points[p, 0] + fits[slot, 1] * points[p, 1]
    return abs(along + fits[slot, 2] * points[p, 2] - fits[slot, 3])


@helper
def mean_square(sums: np.ndarray, row: int, fits: np.ndarray, slot: int) -> float:
    """The mean squared distance from a row's points to a plane."""
    normal = (fits[slot, 0], fits[slot, 1], fits[slot, 2])
    centre = normal[0] * sums[row, 1] + normal[1] * sums[row, 2] + normal[2] * sums[row, 3]
    spread = product(covariance(sums, row), normal, normal)
    return spread + (centre / sums[row, 0] - fits[slot, 3]) ** 2
