"""Have compiled kernels ready in a worker, compiling them once per machine and not per worker."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_ready: set[Callable[[], None]] = set()


class _NotCached(BaseException):
    """Not an Exception, because the stages catch those to keep going."""


def load(warm_up: Callable[[], None]) -> Any:
    """Run `warm_up` as far as the cache allows. None if that is to its end.

    Otherwise it gives the kernel that it stopped at, and the types of its arguments.
    """
    if warm_up in _ready:
        return None
    from numba.core import event

    thread = threading.current_thread()

    class Refusal(event.Listener):
        def on_start(self, event: Any) -> None:
            if threading.current_thread() is thread:
                raise _NotCached(event.data["dispatcher"], event.data["args"])

        def on_end(self, event: Any) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refusal()):
            warm_up()
    except _NotCached as refusal:
        return refusal.args
    _ready.add(warm_up)
    return None


def prepare(warm_up: Callable[[], None]) -> None:
    """Load the kernels, or compile them while other processes wait to load the result."""
    if load(warm_up) is not None:
        with _alone(warm_up.__module__):
            warm_up()
        _ready.add(warm_up)


def compile_listed(key: str) -> None:
    """Compile a module's kernels as the list has them. Those in the cache are only loaded."""
    from ridgepole.workers.kernel_list import read_list

    with _alone(key.replace("/", "-")):
        for listed in read_list()[key]:
            with suppress(Exception):  # the list is out of date; a true fault shows at the call
                for types in listed.argument_types():
                    listed.kernel().compile(types)


@contextmanager
def _alone(name: str) -> Iterator[None]:
    import locket

    from ridgepole.kernel_cache import cache_folder

    with ExitStack() as stack:
        with suppress(OSError):  # a read-only cache cannot be shared anyway
            stack.enter_context(locket.lock_file(str(cache_folder() / f"{name}.lock")))
        yield
