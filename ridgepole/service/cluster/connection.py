"""Where tasks run: a Dask cluster that is started here on loopback, or one that exists."""

import os
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any, Self

from ridgepole.errors import ClusterError
from ridgepole.service.cluster.children import Child, ForkedModule, start_module
from ridgepole.service.cluster.credentials import split_address
from ridgepole.service.cluster.versions import check_workers, dask_mismatch

if TYPE_CHECKING:
    from distributed import Client

_LOCAL = "ridgepole.service.cluster.local"
_DASK = "distributed.versions:get_versions"  # each process would look them up when it connects
_FIRST_CONTACT_SECONDS = 10
_OUTAGE_SECONDS = 600


class Cluster:
    """A local cluster starts at once, in the background, and again if its scheduler dies.

    With `fork_after`, this process imports those modules and forks it: see `ForkedModule`.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        preload: Iterable[str] = (),
        fork_after: Sequence[str] = (),
    ) -> None:
        self.scheduler = scheduler
        self._arguments = [str(workers or 0), *dict.fromkeys(preload)]
        self._lock = threading.Lock()
        self._address: str | None = None
        self._closed = False
        self._local: Child | None
        if scheduler:
            self._local = None
        elif fork_after and sys.platform == "linux":
            shared = (_DASK, *fork_after)
            self._local = ForkedModule(_LOCAL, *self._arguments, shared=shared)
        else:
            self._local = self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def address(self, wait: bool = True) -> str | None:
        """The scheduler's address, or None while it starts. `wait` allows a moment for that."""
        if self._local is None:
            return self.scheduler
        with self._lock:
            if self._closed:
                raise ClusterError("the local cluster has been shut down")
            if self._address and self._local.poll() is not None:
                _stop(self._local)
                self._local, self._address = self._start(), None
            line = self._local.stdout
            assert line
            if self._address or not _is_readable(line, 0.2 if wait else 0):
                return self._address
            self._address = line.readline().decode().strip() or None
            if self._address is None:
                _stop(self._local)
                self._local = self._start()
                raise ClusterError("the local cluster did not start; RIDGEPOLE_DEBUG=1 shows why")
            return self._address

    def dismiss(self) -> None:
        """Have a local cluster begin to end, so that `close` waits less."""
        with self._lock, suppress(OSError):
            self._closed = True
            if self._local and self._local.stdin:
                os.write(self._local.stdin.fileno(), b"\n")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._local:
                _stop(self._local)

    def _start(self) -> Child:
        return start_module(_LOCAL, *self._arguments)


def _is_readable(pipe: IO[bytes], seconds: float) -> bool:
    if os.name != "posix":
        return True  # pipes cannot be polled, so the caller blocks
    poller = select.poll()
    poller.register(pipe, select.POLLIN)
    return bool(poller.poll(1000 * seconds))


def _stop(local: Child) -> None:
    with suppress(subprocess.TimeoutExpired, ValueError):
        local.communicate(b"\n", timeout=10)
    local.kill()
    local.wait()


def _check_form(address: str) -> None:
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)
    except (ValueError, TypeError, ImportError):
        raise ClusterError(
            f"{address} is not a usable scheduler address, such as tcp://host:8786"
        ) from None


def _count_threads(client: "Client") -> int:
    return sum(client.sync(client.scheduler.ncores, callback_timeout=5).values())


class Connection:
    """One job's line to the scheduler. It opens on first use, and again after it broke.

    A `patient` one waits for a scheduler that it has never reached, as a server must. `lost` is
    told of each worker or scheduler that goes away unannounced.
    """

    def __init__(
        self,
        cluster: Cluster,
        check: Callable[[], None],
        patient: bool = False,
        lost: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._cluster, self._check, self._patient, self._lost = cluster, check, patient, lost
        self.warm: set[Callable[[], None]] = set()  # the warm-ups that need no compiling
        self._client: Client | None = None
        self._slots, self._counted = 0, 0.0

    @property
    def client(self) -> "Client":
        if self._client is None:
            self._client = self._open()
            self._patient, self._counted = True, 0.0
            if self._cluster.scheduler:
                check_workers(self._client)
            self._client.subscribe_topic("all", self._on_event)
        return self._client

    @property
    def broken(self) -> bool:
        return self._client is not None and self._client.status != "running"

    @property
    def slots(self) -> int:
        """The cluster's threads. It is asked now and then, since workers come and go."""
        client = self.client
        if not self._counted or time.monotonic() - self._counted > 2:
            with suppress(Exception):  # the stage notices a lost scheduler by itself
                self._slots = _count_threads(client)
            self._counted = time.monotonic()
        return self._slots

    def drop(self) -> None:
        """Close after a task was lost, which can show before the client knows of a break."""
        if self._client is not None and not self.broken:
            try:
                _count_threads(self._client)
            except Exception:
                self._lost("the scheduler")
                return self._disconnect()
        return self.close()

    def close(self) -> None:
        """This also makes the scheduler drop the job's waiting tasks."""
        if self.broken:
            self._lost("the scheduler")
        self._disconnect()

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(Exception):  # or the scheduler logs that it cannot tell us we have left
                client.unsubscribe_topic("all")
            with suppress(Exception):
                client.close(timeout=2)

    def mismatch(self) -> str | None:
        """What to tell the user if the scheduler has another version of Dask."""
        scheduler = self._cluster.scheduler
        return dask_mismatch(*split_address(scheduler)) if scheduler else None

    def _on_event(self, event: tuple[float, Any]) -> None:
        _, news = event
        is_removal = isinstance(news, dict) and news.get("action") == "remove-worker"
        if is_removal and not news.get("expected"):
            self._lost(f"the worker at {news['worker']}")

    def _open(self) -> "Client":
        from distributed import Client

        deadline = time.monotonic() + (_OUTAGE_SECONDS if self._patient else _FIRST_CONTACT_SECONDS)
        while True:
            while (given := self._cluster.address()) is None:
                self._check()
            address, security = split_address(given)
            _check_form(address)
            options: dict[str, Any] = {"set_as_default": False, "heartbeat_interval": "30s"}
            try:
                return Client(address, timeout=3, security=security, **options)
            except (OSError, AssertionError):
                if time.monotonic() > deadline:
                    silence = f"no Dask scheduler answers at {address}"
                    raise ClusterError(self.mismatch() or silence) from None
            except Exception as error:
                cause = f"cannot connect to the scheduler at {address}: {error}"
                raise ClusterError(self.mismatch() or cause) from error
            self._check()
            time.sleep(0.2)
