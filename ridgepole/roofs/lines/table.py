"""The table of lines in plan.

A line is a row of six: the unit normal and offset of nx x + ny y = offset, the stretch from and to
that evidence covers, measured along (-ny, nx), and the weight of that evidence.
"""

import math

import numpy as np

from ridgepole.jit import helper, kernel

NX, NY, OFFSET, FROM, TO, WEIGHT = range(6)


@helper
def set_line(lines: np.ndarray, row: int, nx: float, ny: float, offset: float) -> None:
    """Start a line, as yet without evidence."""
    for k, value in enumerate((nx, ny, offset, np.inf, -np.inf, 0.0)):
        lines[row, k] = value


@helper
def cover(lines: np.ndarray, row: int, x: float, y: float) -> None:
    """Count a point as evidence for a line."""
    along = lines[row, NX] * y - lines[row, NY] * x
    lines[row, FROM], lines[row, TO] = min(lines[row, FROM], along), max(lines[row, TO], along)
    lines[row, WEIGHT] += 1


@helper
def side_of(lines: np.ndarray, row: int, x: float, y: float) -> float:
    """The signed distance from a line to a point."""
    return lines[row, NX] * x + lines[row, NY] * y - lines[row, OFFSET]


@helper
def ends_of(lines: np.ndarray, row: int) -> tuple[float, float, float, float]:
    """The ends of the stretch that a line's evidence covers: x0, y0, x1, y1."""
    nx, ny, start, end = lines[row, NX], lines[row, NY], lines[row, FROM], lines[row, TO]
    x, y = nx * lines[row, OFFSET], ny * lines[row, OFFSET]
    return x - ny * start, y + nx * start, x - ny * end, y + nx * end


@kernel
def outline_lines(sides: np.ndarray) -> np.ndarray:
    """The line of each side of the footprint, with its normal outward."""
    lines = np.empty((len(sides), 6))
    for i in range(len(sides)):
        x0, y0, x1, y1 = sides[i, 0], sides[i, 1], sides[i, 2], sides[i, 3]
        length = math.hypot(x1 - x0, y1 - y0)
        nx, ny = (y1 - y0) / length, (x0 - x1) / length
        set_line(lines, i, nx, ny, nx * x0 + ny * y0)
        cover(lines, i, x0, y0)
        cover(lines, i, x1, y1)
    return lines
