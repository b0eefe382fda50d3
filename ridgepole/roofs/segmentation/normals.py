"""A normal for each point, and the noise of the survey on this building."""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.fitting import STEEPEST, add_point, distance_to, fit_plane

_LEAST_NOISE, _MOST_NOISE = 0.01, 0.14
_STEP = 0.002


@kernel
def point_normals(
    points: np.ndarray, near: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each point's plane, how far its surroundings stray from that plane, and the noise.

    A point beside a ridge has neighbours on two faces, so it takes the plane of whichever
    neighbour has the smoothest surroundings that still fit the point.
    """
    count, k = near.shape
    own, variances, sums = np.empty((count, 4)), np.empty(count), np.empty((1, 10))
    histogram, smooth = integers(int(_MOST_NOISE / _STEP) + 1, 0), 0
    for p in range(count):
        for j in range(10):
            sums[0, j] = 0.0
        add_point(sums, 0, points, p)
        for j in range(k):
            if near[p, j] != p:
                add_point(sums, 0, points, near[p, j])
        across, narrow = fit_plane(sums, 0, own, p)
        size = sums[0, 0]
        if size < 6 or narrow < (0.25 * spacing) ** 2:
            variances[p] = np.inf
            continue
        variances[p] = across * size / (size - 3)
        if own[p, 2] > STEEPEST:
            histogram[min(len(histogram) - 1, int(math.sqrt(variances[p]) / _STEP))] += 1
            smooth += 1
    fits, roughness = np.empty((count, 4)), np.empty(count)
    for p in range(count):
        chosen, least = p, variances[p] + 0.3 * distance_to(own, p, points, p) ** 2
        for j in range(k):
            score = variances[near[p, j]] + 0.3 * distance_to(own, near[p, j], points, p) ** 2
            if score < least:
                chosen, least = near[p, j], score
        for j in range(4):
            fits[p, j] = own[chosen, j]
        roughness[p] = math.sqrt(least)
    # The lower quartile is clear of ridges and clutter, and is about 0.8 of the true scatter.
    below = step = 0
    while below + histogram[step] < smooth / 4:
        below, step = below + histogram[step], step + 1
    noise = (step + 0.5) * _STEP / 0.8 if smooth else 0.03
    return fits, roughness, min(_MOST_NOISE, max(_LEAST_NOISE, noise))
