"""Judge the lines and gables from a simulated stereo pair against the town that it shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ridgepole.simulate.photos import Exposure
from ridgepole.simulate.shading import brightness, first_seen
from ridgepole.simulate.town import Town

TOLERANCE = 1.5  # pixels
_SHARES = (np.arange(20) + 0.5) / 20


def along(segments: np.ndarray) -> np.ndarray:
    """Twenty points spread along each segment."""
    return segments[:, :1] + _SHARES[:, None] * (segments[:, 1:] - segments[:, :1])


def visible_edges(town: Town, pair: Sequence[Exposure]) -> np.ndarray:
    """The roof edges of which three quarters are in sight of both cameras, however faint."""
    edges = np.concatenate([house.edges for house in town.houses])
    spots = along(edges).reshape(-1, 3)
    in_sight = np.ones(len(spots), bool)
    for exposure in pair:
        hits = first_seen(town, exposure.rays(exposure.pixels(spots), town.terrain.origin[2]))
        in_sight &= hits.distance > np.linalg.norm(spots - exposure.station, axis=1) - 0.1
    return edges[in_sight.reshape(len(edges), -1).mean(axis=1) >= 0.75]


def contrasted(town: Town, edges: np.ndarray, pair: Sequence[Exposure]) -> np.ndarray:
    """Which edges have sides that differ by 5% in brightness, in both photos."""
    shown = np.ones(len(edges), bool)
    for exposure in pair:
        ends = exposure.pixels(edges.reshape(-1, 3)).reshape(-1, 2, 2)
        sides = np.stack([along(ends + shift * _aside(ends)) for shift in (-1, 1)])
        rays = exposure.rays(sides.reshape(-1, 2), town.terrain.origin[2])
        one, other = np.log(brightness(town, rays, 0)).reshape(2, len(edges), -1)
        shown &= np.abs(np.median(one - other, axis=1)) >= 0.05
    return shown


def matched_edges(edges: np.ndarray, lines: np.ndarray, pair: Sequence[Exposure]) -> np.ndarray:
    """Which edges are half covered by lines that lie on them in both photos."""
    covered = []
    for spots, edge in zip(along(edges), edges, strict=True):
        way, ways = edge[1] - edge[0], lines[:, 1] - lines[:, 0]
        aligned = np.abs(ways @ way) > 0.9 * np.linalg.norm(ways, axis=1) * np.linalg.norm(way)
        close = np.ones((len(spots), aligned.sum()), bool)
        for exposure in pair:
            ends = exposure.pixels(lines[aligned].reshape(-1, 3)).reshape(-1, 2, 2)
            close &= distances(exposure.pixels(spots)[:, None], ends) <= TOLERANCE
        covered.append(close.any(axis=1).mean() >= 0.5)
    return np.array(covered)


def right_lines(town: Town, lines: np.ndarray, pair: Sequence[Exposure]) -> np.ndarray:
    """Which lines show the same thing in both photos.

    What the left photo truly sees on a line, or a pixel beside it, is projected into the right
    one. Over half of it must land on the line there.
    """
    left, right = (e.pixels(lines.reshape(-1, 3)).reshape(-1, 2, 2) for e in pair)
    agree = np.zeros((len(lines), len(_SHARES)), bool)
    for shift in (-1, -0.5, 0, 0.5, 1):
        pixels = along(left + shift * _aside(left)).reshape(-1, 2)
        rays = pair[0].rays(pixels, town.terrain.origin[2])
        seen = pair[1].pixels(rays.at(first_seen(town, rays).distance)).reshape(len(lines), -1, 2)
        agree |= distances(seen, right[:, None]) <= TOLERANCE
    return agree.mean(axis=1) > 0.5


def gable_errors(town: Town, rows: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """For rows of buildings.parquet, the errors of length, width, eave height and ridge height."""
    errors = []
    for row in rows:
        house = min(town.houses, key=lambda h: h.footprint.distance(row["geometry"].centroid))
        size, eave = house.size, house.ground_height + house.size.eave
        truth = size.length, size.width, eave, eave + size.slope * size.width / 2
        names = "length", "width", "eave_height", "ridge_height"
        errors.append(np.subtract([row[name] for name in names], truth))
    return np.array(errors)


def distances(points: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """From points to segments, whose ends are along the last axis but one. The rest broadcasts."""
    start, way = segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    share = (((points - start) * way).sum(axis=-1) / (way**2).sum(axis=-1)).clip(0, 1)
    return np.linalg.norm(points - start - share[..., None] * way, axis=-1)


def _aside(segments: np.ndarray) -> np.ndarray:
    way = np.diff(segments, axis=1)
    return way[..., ::-1] * (1, -1) / np.linalg.norm(way, axis=2, keepdims=True)
