"""A variant of numba's compiler that takes less time and makes faster loops.

It builds on private parts of numba. A version that lacks them gets numba's own compiler.
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any

from numba.core import compiler, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass

from ridgepole.kernel_libraries import CalleeLibrary, EntryLibrary, are_supported

_NEEDLESS = {"nopython_rewrites", "with_lifting"}  # for array expressions and `with` blocks
_TWO = types.literal(2)
_LAST_TYPED = "inline_overloads"


@register_pass(mutates_CFG=False, analysis_only=False)
class _PlainOperations(FunctionPass):
    """Put cheaper operations in place of two that loops are full of."""

    _name = "ridgepole_plain_operations"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            arguments = _as_unsigned_access(node, signature)
            if arguments := arguments or _as_product(node, signature, state.typemap):
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=arguments)
        return True


def _as_unsigned_access(node: Any, signature: Any) -> tuple[Any, ...] | None:
    """Only a constant index counts from the end, which spares every other access a test."""
    is_access = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
    if not (is_access and isinstance(signature.args[0], types.Array)):
        return None
    array, index, *value = signature.args
    return array, _unsigned(index), *value


def _as_product(node: Any, signature: Any, kinds: Mapping[str, Any]) -> tuple[Any, ...] | None:
    """numba works out a square in a loop, which keeps the loop around it from being vectorized."""
    is_power = getattr(node, "op", None) == "binop" and node.fn is operator.pow
    if not (
        is_power and kinds[node.rhs.name] == _TWO and signature.args[0] == signature.return_type
    ):
        return None
    node.fn, node.rhs = operator.mul, node.lhs
    return signature.return_type, signature.return_type


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(member) for member in index])
    return types.uintp if isinstance(index, types.Integer) else index


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        passes = [entry for entry in pipeline.passes if entry[0].name() not in _NEEDLESS]
        names = [kind.name() for kind, _ in passes]
        if _LAST_TYPED in names:
            passes.insert(names.index(_LAST_TYPED) + 1, (_PlainOperations, "plain operations"))
        pipeline.passes = passes
        pipeline.finalize()
        return [pipeline]


class _CalleeCompiler(_Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        """A kernel runs for too long to gain by being inlined, and LLVM would redo all its work."""
        result = super().compile_extra(func)
        if self.state.flags.nrt:
            function = result.library.get_function(result.fndesc.mangled_name)
            function.add_function_attribute("noinline")
        return result


class _EntryCompiler(_Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = EntryLibrary(generator, func.__qualname__)
        self.state.library.enable_object_caching()
        usual, generator._library_class = generator._library_class, CalleeLibrary
        try:
            return super().compile_extra(func)
        finally:
            generator._library_class = usual


def entry_compiler() -> type:
    """The `pipeline_class` for a function that Python calls."""
    return _EntryCompiler if are_supported() else compiler.Compiler


def callee_compiler() -> type:
    """The `pipeline_class` for a function that compiled code calls."""
    return _CalleeCompiler if are_supported() else compiler.Compiler
