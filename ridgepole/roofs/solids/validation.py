"""Check a rounded solid against the rules of ISO 19107, a little more strictly than usual."""

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.model import Solid
from ridgepole.roofs.arrays import bucketed, integers, root_of, singletons, unite
from ridgepole.roofs.fitting import add_point, distance_to, fit_plane
from ridgepole.roofs.solids.faces import Faces, covers, faces_of, offset_from, squared_edge_gap

# Validators usually allow a vertex 0.01 units from its face, which in feet is 3 mm, and merge
# vertices within 0.001.
PLANAR = 0.003
APART = 0.0025


def fault_of(solid: Solid) -> str | None:
    """What makes a solid invalid, or None. Its coordinates should be near the origin."""
    faces = faces_of(solid)
    if not _are_rings_sound(faces, solid.ring_starts, solid.face_starts):
        return "a face is degenerate"
    twins = _twins(faces)
    if twins.min() < 0:
        return "the shell is not closed"
    if not _is_one_manifold(faces, twins, solid.ring_starts):
        return "the shell is not one 2-manifold"
    if volume_of(faces) <= 0:
        return "the shell faces inward"
    if not _are_planar(faces):
        return "a face is not planar"
    if _edges_meet(faces) or _edge_pierces_face(faces):
        return "the shell intersects itself"
    return None


def volume_of(faces: Faces) -> float:
    """The volume that the faces enclose."""
    return float(faces.areas @ faces.planes[:, 3]) / 3


@kernel
def _are_rings_sound(faces: Faces, ring_starts: np.ndarray, face_starts: np.ndarray) -> bool:
    """Whether outer rings turn one way and holes the other, and no face has a vertex twice."""
    vertices, seen_in = faces.vertices, integers(len(faces.vertices), -1)
    for face in range(len(face_starts) - 1):
        for ring in range(face_starts[face], face_starts[face + 1]):
            area = 0.0
            for e in range(ring_starts[ring], ring_starts[ring + 1]):
                a, b = faces.tails[e], faces.heads[e]
                if seen_in[a] == face:
                    return False
                seen_in[a] = face
                for k in range(3):
                    i, j = (k + 1) % 3, (k + 2) % 3
                    cross = vertices[a, i] * vertices[b, j] - vertices[a, j] * vertices[b, i]
                    area += faces.planes[face, k] * cross / 2
            if not (area if ring == face_starts[face] else -area) > 4 * APART**2:
                return False
    return len(face_starts) > 4


@kernel
def _twins(faces: Faces) -> np.ndarray:
    """For each directed edge, the only one that runs back along it, or -1."""
    starts, leaving = bucketed(faces.tails, len(faces.vertices))
    twins = integers(len(faces.tails), -1)
    for e in range(len(twins)):
        matches = 0
        for other in leaving[starts[faces.heads[e]] : starts[faces.heads[e] + 1]]:
            if faces.heads[other] == faces.tails[e]:
                twins[e], matches = other, matches + 1
        if matches != 1:
            twins[e] = -1
    return twins


@kernel
def _is_one_manifold(faces: Faces, twins: np.ndarray, ring_starts: np.ndarray) -> bool:
    """Whether the faces form a single fan at each vertex, and a single shell in all."""
    fans, shells = singletons(len(twins)), singletons(len(twins))
    for ring in range(len(ring_starts) - 1):
        for e in range(ring_starts[ring], ring_starts[ring + 1]):
            unite(fans, twins[e], e + 1 if e + 1 < ring_starts[ring + 1] else ring_starts[ring])
    for face in range(len(faces.areas)):
        for e in range(faces.starts[face], faces.starts[face + 1]):
            unite(shells, e, twins[e])
            unite(shells, e, faces.starts[face])
    fan_count = shell_count = 0
    for e in range(len(twins)):
        fan_count += root_of(fans, e) == e
        shell_count += root_of(shells, e) == e
    return fan_count == len(faces.vertices) and shell_count == 1


