"""Find the points in and around polygons, compiled."""

import numpy as np
import shapely

from ridgepole.jit import kernel
from ridgepole.tiling.grid import Box

_HALF_DIAGONAL = 0.71  # of a bin, which is a whole metre square


class PointGrid:
    """The points within a box, binned by whole metres.

    Answers go by bin and then in the order given, so they do not depend on the box.
    """

    def __init__(self, xyz: np.ndarray, box: Box) -> None:
        self.xyz = np.ascontiguousarray(xyz, dtype=np.float64)
        west, south, east, north = np.floor(box).astype(np.int64).tolist()
        self._layout = np.array([west, south, east - west + 1, north - south + 1])
        self._starts = np.zeros(self._layout[2] * self._layout[3] + 2, np.int64)
        self._order, self._found = np.empty((2, len(xyz)), np.int64)
        _bin(self.xyz, self._layout, self._starts, self._order)

    def near(self, edges: np.ndarray, distance: float) -> tuple[np.ndarray, int]:
        """The points inside a polygon or within a distance of it, and how many are inside."""
        count, inside = _near(
            self.xyz, self._layout, self._starts, self._order, edges, distance, self._found
        )
        return self.xyz.take(self._found[:count], axis=0), inside


def polygon_edges(polygons: np.ndarray) -> list[np.ndarray]:
    """For each polygon or multipolygon, the edges of all its rings as rows of x0, y0, x1, y1."""
    parts, polygon_of_part = shapely.get_parts(polygons, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    edges = np.hstack([corners[:-1], corners[1:]])[joined]
    owners = polygon_of_part[part_of_ring[ring[1:][joined]]]
    return np.split(edges, np.searchsorted(owners, np.arange(1, len(polygons))))


@kernel
def _bin(xyz: np.ndarray, layout: np.ndarray, starts: np.ndarray, order: np.ndarray) -> None:
    """A counting sort. Afterwards bin b is `order[starts[b]:starts[b + 1]]`."""
    for placing in range(2):
        for i in range(len(xyz)):
            column, row = int(np.floor(xyz[i, 0])) - layout[0], int(np.floor(xyz[i, 1])) - layout[1]
            if 0 <= column < layout[2] and 0 <= row < layout[3]:
                number = row * layout[2] + column
                if placing:
                    order[starts[number + 1]] = i
                starts[number + 2 - placing] += 1
        if not placing:
            for number in range(1, len(starts)):
                starts[number] += starts[number - 1]


@kernel
def _signed_distance(edges: np.ndarray, x: float, y: float) -> float:
    """The distance to the nearest edge: negative inside."""
    nearest, inside = np.inf, False
    for e in range(len(edges)):
        dx, dy = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
        px, py = x - edges[e, 0], y - edges[e, 1]
        if (edges[e, 1] > y) != (edges[e, 3] > y) and (px * dy < py * dx) == (dy > 0):
            inside = not inside
        along = min(1.0, max(0.0, (px * dx + py * dy) / (dx * dx + dy * dy + 1e-30)))
        nearest = min(nearest, (px - along * dx) ** 2 + (py - along * dy) ** 2)
    return -np.sqrt(nearest) if inside else np.sqrt(nearest)


@kernel
def _near(
    xyz: np.ndarray,
    layout: np.ndarray,
    starts: np.ndarray,
    order: np.ndarray,
    edges: np.ndarray,
    distance: float,
    found: np.ndarray,
) -> tuple[int, int]:
    """A bin that is clear of the outline and of the limit is settled by its centre alone."""
    west = south = np.inf
    east = north = -np.inf
    for e in range(len(edges)):
        west, east = min(west, edges[e, 0]), max(east, edges[e, 0])
        south, north = min(south, edges[e, 1]), max(north, edges[e, 1])
    first_column = max(0, int(np.floor(west - distance)) - layout[0])
    end_column = min(layout[2], int(np.floor(east + distance)) - layout[0] + 1)
    first_row = max(0, int(np.floor(south - distance)) - layout[1])
    count = inside = 0
    for row in range(first_row, min(layout[3], int(np.floor(north + distance)) - layout[1] + 1)):
        for column in range(first_column, end_column):
            number = row * layout[2] + column
            if starts[number] == starts[number + 1]:
                continue
            away = _signed_distance(edges, layout[0] + column + 0.5, layout[1] + row + 0.5)
            if away > distance + _HALF_DIAGONAL:
                continue
            doubtful = min(abs(away), abs(away - distance)) < _HALF_DIAGONAL
            for place in range(starts[number], starts[number + 1]):
                i = order[place]
                if doubtful:
                    away = _signed_distance(edges, xyz[i, 0], xyz[i, 1])
                if away <= distance:
                    found[count] = i
                    count += 1
                    inside += away <= 0
    return count, inside
