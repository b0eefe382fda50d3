"""Cut the footprint into convex cells along the outline, ridge and step lines.

A line cuts right across every cell that its stretch of evidence, a little extended, passes
through. Cells therefore stay convex, and a large roof gets cells in proportion to its lines and
not to their square.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.jit import helper, kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.lines.table import FROM, NX, NY, OFFSET, TO, side_of
from ridgepole.roofs.plan import bounds_of, contains

_ON_LINE = 1e-7


class Cells(NamedTuple):
    """Half-edges h and h ^ 1 are twins. A cell's run anticlockwise; the outside is cell -1."""

    xy: np.ndarray
    origin: np.ndarray
    following: np.ndarray
    cell: np.ndarray
    line: np.ndarray  # of each pair of twins
    first: np.ndarray  # a half-edge of each cell
    cell_of_point: np.ndarray


def partition(
    sides: np.ndarray, lines: np.ndarray, order: np.ndarray, reach: np.ndarray, points: np.ndarray
) -> Cells:
    """Cut by the lines in the given order, which starts with those of the outline's sides."""
    room = 64 + 24 * len(lines)
    while not (cut := _cut(sides, lines, order, reach, points, room))[0]:
        room *= 3
    return Cells(*cut[1:])


@kernel
def _cut(
    sides: np.ndarray,
    lines: np.ndarray,
    order: np.ndarray,
    reach: np.ndarray,
    points: np.ndarray,
    room: int,
) -> tuple[
    bool, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray
]:
    """Whether `room` cells were enough, and the fields of Cells."""
    xy, boxes = np.empty((2 * room + 4, 2)), np.empty((room, 4))
    links, line = np.empty((6 * room + 8, 4), np.int64), integers(3 * room + 4, -1)
    first, inside, sizes = integers(room, 0), integers(room, 1), integers(2, 4)
    _start_with_box(sides, xy, links)
    _measure_box(xy, links, first, boxes, 0)
    # The points of cell c are members[spans[c, 0]:spans[c, 1]].
    members, spans, count = np.arange(len(points)), np.zeros((room, 2), np.int64), 1
    spans[0, 1] = len(points)
    for turn, row in enumerate(order):
        nx, ny, offset = lines[row, NX], lines[row, NY], lines[row, OFFSET]
        start, end = lines[row, FROM] - reach[row], lines[row, TO] + reach[row]
        x0, x1 = nx * offset - ny * start, nx * offset - ny * end
        y0, y1 = ny * offset + nx * start, ny * offset + nx * end
        x0, x1, y0, y1 = min(x0, x1), max(x0, x1), min(y0, y1), max(y0, y1)
        for c in range(count):
            if boxes[c, 0] > x1 or boxes[c, 2] < x0 or boxes[c, 1] > y1 or boxes[c, 3] < y0:
                continue
            if count == room:
                return False, xy, line, line, line, line, line, line
            if not inside[c] or not _split(
                xy, links, line, first, sizes, c, count, lines, row, start, end
            ):
                continue
            low, high = spans[c, 0], spans[c, 1]
            for i in range(low, high):
                if side_of(lines, row, points[members[i], 0], points[members[i], 1]) < 0:
                    members[i], members[low], low = members[low], members[i], low + 1
            spans[c, 1], spans[count, 0], spans[count, 1] = low, low, high
            _measure_box(xy, links, first, boxes, c)
            _measure_box(xy, links, first, boxes, count)
            count += 1
        if turn == len(sides) - 1:
            for c in range(count):
                x, y = _middle(xy, links, first[c])
                inside[c] = contains(sides, x, y)
    numbers, cell_of_point, kept = integers(count + 1, -1), integers(len(points), -1), 0
    for c in range(count):
        if inside[c]:
            for p in members[spans[c, 0] : spans[c, 1]]:
                cell_of_point[p] = kept
            numbers[c], first[kept], kept = kept, first[c], kept + 1
    halves = 2 * sizes[1]
    origin, following, cell = integers(halves, 0), integers(halves, 0), integers(halves, 0)
    for h in range(halves):
        origin[h], following[h] = links[h, _ORIGIN], links[h, _NEXT]
        cell[h] = numbers[links[h, _CELL]]
    return True, xy[: sizes[0]], origin, following, cell, line, first[:kept], cell_of_point


_ORIGIN, _NEXT, _PREVIOUS, _CELL = range(4)


@helper
def _start_with_box(sides: np.ndarray, xy: np.ndarray, links: np.ndarray) -> None:
    x0, y0, x1, y1 = bounds_of(sides)
    for i in range(4):
        xy[i, 0], xy[i, 1] = x1 + 1 if 0 < i < 3 else x0 - 1, y1 + 1 if i > 1 else y0 - 1
        after, before = (i + 1) % 4, (i + 3) % 4
        for k, value in enumerate((i, 2 * after, 2 * before, 0)):
            links[2 * i, k] = value
        for k, value in enumerate((after, 2 * before + 1, 2 * after + 1, -1)):
            links[2 * i + 1, k] = value


