"""How bright the town looks along a ray: surfaces with texture, under a sun and a sky."""

import numpy as np

from ridgepole.simulate.rays import CAR, GROUND, Hits, Rays, cast
from ridgepole.simulate.town import PLOT, Town

TREE = -3
_SUN = np.array([-0.40, -0.47, 0.787])
_SKY = 0.35  # the share of the light that also reaches shadows
_SOIL = 0.34


def first_seen(town: Town, rays: Rays) -> Hits:
    """As `cast`, but crowns are opaque."""
    hits = cast(town, rays)
    for tree in town.trees:
        struck, entry, _ = rays.through(tree)
        nearer = entry < hits.distance[struck]
        struck, entry = struck[nearer], entry[nearer]
        hits.distance[struck], hits.target[struck] = entry, TREE
        spots = rays.origins[struck] + rays.directions[struck] * entry[:, None]
        hits.normal[struck] = (spots - tree.centre) / tree.radius
    return hits


def brightness(town: Town, rays: Rays, seed: int) -> np.ndarray:
    """From 0 to about 1."""
    hits = first_seen(town, rays)
    spots = rays.at(hits.distance)
    to_sun = Rays(spots + 0.02 * hits.normal, _SUN, town.terrain.origin[2])
    lit = np.isinf(first_seen(town, to_sun).distance)
    sun, sky = lit * np.maximum(hits.normal @ _SUN, 0), (1 + hits.normal[:, 2]) / 2
    return _albedo(town, spots - town.terrain.origin, hits, seed) * ((1 - _SKY) * sun + _SKY * sky)


def _albedo(town: Town, spots: np.ndarray, hits: Hits, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    coarse, middle, fine = (_blotches(spots[:, :2] / size, random) for size in (9, 1.6, 0.45))
    soil = _SOIL * (1 + 0.2 * coarse + 0.08 * middle + 0.08 * fine)
    along, aside = spots[:, 0], np.abs((spots[:, 1] + PLOT / 2) % PLOT - PLOT / 2)
    ground = np.where(aside < 2.2, 0.22 * (1 + 0.05 * fine), soil)
    ground[(aside < 0.1) & (along % 8 < 4)] = 0.8  # road marks

    roofs, walls = random.uniform((0.15, 0.35), (0.7, 0.8), (len(town.houses), 2)).T
    roofs[::4] = _SOIL  # low contrast: only light and shade set these apart
    house = np.maximum(hits.target, 0)
    built = np.where(hits.normal[:, 2] > 0.01, roofs[house], walls[house])
    return np.select(
        [hits.target == GROUND, hits.target == CAR, hits.target == TREE],
        [ground, 0.75, 0.2 * (1 + 0.4 * middle + 0.5 * fine)],
        built * (1 + 0.05 * middle + 0.06 * fine),
    )


def _blotches(xy: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Smooth noise between -1 and 1 that changes over about one unit."""
    table = random.uniform(-1, 1, (256, 256))
    turned = xy @ np.array([[0.8, -0.6], [0.6, 0.8]])
    cell = np.floor(turned)
    u, v = ((turned - cell) ** 2 * (3 - 2 * (turned - cell))).T
    i, j = cell.astype(np.int64).T & 255
    south = table[i, j] * (1 - u) + table[(i + 1) & 255, j] * u
    north = table[i, (j + 1) & 255] * (1 - u) + table[(i + 1) & 255, (j + 1) & 255] * u
    return south * (1 - v) + north * v
