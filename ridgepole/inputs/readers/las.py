"""LAS 1.0 to 1.4, LAZ and COPC, read by ranges of points."""

from collections.abc import Iterator, Sequence

import numpy as np

from ridgepole.detection.colour import greenness
from ridgepole.errors import InputError
from ridgepole.inputs.dates import file_date, periods_of
from ridgepole.inputs.readers import laz
from ridgepole.inputs.readers.las_crs import read_reference
from ridgepole.inputs.readers.las_header import COPC, LasHeader, damaged, read_header
from ridgepole.inputs.source import BATCH, Part, Source
from ridgepole.jit import kernel
from ridgepole.storage import File
from ridgepole.tiling.grid import Box
from ridgepole.tiling.points import EXTRA, NOISE_CLASSES, Detail, Points, class_table

_SAMPLES = 8  # records, which have to show both campaigns of a file that holds two
_ENDS = 1 << 14  # bytes that usually hold a header with its records, and a table of chunks
_FEW_CHUNKS = 3  # with fewer, the first record of each is too small a sample of the times
_BATCH_BYTES = 40 * BATCH
_CHANNELS = ("Red", "Green", "Blue", "Infrared")
_NOISE = class_table(NOISE_CLASSES)


def describe(file: File) -> Source:
    header, chunks = _layout(file)
    reference, notes = read_reference(header)
    kind = "COPC" if COPC in header.records else "LAZ" if header.compressed else "LAS"
    box: Box | None = Box(*header.low[:2].tolist(), *header.high[:2].tolist())
    records = _samples(file, header, chunks)
    samples = np.column_stack([records[axis] for axis in "xyz"])
    times = _times(file, header, chunks, records)
    if header.count and not _bounds_hold(header, samples):
        box = None
        notes.append("the bounds in its header are wrong, so they are ignored")
    return Source(
        url=file.url,
        file=file,
        reader="las",
        format=f"{kind} {header.version}, point format {header.point_format}",
        count=header.count,
        length=1 if chunks is None else header.count,
        box=box,
        reference=reference,
        notes=tuple(notes),
        sample=Box.of(samples * header.scales + header.offsets) if len(samples) else None,
        date=file_date(times, header.year, header.day),
        periods=periods_of(times),
    )


def claimed_box(file: File) -> Box | None:
    """Where a file that cannot be read says it lies, if that much is left of it."""
    head = file.read(0, 211)
    if len(head) < 211 or not head.startswith(b"LASF"):
        return None
    east, west, north, south = np.frombuffer(head, "<f8", 4, 179).tolist()
    return Box(west, south, east, north) if -1e12 < west < east < 1e12 and south < north else None


def read(part: Part) -> Iterator[Points]:
    """The points of the chunks that start within the part, without noise and withheld ones."""
    file = part.source.file
    header, chunks = _layout(file)
    if chunks is None:
        first = 0
        for records in laz.decode_stream(file, header):
            numbers = np.arange(first, first + len(records))
            yield _points(header, records, numbers, part.detail, [records] if part.colours else ())
            first += len(records)
        return
    chunks = chunks[(chunks["first"] >= part.start) & (chunks["first"] < part.stop)]
    if part.window is not None and COPC in header.records and len(chunks):
        boxes = laz.copc_boxes(file, header)
        nodes = [boxes.get(start, part.window) for start in chunks["start"].tolist()]
        chunks = chunks[part.window.meets(np.array(nodes))]
    before = np.cumsum(chunks["count"]) - chunks["count"]
    batches = before // min(BATCH, _BATCH_BYTES // header.record_length)
    for batch in np.unique(batches):
        yield _read_chunks(part, header, chunks[batches == batch])


def _layout(file: File) -> tuple[LasHeader, np.ndarray | None]:
    ends = file.with_ends(_ENDS)
    header = read_header(ends)
    return header, _chunks(ends, header)