@helper
def _measure_box(
    xy: np.ndarray, links: np.ndarray, first: np.ndarray, boxes: np.ndarray, cell: int
) -> None:
    """Set a cell's box, and mark its half-edges as its own."""
    h, x0, y0, x1, y1 = first[cell], np.inf, np.inf, -np.inf, -np.inf
    while True:
        x, y = xy[links[h, _ORIGIN], 0], xy[links[h, _ORIGIN], 1]
        x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
        links[h, _CELL], h = cell, links[h, _NEXT]
        if h == first[cell]:
            break
    boxes[cell, 0], boxes[cell, 1], boxes[cell, 2], boxes[cell, 3] = x0, y0, x1, y1


@helper
def _middle(xy: np.ndarray, links: np.ndarray, first: int) -> tuple[float, float]:
    h, x, y, count = first, 0.0, 0.0, 0
    while h != first or not count:
        x, y = x + xy[links[h, _ORIGIN], 0], y + xy[links[h, _ORIGIN], 1]
        h, count = links[h, _NEXT], count + 1
    return x / count, y / count


@helper
def _split(
    xy: np.ndarray,
    links: np.ndarray,
    line: np.ndarray,
    first: np.ndarray,
    sizes: np.ndarray,
    cell: int,
    new_cell: int,
    lines: np.ndarray,
    row: int,
    start: float,
    end: float,
) -> bool:
    """Cut a cell, if the line's stretch passes through it. The new cell is the positive side."""
    rising = falling = -1
    h, low, high = first[cell], np.inf, -np.inf
    while True:
        u, v = links[h, _ORIGIN], links[h ^ 1, _ORIGIN]
        a, b = side_of(lines, row, xy[u, 0], xy[u, 1]), side_of(lines, row, xy[v, 0], xy[v, 1])
        if a <= _ON_LINE < b or a >= -_ON_LINE > b:
            rising, falling = (h, falling) if b > 0 else (rising, h)
            share = a / (a - b) if abs(a) > _ON_LINE else 0.0
            x, y = (
                xy[u, 0] + share * (xy[v, 0] - xy[u, 0]),
                xy[u, 1] + share * (xy[v, 1] - xy[u, 1]),
            )
            along = lines[row, NX] * y - lines[row, NY] * x
            low, high = min(low, along), max(high, along)
        h = links[h, _NEXT]
        if h == first[cell]:
            break
    if rising < 0 or falling < 0 or high <= start + _ON_LINE or low >= end - _ON_LINE:
        return False
    rising = _leave_line(xy, links, line, sizes, rising, lines, row)
    falling = _leave_line(xy, links, line, sizes, falling, lines, row)
    new, line[sizes[1]] = 2 * sizes[1], row
    sizes[1] += 1
    before_rising, before_falling = links[rising, _PREVIOUS], links[falling, _PREVIOUS]
    links[new, _ORIGIN], links[new + 1, _ORIGIN] = links[falling, _ORIGIN], links[rising, _ORIGIN]
    for a, b in (
        (before_falling, new),
        (new, rising),
        (before_rising, new + 1),
        (new + 1, falling),
    ):
        links[a, _NEXT], links[b, _PREVIOUS] = b, a
    first[new_cell], first[cell] = new, new + 1
    return True


@helper
def _leave_line(
    xy: np.ndarray,
    links: np.ndarray,
    line: np.ndarray,
    sizes: np.ndarray,
    h: int,
    lines: np.ndarray,
    row: int,
) -> int:
    """The part of a half-edge from where a line crosses it, with a new vertex there if need be."""
    u, v, twin = links[h, _ORIGIN], links[h ^ 1, _ORIGIN], h ^ 1
    a, b = side_of(lines, row, xy[u, 0], xy[u, 1]), side_of(lines, row, xy[v, 0], xy[v, 1])
    if abs(a) <= _ON_LINE:
        return h
    vertex, new = sizes[0], 2 * sizes[1]
    sizes[0], sizes[1], line[new >> 1] = vertex + 1, sizes[1] + 1, line[h >> 1]
    for k in range(2):
        xy[vertex, k] = xy[u, k] + a / (a - b) * (xy[v, k] - xy[u, k])
    links[new, _ORIGIN], links[new + 1, _ORIGIN], links[twin, _ORIGIN] = vertex, v, vertex
    links[new, _CELL], links[new + 1, _CELL] = links[h, _CELL], links[twin, _CELL]
    after, before = links[h, _NEXT], links[twin, _PREVIOUS]
    for p, q in ((h, new), (new, after), (before, new + 1), (new + 1, twin)):
        links[p, _NEXT], links[q, _PREVIOUS] = q, p
    return new