@kernel
def _are_planar(faces: Faces) -> bool:
    """Whether every vertex is near the least-squares plane of its face."""
    sums, fit = np.zeros((len(faces.areas), 10)), np.empty((1, 4))
    for face in range(len(faces.areas)):
        corners = faces.tails[faces.starts[face] : faces.starts[face + 1]]
        for v in corners:
            add_point(sums, face, faces.vertices, v)
        fit_plane(sums, face, fit, 0)
        for v in corners:
            if distance_to(fit, 0, faces.vertices, v) > PLANAR:
                return False
    return True


@kernel
def _edges_meet(faces: Faces) -> bool:
    """Whether two edges cross or touch anywhere but at a vertex that they share."""
    vertices, tails, heads = faces.vertices, faces.tails, faces.heads
    ends, boxes, count = np.empty((len(tails), 2), np.int64), np.empty((len(tails), 6)), 0
    for e in range(len(tails)):
        if tails[e] < heads[e]:
            ends[count, 0], ends[count, 1] = tails[e], heads[e]
            for k in range(3):
                boxes[count, k] = min(vertices[tails[e], k], vertices[heads[e], k]) - APART
                boxes[count, k + 3] = max(vertices[tails[e], k], vertices[heads[e], k]) + APART
            count += 1
    for e in range(count):
        for f in range(e):
            apart = False
            for k in range(3):
                apart |= (boxes[e, k] > boxes[f, k + 3]) | (boxes[f, k] > boxes[e, k + 3])
            if not apart and _touch(vertices, ends[e, 0], ends[e, 1], ends[f, 0], ends[f, 1]):
                return True
    return False


@helper
def _touch(vertices: np.ndarray, a: int, b: int, c: int, d: int) -> bool:
    for p, q, v in ((a, b, c), (a, b, d), (c, d, a), (c, d, b)):
        x, y, z = vertices[v, 0], vertices[v, 1], vertices[v, 2]
        if v != p and v != q and squared_edge_gap(vertices, p, q, x, y, z) < APART**2:
            return True
    if a == c or a == d or b == c or b == d:  # noqa: SIM109 (tuples are slower here)
        return False
    uu = uv = vv = uw = vw = 0.0
    for k in range(3):
        u, v = vertices[b, k] - vertices[a, k], vertices[d, k] - vertices[c, k]
        w = vertices[a, k] - vertices[c, k]
        uu, uv, vv, uw, vw = uu + u * u, uv + u * v, vv + v * v, uw + u * w, vw + v * w
    share = (uv * vw - vv * uw) / (uu * vv - uv * uv)
    if not 0 < share < 1:
        return False
    x = vertices[a, 0] + share * (vertices[b, 0] - vertices[a, 0])
    y = vertices[a, 1] + share * (vertices[b, 1] - vertices[a, 1])
    z = vertices[a, 2] + share * (vertices[b, 2] - vertices[a, 2])
    return squared_edge_gap(vertices, c, d, x, y, z) < APART**2


@kernel
def _edge_pierces_face(faces: Faces) -> bool:
    """Whether an edge passes through, or ends on, the inside of a face."""
    vertices, tails, heads, boxes = faces.vertices, faces.tails, faces.heads, faces.boxes
    offsets, member_of = np.empty(len(vertices)), integers(len(vertices), -1)
    for face in range(len(faces.areas)):
        for v in tails[faces.starts[face] : faces.starts[face + 1]]:
            member_of[v] = face
        for v in range(len(vertices)):
            x, y, z = vertices[v, 0], vertices[v, 1], vertices[v, 2]
            offsets[v] = offset_from(faces.planes, face, x, y, z)
            if member_of[v] != face and abs(offsets[v]) < APART and covers(faces, face, x, y, z):
                return True
        for e in range(len(tails)):
            a, b = tails[e], heads[e]
            if offsets[a] > 0 > offsets[b] and member_of[a] != face and member_of[b] != face:
                share = offsets[a] / (offsets[a] - offsets[b])
                x = vertices[a, 0] + share * (vertices[b, 0] - vertices[a, 0])
                y = vertices[a, 1] + share * (vertices[b, 1] - vertices[a, 1])
                z = vertices[a, 2] + share * (vertices[b, 2] - vertices[a, 2])
                near = boxes[face, 0] - APART <= x <= boxes[face, 3] + APART
                if near and covers(faces, face, x, y, z):
                    return True
    return False
