"""Check a rounded solid against the rules of ISO 19107, a little more strictly than usual."""

import numpy as np

from ridgepole.geometry.arrays import bucketed, indices, integers
from ridgepole.geometry.planes import NO_POINTS, distance_to, fit_plane, offset_from, with_point
from ridgepole.geometry.predicates import squared_distance_to_edge
from ridgepole.geometry.primitives import (
    BOX_3D,
    EMPTY_BOX,
    Box3D,
    Point,
    between,
    box_with,
    difference,
    dot,
)
from ridgepole.geometry.records import assign
from ridgepole.geometry.union_find import root_of, unite
from ridgepole.jit import helper, kernel
from ridgepole.model import Solid
from ridgepole.roofs.solids.boundary import Boundary, area_vector, boundary_of, covers, volume_of

# Validators usually allow a vertex 0.01 units from its face, which in feet is 3 mm, and merge
# vertices within 0.001.
PLANAR = 0.003  # m
APART = 0.0025  # m

_LEAST_FACES = 4
_NONE, _DEGENERATE, _OPEN, _NO_MANIFOLD, _INWARD, _WARPED, _CROSSED = range(7)
_FAULTS = {
    _DEGENERATE: "a face is degenerate",
    _OPEN: "the shell is not closed",
    _NO_MANIFOLD: "the shell is not one 2-manifold",
    _INWARD: "the shell faces inward",
    _WARPED: "a face is not planar",
    _CROSSED: "the shell intersects itself",
}


def fault_of(solid: Solid) -> str | None:
    """What makes a solid invalid, or None. Its coordinates should be near the origin."""
    fault = _first_fault(boundary_of(solid), solid.ring_starts, solid.face_starts)
    return None if fault == _NONE else _FAULTS[fault]


@kernel
def _first_fault(boundary: Boundary, ring_starts: np.ndarray, face_starts: np.ndarray) -> int:
    if not _are_rings_sound(boundary, ring_starts, face_starts):
        return _DEGENERATE
    twins = _twins(boundary)
    for twin in twins:
        if twin < 0:
            return _OPEN
    if not _is_one_manifold(boundary, twins, ring_starts):
        return _NO_MANIFOLD
    if volume_of(boundary) <= 0:
        return _INWARD
    if not _are_planar(boundary):
        return _WARPED
    if _edges_meet(boundary) or _edge_pierces_face(boundary):
        return _CROSSED
    return _NONE


@kernel
def _are_rings_sound(boundary: Boundary, ring_starts: np.ndarray, face_starts: np.ndarray) -> bool:
    """Whether outer rings turn one way and holes the other, and no face has a vertex twice."""
    seen_in = integers(len(boundary.vertices), -1)
    for face, plane in enumerate(boundary.planes):
        for ring in range(face_starts[face], face_starts[face + 1]):
            tails = boundary.tails[ring_starts[ring] : ring_starts[ring + 1]]
            heads = boundary.heads[ring_starts[ring] : ring_starts[ring + 1]]
            for v in tails:
                if seen_in[v] == face:
                    return False
                seen_in[v] = face
            own = area_vector(boundary.vertices, tails, heads)
            area = (plane.nx * own.x + plane.ny * own.y + plane.nz * own.z) / 2
            if not (area if ring == face_starts[face] else -area) > 4 * APART**2:
                return False
    return len(boundary.planes) >= _LEAST_FACES


@kernel
def _twins(boundary: Boundary) -> np.ndarray:
    """For each directed edge, the only one that runs back along it, or -1."""
    tails = boundary.tails
    heads = boundary.heads
    starts, leaving = bucketed(tails, len(boundary.vertices))
    twins = integers(len(tails), -1)
    for e in range(len(twins)):
        matches = 0
        for i in range(starts[heads[e]], starts[heads[e] + 1]):
            if heads[leaving[i]] == tails[e]:
                twins[e] = leaving[i]
                matches += 1
        if matches != 1:
            twins[e] = -1
    return twins


@kernel
def _is_one_manifold(boundary: Boundary, twins: np.ndarray, ring_starts: np.ndarray) -> bool:
    """Whether the faces form a single fan at each vertex, and a single shell in all."""
    fans = indices(len(twins))
    shells = indices(len(twins))
    for ring in range(len(ring_starts) - 1):
        for e in range(ring_starts[ring], ring_starts[ring + 1]):
            unite(fans, twins[e], e + 1 if e + 1 < ring_starts[ring + 1] else ring_starts[ring])
    starts = boundary.starts
    for face in range(len(starts) - 1):
        for e in range(starts[face], starts[face + 1]):
            unite(shells, e, twins[e])
            unite(shells, e, starts[face])
    fan_count = shell_count = 0
    for e in range(len(twins)):
        fan_count += root_of(fans, e) == e
        shell_count += root_of(shells, e) == e
    return fan_count == len(boundary.vertices) and shell_count == 1


