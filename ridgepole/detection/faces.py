"""Planar faces among the samples, grown from the smoothest places."""

import numpy as np

from ridgepole.detection.surface import NEIGHBOURS, Surface, add_point, fit_plane
from ridgepole.jit import kernel

_LEAST_SAMPLES = 6
_STEEPEST = 2.75  # rise over run: 70 degrees


def find_faces(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's face, or -1, and its plane: the face's if it has one, or else its own."""
    tenth = len(surface.roughness) // 10
    noise = float(np.partition(surface.roughness, tenth)[tenth])
    tolerance = min(max(5 * noise, 0.1), 0.2)
    steepness = surface.planes[:, 0] ** 2 + surface.planes[:, 1] ** 2
    seeds = np.flatnonzero((surface.roughness < 0.7 * tolerance) & (steepness < _STEEPEST**2))
    # Sorting small integers takes linear time.
    seeds = seeds[np.argsort((surface.roughness[seeds] * 1e4).astype(np.uint16), kind="stable")]
    planes = surface.planes.copy()
    return _grow(surface.bins.xyz, surface.neighbours, planes, seeds, tolerance), planes


@kernel
def _grow(
    xyz: np.ndarray, neighbours: np.ndarray, planes: np.ndarray, seeds: np.ndarray, tolerance: float
) -> np.ndarray:
    faces, members, moments = np.full(len(xyz), -1), np.empty(len(xyz), np.int64), np.empty(9)
    count = 0
    for seed in seeds:
        if faces[seed] >= 0:
            continue
        a, b, c = planes[seed, 0], planes[seed, 1], planes[seed, 2] - xyz[seed, 2]
        for k in range(9):
            moments[k] = k == 0
        members[0], faces[seed] = seed, count
        done, size, refit = 0, 1, _LEAST_SAMPLES
        while done < size:
            limit = tolerance * np.sqrt(1 + a * a + b * b)
            for k in range(NEIGHBOURS):
                j = neighbours[members[done], k]
                if j < 0 or faces[j] >= 0:
                    continue
                x, y = xyz[j, 0] - xyz[seed, 0], xyz[j, 1] - xyz[seed, 1]
                z = xyz[j, 2] - xyz[seed, 2]
                if abs(a * x + b * y + c - z) < limit:
                    members[size], faces[j] = j, count
                    size += 1
                    add_point(moments, x, y, z)
            done += 1
            if size >= refit or done == size:
                a, b, c = fit_plane(moments)
                refit = size + size // 4
        kept = size >= _LEAST_SAMPLES and a * a + b * b < _STEEPEST**2
        for k in range(size):
            j = members[k]
            if kept:
                x, y = xyz[j, 0] - xyz[seed, 0], xyz[j, 1] - xyz[seed, 1]
                planes[j, 0], planes[j, 1], planes[j, 2] = a, b, xyz[seed, 2] + a * x + b * y + c
            else:
                faces[j] = -1
        count += kept
    return faces
