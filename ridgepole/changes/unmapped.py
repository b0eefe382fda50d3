"""Erase the map from the roofs, and fit what remains against it (Lee and Yu, 2.4 to 2.6).

The paper erases polygons. Here points are erased first, so that only what is new gets outlined.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ridgepole.changes.mapped import LEAST_WIDTH
from ridgepole.changes.records import Addition, Finding
from ridgepole.changes.shapes import (
    HAIR,
    contact,
    grown,
    is_wide,
    merged,
    polygons,
    tidy,
    without_slivers,
)

_CELL = 0.5
_EAVE = 0.8  # metres around a footprint whose roof is taken for its own
_CONTEXT = 2.2  # metres of roof around the rest that are outlined with it
_GAP = 0.6  # metres: a narrower gap beside a new building is no passage
_LEAST_HOUSE = 22.0  # m2
_STOREY = 2.0


def unexplained(roofs: np.ndarray, standing: Sequence[Finding]) -> np.ndarray:
    """Which roof points are off the map, or next to those.

    Those next to them carry an outline into its mapped neighbours, which then cut it exactly.
    """
    if not standing or not len(roofs):
        return np.ones(len(roofs), bool)
    places = np.floor(roofs[:, :2] / _CELL).astype(np.int64)
    keys = (places[:, 0] << 32) + places[:, 1]
    _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    centres = (places[firsts] + 0.5) * _CELL  # from west to east
    free = np.ones(len(centres), bool)
    for found in standing:
        zone = grown(_claim(found), _EAVE)
        west, south, east, north = zone.bounds
        start, end = np.searchsorted(centres[:, 0], (west, east))
        y = centres[start:end, 1]
        rows = start + np.flatnonzero((y > south) & (y < north) & free[start:end])
        shapely.prepare(zone)
        free[rows] = ~shapely.contains_xy(zone, *centres[rows].T)
    if free.any():
        tree = KDTree(centres[free], balanced_tree=False)
        # One cell alone is a chimney or a stray point.
        second = tree.query(centres[~free], [2], distance_upper_bound=_CONTEXT)[0]
        free[~free] = np.isfinite(second[:, 0])
    return free[cells]


def remains(
    outline: shapely.Geometry, standing: Sequence[Finding], overhang: float, min_area: float
) -> list[shapely.Polygon]:
    """The new parts of a roof's outline, against their neighbours with no gap or overlap."""
    walls = grown(outline, -overhang) if overhang else outline
    mapped = merged(found.shape for found in standing)
    claimed = merged(_claim(found) for found in standing)
    if walls.intersects(claimed):
        walls = without_slivers(walls.difference(claimed), 0.75 * LEAST_WIDTH)
    fitted: list[shapely.Polygon] = []
    for part in polygons(walls, min_area):
        if is_wide(part, LEAST_WIDTH):
            # A neighbour that lies beside its roof leaves a gap as wide as its shift.
            shifts = [np.hypot(*f.shift) for f in standing if f.on_roof.distance(part) < 0.01]
            closed = _closed(part, mapped, _GAP + max(shifts, default=0)).difference(merged(fitted))
            exact = shapely.make_valid(shapely.snap(tidy(closed), mapped, 6 * HAIR))
            fitted += sorted(polygons(exact, min_area), key=lambda polygon: polygon.area)[-1:]
    return fitted


def attribute(shape: shapely.Polygon, height: float, standing: Sequence[Finding]) -> Addition:
    """Whether new roof is a building of its own, or an annex to the one it shares most wall with.

    A house in a row is about as large and as high as the next. An annex is less of either.
    """
    walls = contact(shape, np.array([found.shape for found in standing], object))
    if not len(walls) or walls.max() < max(1.5, 0.12 * shape.length):
        return Addition(shape, None, "a roof that the map lacks")
    beside = [standing[i] for i in np.argsort(-walls, kind="stable") if walls[i] > walls.max() / 3]
    host = next((found for found in beside if found.shape.area > shape.area), beside[0])
    ratio = shape.area / host.shape.area
    lower = all(height < (found.evidence.height or 0) - _STOREY for found in beside)
    if shape.area < _LEAST_HOUSE:
        own = ratio > 0.75
    elif len(beside) > 1:
        own = ratio > 0.5 or not lower
    else:
        own = ratio > (0.75 if lower else 0.55)
    if own:
        return Addition(shape, None, f"a roof that the map lacks, built against {host.id}")
    return Addition(shape, host.id, "an annex that the map lacks")


def _claim(found: Finding) -> shapely.Geometry:
    return found.shape.union(found.on_roof) if any(found.shift) else found.shape


def _closed(part: shapely.Polygon, mapped: shapely.Geometry, gap: float) -> shapely.Geometry:
    """A part with the gaps between it and the map filled."""
    near = mapped.intersection(grown(part, 2 * gap + 1))
    if near.is_empty:
        return part
    both = part.union(near)
    filling = grown(grown(both, gap / 2), -gap / 2).intersection(grown(part, gap))
    fills = polygons(filling.difference(grown(both, HAIR)), HAIR)
    bridges = [
        fill for fill in fills if contact(fill, np.array([part, near])).min() > 0.3 * fill.length
    ]
    if not bridges:
        return part
    return merged([part, *(grown(bridge, 2 * HAIR) for bridge in bridges)]).difference(mapped)