@kernel
def _are_planar(boundary: Boundary) -> bool:
    """Whether every vertex is near the least-squares plane of its face."""
    vertices = boundary.vertices
    for face in range(len(boundary.areas)):
        corners = boundary.tails[boundary.starts[face] : boundary.starts[face + 1]]
        sums = NO_POINTS
        for v in corners:
            sums = with_point(sums, vertices[v])
        plane = fit_plane(sums).plane
        for v in corners:
            if distance_to(plane, vertices[v]) > PLANAR:
                return False
    return True


@kernel
def _edges_meet(boundary: Boundary) -> bool:
    """Whether two edges cross or touch anywhere but at a vertex that they share."""
    vertices = boundary.vertices
    tails = boundary.tails
    heads = boundary.heads
    edges = np.empty(len(tails), np.int64)  # each in one direction only
    boxes = np.empty(len(tails), BOX_3D)
    count = 0
    for e in range(len(tails)):
        if tails[e] > heads[e]:
            continue
        edges[count] = e
        assign(boxes[count], box_with(box_with(EMPTY_BOX, vertices[tails[e]]), vertices[heads[e]]))
        for i in range(count):
            f = edges[i]
            if _are_near(boxes[count], boxes[i]) and _touch(
                vertices, tails[e], heads[e], tails[f], heads[f]
            ):
                return True
        count += 1
    return False


@helper
def _are_near(first: Box3D, second: Box3D) -> bool:
    along_x = max(first.x_min - second.x_max, second.x_min - first.x_max)
    along_y = max(first.y_min - second.y_max, second.y_min - first.y_max)
    along_z = max(first.z_min - second.z_max, second.z_min - first.z_max)
    return max(along_x, along_y, along_z) <= 2 * APART


@helper
def _touch(vertices: np.ndarray, a: int, b: int, c: int, d: int) -> bool:
    """Whether the edge from vertex a to b comes too close to the edge from c to d."""
    for start, end, v in ((a, b, c), (a, b, d), (c, d, a), (c, d, b)):
        if v in (start, end):
            continue
        if squared_distance_to_edge(vertices[start], vertices[end], vertices[v]) < APART**2:
            return True
    if a in (c, d) or b in (c, d):
        return False
    first = difference(vertices[b], vertices[a])
    second = difference(vertices[d], vertices[c])
    apart = difference(vertices[a], vertices[c])
    both = dot(first, second)
    share = both * dot(second, apart) - dot(second, second) * dot(first, apart)
    share /= dot(first, first) * dot(second, second) - both * both
    if not 0 < share < 1:
        return False
    nearest = between(vertices[a], vertices[b], share)
    return squared_distance_to_edge(vertices[c], vertices[d], nearest) < APART**2


@kernel
def _edge_pierces_face(boundary: Boundary) -> bool:
    """Whether an edge passes through, or ends on, the inside of a face."""
    offsets = np.empty(len(boundary.vertices))
    member_of = integers(len(boundary.vertices), -1)
    pierced = False
    for face in range(len(boundary.areas)):
        pierced |= _is_pierced(boundary, face, offsets, member_of)
    return pierced


@helper
def _is_pierced(boundary: Boundary, face: int, offsets: np.ndarray, member_of: np.ndarray) -> bool:
    vertices = boundary.vertices
    box = boundary.boxes[face]
    for e in range(boundary.starts[face], boundary.starts[face + 1]):
        member_of[boundary.tails[e]] = face
    for v, vertex in enumerate(vertices):
        offsets[v] = offset_from(boundary.planes[face], vertex)
        is_in_plane = member_of[v] != face and abs(offsets[v]) < APART
        if is_in_plane and covers(boundary, face, Point(vertex.x, vertex.y, vertex.z)):
            return True
    for e in range(len(boundary.tails)):
        a = boundary.tails[e]
        b = boundary.heads[e]
        if offsets[a] > 0 > offsets[b] and member_of[a] != face and member_of[b] != face:
            hit = between(vertices[a], vertices[b], offsets[a] / (offsets[a] - offsets[b]))
            if box.x_min - APART <= hit.x <= box.x_max + APART and covers(boundary, face, hit):
                return True
    return False
