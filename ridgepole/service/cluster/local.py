"""The parent process of a local cluster: `python -m ridgepole.service.cluster.local WORKERS ...`.

Dask's LocalCluster starts each worker from nothing, and imports the caller's script again to do
so. This imports the stages and loads their kernels once, forks the workers from that state, and
forks another when one dies. It prints the scheduler's address when all have joined, and takes the
cluster down when its standard input ends, so nothing outlives a parent that was killed.
"""

import asyncio
import ctypes
import gc
import importlib
import multiprocessing
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NoReturn

from ridgepole.service.cluster.credentials import make_credentials, security, with_credentials

_LOOPBACK = "127.0.0.1"
_WORKER_MEMORY = 1.5e9
_MALLOC = (
    (-1, 512 << 20),  # M_TRIM_THRESHOLD: free bytes that a process keeps
    (-3, 32 << 20),  # M_MMAP_THRESHOLD, at its largest
    (-8, 1),  # M_ARENA_MAX: the heap of another thread would be given back whatever these say
)
_CONFIG = {
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.low-level-log-length": 0,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.work-stealing-interval": "100ms",
    "distributed.scheduler.worker-ttl": None,  # a dead worker is seen by its closed socket
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}
_UNUSED_TIMERS = ("idle-timeout", "no-workers-timeout")  # Dask runs them even with no timeout set
_processes: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def main(count: str, *preload: str) -> NoReturn:
    gc.disable()  # imports make many objects and no garbage
    tempfile.tempdir = os.environ["TMPDIR"] = tempfile.mkdtemp(prefix="ridgepole-workers-")
    threading.Thread(target=lambda: (os.read(0, 1), _stop()), daemon=True).start()
    try:
        workers = int(count) or _default_workers()
        reader, writer = _processes.Pipe(duplex=False)
        _configure()
        _keep_freed_memory()
        _keep_from_cleaners(tempfile.tempdir)
        scheduler = _start(_scheduler, workers, writer)
        writer.close()
        _preload(preload)
        address, credentials = reader.recv()
        _tend(scheduler, address, credentials, workers)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    _stop()


def _tend(scheduler: BaseProcess, address: str, credentials: str, count: int) -> None:
    workers: list[BaseProcess] = []
    faults = 0  # a task can kill a worker, but one that exits with an error could not start
    while scheduler.is_alive() and faults < 3 * count:
        codes = {worker: worker.exitcode for worker in workers}
        for worker, code in codes.items():
            if code is not None:
                _report_death(worker.pid, code)
        faults += sum(code == 1 for code in codes.values())
        workers = [worker for worker, code in codes.items() if code is None]
        workers += [_start(_worker, address, credentials) for _ in range(count - len(workers))]
        wait([process.sentinel for process in (scheduler, *workers)])
        time.sleep(0.05)


def _report_death(pid: int | None, code: int) -> None:
    """Only its parent learns how a process ended. Signal 9 most often means no memory."""
    how = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
    with suppress(OSError):
        print(f"a local worker (process {pid}) {how}", file=sys.stderr, flush=True)


def _keep_from_cleaners(folder: str) -> None:
    """systemd removes old files from /tmp, but not from a folder that is locked."""
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH)


def _keep_freed_memory() -> None:
    """glibc gives a large array's pages back at once, and each costs a fault to have again."""
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        for parameter, value in _MALLOC:
            mallopt(parameter, value)


def _default_workers() -> int:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return max(1, min(CPU_COUNT, int(MEMORY_LIMIT // _WORKER_MEMORY)))


def _configure() -> None:
    import logging

    import dask.config
    import distributed  # noqa: F401 (sets up its logging)

    dask.config.set(_CONFIG)
    if not os.environ.get("RIDGEPOLE_DEBUG"):
        logging.disable(logging.CRITICAL)


def _preload(names: Iterable[str]) -> None:
    from ridgepole.workers import kernels, task  # noqa: F401

    for name in names:
        module, _, function = name.partition(":")
        with suppress(Exception):  # the task that needs it will meet the error, and report it
            imported = importlib.import_module(module)
            if function:
                kernels.load(getattr(imported, function))


def _start(role: Callable[..., Any], *arguments: Any) -> BaseProcess:
    gc.freeze()  # or each child's collector would copy the pages that they share
    process = _processes.Process(target=_child, args=(role, *arguments))
    process.start()
    return process


def _child(role: Callable[..., Any], *arguments: Any) -> None:
    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    _configure()
    gc.set_threshold(50_000, 20, 20)
    gc.enable()
    asyncio.run(role(*arguments))
    os._exit(0)


async def _scheduler(workers: int, parent: Connection) -> None:
    from distributed import Scheduler

    credentials = make_credentials(tempfile.gettempdir())
    scheduler = await Scheduler(
        host=_LOOPBACK,
        port=0,
        protocol="tls",
        security=security(credentials),
        dashboard=False,
        dashboard_address=f"{_LOOPBACK}:0",
    )
    for name in _UNUSED_TIMERS:
        with suppress(KeyError):
            scheduler.periodic_callbacks[name].stop()
    parent.send((scheduler.address, credentials))
    while len(scheduler.running) < workers:
        await asyncio.sleep(0.003)
    print(with_credentials(scheduler.address, credentials), flush=True)
    # It fetches results over lines of their own, which are better opened while the client connects.
    await scheduler.broadcast(msg={"op": "ping"}, on_error="ignore")
    await scheduler.finished()


async def _worker(address: str, credentials: str) -> None:
    from distributed import Worker

    os.dup2(2, 1)  # standard output is the line to the parent
    with suppress(OSError):  # when memory runs out, lose a worker and not the job
        Path("/proc/self/oom_score_adj").write_text("500")
    worker = await Worker(
        address,
        host=_LOOPBACK,
        protocol="tls",
        security=security(credentials),
        nthreads=1,
        memory_limit=0,
        local_directory=tempfile.gettempdir(),
        dashboard=False,
        dashboard_address=f"{_LOOPBACK}:0",
    )
    await worker.finished()


def _stop() -> NoReturn:
    """Tasks write atomically, so there is nothing to wait for."""
    try:
        children = multiprocessing.active_children()
        for child in children:
            child.kill()
        for child in children:
            child.join()
        shutil.rmtree(tempfile.gettempdir(), ignore_errors=True)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
