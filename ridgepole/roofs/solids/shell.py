"""Lift a roof graph onto its planes and raise the walls: a closed shell by construction."""

import math

import numpy as np

from ridgepole.jit import kernel
from ridgepole.model import GRID, Solid, Surface
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.graph import (
    END,
    LEFT,
    OUTSIDE,
    RIGHT,
    SAME_HEIGHT,
    START,
    following_halves,
    origin_of,
    plane_of,
    roof_height,
    sort_buckets,
    stars,
)
from ridgepole.roofs.plan import squared_gap

_GROUND, _WALL, _ROOF = int(Surface.GROUND), int(Surface.WALL), int(Surface.ROOF)
# Two walls in a row are one face when their joint is this near to the line through their ends.
_IN_LINE = 0.0025


def raise_solid(
    lod: str, xy: np.ndarray, edges: np.ndarray, planes: np.ndarray, turn: float
) -> Solid:
    """The solid under a roof graph, turned back by `turn` and rounded to the grid."""
    xy, edges = _split_where_heights_cross(xy, edges, planes)
    starts, halves = stars(xy, edges)
    following = following_halves(starts, halves)
    vertices, vertex_of = _stack_vertices(xy, edges, planes, starts, halves, turn)
    rings = _roof_rings(xy, edges, following, vertex_of)
    walls = _wall_rings(xy, edges, starts, halves, following, vertex_of)
    return Solid(lod, *_assemble(vertices, *rings, *walls))


