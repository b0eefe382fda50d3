"""Outer segments: steps in the roof, and the rules for their direction (Lee et al., 3.2, 3.3).

The paper cuts a boundary by Douglas-Peucker and then turns each piece. Here the cuts and the
directions are chosen together, as the cheapest way to explain the boundary's points.
"""

import math

import numpy as np

from ridgepole.geometry.lines import LINE, along, bare_line, cover, side_of
from ridgepole.geometry.planes import gradient_of, height_at
from ridgepole.geometry.polylines import DIRECTION, Direction, straight_pieces
from ridgepole.geometry.primitives import Position
from ridgepole.geometry.records import assign
from ridgepole.jit import helper, kernel
from ridgepole.roofs.lines.boundaries import Boundaries, Run
from ridgepole.roofs.lines.ridges import Ridges
from ridgepole.roofs.thresholds import PITCHED

# What a piece costs, in square spacings. Both ways to cut a boundary are offered to the partition.
_FINE = 0.4
_COARSE = 2.0
_OBLIQUE = 3.0  # times as much, for a direction of its own
_LESS_LIKELY = 0.1  # of it more, for each direction that is likelier
# The wall that gives a direction is the one with the least handicap:
_WALL_AWAY = 0.04  # this for each metre of distance,
_WALL_SHORT = 0.5  # and this over its length.
_MOST_DIRECTIONS = 8
_SAME_DIRECTION = math.sin(math.radians(2))


@kernel
def step_lines(
    boundaries: Boundaries,
    planes: np.ndarray,
    ridges: Ridges,
    outline: np.ndarray,
    spacing: float,
    regularize: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Lines along the stretches of boundary that lie on no ridge, and which planes have one."""
    points, runs = boundaries
    on_ridge = ridges.on_ridge
    lines = np.empty(2 * len(points), LINE)
    has_step = np.zeros(len(planes), np.bool_)
    directions = np.empty(_MOST_DIRECTIONS, DIRECTION)
    count = 0
    for run in runs:
        end = run.first
        while end < run.end:
            first = end
            while end < run.end and on_ridge[end] == on_ridge[first]:
                end += 1
            if on_ridge[first] or end - first < 2:
                continue
            has_step[run.plane] = has_step[max(run.plane, run.beyond)] = True
            chain = points[first:end]
            middle = Position(chain[len(chain) // 2].x, chain[len(chain) // 2].y)
            for cost in (_FINE * spacing**2, _COARSE * spacing**2):
                kinds = (
                    likely_directions(directions, middle, run, planes, outline, cost)
                    if regularize
                    else 0
                )
                pieces = straight_pieces(
                    chain, directions[:kinds], _OBLIQUE * cost if regularize else cost
                )
                for piece in pieces:
                    if piece.end - piece.first < 2:
                        continue
                    offset = piece.dy * piece.x - piece.dx * piece.y
                    assign(lines[count], bare_line(piece.dy, -piece.dx, offset))
                    for i in range(piece.first, piece.end):
                        cover(lines[count], chain[i].x, chain[i].y)
                    count += 1
                if len(pieces) == 1 and pieces[0].direction >= 0:
                    break
    return lines[:count], has_step


@helper
def likely_directions(
    directions: np.ndarray,
    middle: Position,
    run: Run,
    planes: np.ndarray,
    outline: np.ndarray,
    cost: float,
) -> int:
    """List the directions that a step is likely to have. Returns their number.

    The paper's are the fall line and level line of its planes. The building's walls join them.
    """
    x, y = middle
    is_lower = run.beyond >= 0 and (
        height_at(planes[run.beyond], x, y) > height_at(planes[run.plane], x, y)
    )
    upper = run.beyond if is_lower else run.plane
    lower = run.plane if is_lower else run.beyond
    count = 0
    for plane in (upper, lower):
        if plane >= 0 and gradient_of(planes[plane]) > PITCHED:
            count = _offer(
                directions,
                count,
                planes[plane].slope_x,
                planes[plane].slope_y,
                cost,
            )
    nearest = 0
    least = np.inf
    for number, wall in enumerate(outline):
        away = max(wall.start - along(wall, x, y), along(wall, x, y) - wall.end, 0.0)
        away += abs(side_of(wall, x, y))
        handicap = _WALL_AWAY * away + _WALL_SHORT / (wall.end - wall.start)
        if handicap < least:
            nearest = number
            least = handicap
    count = _offer(directions, count, 1.0, 0.0, cost)
    return _offer(directions, count, outline[nearest].nx, outline[nearest].ny, cost)


@helper
def _offer(directions: np.ndarray, count: int, x: float, y: float, cost: float) -> int:
    """Add a direction and the one square to it, unless they are listed. Returns the new count."""
    length = math.hypot(x, y)
    cost *= 1 + _LESS_LIKELY * count
    for i in range(count):
        if abs(directions[i].x * y - directions[i].y * x) < _SAME_DIRECTION * length:
            return count
    assign(directions[count], Direction(x / length, y / length, cost))
    assign(directions[count + 1], Direction(-y / length, x / length, cost))
    return count + 2
