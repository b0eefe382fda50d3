"""The thresholds of the roof stages, derived from one building's point spacing and noise.

Lee et al. (2012, table 1) set theirs for 1.3 points a square metre. Their values are the upper
limits here, and denser or cleaner surveys get tighter ones.
"""

import math
from typing import NamedTuple

from ridgepole.jit import helper

# The lowest that a roof may be above the floor.
LEAST_HEIGHT = 0.2


class Thresholds(NamedTuple):
    """All in metres, but for the count."""

    spacing: float
    noise: float
    fit: float  # from a point to its plane
    least_points: int  # of a face
    wall_gap: float  # between parallel walls that are aligned
    eave_gap: float  # between the heights of eaves that are aligned
    corner_gap: float  # between corners that merge


@helper
def stepped(length: float) -> float:
    """A length rounded to steps of 9%, so that a point more or less seldom changes a threshold."""
    return 2 ** (round(8 * math.log2(length)) / 8)


def derive(spacing: float, noise: float) -> Thresholds:
    """The thresholds for points this far apart that scatter this much about their planes."""
    return Thresholds(
        spacing=spacing,
        noise=noise,
        fit=min(0.5, max(0.08, 3.5 * noise)),
        least_points=min(10, max(4, round(0.6 / spacing**2))),
        wall_gap=min(1.5, 1.0 * spacing),
        eave_gap=min(0.5, 0.4 * spacing + noise),
        corner_gap=min(0.5, 0.25 + spacing),
    )
