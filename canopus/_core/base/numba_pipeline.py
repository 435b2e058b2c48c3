"""Quicker compilation, through Numba's private parts. Without them, compiling is only slower.

Numba optimises every function together with all that it calls, and makes machine code of it. So a
helper that lies four calls deep in a kernel goes through LLVM five times. A helper is only ever
linked into its callers, so here it is given the passes on its own body alone.
"""

from typing import Any

import llvmlite
import numba
from llvmlite import binding, ir

try:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
except ImportError:
    JITCodeLibrary = Compiler = object  # type: ignore[assignment,misc]

# The releases of Numba that this is known to suit. A private method can change what it does and
# keep its name, so any other release compiles in Numba's own way.
_OLDEST = (0, 62)
_NEWEST = (0, 68)
_OVERRIDDEN = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
)
_ENVIRONMENT = "NumbaEnv"  # in the name of a global variable, which Numba sets for each function
_NUMBAS_OWN = "_ZN5numba"  # opens the mangled names of its small functions, such as `min`
# Before 0.48, llvmlite puts a function's attribute on its return value, at which LLVM aborts.
_SETS_ATTRIBUTES = tuple(map(int, llvmlite.__version__.split(".")[:2])) >= (0, 48)


def helper_options() -> dict[str, Any]:
    """Return the options of `njit` for a function that only compiled functions call."""
    return {"pipeline_class": _HelperCompiler} if _is_known() else {}


def kernel_options() -> dict[str, Any]:
    """Return the options of `njit` for a function that Python calls."""
    return {"pipeline_class": _KernelCompiler} if _is_known() else {}


def _is_known() -> bool:
    """Return whether this release of Numba has what is overridden here."""
    is_in_range = _OLDEST <= numba.version_info.short <= _NEWEST
    has_passes = is_in_range and hasattr(binding, "create_pass_builder")
    return has_passes and all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN)


class _HelperCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkedLibrary(JITCodeLibrary):
    """Code that is linked into other code, and never runs by itself."""

    def _optimize_final_module(self) -> None:
        """The kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        """Put the functions aside for linking, and hand the engine only their variables."""
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        variables = ir.Module(self.name)
        for each in self._final_module.global_variables:
            if _ENVIRONMENT in each.name:
                variable = ir.GlobalVariable(variables, ir.IntType(8).as_pointer(), each.name)
                variable.linkage = "common"
                variable.initializer = variable.value_type(None)
        self._final_module = binding.parse_assembly(str(variables))
        super()._finalize_final_module()


class _KernelCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _KernelLibrary(JITCodeLibrary):
    """A kernel with all of its helpers."""

    def _optimize_functions(self, ll_module: Any) -> None:
        """Leave the kernel's own body as it is until its helpers are in it."""
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Optimise once, where Numba does so twice, and unroll no loop.

        The searches' loops are short and full of branches, so unrolling them takes long and gains
        nothing. Vectors do gain, as the SWAP search copies a state at each step.
        """
        _make_helpers_private(self._final_module)
        options = binding.PipelineTuningOptions(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = True
        options.loop_unrolling = options.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _make_helpers_private(module: Any) -> None:
    """Let LLVM drop the arguments that a helper does not use, and keep it from copying subroutines.

    A tuple of arrays becomes hundreds of arguments, and to save those LLVM would inline anything.
    """
    for function in module.functions:
        if function.linkage != binding.Linkage.linkonce_odr:
            continue
        function.linkage = binding.Linkage.internal
        is_inlined = any(b"alwaysinline" in each for each in function.attributes)
        if _SETS_ATTRIBUTES and not is_inlined and not function.name.startswith(_NUMBAS_OWN):
            function.add_function_attribute("noinline")