def _chunks(file: File, header: LasHeader) -> np.ndarray | None:
    """A plain file is given chunks too, so that both kinds are divided in one way."""
    if header.compressed:
        return laz.read_chunk_table(file, header)
    step = min(50_000, _BATCH_BYTES // header.record_length)
    chunks = np.empty(-(-header.count // step), laz.CHUNKS)
    chunks["first"] = np.arange(len(chunks)) * step
    chunks["count"] = np.minimum(step, header.count - chunks["first"])
    chunks["start"] = header.data_start + chunks["first"] * header.record_length
    chunks["size"] = chunks["count"] * header.record_length
    return chunks


def _read_chunks(part: Part, header: LasHeader, chunks: np.ndarray) -> Points:
    file, detail, counts = part.source.file, part.detail, np.zeros(256, np.int64)
    blocks = file.read_ranges(chunks["start"].tolist(), (chunks["start"] + chunks["size"]).tolist())
    records = np.empty((chunks["count"].sum(), header.record_length), np.uint8)
    decoded = np.split(records, np.cumsum(chunks["count"])[:-1])
    for block, out in zip(blocks, decoded, strict=True):
        _decode(file, header, block, out, detail, part.colours and detail > Detail.POSITIONS)
        if detail and part.enough:
            counts += np.bincount(_points(header, out, None, Detail.POSITIONS).classes, None, 256)
            detail = Detail.POSITIONS if part.enough.occur_in(counts) else detail
    numbers = [np.arange(first, first + count) for first, count, _, _ in chunks.tolist() if detail]
    coloured = decoded if part.colours else ()
    return _points(header, records, np.concatenate(numbers) if detail else None, detail, coloured)


def _decode(
    file: File, header: LasHeader, block: bytes, out: np.ndarray, detail: Detail, colours: bool
) -> None:
    if not header.compressed:
        if len(block) < out.size:
            raise InputError(f"{file.url}: truncated while it was being read")
        out[:] = np.frombuffer(block, np.uint8).reshape(out.shape)
        return
    laz.decode_chunk(file, header, block, out, detail, colours)
    last = out[-1, :12].view("<i4")
    if not _within_bounds(header, last, 3) and laz.is_garbled(file, header, block, len(out)):
        raise damaged(file, "a compressed chunk decodes to nonsense")


def _points(
    header: LasHeader,
    records: np.ndarray,
    numbers: np.ndarray | None,
    detail: Detail,
    coloured: Sequence[np.ndarray] = (),
) -> Points:
    """`coloured` has the same records chunk by chunk, if their colours are wanted."""
    modern = header.point_format >= 6
    xyz, classes, rows = convert_records(records, modern, header.scales, header.offsets)
    if not detail or numbers is None:
        return Points(xyz, classes)
    table = records.reshape(-1).view(header.dtype)
    kept = slice(None) if len(rows) == len(records) else rows
    returns = table["returns"][kept]
    timed = "time" in (header.dtype.names or ())
    has_colours = len(coloured) > 0 and "Red" in (header.dtype.names or ())
    return Points(
        xyz,
        classes,
        returns=returns.copy() if modern else returns & 7 | (returns & 0x38) << 1,
        time=np.nan_to_num(table["time"][kept], posinf=0, neginf=0)
        if timed
        else np.zeros(len(rows)),
        source=np.ascontiguousarray(table["source"][kept]),
        record=numbers[kept],
        extra=_extra(header, table)[kept] if detail == Detail.EVERYTHING else None,
        greenness=_greenness(header, coloured)[kept] if has_colours else None,
    )


def _greenness(header: LasHeader, chunks: Sequence[np.ndarray]) -> np.ndarray:
    """Each chunk is judged alone, since chunks stay the same however a file is cut into parts."""
    channels = [name for name in _CHANNELS if name in (header.dtype.names or ())]
    tables = (chunk.reshape(-1).view(header.dtype) for chunk in chunks)
    return np.concatenate([greenness(*(table[name] for name in channels)) for table in tables])


def _extra(header: LasHeader, table: np.ndarray) -> np.ndarray:
    extra = np.zeros(len(table), EXTRA)
    for name in set(EXTRA.names or ()) & set(table.dtype.names or ()):
        extra[name] = table[name]
    if header.point_format >= 6:
        extra["ScanAngleRank"] *= 0.006
    return extra


def _samples(file: File, header: LasHeader, chunks: np.ndarray | None) -> np.ndarray:
    """A few records. A LAZ chunk's first is stored uncompressed."""
    if chunks is None or not len(chunks):
        return np.empty(0, header.dtype)
    starts = chunks["start"][np.unique(np.linspace(0, len(chunks) - 1, _SAMPLES).astype(int))]
    samples = file.read_ranges(starts.tolist(), (starts + header.record_length).tolist(), gap=0)
    return np.frombuffer(b"".join(samples), header.dtype)


def _times(
    file: File, header: LasHeader, chunks: np.ndarray | None, samples: np.ndarray
) -> list[float]:
    """Some GPS times. A small file whose times tell a date has its last chunk decoded for them."""
    if chunks is None or "time" not in (samples.dtype.names or ()):
        return []
    times = samples["time"].tolist()
    if len(chunks) < _FEW_CHUNKS and file_date(times, 0, 0):
        count, start, size = (int(chunks[name][-1]) for name in ("count", "start", "size"))
        records = np.empty((count, header.record_length), np.uint8)
        _decode(file, header, file.read(start, start + size), records, Detail.PULSES, False)
        picks = np.linspace(0, count - 1, _SAMPLES).astype(int)
        times += records.reshape(-1).view(header.dtype)["time"][picks].tolist()
    return times


def _bounds_hold(header: LasHeader, samples: np.ndarray) -> bool:
    low, high = header.low[:2], header.high[:2]
    sane = (np.abs([low, high]) < 1e12).all() and (low <= high).all()
    return bool(sane) and all(_within_bounds(header, sample, 2) for sample in samples)


def _within_bounds(header: LasHeader, integers: np.ndarray, axes: int) -> bool:
    point, slack = integers * header.scales + header.offsets, 2 * np.abs(header.scales)
    return bool(((point >= header.low - slack) & (point <= header.high + slack))[:axes].all())


def convert_records(
    records: np.ndarray, modern: bool, scales: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Coordinates, classes and rows of the records that are neither noise nor withheld."""
    xyz, classes = np.empty((len(records), 3)), np.empty(len(records), np.uint8)
    rows = np.empty(len(records), np.int64)
    count = _convert(records, modern, scales, offsets, _NOISE, xyz, classes, rows)
    return xyz[:count], classes[:count], rows[:count]


@kernel
def _convert(
    records: np.ndarray,
    modern: bool,
    scales: np.ndarray,
    offsets: np.ndarray,
    noise: np.ndarray,
    xyz: np.ndarray,
    classes: np.ndarray,
    rows: np.ndarray,
) -> int:
    count = 0
    for i in range(len(records)):
        flags = records[i, 15]
        code = records[i, 16] if modern else np.uint8(flags & 31)
        if noise[code] or flags & (4 if modern else 128):
            continue
        for axis in range(3):
            value = 0
            for byte in range(4):
                value |= np.int64(records[i, 4 * axis + byte]) << 8 * byte  # type: ignore[assignment]
            xyz[count, axis] = np.int32(value) * scales[axis] + offsets[axis]
        classes[count], rows[count] = code, i
        count += 1
    return count
