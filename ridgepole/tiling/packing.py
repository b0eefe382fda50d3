"""The scratch form of decoded points: sorted into square cells, in whole millimetres.

Cells lie in rows, south to north, so a box is one run of bytes per row. Within its cell a point
needs 16 bits for x and for y, which makes a lean record 9 bytes and a full one 25.
"""

from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import LANES, copy_into, in_lanes
from ridgepole.geometry.records import dtype_of
from ridgepole.jit import helper, kernel
from ridgepole.tiling.points import MM, Points

CELL_BITS = 15
CELL = (1 << CELL_BITS) / MM
PATCH_BITS = 12
PATCH = (1 << PATCH_BITS) / MM
BIN_BITS = 10
_BINS = 1 << 2 * (CELL_BITS - BIN_BITS)  # of a cell

LEAN = np.dtype([("x", "<u2"), ("y", "<u2"), ("z", "<i4"), ("classes", "u1")])
DETAIL = np.dtype(
    [("time", "<f8"), ("record", "<u4"), ("source", "<u2"), ("returns", "u1"), ("greenness", "u1")]
)
# `patches` has a bit for each of a cell's 8 x 8 patches that held a point, stored or not.
CELLS = np.dtype([("column", "<i8"), ("row", "<i8"), ("count", "<i8"), ("patches", "<i8")])

_MOST_DENSE_CELLS = 1 << 20
_NO_KEY = 1 << 62  # greater than that of any point
_MOST_RANKED = 128  # points in a bin, up to which comparing all pairs is the fastest sort


class _Run(NamedTuple):
    """The records from `start` up to `end`, which lie in one cell."""

    column: int
    row: int
    start: int
    end: int


_RUN = dtype_of(_Run)


