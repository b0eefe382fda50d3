"""Shorter code than numba's for what loops are full of. It compiles sooner, and runs faster."""

import operator
from typing import Any

from numba.core import cgutils, lowering, types

_TWO = types.literal(2)


class PlainLowering(lowering.Lower):
    """Only a constant index counts from the end, which spares every other access a test."""

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if expr.op != "getitem" or not self._is_element(value, index):
            return super().lower_getitem(resty, expr, value, index, signature)
        array = self.typeof(value.name)
        item = self.context.unpack_value(
            self.builder, array.dtype, self._address(value, index), _alignment(array)
        )
        return self.context.cast(self.builder, item, array.dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        is_constant = isinstance(self.typeof(index_var.name), types.Literal)
        if is_constant or not self._is_element(target_var, index_var):
            return super().lower_setitem(target_var, index_var, value_var, signature)
        array = self.typeof(target_var.name)
        item = self._as(value_var, array.dtype)
        self.context.pack_value(
            self.builder, array.dtype, item, self._address(target_var, index_var), _alignment(array)
        )
        return self.context.get_dummy_value()

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba works out a square in a loop, and then cannot vectorize the loop around that."""
        is_square = op is operator.pow and self.typeof(expr.rhs.name) == _TWO
        if not (is_square and isinstance(resty, types.Float)):
            return super().lower_binop(resty, expr, op)
        base = self._as(expr.lhs, resty)
        return self.builder.fmul(base, base)

    def delvar(self, name: str) -> None:
        """A variable that holds no reference needs no clearing."""
        model = self.context.data_model_manager[self.typeof(name)]
        if self.context.enable_nrt and model.contains_nrt_meminfo():
            super().delvar(name)

    def _is_element(self, array: Any, index: Any) -> bool:
        kind, indices = self.typeof(array.name), self.typeof(index.name)
        members: Any = indices if isinstance(indices, types.BaseTuple) else [indices]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C"
        return (
            is_plain
            and len(members) == kind.ndim
            and all(isinstance(member, types.Integer) for member in members)
        )

    def _address(self, array: Any, index: Any) -> Any:
        builder, kind = self.builder, self.typeof(array.name)
        model, value = self.context.data_model_manager[kind], self.loadvar(array.name)
        if isinstance(self.typeof(index.name), types.BaseTuple):
            whole = self._as(index, types.UniTuple(types.intp, kind.ndim))
            indices = cgutils.unpack_tuple(builder, whole)
        else:
            indices = [self._as(index, types.intp)]
        offset = indices[0]
        for axis, own in enumerate(indices):
            if axis or self.context.enable_boundscheck:
                size = builder.extract_value(value, [model.get_field_position("shape"), axis])
            if axis:
                offset = builder.add(builder.mul(offset, size), own)
            if self.context.enable_boundscheck:
                cgutils.do_boundscheck(self.context, builder, own, size, axis)
        return builder.gep(model.get(builder, value, "data"), [offset], inbounds=True)

    def _as(self, variable: Any, kind: Any) -> Any:
        name = variable.name
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)


def _alignment(array: Any) -> int | None:
    return None if array.aligned else 1