@kernel
def _split_where_heights_cross(
    xy: np.ndarray, edges: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put a corner where the higher side of a wall changes, so that no wall is a bow tie."""
    new_xy, new_edges = np.empty((len(xy) + len(edges), 2)), np.empty((2 * len(edges), 5), np.int64)
    corners, count = len(xy), len(edges)
    for v in range(corners):
        new_xy[v, 0], new_xy[v, 1] = xy[v, 0], xy[v, 1]
    for e in range(len(edges)):
        u, v, left, right = edges[e, START], edges[e, END], edges[e, LEFT], edges[e, RIGHT]
        for k in range(5):
            new_edges[e, k] = new_edges[count, k] = edges[e, k]
        first = roof_height(planes, left, xy, u) - roof_height(planes, right, xy, u)
        last = roof_height(planes, left, xy, v) - roof_height(planes, right, xy, v)
        if first * last < 0 and min(abs(first), abs(last)) > SAME_HEIGHT:
            for k in range(2):
                new_xy[corners, k] = xy[u, k] + first / (first - last) * (xy[v, k] - xy[u, k])
            new_edges[e, END] = new_edges[count, START] = corners
            corners, count = corners + 1, count + 1
    return new_xy[:corners], new_edges[:count]


@kernel
def _stack_vertices(
    xy: np.ndarray,
    edges: np.ndarray,
    planes: np.ndarray,
    starts: np.ndarray,
    halves: np.ndarray,
    turn: float,
) -> tuple[np.ndarray, np.ndarray]:
    """A vertex for each distinct height at each corner, numbered upward, and each half-edge's."""
    heights, upward = np.empty(len(halves)), halves.copy()
    for half in range(len(halves)):
        heights[half] = roof_height(planes, plane_of(edges, half), xy, origin_of(edges, half))
    sort_buckets(starts, upward, heights)
    vertices, vertex_of = np.empty((len(halves), 3)), np.empty(len(halves), np.int64)
    cos, sin, count, lowest = math.cos(turn), math.sin(turn), 0, 0.0
    for corner in range(len(xy)):
        x, y = xy[corner, 0], xy[corner, 1]
        for i in range(starts[corner], starts[corner + 1]):
            z = heights[upward[i]]
            if i == starts[corner] or z - heights[upward[i - 1]] > SAME_HEIGHT:
                count, lowest = count + 1, z
            for k, value in enumerate((cos * x - sin * y, sin * x + cos * y, (lowest + z) / 2)):
                vertices[count - 1, k] = np.rint(value / GRID) * GRID
            vertex_of[upward[i]] = count - 1
    return vertices[:count], vertex_of


@kernel
def _roof_rings(
    xy: np.ndarray, edges: np.ndarray, following: np.ndarray, vertex_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The rings of the roof and the floor: vertices, starts, the outer ring of each, its kind."""
    count = len(following)
    path, starts, ring_of = integers(count, 0), integers(count + 1, 0), integers(count, -1)
    areas, kinds, rings, size = np.zeros(count), integers(count, _ROOF), 0, 0
    for first in range(count):
        if ring_of[first] >= 0:
            continue
        half = first
        while ring_of[half] < 0:
            u, v = origin_of(edges, half), origin_of(edges, half ^ 1)
            areas[rings] += xy[u, 0] * xy[v, 1] - xy[v, 0] * xy[u, 1]
            ring_of[half], path[size] = rings, half
            half, size = following[half], size + 1
        if plane_of(edges, first) == OUTSIDE:
            areas[rings], kinds[rings] = -areas[rings], _GROUND
        rings += 1
        starts[rings] = size
    outer = integers(rings, -1)
    for ring in range(rings):
        if areas[ring] > 0:
            outer[ring] = ring
            continue
        half = path[starts[ring]]
        x, y = xy[origin_of(edges, half), 0], xy[origin_of(edges, half), 1]
        for other in range(rings):
            if areas[other] <= 0 or plane_of(edges, path[starts[other]]) != plane_of(edges, half):
                continue
            inside = False
            for i in range(starts[other], starts[other + 1]):
                u, v = origin_of(edges, path[i]), origin_of(edges, path[i] ^ 1)
                if (xy[u, 1] > y) != (xy[v, 1] > y):
                    share = (y - xy[u, 1]) / (xy[v, 1] - xy[u, 1])
                    inside ^= x < xy[u, 0] + share * (xy[v, 0] - xy[u, 0])
            if inside and (outer[ring] < 0 or areas[other] < areas[outer[ring]]):
                outer[ring] = other
    for i in range(count):
        path[i] = vertex_of[path[i]]
    return path, starts[: rings + 1], outer, kinds


@kernel
def _wall_rings(
    xy: np.ndarray,
    edges: np.ndarray,
    starts: np.ndarray,
    halves: np.ndarray,
    following: np.ndarray,
    vertex_of: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The walls' vertices and ring starts. Walls that continue one another become one face."""
    count = len(halves)
    # A half-edge's wall, in ring order: foot at its start and end, top at its end and start.
    span, is_wall = np.empty((count, 4), np.int64), integers(count, 0)
    for h in range(count):
        span[h, 0], span[h, 1] = vertex_of[following[h ^ 1]], vertex_of[h ^ 1]
        span[h, 2], span[h, 3] = vertex_of[following[h]], vertex_of[h]
        is_wall[h] = span[h, 3] > span[h, 0] or span[h, 2] > span[h, 1]
    after, is_first, room = integers(count, -1), is_wall.copy(), 0
    for h in range(count):
        u, v = origin_of(edges, h), origin_of(edges, h ^ 1)
        room += 4 * (starts[v + 1] - starts[v])
        for g in halves[starts[v] : starts[v + 1]]:
            w = origin_of(edges, g ^ 1)
            overlap = min(span[h, 2], span[g, 3]) > max(span[h, 1], span[g, 0])
            bend = squared_gap(xy[v, 0], xy[v, 1], xy[u, 0], xy[u, 1], xy[w, 0], xy[w, 1])
            if is_wall[h] and is_first[g] and overlap and bend < _IN_LINE**2:
                after[h], is_first[g] = g, 0
    path, ring_starts, rings, size = integers(room, 0), integers(count + 1, 0), 0, 0
    run = integers(count, 0)
    waiting = [h for h in range(count) if is_first[h]]
    while waiting:
        first = half = waiting.pop()
        length, u = 0, origin_of(edges, first)
        while half >= 0:
            w, bend = origin_of(edges, half ^ 1), 0.0
            for i in range(1, length):
                v = origin_of(edges, run[i])
                bend = max(
                    bend, squared_gap(xy[v, 0], xy[v, 1], xy[u, 0], xy[u, 1], xy[w, 0], xy[w, 1])
                )
            if bend > _IN_LINE**2:  # slight bends have added up
                waiting.append(half)
                break
            run[length], length, half = half, length + 1, after[half]
        vertex = span[first, 3]
        for step in range(2 * length):
            half, side = (run[step], 0) if step < length else (run[2 * length - 1 - step], 2)
            # Climb the corner through every vertex on it, so that neighbours share each edge.
            while True:
                path[size], size = vertex, size + 1
                if vertex == span[half, side]:
                    break
                vertex += 1 if span[half, side] > vertex else -1
            vertex = span[half, side + 1]
        rings += 1
        ring_starts[rings] = size
    return path[:size], ring_starts[: rings + 1]


@kernel
def _assemble(
    vertices: np.ndarray,
    roof_path: np.ndarray,
    roof_starts: np.ndarray,
    outer: np.ndarray,
    kinds: np.ndarray,
    wall_path: np.ndarray,
    wall_starts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a Solid. A vertex on only two faces lies along an edge and is left out."""
    uses, numbers = integers(len(vertices), 0), integers(len(vertices), -1)
    for path in (roof_path, wall_path):
        for vertex in path:
            uses[vertex] += 1
    kept, count = np.empty((len(vertices), 3)), 0
    for vertex in range(len(vertices)):
        if uses[vertex] > 2:
            for k in range(3):
                kept[count, k] = vertices[vertex, k]
            numbers[vertex], count = count, count + 1
    total = len(outer) + len(wall_starts) - 1
    indices, surfaces = integers(len(roof_path) + len(wall_path), 0), np.empty(total, np.uint8)
    ring_starts, face_starts = integers(total + 1, 0), integers(total + 1, 0)
    size = rings = faces = 0
    for face in range(total):
        is_wall = face >= len(outer)
        if not is_wall and outer[face] != face:
            continue
        path, starts = (wall_path, wall_starts) if is_wall else (roof_path, roof_starts)
        for hole in range(-1, 0 if is_wall else len(outer)):
            if hole >= 0 and (hole == face or outer[hole] != face):
                continue
            ring = face - len(outer) if is_wall else face if hole < 0 else hole
            for vertex in path[starts[ring] : starts[ring + 1]]:
                if numbers[vertex] >= 0:
                    indices[size], size = numbers[vertex], size + 1
            rings += 1
            ring_starts[rings] = size
        surfaces[faces] = _WALL if is_wall else kinds[face]
        faces += 1
        face_starts[faces] = rings
    return (
        kept[:count],
        indices[:size],
        ring_starts[: rings + 1],
        face_starts[: faces + 1],
        surfaces[:faces],
    )
