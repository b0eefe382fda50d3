"""What a model pays for each point that it misses, and for each thing that it adds.

The unit is the price of one straight wall on the roof. The cost of a point levels off a little way
from the model, as a description length does, so no few points can buy a wall however far off they
are. A shape needs about the same number of points at any density, and is as small as that allows.
"""

import math
from typing import NamedTuple

from ridgepole.jit import helper, kernel

RIDGE_PRICE = 0.4  # also of a piece of the outline
LENGTH_PRICE = 0.25  # of a metre of wall
FACE_PRICE = 1.0  # for a face's height,
SLOPE_PRICE = 1.0  # its slope,
AZIMUTH_PRICE = 2.0  # and a direction that the building does not have

_POINT = 0.5  # for a point that is clearly off the model
_UNEVENNESS = 0.1  # m by which real roofs stray from their planes
_DEVIATIONS = 2.0  # of noise, that are no misfit
_BY_DENSITY = 0.055  # m2, over the spacing. Many points do not make a kerb or a panel worth a face.
# In a sparse survey a point stands for more roof. It counts less on a cluttered roof, where it is
# probably clutter too, and more on a clean one: by the sparseness, to a power.
_DENSE = 0.5  # m of spacing
_SPARSEST = 2.0  # times that spacing
_CLUTTERED = 0.9  # the share of the points on planes of a cluttered roof,
_CLEAN = 0.97  # and of a clean one
_CLUTTERED_POWER = -0.4
_CLEAN_POWER = 0.9
_LEAST_CLEAN = 1.1  # times that a point counts on a clean roof, at any spacing
_MOST_CLUTTERED = 0.9  # times that it counts on a cluttered one
_GENTLE = 0.3  # Well within the tolerance, the cost grows with the square of the distance by this.
_GROSS = 2.0  # m. A point this far off costs half as much again, and one far beyond twice as much.


class Tariff(NamedTuple):
    """The cost of misfit on one building."""

    per_point: float
    tolerance: float  # m. The distance that costs half of `per_point`.


@kernel
def make_tariff(spacing: float, noise: float, planar: float, strictness: float) -> Tariff:
    """`planar` is the share of the points on planes. A `strictness` of two doubles every price."""
    sparseness = min(max(spacing / _DENSE, 1.0), _SPARSEST)
    cluttered = min(sparseness**_CLUTTERED_POWER, _MOST_CLUTTERED)
    clean = max(sparseness**_CLEAN_POWER, _LEAST_CLEAN)
    cleanness = min(max((planar - _CLUTTERED) / (_CLEAN - _CLUTTERED), 0.0), 1.0)
    weight = cluttered + cleanness * (clean - cluttered)
    tolerance = math.hypot(math.hypot(_UNEVENNESS, _DEVIATIONS * noise), _BY_DENSITY / spacing)
    return Tariff(_POINT * weight / strictness, tolerance)


@helper
def point_cost(tariff: Tariff, distance: float) -> float:
    """The cost of a point at a finite distance from the model."""
    odds = (distance / tariff.tolerance) ** 2
    odds *= (odds + _GENTLE) / (1 + _GENTLE)
    gross = distance**2 / ((distance + tariff.tolerance) * (distance + _GROSS))
    return tariff.per_point * (odds / (1 + odds) + gross)
