"""Cut the footprint into convex cells along the outline, ridge and step lines.

A line cuts right across every cell that its stretch of evidence, a little extended, passes
through. Cells therefore stay convex, and a large roof gets cells in proportion to its lines and
not to their square.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import indices, integers
from ridgepole.geometry.lines import Line, along, covered_segment, side_of
from ridgepole.geometry.predicates import contains
from ridgepole.geometry.primitives import (
    BOUNDS,
    EMPTY_BOUNDS,
    POSITION,
    Position,
    are_apart,
    bounds_with,
)
from ridgepole.geometry.records import assign, dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.graph import twin_of

NO_CELL = -1
NO_LINE = -1  # along the box that is cut up, which lies outside the footprint

_ON_LINE = 1e-7  # m
_MARGIN = 1.0  # m by which the first cell exceeds the footprint
_CELLS_A_LINE = 24  # a first guess at the room needed


class HalfEdge(NamedTuple):
    """Those of a cell run anticlockwise. Half-edges 2e and 2e + 1 are twins."""

    origin: int
    following: int
    previous: int
    cell: int
    line: int


class Cells(NamedTuple):
    """The cells inside a footprint. What lies outside is NO_CELL."""

    vertices: np.ndarray
    halves: np.ndarray
    first: np.ndarray  # a half-edge of each cell
    bounds: np.ndarray
    cell_of_point: np.ndarray


class _Used(NamedTuple):
    vertices: int
    halves: int
    cells: int


class _Mesh(NamedTuple):
    """Cells in the making, in arrays with room to spare."""

    vertices: np.ndarray
    halves: np.ndarray
    first: np.ndarray
    bounds: np.ndarray  # of each cell
    used: np.ndarray  # one record


HALF_EDGE = dtype_of(HalfEdge)
_USED = dtype_of(_Used)


@kernel
def cut_into_cells(
    sides: np.ndarray, lines: np.ndarray, order: np.ndarray, reach: np.ndarray, points: np.ndarray
) -> Cells:
    """Cut by the lines in the given order, which starts with those of the outline's sides."""
    room = _CELLS_A_LINE * (len(lines) + 3)
    while True:
        complete, cells = _cut(sides, lines, order, reach, points, room)
        if complete:
            return cells
        room *= 3


@kernel
def _cut(
    sides: np.ndarray,
    lines: np.ndarray,
    order: np.ndarray,
    reach: np.ndarray,
    points: np.ndarray,
    room: int,
) -> tuple[bool, Cells]:
    """Whether `room` cells were enough, and the cells."""
    mesh = _Mesh(
        np.empty(2 * room + 4, POSITION),
        np.empty(6 * room + 8, HALF_EDGE),
        integers(room, 0),
        np.empty(room, BOUNDS),
        np.empty(1, _USED),
    )
    vertices, halves, first, bounds, used = mesh
    _start_with_box(mesh, sides)
    inside = integers(room, 1)
    # The points of cell c are members[begins[c]:ends[c]].
    members = indices(len(points))
    begins = integers(room, 0)
    ends = integers(room, len(points))
    for turn, row in enumerate(order):
        seen = lines[row]
        start = seen.start - reach[row]
        line = Line(seen.nx, seen.ny, seen.offset, start, seen.end + reach[row], seen.weight)
        cut = covered_segment(line)
        area = bounds_with(bounds_with(EMPTY_BOUNDS, cut.x0, cut.y0), cut.x1, cut.y1)
        for cell in range(used[0].cells):
            if are_apart(bounds[cell], area):
                continue
            new_cell = used[0].cells
            if new_cell == room:
                return False, Cells(vertices, halves, first, bounds, members)
            if inside[cell] and _split(mesh, cell, line, row):
                ends[new_cell] = ends[cell]
                behind = _sort_by_side(members[begins[cell] : ends[cell]], points, line)
                ends[cell] = begins[new_cell] = begins[cell] + behind
        if turn == len(sides) - 1:
            for cell in range(used[0].cells):
                middle = _middle(mesh, cell)
                inside[cell] = contains(sides, middle.x, middle.y)
    numbers = integers(used[0].cells, NO_CELL)
    cell_of_point = integers(len(points), NO_CELL)
    kept = 0
    for cell in range(used[0].cells):
        if inside[cell]:
            for i in range(begins[cell], ends[cell]):
                cell_of_point[members[i]] = kept
            numbers[cell] = kept
            first[kept] = first[cell]
            bounds[kept] = bounds[cell]
            kept += 1
    halves = halves[: used[0].halves]
    for half in halves:
        half.cell = NO_CELL if half.cell == NO_CELL else numbers[half.cell]
    return True, Cells(
        vertices[: used[0].vertices], halves, first[:kept], bounds[:kept], cell_of_point
    )


@helper
def _sort_by_side(members: np.ndarray, points: np.ndarray, line: Line) -> int:
    """Put the points behind a line first. Returns their number."""
    behind = 0
    for i in range(len(members)):
        p = members[i]
        members[i] = members[behind]
        members[behind] = p
        behind += side_of(line, points[p].x, points[p].y) < 0
    return behind


