"""Short names for values, which are the same in every process."""

import hashlib
import io
import pickle
from typing import Any

import cloudpickle

_DIGITS = 20
_PLAIN = frozenset({str, bytes, int, float, bool, tuple, list, dict, type(None)})  # most values


def digest(value: Any) -> str:
    """A name for any value that can be pickled."""
    buffer = io.BytesIO()
    pickler = _Canonical(buffer, pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # no back references, which depend on the identity of equal objects
    pickler.dump(value)
    return content_digest(buffer.getbuffer())


def content_digest(data: bytes | memoryview) -> str:
    """
    >>> content_digest(b"")
    'e3b0c44298fc1c149afb'
    """
    return hashlib.sha256(data).hexdigest()[:_DIGITS]


class _Canonical(cloudpickle.Pickler):
    def persistent_id(self, value: Any) -> str | None:
        if type(value) in _PLAIN:
            return None
        if isinstance(value, type) and value.__module__.startswith("ridgepole."):
            return f"{value.__module__}:{value.__qualname__}"  # cloudpickle is slow to find that
        if isinstance(value, set | frozenset):  # their order differs between processes
            return ",".join(sorted(map(digest, value)))
        if type(value).__name__ == "ndarray" and not value.dtype.hasobject:
            return f"{value.dtype.descr}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        return None
