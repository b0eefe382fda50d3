"""The decorators for compiled loops: numba, with the cache of `kernel_cache`."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from ridgepole.kernel_cache import cached
from ridgepole.kernel_compiler import callee_compiler, entry_compiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use. It releases the GIL and divides by zero as numpy does.

    Import other modules' kernels by name, so that the cache key can follow them. In a kernel or a
    helper, an index may be negative only if it is a constant, as in `points[-1]`.
    """
    entry = cached(function, partial(_compile, function, pipeline_class=entry_compiler()))
    if entry is not function:  # other kernels call a copy, which is compiled into them
        callee = cache(partial(_compile_callee, function))
        entry.get_call_template = lambda args, kws: callee().get_call_template(args, kws)
        entry.get_overload = lambda signature: callee().get_overload(signature)
    return cast(Function, entry)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes and returns no arrays.

    It skips reference counting, which otherwise costs more than a small function's own work.
    """
    return cast(Function, _compile_callee(function, _nrt=False))


def _compile_callee(function: Callable[..., Any], **options: Any) -> Any:
    return _compile(function, no_cpython_wrapper=True, pipeline_class=callee_compiler(), **options)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    njit: Any = numba.njit
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # numba would compile a callee again for every constant that it is called with.
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return compiled
