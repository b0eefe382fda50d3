"""The wrapper that every task runs in: it marks the task as finished, and words its errors."""

import pickle
import traceback
from pathlib import Path

from ridgepole.errors import ClusterError, RidgepoleError
from ridgepole.storage import Store, is_remote
from ridgepole.version import __version__
from ridgepole.workers.kernels import load, prepare

BEGUN = ".begun"


class TaskError(RidgepoleError):
    """A task raised something that Ridgepole does not raise on purpose."""


def perform(
    version: str, folder: str, name: str, call: bytes, item: bytes, deaths: int
) -> tuple[bool, bytes]:
    """Whether the task succeeded, and its result or its error.

    Everything travels as bytes, so that Dask need not look into it and the scheduler need not
    import the stages. A task that was near the `deaths` of workers leaves word that it began.
    """
    try:
        if version != __version__:
            raise ClusterError(f"a worker runs Ridgepole {__version__}, and this is {version}")
        _check_visible(folder)
        if deaths:
            Store(folder).put(name + BEGUN, b"")
        task, kernels = pickle.loads(call)
        if kernels:
            prepare(kernels)
        result = pickle.dumps(task(pickle.loads(item)), pickle.HIGHEST_PROTOCOL)
        _check_visible(folder)
        Store(folder).put(name, result)
    except RidgepoleError as error:
        return False, pickle.dumps(error)
    except BaseException as error:  # a panic in a Rust library is not an Exception
        fault = TaskError(" ".join(f"{type(error).__name__}: {error}".split())[:500])
        fault.add_note(traceback.format_exc())
        return False, pickle.dumps(fault)
    return True, result


def warm(kernels: bytes, may_compile: bool) -> bool:
    """Whether the kernels are ready now."""
    warm_up = pickle.loads(kernels)
    if may_compile:
        prepare(warm_up)
    return load(warm_up)


def _check_visible(folder: str) -> None:
    scratch = Path(folder).parents[1]
    if not is_remote(folder) and not scratch.is_dir():
        raise ClusterError(
            f"a worker cannot see {scratch}: on a cluster, use s3:// or a shared file system"
        )
