"""What a reviewer looks at: a model, its neighbours and the points, in metres from its middle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ridgepole.export.mesh import starts
from ridgepole.frame import Frame
from ridgepole.geometry.primitives import POINT
from ridgepole.geometry.records import as_records
from ridgepole.geometry.triangles import area_vectors
from ridgepole.model import Building, Solid, Surface
from ridgepole.review.outlines import TOUCHING
from ridgepole.roofs.solids.boundary import boundary_of
from ridgepole.roofs.solids.distances import squared_distances
from ridgepole.tiling.grid import Box

AROUND = 8.0  # metres of ground shown around a building

_MOST_OWN, _MOST_AROUND = 60_000, 30_000  # points; more would slow the page and show no more
_UPRIGHT = 0.01  # the most that a wall's unit normal points up or down
_DIGITS = 3


@dataclass(frozen=True)
class Shape:
    """A footprint, and the faces of its finest solids as 3D polygons, in the output's CRS."""

    id: str
    footprint: shapely.Geometry
    shell: shapely.Geometry | None

    @classmethod
    def of(cls, building: Building) -> "Shape":
        faces = [
            shapely.Polygon(solid.vertices[outer], [solid.vertices[hole] for hole in holes])
            for *_, solid in building.parts
            for _, (outer, *holes) in solid.faces()
        ]
        return cls(building.id, building.footprint, shapely.MultiPolygon(faces) if faces else None)


