"""A variant of numba's compiler that takes less time and makes faster loops.

It builds on private parts of numba. A version that lacks them gets numba's own compiler.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numba.core import compiler, types
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from ridgepole.call_stack import with_room
from ridgepole.kernel_libraries import CalleeLibrary, EntryLibrary, are_supported
from ridgepole.kernel_lowering import PlainLowering

# The passes for array expressions, `with` blocks, closures and comprehensions, which kernels lack.
_NEEDLESS = {"nopython_rewrites", "with_lifting", "inline_closure_likes"}
_signatures: dict[tuple[Any, ...], Any] = {}  # by a built-in function and its arguments' types


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "ridgepole_lowering"
    lowering_class = PlainLowering


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LoweringPass if kind is NativeLowering else kind, description)
            for kind, description in pipeline.passes
            if kind.name() not in _NEEDLESS
        ]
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
            with _remembering_signatures(self.state.typingctx):
                return with_room(partial(super().compile_extra, func))
        finally:
            generator._library_class = usual


@contextmanager
def _remembering_signatures(typing: Any) -> Iterator[None]:
    """numba tries all its rules again for each sum, in each round of type inference.

    Only what gives a number is remembered: the rest depends on whether references are counted.
    """
    resolve = typing.resolve_function_type

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *arguments)
        is_plain = isinstance(function, types.Function) and not keywords
        if is_plain and key in _signatures:
            return _signatures[key]
        signature = resolve(function, arguments, keywords)
        if (
            is_plain
            and signature
            and isinstance(signature.return_type, types.Number | types.Boolean)
        ):
            _signatures[key] = signature
        return signature

    typing.resolve_function_type = remembered
    try:
        yield
    finally:
        typing.resolve_function_type = resolve


def entry_compiler() -> type:
    """The `pipeline_class` for a function that Python calls."""
    return _EntryCompiler if are_supported() else compiler.Compiler


def callee_compiler() -> type:
    """The `pipeline_class` for a function that compiled code calls."""
    return _CalleeCompiler if are_supported() else compiler.Compiler
