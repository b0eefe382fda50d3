"""One stored file, read by ranges."""

import io
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, BinaryIO

from ridgepole.errors import StorageError
from ridgepole.storage.backends import backend
from ridgepole.storage.urls import BLOCK, is_remote

if TYPE_CHECKING:
    from ridgepole.storage.store import Store


@dataclass(frozen=True)
class File:
    """A file as it was listed. `version` changes whenever its content does."""

    url: str
    size: int
    version: str = ""

    def __lt__(self, other: "File") -> bool:
        return (self.url, self.size, self.version) < (other.url, other.size, other.version)

    @property
    def name(self) -> str:
        return PurePath(self.url).name

    @property
    def full_url(self) -> str:
        """With its query, if it has one: not to be shown."""
        return self.url

    @property
    def stem_url(self) -> str:
        r"""The URL that its sidecars start with: without `.gz` and the ending before that.

        >>> [File(url, 0).stem_url for url in ("/a.b/map.csv.gz", "https://a.test/map")]
        ['/a.b/map', 'https://a.test/map']
        >>> File(r"C:\maps\map.shp", 0).stem_url == r"C:\maps\map"
        True
        """
        scheme, mark, path = self.url.removesuffix(".gz").rpartition("://")
        folder, slash, name = path.rpartition("/")
        if mark and not slash:  # a host alone
            return f"{self.url}/"
        return f"{scheme}{mark}{folder}{slash}{name.rpartition('.')[0] or name}"

    def beside(self, url: str, find: Callable[[str], "File | None"]) -> "File | None":
        """A file that this one leads to, such as a Shapefile's table, if there is one."""
        return find(url)

    def seekable(self, scratch: "Store") -> "File":
        """The file, such that a range costs no more than its length. That may take a copy."""
        return self

    def fetched(self, store: "Store") -> "File":
        """The file, for many small reads. One on the web is copied to `store` for them."""
        return self

    def with_ends(self, size: int) -> "File":
        """The file, for small reads within `size` bytes of its ends. A bucket sends both now."""
        if not self.url.startswith("s3://"):
            return self
        head, tail = self.read_ranges([0, max(self.size - size, 0)], [size, self.size], gap=0)
        return _WithEnds(self.url, self.size, self.version, head, tail)

    def read(self, start: int = 0, end: int | None = None) -> bytes:
        """The bytes `[start:end]`; as with a slice, fewer where the file ends first."""
        end = self.size if end is None else min(end, self.size)
        return backend(self.url).read(self.url, start, end) if 0 <= start < end else b""

    def read_ranges(
        self, starts: Sequence[int], ends: Sequence[int], gap: int = BLOCK
    ) -> list[bytes]:
        """Many ranges at once. In a bucket, those within `gap` bytes share a request."""
        ends = [min(end, self.size) for end in ends]
        filled = [i for i, start in enumerate(starts) if 0 <= start < ends[i]]
        blocks = [b""] * len(starts)
        if filled:
            spans = [starts[i] for i in filled], [ends[i] for i in filled]
            found = backend(self.url).read_ranges(self.url, *spans, gap)
            for i, block in zip(filled, found, strict=True):
                blocks[i] = block
        return blocks

    def stream(self, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """The bytes `[start:end]`, in blocks of a few megabytes at most."""
        end = self.size if end is None else min(end, self.size)
        step = 8 * BLOCK if is_remote(self.url) else BLOCK
        for at in range(start, end, step):
            block = self.read(at, min(end, at + step))
            if len(block) < min(step, end - at):
                raise StorageError(f"{self.url} changed while it was being read")
            yield block

    def open(self, buffer: int = BLOCK // 4) -> BinaryIO:
        """A seekable reader that fetches only what is read, `buffer` bytes at least at a time."""
        return io.BufferedReader(_Reader(self), buffer)

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A local path, for libraries that need one. An object is downloaded for the while."""
        if not is_remote(self.url):
            yield Path(self.url)
            return
        with tempfile.TemporaryDirectory(prefix="ridgepole-") as folder:
            path = Path(folder, self.name)
            with path.open("wb") as target:
                target.writelines(self.stream())
            yield path


@dataclass(frozen=True)
class _WithEnds(File):
    head: bytes = b""
    tail: bytes = b""

    def read(self, start: int = 0, end: int | None = None) -> bytes:
        end = self.size if end is None else min(end, self.size)
        if 0 <= start <= end <= len(self.head):
            return self.head[start:end]
        if (first := self.size - len(self.tail)) <= start <= end:
            return self.tail[start - first : end - first]
        return super().read(start, end)


class _Reader(io.RawIOBase):
    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._file.size)[whence]
        if position < 0:
            raise ValueError(f"{self._file.url}: seek to before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(self._position, self._position + len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        data = self._file.read(self._position)
        self._position += len(data)
        return data