@helper
def _start_with_box(mesh: _Mesh, sides: np.ndarray) -> None:
    box = EMPTY_BOUNDS
    for side in sides:
        box = bounds_with(box, side.x0, side.y0)
    assign(mesh.vertices[0], Position(box.x_min - _MARGIN, box.y_min - _MARGIN))
    assign(mesh.vertices[1], Position(box.x_max + _MARGIN, box.y_min - _MARGIN))
    assign(mesh.vertices[2], Position(box.x_max + _MARGIN, box.y_max + _MARGIN))
    assign(mesh.vertices[3], Position(box.x_min - _MARGIN, box.y_max + _MARGIN))
    for i in range(4):
        after = (i + 1) % 4
        before = (i + 3) % 4
        assign(mesh.halves[2 * i], HalfEdge(i, 2 * after, 2 * before, 0, NO_LINE))
        assign(
            mesh.halves[2 * i + 1], HalfEdge(after, 2 * before + 1, 2 * after + 1, NO_CELL, NO_LINE)
        )
    assign(mesh.used[0], _Used(4, 8, 1))
    _claim(mesh, 0)


@helper
def _claim(mesh: _Mesh, cell: int) -> None:
    """Mark a cell's half-edges as its own, and set its bounds."""
    box = EMPTY_BOUNDS
    h = mesh.first[cell]
    while True:
        half = mesh.halves[h]
        half.cell = cell
        box = bounds_with(box, mesh.vertices[half.origin].x, mesh.vertices[half.origin].y)
        h = half.following
        if h == mesh.first[cell]:
            break
    assign(mesh.bounds[cell], box)


@helper
def _middle(mesh: _Mesh, cell: int) -> Position:
    h = mesh.first[cell]
    x = y = 0.0
    count = 0
    while h != mesh.first[cell] or not count:
        x += mesh.vertices[mesh.halves[h].origin].x
        y += mesh.vertices[mesh.halves[h].origin].y
        count += 1
        h = mesh.halves[h].following
    return Position(x / count, y / count)


@helper
def _link(halves: np.ndarray, first: int, second: int) -> None:
    halves[first].following = second
    halves[second].previous = first


@helper
def _crossing(mesh: _Mesh, h: int, line: Line) -> tuple[float, float, Position]:
    """The distances of a half-edge's ends from a line, and where it would meet the line."""
    origin = mesh.vertices[mesh.halves[h].origin]
    target = mesh.vertices[mesh.halves[twin_of(h)].origin]
    a = side_of(line, origin.x, origin.y)
    b = side_of(line, target.x, target.y)
    share = a / (a - b) if abs(a) > _ON_LINE else 0.0
    x = origin.x + share * (target.x - origin.x)
    y = origin.y + share * (target.y - origin.y)
    return a, b, Position(x, y)


@helper
def _split(mesh: _Mesh, cell: int, line: Line, row: int) -> bool:
    """Cut a cell, if the line's stretch passes through it. The new cell is the positive side."""
    halves = mesh.halves
    used = mesh.used
    rising = falling = -1
    low = np.inf
    high = -np.inf
    h = mesh.first[cell]
    while True:
        a, b, meeting = _crossing(mesh, h, line)
        if a <= _ON_LINE < b or a >= -_ON_LINE > b:
            if b > 0:
                rising = h
            else:
                falling = h
            low = min(low, along(line, meeting.x, meeting.y))
            high = max(high, along(line, meeting.x, meeting.y))
        h = halves[h].following
        if h == mesh.first[cell]:
            break
    if rising < 0 or falling < 0 or high <= line.start + _ON_LINE or low >= line.end - _ON_LINE:
        return False
    rising = _leave_line(mesh, rising, line)
    falling = _leave_line(mesh, falling, line)
    new = used[0].halves
    new_cell = used[0].cells
    used[0].halves += 2
    used[0].cells += 1
    before_rising = halves[rising].previous
    before_falling = halves[falling].previous
    halves[new].origin = halves[falling].origin
    halves[new + 1].origin = halves[rising].origin
    halves[new].line = halves[new + 1].line = row
    _link(halves, before_falling, new)
    _link(halves, new, rising)
    _link(halves, before_rising, new + 1)
    _link(halves, new + 1, falling)
    mesh.first[new_cell] = new
    mesh.first[cell] = new + 1
    _claim(mesh, cell)
    _claim(mesh, new_cell)
    return True


@helper
def _leave_line(mesh: _Mesh, h: int, line: Line) -> int:
    """The part of a half-edge from where a line crosses it, with a new vertex there if need be."""
    a, _, meeting = _crossing(mesh, h, line)
    if abs(a) <= _ON_LINE:
        return h
    halves = mesh.halves
    twin = twin_of(h)
    vertex = mesh.used[0].vertices
    new = mesh.used[0].halves
    mesh.used[0].vertices += 1
    mesh.used[0].halves += 2
    assign(mesh.vertices[vertex], meeting)
    halves[new] = halves[h]
    halves[new + 1] = halves[twin]
    halves[new].origin = halves[twin].origin = vertex
    after = halves[h].following
    before = halves[twin].previous
    _link(halves, h, new)
    _link(halves, new, after)
    _link(halves, before, new + 1)
    _link(halves, new + 1, twin)
    return new
