"""Libraries of compiled code that spare LLVM the work whose result is never used.

numba optimizes each function together with all that it calls, and makes machine code of that. So a
small function is optimized and emitted again in every function above it. Here only a kernel that
Python calls becomes machine code, and what it calls stays LLVM IR until then.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen

_WRAPPER = "_ZN7cpython"  # starts the name of a function that Python can call
_ARRAY_MAKER = "_ZN5numba2np8arrayobj"  # starts the names of numba's np.empty and its like
_ENVIRONMENT = "_ZN08NumbaEnv"  # starts the name of a function's link to its Python module
_EFFORT = 2  # of LLVM's 3
_PRIVATE_PARTS = (
    (codegen, "_parse_refprune_flags"),
    (codegen.JITCodeLibrary, "_optimize_functions"),
    (codegen.JITCodeLibrary, "_optimize_final_module"),
    (codegen.JITCodeLibrary, "_finalize_dynamic_globals"),
    (codegen.JITCodeLibrary, "_get_module_for_linking"),
    (codegen.JITCPUCodegen, "_library_class"),
    (codegen.JITCPUCodegen, "_pass_builder"),
)


def are_supported() -> bool:
    """Whether this version of numba has the private parts that the libraries build on."""
    return all(hasattr(owner, name) for owner, name in _PRIVATE_PARTS)


class _Library(codegen.JITCodeLibrary):
    def wrappers(self) -> list[str]:
        names = (function.name for function in self.get_defined_functions())
        return [name for name in names if name.startswith(_WRAPPER)]

    def finalize(self) -> None:
        self._link_callees(self._final_module)
        self._linking_libraries = []
        super().finalize()

    def _link_callees(self, module: Any) -> None:
        """Callers go first, since a function is linked only once it is wanted."""
        for callee in reversed(list(_called_by(self, set()))):
            module.link_in(codegen.JITCodeLibrary._get_module_for_linking(callee), preserve=True)

    def _optimize_functions(self, module: Any) -> None:
        """Only what makes a function small. The rest is done once, when all are linked."""
        module.data_layout = self._codegen._data_layout
        builder, passes = self._codegen._pass_builder(), llvm.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass(codegen._parse_refprune_flags())
        for function in module.functions:
            if function.is_declaration:
                continue
            if function.name.startswith(_ARRAY_MAKER) and "alwaysinline" not in str(function):
                function.add_function_attribute("noinline")
            passes.run(function, builder)


class CalleeLibrary(_Library):
    """One of numba's own functions may have a wrapper, and is then treated as usual."""

    @property
    def codegen(self) -> Any:
        """Without machine code there is no variable to put an environment in."""
        if self._finalized and not self.wrappers():
            return SimpleNamespace(set_env=lambda name, environment: None)
        return self._codegen

    def finalize(self) -> None:
        if self.wrappers():
            super().finalize()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """numba shares its own functions with a user's compiled code, which needs them whole."""
        module = super()._get_module_for_linking().clone()
        self._link_callees(module)
        return module


class EntryLibrary(_Library):
    """That of a kernel that Python calls."""

    def _optimize_final_module(self) -> None:
        # LLVM changes how these functions are called, so they must leave no symbol, not even a
        # local one: the linker would take it for the function of that name in later code.
        for function in self.get_defined_functions():
            if not function.name.startswith(_WRAPPER):
                function.linkage = "private"
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                variable.linkage = "linkonce_odr"  # dropped if unused: each is slow to load
        tuning = llvm.create_pipeline_tuning_options(speed_level=_EFFORT)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_interleaving = tuning.loop_unrolling = False  # most loops are short
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass(codegen._parse_refprune_flags())
        passes.run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Nothing links to it, so the cache gets only the wrapper's name: IR is slow to load."""
        stubs = (f'define void @"{name}"() {{ ret void }}' for name in self.wrappers())
        return llvm.parse_assembly("\n".join(stubs))


def _called_by(library: Any, seen: set[Any]) -> Iterator[Any]:
    for callee in library._linking_libraries:
        if callee not in seen:
            seen.add(callee)
            yield from _called_by(callee, seen)
            yield callee
