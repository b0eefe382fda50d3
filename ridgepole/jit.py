"""The decorators for compiled loops: numba, with the cache of `kernel_cache`."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.core.types import Dispatcher, unliteral

from ridgepole.kernel_cache import Cacheable, cached
from ridgepole.kernel_compiler import callee_compiler, entry_compiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use. It releases the GIL and divides by zero as numpy does.

    Import other modules' kernels by name, so that the cache key can follow them. In a kernel or a
    helper, an index may be negative only if it is a constant, as in `points[-1]`.
    """
    return function if _is_disabled() else cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Compile a function for kernels to call. It may make and return no arrays.

    It skips reference counting, which otherwise costs more than a small function's own work.
    Called from Python, it runs uncompiled.
    """
    return function if _is_disabled() else cast(Function, Helper(function))


class Helper(Cacheable):
    """numba's dispatchers are made on first use, since a warm job needs few of them."""

    _counts_references = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        update_wrapper(cast(Any, self), function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    @cached_property
    def _numba_type_(self) -> Any:
        """What compiled code calls: a copy that is compiled into it. The type holds it weakly."""
        options = {} if self._counts_references else {"_nrt": False}
        self._callee = _compile(
            self.function, no_cpython_wrapper=True, pipeline_class=callee_compiler(), **options
        )
        return Dispatcher(self._callee)


class Kernel(Helper):
    _counts_references = True

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.entry(*arguments, **keywords)

    @cached_property
    def entry(self) -> Any:
        """What Python calls."""
        return cached(self, partial(_compile, self.function, pipeline_class=entry_compiler()))


def _is_disabled() -> bool:
    return bool(cast(Any, numba.config).DISABLE_JIT)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    njit: Any = numba.njit
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # numba would compile a callee again for every constant that it is called with.
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return compiled
