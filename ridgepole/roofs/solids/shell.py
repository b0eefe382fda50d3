"""Lift a roof graph onto its planes and raise the walls: a closed shell by construction."""

import math

import numpy as np

from ridgepole.geometry.arrays import integers, sort_buckets
from ridgepole.geometry.primitives import POINT, POSITION, Point, Position
from ridgepole.geometry.records import as_table, assign
from ridgepole.jit import helper, kernel
from ridgepole.model import GRID, Solid, Surface
from ridgepole.roofs.graph import (
    EDGE,
    SAME_HEIGHT,
    RoofGraph,
    Stars,
    following_halves,
    left_of,
    origin_of,
    roof_height,
    stars_of,
    step_height,
)
from ridgepole.roofs.solids.rings import Rings, roof_rings, wall_rings

_WALL = int(Surface.WALL)
_Shell = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # the arrays of a Solid


def raise_solid(lod: str, graph: RoofGraph, turn: float, same_height: float = SAME_HEIGHT) -> Solid:
    """The solid under a roof graph, turned back by `turn` and rounded to the grid.

    Faces whose heights at a corner differ by no more than `same_height` share a vertex there.
    """
    vertices, *topology = _raise(graph, turn, same_height)
    return Solid(lod, as_table(vertices), *topology)


@kernel
def _raise(graph: RoofGraph, turn: float, same_height: float) -> _Shell:
    graph = _split_where_heights_cross(graph, same_height)
    stars = stars_of(graph.corners, graph.edges)
    following = following_halves(stars)
    vertices, vertex_of = _stack_vertices(graph, stars, turn, same_height)
    roofs, outer, kinds = roof_rings(graph, following, vertex_of)
    walls = wall_rings(graph, stars, following, vertex_of)
    return _assemble(vertices, roofs, outer, kinds, walls)


@kernel
def _split_where_heights_cross(graph: RoofGraph, same_height: float) -> RoofGraph:
    """Put a corner where the higher side of a wall changes, so that no wall is a bow tie."""
    corner_count = len(graph.corners)
    edge_count = len(graph.edges)
    corners = np.empty(corner_count + edge_count, POSITION)
    edges = np.empty(2 * edge_count, EDGE)
    for v, corner in enumerate(graph.corners):
        corners[v] = corner
    for e, edge in enumerate(graph.edges):
        edges[e] = edge
        start = corners[edge.start]
        end = corners[edge.end]
        first = step_height(graph.planes, edge, start)
        last = step_height(graph.planes, edge, end)
        if first * last < 0 and min(abs(first), abs(last)) > same_height:
            share = first / (first - last)
            x = start.x + share * (end.x - start.x)
            y = start.y + share * (end.y - start.y)
            assign(corners[corner_count], Position(x, y))
            edges[edge_count] = edge
            edges[e].end = edges[edge_count].start = corner_count
            corner_count += 1
            edge_count += 1
    return RoofGraph(corners[:corner_count], edges[:edge_count], graph.planes)


@helper
def _on_grid(length: float) -> float:
    return np.rint(length / GRID) * GRID


@kernel
def _stack_vertices(
    graph: RoofGraph, stars: Stars, turn: float, same_height: float
) -> tuple[np.ndarray, np.ndarray]:
    """A vertex for each distinct height at each corner, numbered upward, and each half-edge's."""
    corners, edges, planes = graph
    starts = stars.starts
    heights = np.empty(len(stars.halves))
    for half in range(len(heights)):
        heights[half] = roof_height(planes, left_of(edges, half), corners[origin_of(edges, half)])
    upward = stars.halves.copy()
    sort_buckets(starts, upward, heights)
    vertices = np.empty(len(heights), POINT)
    vertex_of = np.empty(len(heights), np.int64)
    cos = math.cos(turn)
    sin = math.sin(turn)
    count = 0
    lowest = 0.0
    for v, corner in enumerate(corners):
        x = _on_grid(cos * corner.x - sin * corner.y)
        y = _on_grid(sin * corner.x + cos * corner.y)
        for i in range(starts[v], starts[v + 1]):
            z = heights[upward[i]]
            if i == starts[v] or z - heights[upward[i - 1]] > same_height:
                count += 1
                lowest = z
            assign(vertices[count - 1], Point(x, y, _on_grid((lowest + z) / 2)))
            vertex_of[upward[i]] = count - 1
    return vertices[:count], vertex_of


@kernel
def _assemble(
    vertices: np.ndarray, roofs: Rings, outer: np.ndarray, kinds: np.ndarray, walls: Rings
) -> _Shell:
    """A vertex on only two faces lies along an edge and is left out."""
    uses = integers(len(vertices), 0)
    for path in (roofs.path, walls.path):
        for vertex in path:
            uses[vertex] += 1
    numbers = integers(len(vertices), -1)
    kept = 0
    for vertex in range(len(vertices)):
        if uses[vertex] > 2:
            vertices[kept] = vertices[vertex]
            numbers[vertex] = kept
            kept += 1
    total = len(outer) + len(walls.starts) - 1
    result = Rings(integers(len(roofs.path) + len(walls.path), 0), integers(total + 1, 0))
    face_starts = integers(total + 1, 0)
    surfaces = np.empty(total, np.uint8)
    rings = faces = 0
    for ring in range(total):
        if ring >= len(outer):
            rings = _copy_ring(walls, ring - len(outer), numbers, result, rings)
            surfaces[faces] = _WALL
        elif outer[ring] == ring:
            rings = _copy_ring(roofs, ring, numbers, result, rings)
            for hole in range(len(outer)):
                if hole != ring and outer[hole] == ring:
                    rings = _copy_ring(roofs, hole, numbers, result, rings)
            surfaces[faces] = kinds[ring]
        else:
            continue
        faces += 1
        face_starts[faces] = rings
    return (
        vertices[:kept],
        result.path[: result.starts[rings]],
        result.starts[: rings + 1],
        face_starts[: faces + 1],
        surfaces[:faces],
    )


@helper
def _copy_ring(source: Rings, ring: int, numbers: np.ndarray, target: Rings, count: int) -> int:
    """Add a ring's kept vertices, renumbered, to `count` rings. Returns the new count."""
    size = target.starts[count]
    for i in range(source.starts[ring], source.starts[ring + 1]):
        if numbers[source.path[i]] >= 0:
            target.path[size] = numbers[source.path[i]]
            size += 1
    target.starts[count + 1] = size
    return count + 1
