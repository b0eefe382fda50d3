"""A paper as a list of steps, and how a step is switched off from outside the product."""

import importlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import reduce, wraps
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

from ridgepole.jit import Helper, Kernel

Figures = dict[str, str]


@dataclass(frozen=True)
class Step:
    """A row of a paper's tables.

    `function` and the keys of `off` are written as "roofs.pipeline:model_roof", within `ridgepole`,
    and `test` as "roofs/test_truth.py::test_name", within `tests`. `off` gives what stands in for
    each function or threshold, and `instead` says that in words. A stand-in for a function gets
    the original as its first argument. A step without `off` is not measured, and `instead` says
    why.
    """

    name: str
    function: str | None
    test: str | None
    instead: str
    off: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Paper:
    """`experiment()` prepares the data, and gives the function that measures the product on it."""

    steps: Sequence[Step]
    experiment: Callable[[], AbstractContextManager[Callable[[], Figures]]]


class NotSwitchedOffError(Exception):
    """A stand-in would have no effect, so the step would wrongly seem to change nothing."""


def unchanged(_original: Callable, first: Any, *_: Any, **__: Any) -> Any:
    """The stand-in for a step that gives a better version of its first argument."""
    return first


def skipped(*_: Any, **__: Any) -> None:
    """The stand-in for a step that works in place."""


def not_regularized(original: Callable, *arguments: Any, **keywords: Any) -> Any:
    return original(*arguments, **keywords | {"regularize": False})


def locate(target: str) -> tuple[Any, str]:
    """The module or class that holds a target, and the target's name there."""
    module, _, path = target.partition(":")
    *classes, name = path.split(".")
    return reduce(getattr, classes, importlib.import_module(f"ridgepole.{module}")), name


@contextmanager
def switched_off(step: Step) -> Iterator[None]:
    """Raises NotSwitchedOffError at the end if one of the stand-ins never ran to its end.

    That also catches a broken stand-in whose errors the product turns into simpler models.
    """
    calls = Counter[str]()
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Kernel, "__call__", _giving_records))
        for target, stand_in in step.off.items():
            owner, name = locate(target)
            original = getattr(owner, name)
            if callable(original):
                calls[target] = 0
                replacement = _counted(stand_in, original, calls, target)
                owners = _holders(original) if isinstance(owner, ModuleType) else [(owner, name)]
                stack.callback(_restore, replacement, original)
                for caller in _compiled_callers(original):
                    stack.enter_context(mock.patch.dict(vars(caller), entry=caller.function))
            else:
                _check_not_compiled_in(owner, name)
                replacement, owners = stand_in, [(owner, name)]
            for holder, alias in owners:
                stack.enter_context(mock.patch.object(holder, alias, replacement))
        yield
    if idle := [target for target, count in calls.items() if not count]:
        raise NotSwitchedOffError(f"{step.name}: no stand-in ran for {', '.join(idle)}")


def _counted(stand_in: Callable, original: Callable, calls: Counter[str], target: str) -> Callable:
    @wraps(original, updated=())
    def replacement(*arguments: Any, **keywords: Any) -> Any:
        result = stand_in(original, *arguments, **keywords)
        calls[target] += 1
        return result

    return replacement


def _holders(function: Callable) -> list[tuple[ModuleType, str]]:
    """Every module of the product that has imported a function, and its name there."""
    modules = [module for name, module in sys.modules.items() if name.startswith("ridgepole.")]
    return [
        (module, name)
        for module in modules
        for name, value in vars(module).items()
        if value is function
    ]


def _giving_records(kernel: Kernel, *arguments: Any, **keywords: Any) -> Any:
    return _with_attributes(kernel.entry(*arguments, **keywords))


def _with_attributes(value: Any) -> Any:
    """A kernel that runs as Python reads `point.x`, which compiled ones' results do not have."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_with_attributes, value))
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((np.record, value.dtype)))
    return value


def _compiled_callers(function: Callable) -> set[Helper]:
    """All the kernels above a function. They must run as Python to meet its stand-in."""
    callers: set[Helper] = set()
    for module, name in _holders(function):
        for caller in _users(module, name):
            callers |= {caller, *_compiled_callers(caller)}
    return callers


def _users(module: ModuleType, name: str) -> list[Helper]:
    """The module's own kernels and helpers that use one of its globals."""
    compiled = (value for value in vars(module).values() if isinstance(value, Helper))
    return [
        user
        for user in compiled
        if user.function.__module__ == module.__name__ and name in user.function.__code__.co_names
    ]


def _restore(replacement: Callable, original: Callable) -> None:
    """For the modules that were first imported while the stand-in was in place."""
    for module, name in _holders(replacement):
        setattr(module, name, original)


def _check_not_compiled_in(module: ModuleType, name: str) -> None:
    """Numba copies a global's value into the code that it compiles."""
    if users := _users(module, name):
        raise NotSwitchedOffError(f"{name} is compiled into {users[0].function.__name__}")
