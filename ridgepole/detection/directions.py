"""The directions of a building: each stands for itself and the one at right angles to it.

Eaves run across a pitched face's fall and gables along it (Lee et al. 2012, section 3.3), so the
roof's slopes give directions that its ragged rim cannot. Flat roofs have only the rim.
"""

import math

import numpy as np

from ridgepole.detection.faces import find_faces
from ridgepole.detection.surface import describe

QUARTER = math.pi / 2

_MOST = 4
_LEAST_PITCH = 0.12  # rise over run. Gentler slopes drain a flat roof, in any direction.
_SAME = math.radians(6)


def turn(angles: np.ndarray | float) -> np.ndarray:
    """Angles brought within 45 degrees of zero by quarter turns."""
    return (np.asarray(angles) + QUARTER / 2) % QUARTER - QUARTER / 2


def roof_falls(samples: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The direction in which each pitched face falls, and its weight: one over its variance."""
    surface = describe(samples, spacing)
    faces, planes = find_faces(surface)
    _, firsts, sizes = np.unique(faces, return_index=True, return_counts=True)
    a, b = planes[firsts, :2].T
    pitch = np.hypot(a, b)
    kept = (faces[firsts] >= 0) & (pitch > _LEAST_PITCH) & (sizes >= 10)
    error = 0.05 * math.sqrt(12) / (sizes * surface.spacing * np.maximum(pitch, _LEAST_PITCH))
    return np.arctan2(b, a)[kept], 1 / (error[kept] ** 2 + math.radians(0.4) ** 2)


def rim_angles(moments: np.ndarray, scatter: float) -> tuple[np.ndarray, np.ndarray]:
    """The direction of each run of rim points, and its weight."""
    xx, xy, yy = moments[:, 3:].T
    return np.arctan2(2 * xy, xx - yy) / 2, np.hypot(xx - yy, 2 * xy) / (2 * scatter) ** 2


def main_directions(angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted means of the families of angles, best supported first.

    >>> angles = np.radians([10, 101, 189, 40])
    >>> np.degrees(main_directions(angles, np.full(4, 1e4))).round().tolist()
    [10.0, 40.0]
    """
    order = np.argsort(-weights, kind="stable")[:200]
    angles, weights = angles[order], weights[order]
    # An angle belongs to a family if it is near, or too uncertain to be told apart.
    reach = np.maximum(_SAME / 2, 3 / np.sqrt(weights + 1e-9))
    offsets = turn(angles[None] - angles[:, None])
    found: list[float] = []
    while len(found) < _MOST:
        shares = (np.abs(offsets) < reach) * weights
        support = shares.sum(axis=1) * (weights > 0)
        best = int(support.argmax())
        if found and support[best] < 1 / math.radians(1.5) ** 2:
            break
        found.append(
            float(turn(angles[best] + shares[best] @ offsets[best] / (support[best] + 1e-9)))
        )
        weights = weights * (np.abs(turn(angles - found[-1])) > np.maximum(reach, _SAME / 2))
    return np.array(found)
