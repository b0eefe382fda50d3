"""Decoded points in the scratch store, and the reading of any box from them.

A piece is one object: its table of cells, its lean records, then as many blocks of their details
as were kept. No point is stored twice, so a halo is only a larger box, and the pieces do not
depend on the tile size. One more object lists the pieces.
"""

import io
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ridgepole.geometry.records import joined
from ridgepole.storage import File, Store
from ridgepole.storage.overlap import read_ahead
from ridgepole.tiling.choices import Choices
from ridgepole.tiling.grid import Box, Tile
from ridgepole.tiling.packing import (
    CELL,
    CELL_BITS,
    CELLS,
    DETAIL,
    LEAN,
    PATCH,
    pack,
    unpack,
    unpack_as_stored,
)
from ridgepole.tiling.points import EXTRA, MM, Detail, Points, class_table

PIECES = np.dtype(
    [
        ("file", "<i8"),  # position among the survey's sources
        ("start", "<i8"),  # of the part that it came from
        ("batch", "<i8"),
        ("first_record", "<i8"),
        ("cells", "<i8"),
        ("count", "<i8"),
        ("detail", "<i8"),
    ]
)
INDEX = np.dtype([("piece", PIECES), ("box", "<f8", 4), ("file_box", "<f8", 4), ("survey", "<i8")])
_WIDEST_RECORD = LEAN.itemsize + DETAIL.itemsize + EXTRA.itemsize
_INDEX_NAME = "points/index-v1.npy"
_BOXES_READ: ContextVar[list[Box] | None] = ContextVar("boxes read", default=None)
Result = TypeVar("Result")


def write_piece(
    store: Store, file: int, start: int, batch: int, points: Points, classes: tuple[int, ...] | None
) -> tuple[list[int], np.ndarray]:
    """Store the points, or only some classes without details. Gives a row of PIECES, and CELLS."""
    cells, records, rows = pack(points, class_table(classes))
    blocks, first = [cells, records], 0
    if classes is None and points.record is not None:
        details, first = np.empty(len(rows), DETAIL), int(points.record.min())
        details["record"] = (points.record - first).take(rows)
        for name in ("time", "source", "returns"):
            details[name] = getattr(points, name).take(rows)
        details["greenness"] = 0 if points.greenness is None else points.greenness.take(rows)
        blocks += [details] if points.extra is None else [details, points.extra.take(rows)]
    store.put(_name(file, start, batch), [block.view(np.uint8).data for block in blocks])  # type: ignore[misc]
    return [file, start, batch, first, len(cells), len(records), len(blocks) - 2], cells


def write_index(
    store: Store,
    rows: list[list[int]],
    boxes: list[Box],
    whole: Mapping[int, Box] | None = None,
    ranks: np.ndarray | None = None,
) -> None:
    """`whole` has the true box of files of which only a part was decoded.

    `ranks` has the rank of each file's survey. If they differ, reading needs their `Choices` too.
    """
    index = np.empty(len(rows), INDEX)
    index["piece"], index["box"] = [tuple(row) for row in rows], np.reshape(boxes, (-1, 4))
    files = index["piece"]["file"]
    extents = np.full((files.max(initial=0) + 1, 4), np.inf)
    np.minimum.at(extents, files, index["box"] * (1, 1, -1, -1))
    extents *= (1, 1, -1, -1)
    for file, box in (whole or {}).items():
        extents[file : file + 1] = box
    index["file_box"] = extents[files]
    index["survey"] = 0 if ranks is None else ranks[files]
    np.save(buffer := io.BytesIO(), index)
    store.put(_INDEX_NAME, buffer.getvalue())


def occupied_tiles(cells: np.ndarray, size: float) -> list[Tile]:
    """The tiles that may own a point of these cells."""
    corners = _patch_numbers(cells) * PATCH
    spots = [corners + np.multiply(side, PATCH - 0.5 / MM) for side in np.ndindex(2, 2)]
    numbers = np.floor(np.vstack(spots) / size)
    unique = np.unique(numbers[:, 0] + 1j * numbers[:, 1])
    return [Tile(int(number.real), int(number.imag), size) for number in unique]


@dataclass(frozen=True)
class Coverage:
    """Where a survey has points of any class: `seen[row, column]` for patches from `origin` on.

    `extents` are the true boxes of the files nearby.
    """

    origin: tuple[float, float]
    seen: np.ndarray
    extents: np.ndarray


