"""Measure a finished solid: heights, volume, roof type and the distance to its points."""

import math
from collections.abc import Sequence

import numpy as np

from ridgepole.jit import kernel
from ridgepole.model import Measures, Solid, Surface
from ridgepole.roofs.site import Site
from ridgepole.roofs.solids.faces import Faces, covers, faces_of, offset_from, squared_edge_gap
from ridgepole.roofs.solids.validation import volume_of

_FLAT = math.cos(math.radians(5))
# Faces that together have less than this share of the roof, such as dormers, do not set its type.
_MINOR = 0.15
_MANY_FACES, _BLOCK, _MARGIN = 150, 12.0, 2.0


def measure(solids: Sequence[Solid], sites: Sequence[Site]) -> Measures:
    """The measures of a building from the finest solid of each part, in the sites' frames."""
    floor = float(sites[0].origin[2])
    volume = squares = 0.0
    roofs = []
    for solid, site in zip(solids, sites, strict=True):
        faces = faces_of(solid)
        volume += volume_of(faces)
        squares += _squared_misfit(faces, site)
        table = np.column_stack([faces.planes[:, :3], faces.areas, faces.boxes[:, 2::3]])
        roofs += table[solid.surfaces == Surface.ROOF].tolist()
    count = sum(len(site.points) for site in sites)
    main = _main_faces(roofs)
    return Measures(
        ground_height=floor,
        eave_height=round(floor + min(face[4] for face in main), 3),
        ridge_height=round(floor + max(face[5] for face in roofs), 3),
        volume=round(volume, 2),
        roof_type=_roof_type(main) if solids[0].lod == "2.2" else None,
        rmse=round(math.sqrt(squares / count), 3),
        point_count=count,
        point_density=round(count / sum(site.area for site in sites), 2),
    )


def _squared_misfit(faces: Faces, site: Site) -> float:
    """The sum of the squared distances. A large roof is taken block by block, for speed."""
    everything = np.arange(len(faces.areas))
    if len(everything) < _MANY_FACES:
        return squared_distances(faces, everything, site.points, site.turn).sum()
    cos, sin, total = math.cos(site.turn), math.sin(site.turn), 0.0
    xy = site.points[:, :2] @ np.array([[cos, sin], [-sin, cos]])
    blocks = np.floor(xy / _BLOCK) @ (1, 1e6)
    order = np.argsort(blocks, kind="stable")
    for block in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        low, high = xy[block].min(axis=0) - _MARGIN, xy[block].max(axis=0) + _MARGIN
        near = np.flatnonzero(
            ((faces.boxes[:, :2] < high) & (faces.boxes[:, 3:5] > low)).all(axis=1)
        )
        squares = squared_distances(faces, near, site.points[block], site.turn)
        far = squares > _MARGIN**2
        total += squares[~far].sum()
        total += squared_distances(faces, everything, site.points[block[far]], site.turn).sum()
    return total


def _main_faces(roofs: list[list[float]]) -> list[list[float]]:
    """The faces, largest first, without those that are small beside the largest."""
    roofs = sorted(roofs, key=lambda face: -face[3])
    return [face for face in roofs if face[3] >= _MINOR * roofs[0][3]]


def _roof_type(faces: list[list[float]]) -> str:
    """One of flat, shed, gable, hip and complex, by the directions that the main faces look in."""
    pitched = [face for face in faces if face[2] < _FLAT]
    if sum(face[3] for face in pitched) < 2 * _MINOR * sum(face[3] for face in faces):
        return "flat"
    first = math.atan2(pitched[0][1], pitched[0][0])
    quarters = [(math.atan2(face[1], face[0]) - first) / (math.pi / 2) for face in pitched]
    looks = {round(quarter) % 4 for quarter in quarters}
    if len(looks) < len(pitched) or any(abs(q - round(q)) > 0.25 for q in quarters):
        alike = max(face[2] for face in pitched) - min(face[2] for face in pitched) < 0.1
        return "gable" if looks == {0, 2} and alike else "complex"
    return {1: "shed", 2: "gable" if 2 in looks else "complex"}.get(len(looks), "hip")


@kernel
def squared_distances(
    faces: Faces, among: np.ndarray, points: np.ndarray, turn: float
) -> np.ndarray:
    """From each point of a site, turned back by `turn`, to the nearest of some faces."""
    vertices, planes, boxes, starts = faces.vertices, faces.planes, faces.boxes, faces.starts
    tails, heads = faces.tails, faces.heads
    found, last, cos, sin = np.empty(len(points)), 0, math.cos(turn), math.sin(turn)
    for p in range(len(points)):
        x, y = cos * points[p, 0] - sin * points[p, 1], sin * points[p, 0] + cos * points[p, 1]
        z, best = points[p, 2], np.inf
        # The previous point's face goes first: it usually rules out all the others.
        for step in range(-1, len(among)):
            face = last if step < 0 else among[step]
            offset = offset_from(planes, face, x, y, z)
            if offset * offset >= best:
                continue
            to_box = 0.0
            for k, value in enumerate((x, y, z)):
                to_box += max(boxes[face, k] - value, value - boxes[face, k + 3], 0.0) ** 2
            if to_box >= best:
                continue
            fx, fy = x - offset * planes[face, 0], y - offset * planes[face, 1]
            if covers(faces, face, fx, fy, z - offset * planes[face, 2]):
                best, last = offset * offset, face
                continue
            for e in range(starts[face], starts[face + 1]):
                best = min(best, squared_edge_gap(vertices, tails[e], heads[e], x, y, z))
        found[p] = best
    return found
