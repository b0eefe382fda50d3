"""Keep compiled kernels between runs, under a key that follows their source.

numba's own cache looks only at the file that holds a function, so a kernel keeps stale copies of
the kernels it calls in other files. It also goes by the source's path, so it is lost with every
reinstall. Here the key covers a module and every module that it imports kernels from, and the
files go to one folder per user.

That takes some of numba's private classes. Where a version has changed those, its public cache is
pointed at the same keyed folder, which is as safe and only compiles again after a reinstall.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

_settings: Any = numba.config
_COMPILER = b"".join(
    hashlib.sha256(Path(__file__).with_name(name).read_bytes()).digest()
    for name in ("jit.py", "kernel_compiler.py", "kernel_libraries.py", "kernel_lowering.py")
)


class Cacheable:
    """A function to compile. Its source is read now, as an upgrade may replace the file later."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        _source(function.__module__)


def cached(cacheable: Cacheable, compile_with: Callable[..., Any]) -> Any:
    """The dispatcher that `compile_with(**options)` makes of a function, with a cache."""
    folder = _module_folder(cacheable.function.__module__)
    for attempt in (_with_own_cache, _with_public_cache):
        with suppress(ImportError, AttributeError, TypeError, RuntimeError):
            compiled = attempt(compile_with, folder)
            if Path(compiled.stats.cache_path).is_relative_to(folder):
                if hasattr(compiled, "_cache"):
                    compiled._cache = _Forgiving(compiled._cache)
                return compiled
    return compile_with()


@cache
def cache_folder() -> Path:
    """Where compiled kernels are kept: NUMBA_CACHE_DIR, or else the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home, "ridgepole"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _warn_once(folder, error.strerror)
        with suppress(OSError):  # the workers of this run can still share one
            return Path(tempfile.mkdtemp(prefix="ridgepole-kernels-"))
    return folder


def _module_folder(module_name: str) -> Path:
    name = f"{module_name}-{_fingerprint(module_name)}-numba{numba.__version__}"
    # numba's key leaves these settings out, though they change the compiled code.
    if _settings.BOUNDSCHECK:
        name += "-checked-loud" if _settings.FULL_TRACEBACKS else "-checked"
    return cache_folder() / name


@cache
def _source(module_name: str) -> bytes:
    """A digest of a module's file and of the compiler's."""
    own = Path(str(sys.modules[module_name].__file__)).read_bytes()
    return hashlib.sha256(_COMPILER + own).digest()


@cache
def _fingerprint(module_name: str) -> str:
    module = sys.modules[module_name]
    digest = hashlib.sha256(_source(module_name))
    used = {item.__module__ for item in vars(module).values() if isinstance(item, Cacheable)}
    # Constants are compiled in, wherever they were imported from.
    for name, item in sorted(vars(module).items()):
        if name.isupper() and isinstance(item, int | float | str | tuple | np.dtype):
            digest.update(f"{name}={item!r}".encode())
        elif isinstance(item, type) and issubclass(item, tuple):
            digest.update(repr(getattr(item, "_fields", ())).encode())
    for name in sorted(used - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


def _with_own_cache(compile_with: Callable[..., Any], _: Path) -> Any:
    compiled = compile_with()
    compiled._cache = _own_cache_class()(compiled.py_func)
    return compiled


def _with_public_cache(compile_with: Callable[..., Any], folder: Path) -> Any:
    usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
    try:
        return compile_with(cache=True)
    finally:
        _settings.CACHE_DIR = usual


@cache
def _own_cache_class() -> type:
    from numba.core import caching
    from numba.core.runtime import rtsys

    class Locator(caching._CacheLocator):
        def __init__(self, function: Callable[..., Any], path: str) -> None:
            self._module, self._line = function.__module__, function.__code__.co_firstlineno
            self._py_file = path

        def get_cache_path(self) -> str:
            return str(_module_folder(self._module))

        def get_source_stamp(self) -> str:
            return _fingerprint(self._module)

        def get_disambiguator(self) -> str:
            return str(self._line)

        @classmethod
        def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "Locator":
            return cls(py_func, py_file)

    class Implementation(caching.CompileResultCacheImpl):
        _locator_classes = [Locator]  # noqa: RUF012

    class Cache(caching.FunctionCache):
        _impl_class = Implementation

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            """numba would first import all that it can compile, which machine code never needs."""
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)

    return Cache


class _Forgiving:
    """A cache only saves time: one that is read-only, full or damaged must not fail a job."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._inner.load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self._inner.flush()  # empties the damaged index, so that saving can mend it
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._inner.save_overload(*arguments)
        except Exception as error:
            _warn_once(cache_folder(), getattr(error, "strerror", None) or type(error).__name__)


@cache
def _warn_once(folder: Path, cause: str) -> None:
    with suppress(OSError):
        print(
            f"warning: cannot keep compiled kernels in {folder} ({cause.lower()}), so each run "
            "compiles them again; set NUMBA_CACHE_DIR to a folder with room",
            file=sys.stderr,
        )
