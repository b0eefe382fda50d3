"""Tell an annex from a building of its own, where new roof meets a mapped building."""

from collections.abc import Sequence

import numpy as np
import shapely

from ridgepole.changes.records import Addition, Finding
from ridgepole.changes.shapes import contact, grown

_LEAST_HOUSE = 22.0  # m2
_LEAST_WALL, _PARTY_WALL, _STOREY = 1.5, 4.0, 2.0  # metres


def attribute(shape: shapely.Polygon, height: float, standing: Sequence[Finding]) -> Addition:
    """A house in a row is about as large and as high as the next, and stands side by side with it.

    An annex is smaller or lower, or stands before or behind a house of the row.
    """
    shapes = np.array([found.shape for found in standing], object)
    walls = contact(shape, shapes)
    if not len(walls) or walls.max() < max(_LEAST_WALL, 0.12 * shape.length):
        return Addition(shape, None, "a roof that the map lacks")
    order = np.argsort(-walls.round(2), kind="stable")
    beside = [standing[i] for i in order if walls[i] > max(walls.max() / 3, _LEAST_WALL)]
    larger = [found for found in beside if found.shape.area > shape.area] or [standing[order[0]]]
    behind = [found for found in larger if _is_behind(shape, found, beside, shapes)]
    host = (behind or larger)[0]
    ratio = shape.area / host.shape.area
    rises = [height - (found.evidence.height or height) for found in (host, *beside)]
    if shape.area < _LEAST_HOUSE:
        own = ratio > 0.75
    elif behind:
        own = ratio > 0.8 or rises[0] > _STOREY
    elif max(rises) < -_STOREY:
        own = ratio > (0.5 if len(beside) > 1 else 0.75)
    else:
        in_row = ratio > 0.3 and _next_door(host.shape, shapes) is not None
        own = ratio > 0.55 or len(beside) > 1 or in_row or rises[0] > _STOREY
    if own:
        return Addition(shape, None, f"a roof that the map lacks, built against {host.id}")
    return Addition(shape, host.id, "an annex that the map lacks")


def _is_behind(
    shape: shapely.Geometry, house: Finding, beside: Sequence[Finding], others: np.ndarray
) -> bool:
    """Whether a shape goes on between a house's party walls, and meets nothing beyond its row."""
    neighbour = _next_door(house.shape, others)
    if neighbour is None:
        return False
    row = _direction(house.shape, neighbour)
    turn = _direction(house.shape, shape) - row
    own, its = (
        shapely.get_coordinates(s) @ (-np.sin(row), np.cos(row)) for s in (shape, house.shape)
    )
    if max(own.max() - its.max(), its.min() - own.min()) > _LEAST_WALL:
        return False
    rest = np.array([found.shape for found in beside if found is not house], object)
    return abs(np.cos(turn)) < 0.5 and bool((contact(house.shape, rest) > _PARTY_WALL).all())


def _next_door(house: shapely.Geometry, others: np.ndarray) -> shapely.Geometry | None:
    walls = np.where([other is house for other in others], 0, contact(house, others))
    return others[walls.round(2).argmax()] if walls.max() > _PARTY_WALL else None


def _direction(shape: shapely.Geometry, other: shapely.Geometry) -> float:
    """The mean direction of the walls that two shapes share, long ones weighing most."""
    lines = shapely.get_parts(shape.boundary.intersection(grown(other, 0.02)))
    steps = np.concatenate([np.diff(shapely.get_coordinates(line) @ (1, 1j)) for line in lines])
    return float(np.angle((steps**2).sum()) / 2)
