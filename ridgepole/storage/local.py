"""Storage in local folders. It goes to the system directly, so any file name works."""

import errno
import os
import shutil
import stat as modes
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ridgepole.errors import MissingError, RidgepoleError, StorageError
from ridgepole.storage.urls import BLOCK, FileStat

_UNFINISHED = ".ridgepole-part-"
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG)
_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.EROFS)  # as some network file systems answer
_FLUSHES_AT_ONCE = 8  # the file system can commit those that wait together
T = TypeVar("T")


def stat(url: str) -> FileStat | None:
    with _explained(url, "read"):
        status = _status(url)
    return _entry(url, status) if status and modes.S_ISREG(status.st_mode) else None


def level(url: str) -> tuple[list[str], list[FileStat]]:
    found = []
    with _explained(url, "list"), suppress(FileNotFoundError, NotADirectoryError):
        paths = [str(path) for path in Path(url).iterdir() if _UNFINISHED not in path.name]
        found = [(path, status) for path in paths if (status := _status(path))]
    folders = [path for path, status in found if modes.S_ISDIR(status.st_mode)]
    return folders, [_entry(*item) for item in found if modes.S_ISREG(item[1].st_mode)]


def walk(url: str, depth: int | None = None) -> Iterator[FileStat]:
    """The files down to `depth` levels. Links are followed, except those that lead in a circle."""
    return _walk(url, depth, frozenset())


def read(url: str, start: int, end: int | None) -> bytes:
    with _explained(url, "read"), Path(url).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        file.seek(min(start, size))
        return file.read(max(0, (size if end is None else min(end, size)) - start))


def read_ranges(url: str, starts: Sequence[int], ends: Sequence[int], gap: int) -> list[bytes]:
    blocks = []
    with _explained(url, "read"), Path(url).open("rb") as file:
        for start, end in zip(starts, ends, strict=True):
            file.seek(start)
            blocks.append(file.read(end - start))
    return blocks


def write(url: str, blocks: Iterable[bytes]) -> None:
    path = Path(url)
    unfinished = path.with_name(_UNFINISHED + uuid.uuid4().hex)
    try:
        with _explained(url, "write"):
            with _in_folder(path.parent, lambda: unfinished.open("wb")) as file:
                file.writelines(blocks)
            unfinished.replace(path)
    except BaseException:
        with suppress(OSError):
            unfinished.unlink()
        raise


def move(url: str, new_url: str) -> None:
    if stat(url) is None:
        raise MissingError(f"{url}: no such file")
    with _explained(new_url, "write"):
        _in_folder(Path(new_url).parent, lambda: Path(url).replace(new_url))


def copy(url: str, new_url: str) -> None:
    """As a hard link, where the file system has them."""
    with suppress(OSError):  # the usual case, which a city has many thousands of
        return os.link(url, new_url)
    if (entry := stat(url)) is None:
        raise MissingError(f"{url}: no such file")
    link = Path(new_url).with_name(_UNFINISHED + uuid.uuid4().hex)
    try:
        _in_folder(link.parent, lambda: link.hardlink_to(url))
    except OSError:
        return write(new_url, (read(url, at, at + BLOCK) for at in range(0, entry.size, BLOCK)))
    with _explained(new_url, "write"):
        link.replace(new_url)
        link.unlink(missing_ok=True)  # renaming does nothing if both are the same file already


def flush(urls: Sequence[str], root: str) -> None:
    """Write those of the files that exist to the disk, and the folders that lead to them."""
    top, parents = Path(root).parent, _parents(urls)
    folders = {up for own in parents for up in (own, *own.parents) if up.is_relative_to(top)}
    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        shares = (
            urls[first::_FLUSHES_AT_ONCE] for first in range(min(len(urls), _FLUSHES_AT_ONCE))
        )
        list(pool.map(lambda share: list(map(_flush, share)), shares))
    for folder in sorted(folders, reverse=True) if os.name == "posix" else ():
        _flush(str(folder))


def delete(urls: Sequence[str], root: str) -> None:
    for url in urls:
        with _explained(url, "delete"), suppress(FileNotFoundError, NotADirectoryError):
            Path(url).unlink()
    for folder in sorted(_parents(urls), reverse=True):
        with suppress(OSError):
            while Path(root) in folder.parents:
                with suppress(FileNotFoundError):
                    folder.rmdir()
                folder = folder.parent


def clear(url: str) -> None:
    with _explained(url, "delete"), suppress(FileNotFoundError, NotADirectoryError):
        shutil.rmtree(url)


def _parents(urls: Sequence[str]) -> set[Path]:
    """A path object for each of a city's files would take seconds."""
    return set(map(Path, {os.path.dirname(url) for url in urls}))  # noqa: PTH120


def _flush(url: str) -> None:
    with _explained(url, "write"):
        try:
            handle = os.open(url, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return  # moved away, or a folder above the output that others own
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in _CANNOT_FLUSH:
                raise
        finally:
            os.close(handle)


def _walk(url: str, depth: int | None, above: frozenset[str]) -> Iterator[FileStat]:
    with _explained(url, "list"):
        if depth == 0 or not _status(url) or (real := os.path.realpath(url)) in above:
            return
    folders, entries = level(url)
    yield from entries
    for folder in folders:
        if Path(folder).name != "lost+found":  # only root may look there
            yield from _walk(folder, None if depth is None else depth - 1, above | {real})


def _status(url: str) -> os.stat_result | None:
    try:
        return Path(url).stat()
    except UnicodeError:
        return None
    except OSError as error:
        if error.errno in _ABSENT:
            return None
        raise


def _entry(url: str, status: os.stat_result) -> FileStat:
    # The change time catches a file that was replaced by a copy with its old date restored.
    return FileStat(url, status.st_size, f"{status.st_mtime_ns}-{status.st_ctime_ns}")


def _in_folder(folder: Path, action: Callable[[], T]) -> T:
    """Another process may prune the folder while it is still empty, hence the attempts."""
    for _ in range(5):
        try:
            return action()
        except FileNotFoundError:
            with suppress(FileNotFoundError):
                folder.mkdir(parents=True, exist_ok=True)
    return action()


@contextmanager
def _explained(url: str, verb: str) -> Iterator[None]:
    try:
        yield
    except RidgepoleError:
        raise
    except OSError as error:
        if verb == "read" and error.errno in _ABSENT:
            raise MissingError(f"{url}: no such file") from None
        cause = (error.strerror or str(error)).lower()
        raise StorageError(f"cannot {verb} {url}: {cause}") from None