class _Stored(NamedTuple):
    """The cells that meet a box. `records` are the `chosen` of those that have the details."""

    cells: np.ndarray
    records: np.ndarray
    chosen: np.ndarray | None
    details: list[tuple[np.void, np.ndarray]]  # each piece with its block of them
    extras: list[np.ndarray]


def with_box_read(task: Callable[[Any], Result], item: Any) -> tuple[Result, Box | None]:
    """Run a task, and give with its result the box around all that it asked any `Pieces` for."""
    boxes: list[Box] = []
    token = _BOXES_READ.set(boxes)
    try:
        return task(item), Box.around(boxes) if boxes else None
    finally:
        _BOXES_READ.reset(token)


class Pieces:
    """The split survey. Make one per task: it keeps the tables that it has fetched."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._index = np.load(io.BytesIO(store.get(_INDEX_NAME)))
        self._tables: dict[int, np.ndarray] = {}

    def read(
        self,
        box: Box,
        classes: tuple[int, ...] | None = None,
        *,
        detail: Detail = Detail.POSITIONS,
        unique: bool = True,
        among: np.ndarray | None = None,
        files: np.ndarray | None = None,
    ) -> Points:
        """The points in a box, edges included, in an order that depends on them alone.

        Two boxes give the points that they share in the same order. `unique` keeps one of the
        points at the same millimetre, as overlapping files have them. With `among`, an (n, 4)
        array of boxes, points in none of them may be left out.

        Where there are several surveys, each place gives the points of the one chosen for it.
        With `files`, positions among the sources, it gives all that those have instead.
        """
        stored = self._stored(box, detail, among, files)
        xyz, codes, rows = unpack(
            stored.cells, stored.records, _limits(box), class_table(classes), unique
        )
        rows = rows if stored.chosen is None else stored.chosen[rows]
        extra = np.concatenate(stored.extras).take(rows) if detail == Detail.EVERYTHING else None
        points = Points(xyz, codes, extra=extra)
        return _with_details(points, rows, stored.details) if detail else points

    def read_unordered(self, box: Box) -> Points:
        """As `read` with all classes and no details, but faster: in any order, and with doubles."""
        stored = self._stored(box, Detail.POSITIONS, None, None)
        return unpack_as_stored(stored.cells, stored.records, _limits(box))

    def coverage(self, box: Box) -> Coverage:
        _note_read(box)
        limits = _limits(box)
        west, south, east, north = (limits >> CELL_BITS).tolist()
        seen = np.zeros((8 * (north - south + 1), 8 * (east - west + 1)), bool)
        for number in np.flatnonzero(box.grown(PATCH).meets(self._index["box"])).tolist():
            cells = self._cells(number)
            columns, rows = _patch_numbers(cells[_within(cells, limits)]).T
            seen[rows - 8 * south, columns - 8 * west] = True
        extents = self._index["file_box"][box.meets(self._index["file_box"])]
        return Coverage((west * CELL, south * CELL), seen, np.unique(extents, axis=0))

    def surveys(self, box: Box) -> tuple[int, ...]:
        """The ranks of the surveys that may have points in a box."""
        return tuple(np.unique(self._index["survey"][box.meets(self._index["box"])]).tolist())

    def files_by_survey(self) -> list[np.ndarray]:
        files, ranks = self._index["piece"]["file"], self._index["survey"]
        return [np.unique(files[ranks == rank]) for rank in np.unique(ranks)]

    @cached_property
    def _choices(self) -> Choices | None:
        ranks = self._index["survey"]
        return Choices(self._store) if (ranks != ranks[:1]).any() else None

    def _stored(
        self, box: Box, detail: Detail, among: np.ndarray | None, files: np.ndarray | None
    ) -> _Stored:
        _note_read(box)
        limits = _limits(box)
        tables, lean, details, extras = [np.empty(0, CELLS)], [], [], [np.empty(0, EXTRA)]
        near = box.grown(1 / MM).meets(self._index["box"])
        if files is not None:
            near &= np.isin(self._index["piece"]["file"], files)

        def fetch(number: int) -> tuple[np.ndarray, list[bytes], list[np.ndarray]]:
            piece, cells = self._index["piece"][number], self._cells(number)
            wanted = _within(cells, limits)
            if among is not None:
                wanted[wanted] = _meet_any(cells[wanted], among)
            bounds = np.append(0, np.cumsum(cells["count"]))
            runs = bounds[np.flatnonzero(np.diff(wanted, prepend=False, append=False))]
            runs = runs.reshape(-1, 2)[runs[1::2] > runs[::2]]
            more = [self._details(piece, runs, Detail(level)) for level in range(1, detail + 1)]
            return cells[wanted], self._fetch(piece, cells.nbytes, runs * LEAN.itemsize), more

        numbers = np.flatnonzero(near).tolist()
        fetched = read_ahead(self._store.url, fetch, numbers)
        for number, (table, blocks, more) in zip(numbers, fetched, strict=True):
            tables.append(table)
            lean += blocks
            details += [(self._index["piece"][number], block) for block in more[:1]]
            extras += more[1:]
        records = np.frombuffer(b"".join(lean), LEAN)
        cells, chosen = np.concatenate(tables), None
        if files is None and self._choices:
            ranks = np.repeat(self._index["survey"][near], [len(table) for table in tables[1:]])
            cells, chosen = self._choices.among(cells, records, ranks)
            records = records[chosen]
        return _Stored(cells, records, chosen, details, extras)

    def _cells(self, number: int) -> np.ndarray:
        if number not in self._tables:
            piece = self._index["piece"][number]
            (table,) = self._fetch(piece, 0, np.array([[0, piece["cells"] * CELLS.itemsize]]))
            self._tables[number] = np.frombuffer(table, CELLS)
        return self._tables[number]

    def _details(self, piece: np.void, runs: np.ndarray, detail: Detail) -> np.ndarray:
        *before, dtype = (LEAN, DETAIL, EXTRA)[: detail + 1]
        if piece["detail"] < detail:
            return np.zeros(np.diff(runs).sum(), dtype)
        start = piece["cells"] * CELLS.itemsize + piece["count"] * sum(d.itemsize for d in before)
        return np.frombuffer(b"".join(self._fetch(piece, start, runs * dtype.itemsize)), dtype)

    def _fetch(self, piece: np.void, offset: int, ranges: np.ndarray) -> list[bytes]:
        name = _name(piece["file"], piece["start"], piece["batch"])
        size = piece["cells"] * CELLS.itemsize + piece["count"] * _WIDEST_RECORD
        starts, ends = (ranges + offset).T.tolist()
        return File(f"{self._store.url}/{name}", int(size)).read_ranges(starts, ends)


def _note_read(box: Box) -> None:
    if (boxes := _BOXES_READ.get()) is not None:
        boxes.append(box)


def _limits(box: Box) -> np.ndarray:
    return np.rint(np.multiply(box, MM)).astype(np.int64)


def _name(file: int, start: int, batch: int) -> str:
    return f"points/{file}-{start}-{batch}.v1"


def _within(cells: np.ndarray, limits: np.ndarray) -> np.ndarray:
    corners = np.column_stack([cells["column"], cells["row"]] * 2)
    return Box(*limits >> CELL_BITS).meets(corners)


def _meet_any(cells: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    west, south, east, north = (np.rint(boxes * MM).astype(np.int64) >> CELL_BITS).T
    column, row = cells["column"][:, None], cells["row"][:, None]
    return ((west <= column) & (column <= east) & (south <= row) & (row <= north)).any(axis=1)


def _patch_numbers(cells: np.ndarray) -> np.ndarray:
    """The column and row of each patch that holds a point."""
    cell, bit = np.nonzero(cells["patches"][:, None] >> np.arange(64) & 1)
    return np.column_stack([cells["column"][cell] * 8 + bit % 8, cells["row"][cell] * 8 + bit // 8])


def _with_details(
    points: Points, rows: np.ndarray, details: list[tuple[np.void, np.ndarray]]
) -> Points:
    blocks = [np.empty(0, DETAIL), *(block for _, block in details)]
    taken = joined(*blocks).take(rows)
    columns = {name: taken[name].copy() for name in DETAIL.names or ()}
    pieces = np.array([piece for piece, _ in details], PIECES)
    owner = np.repeat(np.arange(len(pieces), dtype=np.int32), [len(b) for b in blocks[1:]]).take(
        rows
    )
    columns["record"] = columns["record"] + pieces["first_record"].take(owner)
    return replace(points, file=pieces["file"].astype(np.int32).take(owner), **columns)
