"""Shorter code than numba's for what loops are full of. It compiles sooner, and runs faster."""

import operator
from collections import Counter
from typing import Any

from numba.core import cgutils, ir, lowering, types

_TWO = types.literal(2)
_NAMED_TUPLES = (types.NamedTuple, types.NamedUniTuple)


class _Borrowing(lowering.Lower):
    """An argument, or a field of one, needs no place and no reference: the caller holds those."""

    def init(self) -> None:
        super().init()
        assignments = [a for block in self.blocks.values() for a in block.find_insts(ir.Assign)]
        counts = Counter(assignment.target.name for assignment in assignments)
        self._borrowed: dict[str, tuple[int, ...]] = {}  # the argument's number, then the fields'
        for assignment in assignments:
            name = assignment.target.name
            if counts[name] == 1 and (path := self._path(assignment.value, self.typeof(name))):
                self._borrowed[name] = path

    def lower_inst(self, inst: Any) -> None:
        if not (isinstance(inst, ir.Assign) and inst.target.name in self._borrowed):
            super().lower_inst(inst)

    def loadvar(self, name: str) -> Any:
        if name not in self._borrowed:
            return super().loadvar(name)
        argument, *fields = self._borrowed[name]
        value = self.fnargs[argument]
        return self.builder.extract_value(value, fields) if fields else value

    def delvar(self, name: str) -> None:
        if name not in self._borrowed and self._is_counted(self.typeof(name)):
            super().delvar(name)

    def incref(self, typ: Any, val: Any) -> None:
        if self._is_counted(typ):
            super().incref(typ, val)

    def decref(self, typ: Any, val: Any) -> None:
        if self._is_counted(typ):
            super().decref(typ, val)

    def alloca(self, name: str, kind: Any) -> Any:
        """numba would also ask LLVM for its size, which only a debugger needs."""
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind), name=name)

    def _alloca_var(self, name: str, fetype: Any) -> None:
        if name not in self._borrowed:
            super()._alloca_var(name, fetype)

    def _is_counted(self, kind: Any) -> bool:
        model = self.context.data_model_manager[kind]
        return bool(self.context.enable_nrt and model.contains_nrt_meminfo())

    def _path(self, value: Any, kind: Any) -> tuple[int, ...] | None:
        if isinstance(value, ir.Arg):
            return (value.index,) if self.fndesc.argtypes[value.index] == kind else None
        if isinstance(value, ir.Var) and self.typeof(value.name) == kind:
            return self._borrowed.get(value.name)
        if isinstance(value, ir.Expr) and value.op == "getattr":
            path, owner = self._borrowed.get(value.value.name), self.typeof(value.value.name)
            if path and isinstance(owner, _NAMED_TUPLES) and value.attr in owner.fields:
                field = owner.fields.index(value.attr)
                return (*path, field) if owner[field] == kind else None
        return None


class PlainLowering(_Borrowing):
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
        if is_square and isinstance(resty, types.Float):
            base = self._as(expr.lhs, resty)
            return self.builder.fmul(base, base)
        signature = self.fndesc.calltypes[expr]
        if op is operator.pow or not all(isinstance(kind, types.Number) for kind in signature.args):
            return super().lower_binop(resty, expr, op)
        function = self.context.typing_context.resolve_value_type(expr.fn)
        operands = tuple(map(self._as, (expr.lhs, expr.rhs), signature.args))
        result = self.context.get_function(function, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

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
