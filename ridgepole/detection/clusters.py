"""Which samples are roof: faces that are no foliage, in clusters of a building's size."""

from typing import NamedTuple

import numpy as np

from ridgepole.detection.raster import root, unite
from ridgepole.detection.surface import NEIGHBOURS, Surface
from ridgepole.jit import kernel

# Han et al. find buildings under 0.12 m and trees over 0.19 m.
_ROUGHEST = 0.15
_LEAST_AREA = 4.0  # of the samples' hull, which is smaller than the roof
_LEAST_WIDTH = 1.5


class Evidence(NamedTuple):
    """What the whole survey shows around each sample."""

    height: np.ndarray  # above the ground
    echoes: np.ndarray  # the share of raised points whose pulse went on
    gaps: np.ndarray  # the share of pulses that reached the ground
    has_echoes: bool


def find_roofs(
    surface: Surface, faces: np.ndarray, evidence: Evidence, min_height: float
) -> np.ndarray:
    """Which samples lie on buildings."""
    roof = np.append(_solid_faces(surface, faces, evidence), False)[faces]
    clusters = _connect(surface.neighbours, roof)[roof]
    clusters = np.unique(clusters, return_inverse=True)[1]
    roof[roof] = _buildings(surface, evidence, roof, clusters, min_height)[clusters]
    clear = (evidence.echoes < 0.35) & (evidence.gaps < 0.6)
    for _ in range(4 if evidence.has_echoes else 2):
        votes = _votes(surface.neighbours, roof)
        roof |= (votes >= 6) | (clear & (votes >= (2 if evidence.has_echoes else 3)))
    return roof


def _means(groups: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    sizes = np.bincount(groups)
    return [np.bincount(groups, column) / sizes for column in columns]


def _solid_faces(surface: Surface, faces: np.ndarray, evidence: Evidence) -> np.ndarray:
    """A plane through a crown is rough, has other points all around it, and lets pulses pass."""
    on = faces >= 0
    columns = surface.roughness, _company(surface.neighbours, faces), evidence.echoes, evidence.gaps
    roughness, company, echoes, gaps = _means(faces[on], *(column[on] for column in columns))
    sizes = np.bincount(faces[on])
    plain = (sizes >= 30) & (company >= 0.75)
    opaque = (echoes < 0.3) & (gaps < 0.5)
    least = 0.45 if evidence.has_echoes else 0.6
    return (roughness < _ROUGHEST) & (plain | (opaque & (company >= least)))


def _buildings(
    surface: Surface, evidence: Evidence, roof: np.ndarray, clusters: np.ndarray, min_height: float
) -> np.ndarray:
    """Cars are too low, hedges and wires too narrow, and what is left of trees too small."""
    x, y = (surface.bins.xyz[roof, :2] - surface.bins.xyz[0, :2]).T
    mx, my, xx, xy, yy, height, roughness = _means(
        clusters, x, y, x * x, x * y, y * y, evidence.height[roof], surface.roughness[roof]
    )
    xx, xy, yy = xx - mx * mx, xy - mx * my, yy - my * my
    middle, apart = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    length, width = np.sqrt(12 * np.maximum([middle + apart, middle - apart], 0))
    large = (length * width >= _LEAST_AREA) & (width >= _LEAST_WIDTH)
    sizes = np.bincount(clusters)
    # The fewer the samples, the likelier that they are smooth by chance.
    smooth = roughness < np.interp(sizes, (10, 100), (0.04, 0.12))
    return large & smooth & (sizes >= 8) & (height >= min_height)


@kernel
def _company(neighbours: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The share of each sample's neighbours that are on its face."""
    shares = np.zeros(len(faces))
    for i in range(len(faces)):
        for k in range(NEIGHBOURS):
            shares[i] += (
                neighbours[i, k] >= 0 and faces[neighbours[i, k]] == faces[i]
            ) / NEIGHBOURS
    return shares


@kernel
def _votes(neighbours: np.ndarray, roof: np.ndarray) -> np.ndarray:
    votes = np.zeros(len(roof), np.int64)
    for i in range(len(roof)):
        if not roof[i]:
            for k in range(NEIGHBOURS):
                votes[i] += neighbours[i, k] >= 0 and roof[neighbours[i, k]]
    return votes


@kernel
def _connect(neighbours: np.ndarray, member: np.ndarray) -> np.ndarray:
    parents = np.arange(len(member))
    for i in range(len(member)):
        for k in range(NEIGHBOURS):
            if member[i] and neighbours[i, k] >= 0 and member[neighbours[i, k]]:
                unite(parents, i, np.int64(neighbours[i, k]))
    for i in range(len(member)):
        parents[i] = root(parents, i)
    return parents
