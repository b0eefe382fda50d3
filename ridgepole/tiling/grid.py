"""Boxes and the grid of tiles, in working metres."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

BLOCK = 256.0  # metres; blocks are fixed to the world, so what is found in them ignores the tiles


class Box(NamedTuple):
    """An upright rectangle."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, boxes: "Iterable[Box] | np.ndarray") -> "Box":
        corners = np.asarray(boxes if isinstance(boxes, np.ndarray) else list(boxes), float)
        return cls(*corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist())

    @classmethod
    def of(cls, points: np.ndarray) -> "Box":
        return cls(*points[:, :2].min(axis=0).tolist(), *points[:, :2].max(axis=0).tolist())

    def __str__(self) -> str:
        west, south, east, north = (
            f"{value:.{6 if self.may_be_degrees else 1}f}" for value in self
        )
        return f"x {west} to {east}, y {south} to {north}"

    def grown(self, margin: float) -> "Box":
        return Box(self.west - margin, self.south - margin, self.east + margin, self.north + margin)

    def meets(self, boxes: np.ndarray) -> np.ndarray:
        """Which rows of an (n, 4) array of boxes touch this one."""
        west, south, east, north = boxes.T
        across = (west <= self.east) & (east >= self.west)
        return across & (south <= self.north) & (north >= self.south)

    def covers(self, other: "Box") -> bool:
        across = self.west <= other.west and other.east <= self.east
        return across and self.south <= other.south and other.north <= self.north

    def holds(self, points: np.ndarray) -> np.ndarray:
        x, y = points[:, 0], points[:, 1]
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    @property
    def may_be_degrees(self) -> bool:
        """Whether it fits on the globe, and as metres would be too small to hold a building."""
        size = max(self.east - self.west, self.north - self.south)
        return max(abs(self.west), abs(self.east), 2 * abs(self.south)) <= 180 and 0 < size < 0.5

    @property
    def area(self) -> float:
        return (self.east - self.west) * (self.north - self.south)


ENDLESS = Box(-np.inf, -np.inf, np.inf, np.inf)


class Tile(NamedTuple):
    """A square of the grid that starts at the frame's origin. It owns its west and south edges.

    >>> Tile(2, -1, 100).key, Tile(2, -1, 100).box
    ('2_-1', Box(west=200, south=-100, east=300, north=0))
    """

    column: int
    row: int
    size: float

    @classmethod
    def from_key(cls, key: str, size: float) -> "Tile":
        column, row = key.split("_")
        return cls(int(column), int(row), size)

    @property
    def key(self) -> str:
        return f"{self.column}_{self.row}"

    @property
    def box(self) -> Box:
        column, row, size = self
        return Box(column * size, row * size, (column + 1) * size, (row + 1) * size)

    def owns(self, x: float, y: float) -> bool:
        """As `tile_numbers` says, for one point."""
        return (math.floor(x / self.size), math.floor(y / self.size)) == (self.column, self.row)


def tile_numbers(xy: np.ndarray, size: float) -> np.ndarray:
    """The column and row of the tile that owns each point."""
    return np.floor(xy / size).astype(np.int64)
