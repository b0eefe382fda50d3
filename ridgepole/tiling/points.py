"""Points as the readers deliver them, and as the later stages get them back."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

MM = 1000
NOISE_CLASSES = (7, 18)

# Fields that only a user's PDAL filters can ask for, under PDAL's names.
EXTRA = np.dtype(
    [(name, "<u2") for name in ("Intensity", "Red", "Green", "Blue")]
    + [("ScanAngleRank", "<f4"), ("UserData", "u1")]
)


class Detail(IntEnum):
    """How much is read of each point."""

    POSITIONS = 0  # and classes
    PULSES = 1  # returns, times, flight lines, greenness and the way back to the input
    EVERYTHING = 2


@dataclass(frozen=True)
class Points:
    """Columns of equal length. Only `xyz` and `classes` are sure to be there.

    `returns` has the return number in its low four bits and the number of returns in its high
    four. `time` is GPS time and `source` the flight line. Each is 0 where a file has no such
    field. `file` and `record` lead back to the input: a position among the survey's sources, and
    among the point records of that LAS or LAZ file. In other formats `record` is merely unique.
    `greenness` is that of `detection.colour`, and 0 where it is unknown.
    """

    xyz: np.ndarray
    classes: np.ndarray
    returns: np.ndarray | None = None
    time: np.ndarray | None = None
    source: np.ndarray | None = None
    record: np.ndarray | None = None
    file: np.ndarray | None = None
    extra: np.ndarray | None = None
    greenness: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.xyz)

    def take(self, rows: np.ndarray) -> "Points":
        """The points at some positions, or under a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return Points(**{k: v.take(rows, axis=0) for k, v in columns.items() if v is not None})


def class_table(codes: tuple[int, ...] | list[int] | None) -> np.ndarray:
    """A look-up from class code to whether it is among `codes`. None stands for all.

    >>> class_table((6, 67))[[2, 6, 67]].tolist()
    [False, True, True]
    """
    table = np.full(256, codes is None)
    table[list(codes or ())] = True
    return table
