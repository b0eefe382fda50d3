"""Compile or load every kernel before the first real building."""

import numpy as np
import shapely

from ridgepole.roofs.building import reconstruct
from ridgepole.roofs.confidence import count_outside
from ridgepole.roofs.fallbacks import LODS


def warm_up() -> None:
    """Model a small house with a gable, an annex and a chimney, a greenhouse and a vault."""
    x, y = np.mgrid[0.15:12:0.3, 0.15:6:0.3].reshape(2, -1)
    z = np.where(x < 8, 8 - 0.7 * np.abs(y - 3), 2.5) + 0.02 * np.sin(37 * x + 91 * y)
    z[np.hypot(x - 2, y - 2) < 0.5] += 2
    reconstruct(np.column_stack([x, y, z]), shapely.box(0, 0, 12, 6), 0.0, lods=LODS)
    count_outside([shapely.box(0, 0, 9, 6)], np.column_stack([x, y, z]))
    # Glass over a floor, in a footprint with a jag.
    z = np.where(np.sin(371 * x + 913 * y) > 0.3, 7 - 0.4 * np.abs(y - 3), 0.5)
    jagged = shapely.Polygon([(0, 0), (6, 0), (6, 0.05), (12, 0.05), (12, 6), (0, 6)])
    reconstruct(np.column_stack([x, y, z]), jagged, 0.0)

    z = 3 + np.sqrt(16 - (y - 3) ** 2)
    reconstruct(np.column_stack([x, y, z]), shapely.box(0, 0, 12, 6), 0.0)