class Scene:
    """`box` is the part of the working frame that is shown."""

    def __init__(self, shape: Shape, floor: float | None, frame: Frame) -> None:
        self._frame = frame
        plan = Box.of(frame.from_output(shapely.get_coordinates(shape.footprint)))
        self.box = plan.grown(AROUND)
        middle = np.round(np.reshape(plan, (2, 2)).mean(axis=0))
        self._origin = np.array([*middle, floor or 0.0])
        self._footprint, self._solid = self._local(shape.footprint), self._solid_of(shape)

    def describe(
        self, neighbours: Sequence[Shape], xyz: np.ndarray | None, mapped: shapely.Geometry | None
    ) -> dict[str, Any]:
        """`xyz` are the points of `box`, if any could be read. `mapped` is the old map's shape."""
        heights = np.zeros(1) if self._solid is None else self._solid.vertices[:, 2]
        points = None
        if xyz is not None:
            points, inside = self._points(xyz - self._origin)
            if self._solid is None and len(inside):
                heights = np.quantile(inside, (0.01, 0.99))
        outlines = [self._footprint, *([self._local(mapped)] if mapped else [])]
        west, south, east, north = shapely.total_bounds(outlines)
        steps = self._frame.to_output(self._origin[:2] + np.array([(0, 0), (1, 0), (0, 1.0)]))
        return {
            "origin": steps[0],
            "axes": steps[1:] - steps[0],
            "elevation": self._origin[2],
            "bounds": np.round([west, south, heights.min(), east, north, heights.max()], _DIGITS),
            "footprint": _rings(self._footprint),
            "mapped": _rings(self._local(mapped)) if mapped else [],
            "faces": _faces(self._solid),
            "neighbours": [self._neighbour(shape) for shape in neighbours],
            "points": points,
        }

    def _neighbour(self, shape: Shape) -> dict[str, Any]:
        footprint = self._local(shape.footprint)
        return {
            "id": shape.id,
            "touches": bool(footprint.dwithin(self._footprint, TOUCHING)),
            "footprint": _rings(footprint),
            "faces": _faces(self._solid_of(shape)),
        }

    def _points(self, xyz: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
        """Lowest first, so that a plan shows the highest. Also the heights over the footprint."""
        inside = shapely.contains_xy(self._footprint, xyz[:, 0], xyz[:, 1])
        own, around = _thinned(xyz[inside], _MOST_OWN), _thinned(xyz[~inside], _MOST_AROUND)
        distances = np.full(len(own) + len(around), np.nan)
        if self._solid is not None and len(own):
            distances[: len(own)] = signed_distances(self._solid, own)
        shown = np.vstack([own, around])
        order = np.argsort(shown[:, 2], kind="stable")
        density = len(own) / self._footprint.area if len(own) else len(shown) / self.box.area
        points = {
            "count": len(xyz),
            "spacing": round(max(density, 0.1) ** -0.5, 2),
            "xyz": shown[order].round(2).ravel(),
            "distance": distances[order].round(2),
        }
        return points, own[:, 2]

    def _local(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda xy: self._frame.from_output(xy) - self._origin[:2])

    def _solid_of(self, shape: Shape) -> Solid | None:
        """A shell's faces as one solid. Where a face looks tells what it is."""
        if shape.shell is None:
            return None
        faces = shapely.get_parts(shape.shell)
        rings = [shapely.get_coordinates(r, include_z=True)[:-1] for r in shapely.get_rings(faces)]
        vertices = self._frame.from_output(np.vstack(rings)) - self._origin
        ring_starts = starts([len(ring) for ring in rings])
        face_starts = starts(shapely.get_num_interior_rings(faces) + 1)
        arrays = vertices, np.arange(len(vertices)), ring_starts, face_starts
        normals = area_vectors(Solid("", *arrays, np.empty(0)))
        up = normals[:, 2] / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
        kinds = np.select([up > _UPRIGHT, up < -0.5], [Surface.ROOF, Surface.GROUND], Surface.WALL)
        return Solid("", *arrays, kinds)


def nothing_to_show() -> dict[str, Any]:
    """The scene of a feature that came without a usable shape."""
    lists = ("origin", "axes", "bounds", "footprint", "mapped", "faces", "neighbours")
    return {name: [] for name in lists} | {"elevation": 0, "points": None, "problem": None}


def signed_distances(solid: Solid, points: np.ndarray) -> np.ndarray:
    """From points over the footprint to the nearest roof or wall: negative under the roof.

    The floor does not count, so that ground seen inside a building stands out.
    """
    boundary = boundary_of(solid)
    for side in ("z_min", "z_max"):  # a face is passed over if its box is far
        boundary.boxes[side][solid.surfaces == Surface.GROUND] = -np.inf
    distances = np.sqrt(squared_distances(boundary, as_records(points, POINT), 0.0))
    order = np.argsort(points[:, 0])
    eastings, normals = points[order, 0], area_vectors(solid)
    for normal, (surface, (outer, *holes)) in zip(normals, solid.faces(), strict=True):
        if surface == Surface.ROOF:
            plan = shapely.Polygon(solid.vertices[outer], [solid.vertices[hole] for hole in holes])
            near = order[slice(*np.searchsorted(eastings, plan.bounds[::2]))]
            near = near[(points[near] - solid.vertices[outer[0]]) @ normal < 0]
            under = near[shapely.intersects_xy(plan, points[near, 0], points[near, 1])]
            distances[under] = -np.abs(distances[under])
    return distances


def _thinned(xyz: np.ndarray, most: int) -> np.ndarray:
    if len(xyz) <= most:
        return xyz
    return xyz[np.sort(np.random.default_rng(0).choice(len(xyz), most, replace=False))]


def _rings(footprint: shapely.Geometry) -> list[list[np.ndarray]]:
    """Each polygon as its outer ring and its holes, without a repeated last corner."""
    return [
        [shapely.get_coordinates(ring)[:-1].round(_DIGITS) for ring in shapely.get_rings(polygon)]
        for polygon in shapely.get_parts(footprint)
    ]


def _faces(solid: Solid | None) -> list[dict[str, Any]]:
    if solid is None:
        return []
    vertices = solid.vertices.round(_DIGITS)
    return [
        {"kind": surface.name.lower(), "rings": [vertices[ring] for ring in rings]}
        for surface, rings in solid.faces()
    ]
