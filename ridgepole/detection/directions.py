"""The directions of a building: each stands for itself and the one at right angles to it.

Eaves run across a pitched face's fall and gables along it (Lee et al. 2012, section 3.3), so the
roof's slopes give directions that its ragged boundary cannot. Flat roofs have only the boundary.
"""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.detection.features import measure_regions
from ridgepole.detection.surface import SampledSurface
from ridgepole.geometry.predicates import wrapped
from ridgepole.jit import helper, kernel

QUARTER = math.pi / 2

_MOST = 4  # directions of one building
_MOST_BEARINGS = 200
_ROUNDS = 4  # in which a direction settles on the mean of its family
_LEAST_PITCH = 0.12  # Rise over run. Gentler slopes drain a flat roof, in any direction.
_LEAST_SAMPLES = 10
_NOISE = 0.05  # m
_BUILT_TO = math.radians(0.4)  # No slope gives a wall's direction better than this.
_SAME = math.radians(3)
_LEAST_KNOWN = math.radians(1.5)  # the standard error within which a second direction is known


class Bearings(NamedTuple):
    """Measured directions, each weighted by one over its variance."""

    angles: np.ndarray
    weights: np.ndarray


@helper
def _turn(angle: float) -> float:
    """An angle brought within 45 degrees of zero by quarter turns."""
    return wrapped(angle, QUARTER)


def roof_falls(surface: SampledSurface) -> Bearings:
    """The direction in which each pitched region falls."""
    planes, sizes, _, _ = measure_regions(surface.points, surface.regions)
    pitch = np.hypot(planes["nx"], planes["ny"]) / np.maximum(planes["nz"], 0.1)
    kept = (pitch > _LEAST_PITCH) & (sizes >= _LEAST_SAMPLES)
    error = _NOISE * math.sqrt(12) / (sizes[kept] * surface.spacing * pitch[kept])
    return Bearings(np.arctan2(planes["ny"], planes["nx"])[kept], 1 / (error**2 + _BUILT_TO**2))


def boundary_bearings(pieces: np.ndarray, scatter: float) -> Bearings:
    """The direction of each straight piece of a boundary."""
    return Bearings(np.arctan2(pieces["dy"], pieces["dx"]), pieces["spread"] / (2 * scatter) ** 2)


def main_directions(*bearings: Bearings) -> np.ndarray:
    """The weighted means of the families of angles, best supported first.

    >>> found = main_directions(Bearings(np.radians([10, 101, 189, 40]), np.full(4, 1e4)))
    >>> np.degrees(found).round().tolist()
    [10.0, 40.0]
    """
    angles, weights = (np.concatenate(values) for values in zip(*bearings, strict=True))
    order = np.argsort(-weights, kind="stable")[:_MOST_BEARINGS]
    return _families(angles[order], weights[order])


@kernel
def _families(angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """It uses up the weights."""
    # An angle belongs to a family as far as it is near, or too uncertain to be told apart. The
    # share falls off smoothly, so that no angle comes or goes at once.
    reach = np.empty(len(angles))
    for i, weight in enumerate(weights):
        reach[i] = max(_SAME, 3 / math.sqrt(weight + 1e-9))
    found = np.empty(_MOST)
    for count in range(_MOST):
        direction = angles[0]
        most = 0.0
        for i, angle in enumerate(angles):
            support = _family(angle, angles, weights, reach)[0] if weights[i] > 0 else 0.0
            if support > most:
                direction = angle
                most = support
        if count and most < 1 / _LEAST_KNOWN**2:
            return found[:count]
        for _ in range(_ROUNDS):
            support, moment = _family(direction, angles, weights, reach)
            direction += moment / (support + 1e-9)
        found[count] = _turn(direction)
        for i, angle in enumerate(angles):
            weights[i] *= abs(_turn(angle - direction)) > reach[i]
    return found


@helper
def _family(
    direction: float, angles: np.ndarray, weights: np.ndarray, reach: np.ndarray
) -> tuple[float, float]:
    """The weight of the angles about a direction by Tukey's biweight, and their moment."""
    support = moment = 0.0
    for i, angle in enumerate(angles):
        offset = _turn(angle - direction)
        share = max(1 - (offset / (1.5 * reach[i])) ** 2, 0.0) ** 2 * weights[i]
        support += share
        moment += share * offset
    return support, moment
