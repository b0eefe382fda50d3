"""From labelled cells to a roof graph with only real edges and real corners."""

import numpy as np

from ridgepole.jit import kernel
from ridgepole.roofs.arrays import integers
from ridgepole.roofs.graph import (
    END,
    LEFT,
    LINE,
    OUTSIDE,
    RIDGE,
    RIGHT,
    START,
    origin_of,
    plane_of,
    roof_height,
)
from ridgepole.roofs.partition.arrangement import Cells


@kernel
def dissolve(cells: Cells, labels: np.ndarray, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners and edges between different planes."""
    xy, edges, count = cells.xy, np.empty((len(cells.origin) // 2, 5), np.int64), 0
    for e in range(len(edges)):
        for side in range(2):
            cell = cells.cell[2 * e + side]
            edges[count, START + side] = cells.origin[2 * e + side]
            edges[count, LEFT + side] = labels[cell] if cell >= 0 else OUTSIDE
        edges[count, LINE] = cells.line[e]
        count += edges[count, LEFT] != edges[count, RIGHT]
    edges = join_straight(edges[:count], len(xy))
    numbers, corners, count = integers(len(xy), -1), np.empty((len(xy), 2)), 0
    for e in range(len(edges)):
        gap = 0.0
        for end in range(2):
            v = edges[e, end]
            left, right = edges[e, LEFT], edges[e, RIGHT]
            gap += abs(roof_height(planes, left, xy, v) - roof_height(planes, right, xy, v))
            if numbers[v] < 0:
                corners[count, 0], corners[count, 1], numbers[v] = xy[v, 0], xy[v, 1], count
                count += 1
            edges[e, end] = numbers[v]
        if gap < 1e-5:
            edges[e, LINE] = RIDGE
    return corners[:count], join_straight(edges, count)


@kernel
def join_straight(edges: np.ndarray, corners: int) -> np.ndarray:
    """Join edges where only two meet, on one line, and drop those with one plane on both sides."""
    degree, ends = integers(corners, 0), np.empty((corners, 2), np.int64)
    for half in range(2 * len(edges)):
        if edges[half >> 1, LEFT] != edges[half >> 1, RIGHT]:
            v = origin_of(edges, half)
            ends[v, min(degree[v], 1)] = half
            degree[v] += 1
    for v in range(corners):
        if degree[v] != 2 or edges[ends[v, 0] >> 1, LINE] != edges[ends[v, 1] >> 1, LINE]:
            continue
        kept, gone = ends[v, 0], ends[v, 1]
        far = origin_of(edges, gone ^ 1)
        if far == origin_of(edges, kept ^ 1):
            continue
        edges[kept >> 1, kept & 1] = far
        edges[gone >> 1, RIGHT] = edges[gone >> 1, LEFT]
        for k in range(2):
            if ends[far, k] == gone ^ 1:
                ends[far, k] = kept
    count = 0
    for e in range(len(edges)):
        if (
            plane_of(edges, 2 * e) != plane_of(edges, 2 * e + 1)
            and edges[e, START] != edges[e, END]
        ):
            for k in range(5):
                edges[count, k] = edges[e, k]
            count += 1
    return edges[:count]
