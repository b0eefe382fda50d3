"""The thresholds of the roof stages, derived from one building's point spacing and noise.

Lee et al. (2012, table 1) set theirs for 1.3 points a square metre. Their values are the upper
limits here, and denser or cleaner surveys get tighter ones.
"""

import math
from typing import NamedTuple

from ridgepole.jit import helper, kernel

LEAST_HEIGHT = 0.2  # m. The lowest that a roof may be above the floor.
PITCHED = 0.15  # Rise over run. A gentler slope only drains a flat roof, in any direction.
STEEPEST = 0.17  # The upward part of a normal. A surface steeper than 80 degrees is a facade.
NARROWEST = 0.3  # Spacings of standard deviation. Points that spread less are a row, not a plane.

_STEPS_AN_OCTAVE = 8
_ROUNDING_GAP = 0.02  # m. Even without regularization, corners merge that rounding might join.
_DEVIATIONS = 3.5  # of noise, within which a point lies on a plane
_LEAST_FIT = 0.14  # m. With less, tiles and sagging rafters break a face into chance pieces.
_LEAST_AREA = 1.0  # m2 of a region,
_LEAST_POINTS = 4  # and its points
_EAVE_SPACINGS = 0.4  # by which an eave's place is uncertain
_CORNER_GAP = 0.25  # m, beyond a spacing
# The paper's values.
_MOST_FIT = 0.5  # m
_MOST_POINTS = 10
_MOST_WALL_GAP = 1.5  # m
_MOST_GAP = 0.5  # m, between eaves and between corners


class Thresholds(NamedTuple):
    """All in metres, but for the count."""

    spacing: float
    noise: float
    fit: float  # from a point to its plane
    least_points: int  # of a region
    wall_gap: float  # between parallel walls that are aligned
    eave_gap: float  # between the heights of eaves that are aligned
    corner_gap: float  # between corners that merge


@helper
def quantized(length: float) -> float:
    """A length rounded to steps of 9%, so that a point more or less seldom changes a threshold."""
    return 2 ** (round(_STEPS_AN_OCTAVE * math.log2(length)) / _STEPS_AN_OCTAVE)


@kernel
def derive(spacing: float, noise: float, regularize: bool) -> Thresholds:
    """The thresholds for points this far apart that scatter this much about their planes."""
    return Thresholds(
        spacing=spacing,
        noise=noise,
        fit=min(_MOST_FIT, max(_LEAST_FIT, _DEVIATIONS * noise)),
        least_points=min(_MOST_POINTS, max(_LEAST_POINTS, round(_LEAST_AREA / spacing**2))),
        wall_gap=min(_MOST_WALL_GAP, spacing),
        eave_gap=min(_MOST_GAP, _EAVE_SPACINGS * spacing + noise) if regularize else 0.0,
        corner_gap=min(_MOST_GAP, _CORNER_GAP + spacing) if regularize else _ROUNDING_GAP,
    )
