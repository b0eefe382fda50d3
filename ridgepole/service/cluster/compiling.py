"""Fill a cold kernel cache with all of a cluster's workers, and show how far that has come."""

import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError as LostError
from contextlib import suppress
from itertools import pairwise
from typing import Any

import cloudpickle

from ridgepole.errors import RidgepoleError
from ridgepole.service.cluster.connection import Connection
from ridgepole.service.progress import Compiled, Progress
from ridgepole.workers.kernels import compile_listed
from ridgepole.workers.task import missing_kernels, warm

NO_WORKERS = "Waiting for the cluster to have a worker."

_NOTICES = {
    "roofs": "Compiling kernels to read points and model roofs. They are kept for later runs. "
    "Finding buildings and using photos each need a few more, the first time.",
    "detection": "Compiling kernels to find buildings. They are kept for later runs.",
    None: "Compiling kernels that this kind of job needs. They are kept for later runs.",
}


class Shares:
    """A run of neighbouring items for each worker, since neighbouring modules share much code.

    A worker whose share is empty takes from the far end of the longest.

    >>> shares = Shares("abcdef", 2)
    >>> [shares.take(share) for share in (0, 1, 1, 1, 1, 0)], len(shares)
    (['a', 'd', 'e', 'f', 'c', 'b'], 0)
    """

    def __init__(self, items: Sequence[Any], count: int) -> None:
        cuts = [len(items) * share // count for share in range(count + 1)]
        self._shares = [deque(items[start:stop]) for start, stop in pairwise(cuts)]

    def __len__(self) -> int:
        return sum(map(len, self._shares))

    def take(self, share: int) -> Any:
        own = self._shares[share]
        return own.popleft() if own else max(self._shares, key=len).pop()


def compile_if_cold(
    warm_up: Callable[[], None],
    connection: Connection,
    progress: Progress,
    check: Callable[[], None],
) -> None:
    """This only saves time and tells the user: each task sees to its own worker's kernels."""

    def run(task: Callable[[Any], Any], items: Sequence[Any], notice: str | None) -> list[Any]:
        """A share's next task goes out when its last ends, so the same worker is free for it."""
        idle = list(range(max(connection.slots, 1)))
        shares, started = Shares(items, len(idle)), time.monotonic()
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, int] = {}
        results: list[Any] = []
        while (shares or running) and not connection.broken:
            check()
            progress.notice = notice if connection.slots else NO_WORKERS
            if len(items) > 1:
                progress.compiled = Compiled(len(results), len(items), time.monotonic() - started)
            while idle and shares:
                future = connection.client.submit(task, shares.take(idle[-1]), pure=False)
                running[future] = idle.pop()
                future.add_done_callback(ended.put)
            with suppress(queue.Empty):
                future = ended.get(timeout=0.2)
                idle.append(running.pop(future))
                results.append(future.result(timeout=30))
        return results

    if warm_up in connection.warm:
        return
    pickled = cloudpickle.dumps(warm_up)
    try:
        (missing,) = run(missing_kernels, [pickled], None)
        if missing is not None:
            group, modules = missing
            run(compile_listed, modules, _NOTICES[group])
            run(warm, [pickled], _NOTICES[group])
        connection.warm.add(warm_up)
    except RidgepoleError:
        raise
    except (Exception, LostError):
        pass
    finally:
        progress.notice = progress.compiled = None
