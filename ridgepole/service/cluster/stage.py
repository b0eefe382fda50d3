"""One stage of a job on the cluster: a task per item, a bounded number of them at a time."""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError as LostError
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from typing import Any

import cloudpickle

from ridgepole.digest import digest
from ridgepole.errors import ClusterError, InputError
from ridgepole.service.cluster.compiling import NO_WORKERS, compile_if_cold
from ridgepole.service.cluster.connection import Connection
from ridgepole.service.progress import Progress
from ridgepole.storage import Store, is_remote
from ridgepole.version import __version__
from ridgepole.workers.task import BEGUN, LANES, Bundle, TaskError, perform

_DIVIDED = ".divided"
_MOST_DEATHS = 10
_LARGEST_BUNDLE = 64  # tasks
_SHARE_UNDER_WAY = 0.6  # of the tasks still waiting, at most, that bundles of one size would hold
_WORTH_A_TRIP = 0.08  # seconds of work, beside the hundredth that Dask takes for a bundle


@dataclass(frozen=True)
class Hooks:
    """See `Context.map`."""

    kernels: Callable[[], None] | None = None
    narrow: Callable[[Any], Iterable[Any]] | None = None
    failed: Callable[[Any, Exception], Any] | None = None
    tile: Callable[[Any], str] | None = None
    counts: Callable[[Any], Mapping[str, int]] | None = None
    overlaps: bool = False


@dataclass
class _Work:
    item: Any
    name: str
    place: tuple[int, ...]
    tile: str | None
    deaths: int = 0
    alone: bool = False


