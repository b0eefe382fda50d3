"""Requests to a bucket that overlap with each other and with computing, to hide their delay."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from ridgepole.storage.urls import is_remote

Item = TypeVar("Item")
Result = TypeVar("Result")

READS_AT_ONCE = 16
_WRITES_AT_ONCE = 6  # in a process; each holds its content in memory meanwhile

_writes: ContextVar[list[Future[None]] | None] = ContextVar("writes behind", default=None)
_room = threading.Semaphore(_WRITES_AT_ONCE)
_under_way: dict[Future[None], str] = {}  # the URL of each


def read_ahead(
    url: str, read: Callable[[Item], Result], items: Iterable[Item], ahead: int = READS_AT_ONCE
) -> Iterator[Result]:
    """Like `map`, for reads from the store at `url`. In a bucket, several are under way at once."""
    if not is_remote(url):
        yield from map(read, items)
        return
    with ThreadPoolExecutor(ahead) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(copy_context().run, read, item))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def both(url: str, first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """The results of two reads that do not depend on each other."""
    reads: list[Callable[[], Any]] = [first, second]
    one, other = read_ahead(url, operator.call, reads)
    return one, other


@contextmanager
def writing_behind() -> Iterator[list[Future[None]]]:
    """Writes to a bucket return at once. Nothing is stored for sure until these have results."""
    writes: list[Future[None]] = []
    token = _writes.set(writes)
    try:
        yield writes
    except BaseException:
        wait(writes)  # or one might land after its folder was cleared
        raise
    finally:
        _writes.reset(token)


def send(url: str, write: Callable[[], None]) -> None:
    """Carry out a write to `url`: now, or within `writing_behind`, in a thread."""
    await_writes(url)
    if (writes := _writes.get()) is None:
        return write()
    _room.acquire()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(write)
    pool.shutdown(wait=False)
    _under_way[future] = url
    future.add_done_callback(_forget)
    writes.append(future)


def await_writes(url: str) -> None:
    """Wait for this process's writes to an object or under a prefix, so that a read sees them."""
    wait([future for future, target in _under_way.copy().items() if target.startswith(url)])


def _forget(future: Future[None]) -> None:
    del _under_way[future]
    _room.release()
