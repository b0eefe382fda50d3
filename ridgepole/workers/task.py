"""The wrapper that every task runs in: it marks the task as finished, and words its errors."""

import pickle
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from ridgepole.errors import ClusterError, RidgepoleError
from ridgepole.storage import Store, is_remote
from ridgepole.storage.overlap import writing_behind
from ridgepole.version import __version__
from ridgepole.workers.kernels import load, prepare

BEGUN = ".begun"

LANES = 4
_BUNDLE_SECONDS = 2.0  # after which a bundle ends early, so that progress and a cancel show soon
_MARKS_AT_ONCE = 8


class TaskError(RidgepoleError):
    """A task raised something that Ridgepole does not raise on purpose."""


Outcome = tuple[bool, bytes]  # whether a task succeeded, and its pickled result or error
Computed = tuple[Outcome, list[Future[None]]]  # with its writes that may still be under way


@dataclass(frozen=True)
class Bundle:
    """Tasks of one stage that go to a worker together, since Dask takes milliseconds for each trip.

    `items` go by the name of their mark in `folder`. They and the `call` travel as bytes, so that
    Dask need not look into them and the scheduler need not import the stages. A `suspect` task
    was near the death of a worker, and leaves word that it began. If the stage `overlaps`, a worker
    has LANES of its tasks under way at once, so that one computes while others wait for a bucket.
    """

    version: str
    folder: str
    call: bytes
    items: dict[str, bytes]
    suspect: bool
    overlaps: bool


def perform(packed: bytes) -> list[Outcome]:
    """The outcomes of a pickled bundle's first tasks: of those that began within its time.

    What a task writes to a bucket is sent while the next one computes, and its mark after that.
    """
    from distributed import get_worker, secede

    bundle: Bundle = pickle.loads(packed)
    if not is_remote(bundle.folder) or bundle.suspect:
        return [_marked(bundle.folder, name, *_computed(bundle, name)) for name in _in_time(bundle)]
    lanes = _lanes(get_worker().state.nthreads * LANES) if bundle.overlaps else None
    outcomes = []
    with ThreadPoolExecutor(_MARKS_AT_ONCE) as marker:
        for name in _in_time(bundle):
            compute = partial(_computed, bundle, name)
            begun = lanes.start(compute) if lanes else _at_once(compute)
            outcomes.append(marker.submit(_marked_when_done, bundle.folder, name, begun))
        secede()  # the worker begins its next bundle meanwhile
    return [outcome.result() for outcome in outcomes]


def missing_kernels(kernels: bytes) -> tuple[str | None, list[str]] | None:
    """None if a pickled warm-up finds its kernels in the cache, or else their `group_of`."""
    from ridgepole.workers.kernel_list import group_of

    missing = load(pickle.loads(kernels))
    return None if missing is None else group_of(*missing)


def warm(kernels: bytes) -> None:
    prepare(pickle.loads(kernels))


class _Lanes:
    """Threads that the bundles on a worker share."""

    def __init__(self, count: int) -> None:
        self._free, self._threads = threading.Semaphore(count), ThreadPoolExecutor(count)

    def start(self, compute: Callable[[], Computed]) -> Future[Computed]:
        """It waits for a free lane, so that Dask sees the worker as busy."""
        self._free.acquire()
        begun = self._threads.submit(compute)
        begun.add_done_callback(lambda _: self._free.release())
        return begun


_lanes = cache(_Lanes)


def _at_once(compute: Callable[[], Computed]) -> Future[Computed]:
    done: Future[Computed] = Future()
    done.set_result(compute())
    return done


def _in_time(bundle: Bundle) -> Iterator[str]:
    deadline = time.monotonic() + _BUNDLE_SECONDS
    for name in bundle.items:
        yield name
        if time.monotonic() > deadline:
            return


def _computed(bundle: Bundle, name: str) -> Computed:
    try:
        if bundle.version != __version__:
            raise ClusterError(
                f"a worker runs Ridgepole {__version__}, and this is {bundle.version}"
            )
        _check_visible(bundle.folder)
        if bundle.suspect:
            Store(bundle.folder).put(name + BEGUN, b"")
        task, kernels = pickle.loads(bundle.call)
        if kernels:
            prepare(kernels)
        with writing_behind() as writes:
            result = task(pickle.loads(bundle.items[name]))
            return (True, pickle.dumps(result, pickle.HIGHEST_PROTOCOL)), writes
    except BaseException as error:  # a panic in a Rust library is not an Exception
        return _failure(error), []


def _marked_when_done(folder: str, name: str, begun: Future[Computed]) -> Outcome:
    return _marked(folder, name, *begun.result())


def _marked(folder: str, name: str, outcome: Outcome, writes: list[Future[None]]) -> Outcome:
    try:
        wait(writes)
        for write in writes:
            write.result()
        succeeded, result = outcome
        if succeeded:
            _check_visible(folder)
            Store(folder).put(name, result)
    except BaseException as error:
        return _failure(error)
    return outcome


def _failure(error: BaseException) -> Outcome:
    if isinstance(error, RidgepoleError):
        return False, pickle.dumps(error)
    fault = TaskError(" ".join(f"{type(error).__name__}: {error}".split())[:500])
    fault.add_note("".join(traceback.format_exception(error)))
    return False, pickle.dumps(fault)


def _check_visible(folder: str) -> None:
    scratch = Path(folder).parents[1]
    if not is_remote(folder) and not scratch.is_dir():
        raise ClusterError(
            f"a worker cannot see {scratch}: on a cluster, use s3:// or a shared file system"
        )
