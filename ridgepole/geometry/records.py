"""Named records that kernels can compile.

A record is declared once, as a named tuple. `dtype_of` gives the dtype for arrays of it, whose
elements have the same attributes, so a kernel reads `box.z_max` from either.

An element is a view into its array. Writing to it changes the array, and numba may free a local
array after its last mention, so no element may be used beyond that point.
"""

from typing import Any, get_type_hints

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic

_FIELD_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


def dtype_of(record: type) -> np.dtype:
    """The dtype for arrays of a named tuple of floats, integers and booleans."""
    fields = [(name, _FIELD_TYPES[kind]) for name, kind in get_type_hints(record).items()]
    return np.dtype((np.record, fields))


def as_records(table: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The rows of a table of floats as records, without a copy where that is possible.

    >>> dtype = np.dtype([("x", float), ("y", float)])
    >>> as_records(np.array([[1.0, 2.0], [3.0, 4.0]]), dtype)["y"].tolist()
    [2.0, 4.0]
    """
    table = np.ascontiguousarray(table, np.float64)
    return np.frombuffer(table if table.flags.writeable else table.copy(), dtype)


def as_table(records: np.ndarray) -> np.ndarray:
    """Records of floats as a table with a column for each field."""
    return records.view(np.float64).reshape(-1, len(records.dtype.names or ()))


def joined(*arrays: np.ndarray) -> np.ndarray:
    """Arrays of one record, end to end. `np.concatenate` spends its time on comparing fields."""
    return np.frombuffer(
        bytearray().join([np.ascontiguousarray(array).view(np.uint8).data for array in arrays]),
        arrays[0].dtype,
    )


def _assign_interpreted(element: Any, value: Any) -> None:
    for name in value._fields:
        element[name] = getattr(value, name)


def _assign_compiled(_: Any, element: Any, value: Any) -> Any:
    def store_fields(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        target, source = arguments
        for position, (name, kind) in enumerate(zip(value.fields, value.types, strict=True)):
            store = context.get_setattr(name, types.none(element, kind))
            store(builder, (target, builder.extract_value(source, position)))
        return context.get_dummy_value()

    return types.none(element, value), store_fields


# In a kernel, `assign(planes[i], Plane(...))` copies a named tuple into an element of an array.
assign: Any = _assign_interpreted if numba.config.DISABLE_JIT else intrinsic(_assign_compiled)  # type: ignore[attr-defined]
