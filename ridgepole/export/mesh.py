"""Many solids in one set of flat arrays, so that a whole tile is encoded at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ridgepole.model import Solid


@dataclass(frozen=True)
class Mesh:
    """Solids laid end to end. Each `*_starts` array has one entry more than it has items.

    Solid s owns the vertices from `vertex_starts[s]` and the faces from `solid_starts[s]`; faces
    and rings nest as in a `Solid`.
    """

    vertices: np.ndarray
    vertex_starts: np.ndarray
    indices: np.ndarray
    ring_starts: np.ndarray
    face_starts: np.ndarray
    solid_starts: np.ndarray
    surfaces: np.ndarray

    @classmethod
    def of(cls, solids: Sequence[Solid]) -> "Mesh":
        vertex_starts = starts([len(solid.vertices) for solid in solids])
        shift = np.repeat(vertex_starts[:-1], [len(solid.indices) for solid in solids])
        return cls(
            vertices=np.concatenate([np.empty((0, 3)), *(solid.vertices for solid in solids)]),
            vertex_starts=vertex_starts,
            indices=_join([solid.indices for solid in solids]) + shift,
            ring_starts=_chain([solid.ring_starts for solid in solids]),
            face_starts=_chain([solid.face_starts for solid in solids]),
            solid_starts=starts([len(solid.surfaces) for solid in solids]),
            surfaces=_join([solid.surfaces for solid in solids]),
        )

    @cached_property
    def face_solids(self) -> np.ndarray:
        return owners(self.solid_starts)

    def polygons(self, vertices: np.ndarray) -> np.ndarray:
        """Each face as a 3D polygon, given the vertices in the coordinates wanted."""
        if not len(self.indices):
            return np.empty(0, dtype=object)
        closed = np.insert(self.indices, self.ring_starts[1:], self.indices[self.ring_starts[:-1]])
        offsets = self.ring_starts + np.arange(len(self.ring_starts)), self.face_starts
        return shapely.from_ragged_array(shapely.GeometryType.POLYGON, vertices[closed], offsets)

    def nest(self, corners: list[Any]) -> list[list[list[list[Any]]]]:
        """Group one value per entry of `indices` into rings, faces and solids."""
        rings = split(corners, self.ring_starts)
        return split(split(rings, self.face_starts), self.solid_starts)


def starts(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each group begins, and where the last one ends.

    >>> starts([2, 0, 3]).tolist()
    [0, 2, 2, 5]
    """
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def owners(group_starts: np.ndarray) -> np.ndarray:
    """The group of each item.

    >>> owners(starts([2, 0, 3])).tolist()
    [0, 0, 2, 2, 2]
    """
    return np.repeat(np.arange(len(group_starts) - 1), np.diff(group_starts))


def split(items: Any, group_starts: np.ndarray) -> list[Any]:
    """Cut a list or an array into its groups."""
    return [items[start:end] for start, end in pairwise(group_starts.tolist())]


def _join(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int64), *arrays], dtype=np.int64)


def _chain(offsets: list[np.ndarray]) -> np.ndarray:
    return starts(_join([each[1:] - each[:-1] for each in offsets]))