def pack(points: Points, keep: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell table, the lean records of the kept classes, and the row that each came from."""
    numbers, columns, rows = _number_cells(points.xyz)
    counts, patches = np.zeros((2, len(rows)), np.int64)
    _count_cells(points.xyz, points.classes, keep, numbers, counts, patches)
    records, origins = np.empty(counts.sum(), LEAN), np.empty(counts.sum(), np.int64)
    places = np.cumsum(counts) - counts
    _scatter(points.xyz, points.classes, keep, numbers, places, records, origins)
    used = patches != 0
    cells = np.empty(used.sum(), CELLS)
    for name, values in zip(CELLS.names or (), (columns, rows, counts, patches), strict=True):
        cells[name] = values[used]
    return cells, records, origins


def unpack(
    cells: np.ndarray, records: np.ndarray, limits: np.ndarray, keep: np.ndarray, unique: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates, classes and record positions of the kept points within `limits` (in mm).

    `cells` describes `records` run by run, and may name a cell more than once. The order is by
    cell, by 1 m bin within it, then by x, y, z and class: it depends on the points alone.
    """
    starts = np.cumsum(cells["count"]) - cells["count"]
    table = np.column_stack([cells["column"], cells["row"], starts, starts + cells["count"]])
    runs = table[np.lexsort((cells["column"], cells["row"]))].reshape(-1).view(_RUN)
    xyz, classes = np.empty((len(records), 3)), np.empty(len(records), np.uint8)
    origins, keys = np.empty((2, len(records)), np.int64)
    count = _gather(runs, records, limits, keep, unique, keys, origins, xyz, classes)
    return xyz[:count], classes[:count], origins[:count]


def unpack_as_stored(cells: np.ndarray, records: np.ndarray, limits: np.ndarray) -> Points:
    """All the points within `limits`, without the work of sorting them."""
    xyz, classes = np.empty((len(records), 3)), np.empty(len(records), np.uint8)
    count = _gather_as_stored(cells, records, limits, xyz, classes)
    return Points(xyz[:count], classes[:count])


def _number_cells(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's cell number, and the column and row of each number, in row order."""
    low, high = np.rint(extent(xyz)[:, :2] * MM).astype(np.int64) >> CELL_BITS
    width, height = (high - low + 1).tolist()
    numbers = np.empty(len(xyz), np.int64)
    _cell_numbers(xyz, low[0], low[1], width, numbers)
    if width * height <= _MOST_DENSE_CELLS:
        used = np.arange(width * height)
    else:  # a stray point far away
        used, numbers = np.unique(numbers, return_inverse=True)
    return numbers, used % width + low[0], used // width + low[1]


def extent(xyz: np.ndarray) -> np.ndarray:
    """The lowest and the highest x, y and z, as two rows."""
    return np.array(_extremes(xyz))


@kernel
def _extremes(xyz: np.ndarray) -> tuple[tuple[float, float, float], ...]:
    west = south = low = np.inf
    east = north = high = -np.inf
    for i in range(len(xyz)):
        west, east = min(west, xyz[i, 0]), max(east, xyz[i, 0])
        south, north = min(south, xyz[i, 1]), max(north, xyz[i, 1])
        low, high = min(low, xyz[i, 2]), max(high, xyz[i, 2])
    return (west, south, low), (east, north, high)


@helper
def _millimetres(metres: float) -> int:
    return int(np.rint(metres * MM))


@kernel
def _cell_numbers(xyz: np.ndarray, west: int, south: int, width: int, numbers: np.ndarray) -> None:
    for i in range(len(xyz)):
        column, row = _millimetres(xyz[i, 0]) >> CELL_BITS, _millimetres(xyz[i, 1]) >> CELL_BITS
        numbers[i] = (row - south) * width + column - west


@kernel
def _count_cells(
    xyz: np.ndarray,
    classes: np.ndarray,
    keep: np.ndarray,
    numbers: np.ndarray,
    counts: np.ndarray,
    patches: np.ndarray,
) -> None:
    for i in range(len(xyz)):
        column = _millimetres(xyz[i, 0]) >> PATCH_BITS & 7
        row = _millimetres(xyz[i, 1]) >> PATCH_BITS & 7
        patches[numbers[i]] |= 1 << (row * 8 + column)
        counts[numbers[i]] += keep[classes[i]]


@kernel
def _scatter(
    xyz: np.ndarray,
    classes: np.ndarray,
    keep: np.ndarray,
    numbers: np.ndarray,
    places: np.ndarray,
    records: np.ndarray,
    origins: np.ndarray,
) -> None:
    for i in range(len(xyz)):
        if keep[classes[i]]:
            place = places[numbers[i]]
            places[numbers[i]] += 1
            record = records[place]
            record["x"] = _millimetres(xyz[i, 0]) & 0x7FFF
            record["y"] = _millimetres(xyz[i, 1]) & 0x7FFF
            record["z"] = _millimetres(xyz[i, 2])
            record["classes"] = classes[i]
            origins[place] = i


@helper
def _rank_pairs(
    keys: np.ndarray, values: np.ndarray, start: int, end: int, spare: np.ndarray
) -> None:
    """Sort by counting the smaller keys. It has no branch to mispredict, unlike insertion."""
    count = end - start
    for i in range(count):
        spare[0, i], spare[1, i] = keys[start + i], values[start + i]
        spare[2, i] = 0
    for i in range(count, count + LANES):
        spare[0, i] = _NO_KEY
    for i in range(count):
        key, rank = spare[0, i], 0
        for j in range(in_lanes(count)):
            rank += spare[0, j] < key
        place = start + rank + spare[2, rank]
        spare[2, rank] += 1  # equal keys follow each other
        keys[place], values[place] = key, spare[1, i]


@helper
def _sort_pairs(keys: np.ndarray, values: np.ndarray, start: int, end: int) -> None:
    """Shell sort, which is not quadratic on a dense bin."""
    gap = 1
    while gap * 9 < end - start:
        gap = gap * 3 + 1
    while gap > 0:
        for i in range(start + gap, end):
            key, value, j = keys[i], values[i], i
            while j >= start + gap and keys[j - gap] > key:
                keys[j], values[j] = keys[j - gap], values[j - gap]
                j -= gap
            keys[j], values[j] = key, value
        gap //= 3


@helper
def _key_of(record: np.void) -> int:
    """Points sort by this within a bin, and then by their class."""
    x, y = np.int64(record["x"]), np.int64(record["y"])
    return ((x & 1023) << 10 | y & 1023) << 32 | record["z"] + (1 << 31)


@helper
def _bin_of(record: np.void) -> int:
    return int((np.int64(record["y"]) >> BIN_BITS) * 32 + (np.int64(record["x"]) >> BIN_BITS))


@helper
def _is_wanted(
    record: np.void, west: int, south: int, limits: np.ndarray, keep: np.ndarray
) -> bool:
    x, y = west + record["x"], south + record["y"]
    within = (limits[0] <= x) & (x <= limits[2]) & (limits[1] <= y) & (y <= limits[3])
    return within & keep[record["classes"]]


@helper
def _is_in_order(records: np.ndarray, start: int, end: int) -> bool:
    """As points are that were read and stored again. It also means that none is there twice."""
    last = -1
    for i in range(start, end):
        key = _bin_of(records[i]) << 52 | _key_of(records[i])
        if key <= last:
            return False
        last = key
    return True


@kernel
def _gather_as_stored(
    cells: np.ndarray, records: np.ndarray, limits: np.ndarray, xyz: np.ndarray, classes: np.ndarray
) -> int:
    count = first = 0
    for cell in cells:
        for i in range(first, first + cell["count"]):
            x = (cell["column"] << CELL_BITS) + records[i]["x"]
            y = (cell["row"] << CELL_BITS) + records[i]["y"]
            xyz[count, 0], xyz[count, 1], xyz[count, 2] = x / MM, y / MM, records[i]["z"] / MM
            classes[count] = records[i]["classes"]
            count += (limits[0] <= x <= limits[2]) & (limits[1] <= y <= limits[3])
        first += cell["count"]
    return count


@kernel
def _gather(
    runs: np.ndarray,
    records: np.ndarray,
    limits: np.ndarray,
    keep: np.ndarray,
    unique: bool,
    keys: np.ndarray,
    origins: np.ndarray,
    xyz: np.ndarray,
    classes: np.ndarray,
) -> int:
    """`runs` are sorted by cell."""
    places, spare = np.empty(_BINS + 1, np.int64), np.empty((3, _MOST_RANKED + LANES), np.int64)
    rows = np.empty(len(records), np.int64)
    count = first = 0
    while first < len(runs):
        west, south = runs[first].column << CELL_BITS, runs[first].row << CELL_BITS
        last, size = first, 0
        while last < len(runs) and _is_same_cell(runs[last], runs[first]):
            for i in range(runs[last].start, runs[last].end):
                rows[size] = i
                size += _is_wanted(records[i], west, south, limits, keep)
            last += 1
        if last == first + 1 and _is_in_order(records, runs[first].start, runs[first].end):
            copy_into(origins, count, rows[:size])
        else:
            size = _sort_cell(records, rows[:size], unique, keys, origins[count:], places, spare)
        for place in range(count, count + size):
            record = records[origins[place]]
            xyz[place, 0], xyz[place, 1] = (west + record["x"]) / MM, (south + record["y"]) / MM
            xyz[place, 2], classes[place] = record["z"] / MM, record["classes"]
        count += size
        first = last
    return count


@helper
def _is_same_cell(first: _Run, second: _Run) -> bool:
    return first.column == second.column and first.row == second.row


@helper
def _sort_cell(
    records: np.ndarray,
    rows: np.ndarray,
    unique: bool,
    keys: np.ndarray,
    ordered: np.ndarray,
    places: np.ndarray,
    spare: np.ndarray,
) -> int:
    """A counting sort into bins, then a sort of each bin. Returns how many rows are `ordered`."""
    for number in range(_BINS + 1):
        places[number] = 0
    for i in rows:
        places[_bin_of(records[i]) + 1] += 1
    for number in range(_BINS):
        places[number + 1] += places[number]
    for i in rows:
        number = _bin_of(records[i])
        keys[places[number]] = _key_of(records[i]) << 8 | records[i]["classes"]
        ordered[places[number]] = i
        places[number] += 1
    count = start = 0
    for number in range(_BINS):
        end = places[number]
        if end - start > _MOST_RANKED:
            _sort_pairs(keys, ordered, start, end)
        elif end - start > 1:
            _rank_pairs(keys, ordered, start, end, spare)
        for i in range(start, end):
            ordered[count] = ordered[i]
            count += not unique or i == start or keys[i] >> 8 != keys[i - 1] >> 8
        start = end
    return count
