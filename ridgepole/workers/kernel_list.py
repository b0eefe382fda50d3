"""The kernels that each warm-up calls, with the types of their arguments.

A warm-up meets its kernels one by one, since each needs the result of the last. With this list all
cores can compile at once. It only saves time: a kernel that it lacks or has wrong is compiled when
it is called. `python -m ridgepole.precompile --list` writes it again.
"""

import json
import pkgutil
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import from_dtype
from numba.core import types

from ridgepole.jit import Kernel

_FILE = Path(__file__).with_suffix(".json")
_PACKAGE = "ridgepole."
_ARRAY = re.compile(r"(?P<readonly>readonly )?(?P<item>\S+)\[(?P<ndim>\d)(?P<layout>[ACF])\]")


class Listed(NamedTuple):
    """A kernel as "module:function", and its signatures in the form of `_described`."""

    name: str
    signatures: list[list[Any]]

    def kernel(self) -> Any:
        return pkgutil.resolve_name(_PACKAGE + self.name).entry

    def argument_types(self) -> list[tuple[Any, ...]]:
        return [tuple(map(_type_of, signature)) for signature in self.signatures]


def read_list() -> dict[str, list[Listed]]:
    """By group and module, as "roofs/geometry.grid". The kernels of a module share much code."""
    shares: dict[str, list[Listed]] = {}
    for key, signatures in json.loads(_FILE.read_bytes()).items():
        listed = Listed(key.partition("/")[2], signatures)
        shares.setdefault(key.partition(":")[0], []).append(listed)
    return shares


def group_of(kernel: Any, arguments: Sequence[Any]) -> tuple[str | None, list[str]]:
    """The name and the keys of the group that is compiled with a kernel, if that is listed."""
    shares = read_list()
    for key, kernels in shares.items():
        named = (listed for listed in kernels if listed.name == _name(kernel))
        if any(tuple(arguments) in listed.argument_types() for listed in named):
            group = key.partition("/")[0]
            return group, [other for other in shares if other.startswith(f"{group}/")]
    return None, []


def grouped(warm_ups: Mapping[str, Iterable[Callable[[], None]]]) -> dict[str, list[Any]]:
    """Run the groups' warm-ups in turn. Each signature goes to the first group that calls it."""
    entries: dict[str, list[Any]] = {}
    known: dict[str, int] = {}
    for group, functions in warm_ups.items():
        for function in functions:
            function()
        for name, signatures in called_kernels():
            if new := signatures[known.get(name, 0) :]:
                entries[f"{group}/{name}"] = new
            known[name] = len(signatures)
    return entries


def write_list(entries: Mapping[str, list[Any]]) -> None:
    lines = (f"{json.dumps(key)}: {json.dumps(signatures)}" for key, signatures in entries.items())
    _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def called_kernels() -> list[Listed]:
    """The list of the kernels that this process has called from Python."""
    named = dict(_globals())
    dtypes = {
        from_dtype(item): name
        for name, item in named.items()
        if isinstance(item, np.dtype) and item.names
    }
    kernels = {_name(item): item.entry for item in named.values() if isinstance(item, Kernel)}
    return [
        Listed(name, [[_described(kind, dtypes) for kind in each] for each in kernel.signatures])
        for name, kernel in sorted(kernels.items())
        if kernel.signatures
    ]


def _globals() -> Iterator[tuple[str, Any]]:
    """The module that defines a name comes after those that import it."""
    for module in reversed([name for name in sys.modules if name.startswith(_PACKAGE)]):
        for name, item in vars(sys.modules[module]).items():
            yield f"{module.removeprefix(_PACKAGE)}:{name}", item


def _name(item: Any) -> str:
    return f"{item.__module__.removeprefix(_PACKAGE)}:{item.__name__}"


def _described(kind: Any, dtypes: dict[Any, str]) -> Any:
    """A numba type as JSON: "float64[2C]" is a table in C order, and a list is a tuple."""
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [_described(member, dtypes) for member in kind]
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        return {_name(kind.instance_class): [_described(member, dtypes) for member in kind]}
    if isinstance(kind, types.Array):
        array = f"{_described(kind.dtype, dtypes)}[{kind.ndim}{kind.layout}]"
        return array if kind.mutable else f"readonly {array}"
    return dtypes.get(kind, str(kind))


def _type_of(described: Any) -> Any:
    if isinstance(described, list):
        return types.BaseTuple.from_types([_type_of(member) for member in described])
    if isinstance(described, dict):
        ((name, members),) = described.items()
        named = pkgutil.resolve_name(_PACKAGE + name)
        return types.BaseTuple.from_types([_type_of(member) for member in members], named)
    if array := _ARRAY.fullmatch(described):
        item, ndim = _type_of(array["item"]), int(array["ndim"])
        layout: Any = array["layout"]
        return types.Array(item, ndim, layout, readonly=bool(array["readonly"]))
    if ":" in described:
        return from_dtype(pkgutil.resolve_name(_PACKAGE + described))
    return types.none if described == "none" else from_dtype(np.dtype(described))
