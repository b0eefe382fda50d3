"""Surveys of surfaces that are given as formulas, so that their truth is exact."""

import numpy as np
import shapely

CORNER = np.array([500_000.0, 5_700_000.0, 0.0])


def sample(size, density, seed=0):
    """The x and y of a jittered grid, turned a little so that it follows no wall."""
    random, step = np.random.default_rng(seed), density**-0.5
    reach = 0.2 * max(size)
    u, v = np.mgrid[-reach : size[0] + reach : step, -reach : size[1] + reach : step].reshape(2, -1)
    x, y = (
        np.array([[0.99, -0.14], [0.14, 0.99]]) @ (u, v)
        + random.uniform(-0.3, 0.3, (2, len(u))) * step
    )
    inside = (x >= 0) & (x < size[0]) & (y >= 0) & (y < size[1])
    return x[inside], y[inside]


def points(x, y, z, noise=0.02, seed=0):
    """Points on the millimetre grid, at true large coordinates. A NaN height gives no point."""
    z = z + np.random.default_rng(seed).normal(0, noise, len(x))
    return (np.column_stack([x, y, z])[np.isfinite(z)] + CORNER).round(3)


def within(x, y, west, south, east, north):
    return (x > west) & (x < east) & (y > south) & (y < north)


def local(geometry):
    return shapely.transform(geometry, lambda xy: xy - CORNER[:2])


def iou(first, second):
    return first.intersection(second).area / first.union(second).area
