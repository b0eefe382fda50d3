"""How far roofs reach beyond the outlines of a map, which may show walls or eaves.

New buildings are drawn back by as much, so that they are drawn as their neighbours are.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ridgepole.changes.records import Finding

AROUND = 40.0  # metres within which mapped buildings set the example

_MOST = 1.0
_BAND = 1.6  # metres on either side of a wall in which a roof's edge is looked for
_WALLS = 8


def overhang(shape: shapely.Geometry, roof: np.ndarray, spacing: float) -> float | None:
    """The mean over the longest free walls, if any, so that a shift of the map cancels."""
    outline = max(shapely.get_parts(shape), key=lambda part: part.area).exterior
    corners = shapely.get_coordinates(outline)[:: 1 if outline.is_ccw else -1]
    lengths = np.hypot(*np.diff(corners, axis=0).T)
    x, y, step, band = roof[:, 0], roof[:, 1], max(3 * spacing, 1.0), _BAND + spacing
    reaches = []
    for wall in np.argsort(-lengths, kind="stable")[:_WALLS].tolist():
        count = int((lengths[wall] - 1) / step)
        if count < 1:
            break
        (x0, y0), (dx, dy) = corners[wall], (corners[wall + 1] - corners[wall]) / lengths[wall]
        out = (x - x0) * dy - (y - y0) * dx
        rows = np.flatnonzero(np.abs(out) < band)
        stretches = np.floor(((x[rows] - x0) * dx + (y[rows] - y0) * dy - 0.5) / step).astype(int)
        farthest = np.full(count + 2, -np.inf)
        np.maximum.at(farthest, stretches.clip(-1, count) + 1, out[rows])
        free = np.sort(farthest[1:-1][np.abs(farthest[1:-1]) < _BAND - 0.3])
        if 2 * len(free) > count:
            reaches.append(free[len(free) // 2])
    # The farthest point of a stretch falls short of the edge by what one point has to itself.
    return float(np.mean(reaches)) + spacing**2 / step if reaches else None


def usual_overhang(shape: shapely.Geometry, standing: Sequence[Finding]) -> float:
    """The median of the buildings `AROUND` a shape; nothing where there are none."""
    known = [found for found in standing if found.overhang is not None]
    near = shapely.dwithin(shape.envelope, [found.shape for found in known], AROUND)
    values = [found.overhang or 0.0 for found, kept in zip(known, near, strict=True) if kept]
    return round(min(max(float(np.median(values)), 0.0), _MOST), 2) if values else 0.0