class Stage:
    """`marks` holds the result of each finished task, and a note for each that was divided."""

    def __init__(
        self,
        name: str,
        task: Callable[[Any], Any],
        hooks: Hooks,
        marks: Store,
        connection: Connection,
        progress: Progress,
        check: Callable[[], None],
    ) -> None:
        self.reused = 0
        self.gaps: list[str] = []
        self._name, self._hooks, self._marks = name, hooks, marks
        self._connection, self._progress, self._check = connection, progress, check
        self._call = cloudpickle.dumps((task, hooks.kernels))
        self._waiting: deque[_Work] = deque()
        self._running: dict[Any, list[_Work]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._marked: set[str] = set()
        self._started = 0.0
        self._results: dict[tuple[int, ...], Any] = {}

    def results(self, items: list[Any], names: list[str], *, resumes: bool) -> list[Any]:
        """Only a job that `resumes` can have tasks that are finished already."""
        works = [self._work(item, (i,), names[i]) for i, item in enumerate(items)]
        self._progress.begin(self._name, len(works), [w.tile for w in works if w.tile is not None])
        self._marked = set(self._marks.names()) if resumes else set()
        self._add(works)
        if self._waiting and self._hooks.kernels:
            compile_if_cold(self._hooks.kernels, self._connection, self._progress, self._check)
        self._started = time.monotonic()
        while self._waiting or self._running:
            self._check()
            self._submit()
            self._collect()
        return [self._results[place] for place in sorted(self._results)]

    def _work(self, item: Any, place: tuple[int, ...], name: str) -> _Work:
        return _Work(item, name, place, self._hooks.tile(item) if self._hooks.tile else None)

    def _add(self, works: list[_Work]) -> None:
        """Take what an earlier attempt finished, and put the rest at the head of the line."""
        finished = [work for work in works if work.name in self._marked]
        with ThreadPoolExecutor(16) as pool:
            stored = list(pool.map(self._marks.get, [work.name for work in finished]))
        for work, data in zip(finished, stored, strict=True):
            if data:  # a power cut can leave a file empty
                self.reused += 1
                self._finish(work, pickle.loads(data), reused=True)
        for work in reversed(works):
            if work.place in self._results:
                continue
            if not (work.name + _DIVIDED in self._marked and self._divide(work)):
                self._waiting.appendleft(work)

    def _submit(self) -> None:
        """Each thread gets the bundles that it can run at once, and one to have at hand."""
        slots = self._connection.slots
        self._progress.notice = None if slots else NO_WORKERS
        at_once = LANES if self._hooks.overlaps and is_remote(self._marks.url) else 1
        most = (at_once + 1) * max(slots, 1)
        while self._waiting and len(self._running) < most:
            firsts = (self._waiting[0], *(works[0] for works in self._running.values()))
            if self._running and any(work.deaths for work in firsts):
                return
            works = self._bundle(max(slots, 1), most)
            items = {work.name: cloudpickle.dumps(work.item) for work in works}
            manner = works[0].deaths > 0, self._hooks.overlaps
            bundle = Bundle(__version__, self._marks.url, self._call, items, *manner)
            try:
                key = f"{self._name}-{uuid.uuid4().hex}"
                future = self._connection.client.submit(perform, pickle.dumps(bundle), key=key)
            except Exception:
                if not self._connection.broken:
                    raise
                return
            self._running[future] = [self._waiting.popleft() for _ in works]
            self._progress.start(works[0].tile)
            future.add_done_callback(self._ended.put)

    def _bundle(self, slots: int, under_way: int) -> list[_Work]:
        """The next tasks in line: fewer towards the end, so that the workers end together."""
        size = int(_SHARE_UNDER_WAY * len(self._waiting) / under_way)
        if done := len(self._results) - self.reused:
            each = (time.monotonic() - self._started) * slots / done
            size = max(size, min(int(_WORTH_A_TRIP / each), 2 * len(self._waiting) // under_way))
        size = min(size, _LARGEST_BUNDLE)
        together = takewhile(lambda work: not work.alone, islice(self._waiting, size))
        return list(together) or [self._waiting[0]]

    def _next(self) -> Any:
        try:
            return self._ended.get(timeout=0.2)
        except queue.Empty:
            return None

    def _collect(self) -> None:
        from distributed import KilledWorker

        future = self._next()
        if self._connection.broken:
            return self._reconnect()
        if future not in self._running:
            return None
        try:
            outcomes = future.result(timeout=10)
        except KilledWorker:
            return self._blame(self._running.pop(future))
        except (LostError, OSError):  # the scheduler, or the worker that held the result, is gone
            return self._reconnect()
        except Exception as error:
            if self._connection.broken:
                return self._reconnect()
            raise ClusterError(
                self._connection.mismatch()
                or f"the cluster cannot run Ridgepole's tasks ({type(error).__name__}: {error}); "
                "install the same version on its scheduler and workers"
            ) from error
        works = self._running.pop(future)
        self._waiting.extendleft(reversed(works[len(outcomes) :]))
        for work, (succeeded, data) in zip(works, outcomes, strict=False):
            (self._finish if succeeded else self._recover)(work, pickle.loads(data))
        return None

    def _blame(self, works: list[_Work]) -> None:
        """Which task of a bundle killed its worker shows only when each runs alone."""
        for work in works:
            work.alone = True
        if len(works) == 1:
            self._recover(works[0], None)
        else:
            self._waiting.extendleft(reversed(works))

    def _reconnect(self) -> None:
        self._connection.drop()
        lost, self._running = list(chain(*self._running.values())), {}
        self._marked = set(self._marks.names())
        self._add(lost)

    def _recover(self, work: _Work, error: Exception | None) -> None:
        """Narrow or report a task that raised `error`, or with None, whose worker died."""
        if error is not None and not isinstance(error, InputError | TaskError):
            raise error
        if not isinstance(error, InputError) and self._divide(work):
            self._marks.put(work.name + _DIVIDED, b"")
            return
        if error is None and not self._is_guilty(work):
            work.deaths += 1
            self._waiting.appendleft(work)
            return
        error = error or TaskError("its worker crashed or ran out of memory on every attempt")
        if self._hooks.failed is None:
            if isinstance(error, TaskError):
                error.args = (f"a task of the {self._name} stage failed: {error}",)
            raise error
        self.gaps.append(work.name)
        stand_in = self._hooks.failed(work.item, error)
        if stand_in is None:
            self._progress.finish(work.tile, {})
        else:
            self._finish(work, stand_in)

    def _is_guilty(self, work: _Work) -> bool:
        """Dask also blames the tasks that only waited on a worker, so suspects run again alone."""
        began = self._marks.exists(work.name + BEGUN) and not self._marks.exists(work.name)
        return work.deaths >= (1 if began else _MOST_DEATHS)

    def _divide(self, work: _Work) -> bool:
        parts = list(self._hooks.narrow(work.item)) if self._hooks.narrow else []
        names = [digest(part) for part in parts]
        if not parts or work.name in names:
            return False
        self._progress.divide(work.tile, len(parts))
        self._add([self._work(part, (*work.place, i), names[i]) for i, part in enumerate(parts)])
        return True

    def _finish(self, work: _Work, result: Any, *, reused: bool = False) -> None:
        self._results[work.place] = result
        counts = self._hooks.counts(result) if self._hooks.counts else {}
        self._progress.finish(work.tile, counts, reused=reused)
