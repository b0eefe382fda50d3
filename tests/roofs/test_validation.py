"""The validator accepts a good solid and names each kind of fault."""

import numpy as np
import pytest

from ridgepole.model import Solid
from ridgepole.roofs.solids.validation import fault_of

CORNERS = [[x, y, z] for z in (0, 4) for x, y in ((0, 0), (4, 0), (4, 4), (0, 4))]
FLOOR, TOP = [0, 3, 2, 1], [4, 5, 6, 7]
WALLS = [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
CUBE = [FLOOR, TOP, *WALLS]
TENT = [FLOOR, *WALLS, [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]]


def solid(vertices, faces):
    starts = np.cumsum([0, *map(len, faces)])
    kinds = np.ones(len(faces), np.uint8)
    indices = np.concatenate(faces)
    return Solid("2.2", np.array(vertices, float), indices, starts, np.arange(len(starts)), kinds)


def two_cubes(shift):
    vertices, numbers = np.unique(
        np.vstack([CORNERS, np.add(CORNERS, shift)]), axis=0, return_inverse=True
    )
    return solid(vertices, [numbers[np.add(face, first)] for first in (0, 8) for face in CUBE])


@pytest.mark.parametrize(
    ("shell", "fault"),
    [
        (solid(CORNERS, CUBE), None),
        (solid([*CORNERS, [2, 2, 6]], TENT), None),
        (solid([*CORNERS, [2, 2, 1]], TENT), None),
        (solid(CORNERS, CUBE[1:]), "the shell is not closed"),
        (solid(CORNERS, [FLOOR[::-1], *CUBE[1:]]), "the shell is not closed"),
        (two_cubes((4, 4, 0)), "the shell is not closed"),
        (solid(CORNERS, [face[::-1] for face in CUBE]), "the shell faces inward"),
        (two_cubes((4, 4, 4)), "the shell is not one 2-manifold"),
        (two_cubes((9, 0, 0)), "the shell is not one 2-manifold"),
        (solid([*CORNERS[:7], [0, 4, 4.05]], CUBE), "a face is not planar"),
        (solid([*CORNERS, [2, 2, -1]], TENT), "the shell intersects itself"),
        (solid([*CORNERS, [2, 2, 0.001]], TENT), "the shell intersects itself"),
        (solid([*CORNERS, [2, 0.001, 4.001]], TENT), "the shell intersects itself"),
        (solid([*CORNERS, [2, 0, 4]], TENT), "a face is degenerate"),
    ],
)
def test_faults(shell, fault):
    assert fault_of(shell) == fault
