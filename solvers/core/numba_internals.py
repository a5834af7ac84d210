"""All that relies on numba's private parts. `jit` imports it only with the tested numba.

numba optimises each function hard, makes its machine code, and does both again in every caller.
The libraries and pipeline here do each step once, and the kernels run as fast.
"""

import copy
import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.typed_passes import IRLegalization, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from solvers.core.kernel_cache import digest, read_entry, sole_compiler, write_entry


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Simplifies each function that it defines, but not those that it only declares."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InnerLibrary(_Library):
    """Leaves linking, inlining and machine code to the kernel that calls it."""

    def finalize(self) -> None:
        self._finalized = True
        # numba next stores the function's environment in machine code, of which there is none.
        self._codegen: Any = copy.copy(self._codegen)
        self._codegen.set_env = lambda name, environment: None


class _KernelLibrary(_Library):
    """Links each function once and optimises once, where numba does both at every call."""

    def finalize(self) -> None:
        # Callers go first, since the linker leaves out a function that nothing has called yet.
        callees = TopologicalSorter(_calls_from(self)).static_order()
        self._linking_libraries = [library for library in callees if library is not self][::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        # Most loops run over a few states, so unrolling them only doubles the code.
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def serialize_using_object_code(self) -> Any:
        # No kernel calls another, so none needs the bitcode, which is slow to read back.
        no_bitcode = llvm.parse_assembly("").as_bitcode()
        return self.name, "object", (self._get_compiled_object(), no_bitcode)


def _calls_from(kernel: JITCodeLibrary) -> dict[JITCodeLibrary, list[JITCodeLibrary]]:
    """Return the libraries that the kernel calls, and those that each inner function calls."""
    calls, pending = {}, [kernel]
    while pending:
        caller = pending.pop()
        if caller not in calls:
            calls[caller] = caller._linking_libraries
            pending += [callee for callee in calls[caller] if isinstance(callee, _InnerLibrary)]
    return calls


def _compiler_with(library: type[JITCodeLibrary], *needless: type) -> type[Compiler]:
    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

        def define_pipelines(self) -> list[Any]:
            (manager,) = super().define_pipelines()
            manager.passes = [(step, name) for step, name in manager.passes if step not in needless]
            manager._runPass = partial(_run_pass, manager)
            return [manager]

    return Pipeline


def _run_pass(manager: Any, _index: int, step: Any, state: Any) -> None:
    """Run a pass without numba's record of it, which spells out every field of every argument."""
    step.analysis = manager._analysis
    step.run_initialization(state)
    step.run_pass(state)
    step.run_finalizer(state)


KERNEL_OPTIONS = {"no_cfunc_wrapper": True, "pipeline_class": _compiler_with(_KernelLibrary)}
# Without reference counting and wrappers, a function runs and compiles several times faster.
INNER_OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    # With nothing allocated, there are no comprehensions, array expressions or variables to free.
    "pipeline_class": _compiler_with(
        _InnerLibrary, InlineClosureLikes, NopythonRewrites, IRLegalization
    ),
}


def ignore_constants(dispatcher: Any) -> None:
    """Make a function compile once for all integers, and not again for each constant passed."""
    compile_for = dispatcher.compile
    dispatcher.compile = lambda arguments: compile_for(tuple(map(types.unliteral, arguments)))


class _KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature and processor. With no index to share, writers cannot clash."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel, or None if it must be compiled."""
        stored = read_entry(self.file(signature, context.codegen()))
        if stored is None:
            return None
        # numba's own cache would load its whole compiler and SciPy's BLAS, which take 40 MB.
        rtsys.initialize(context)
        library, description, *rest = pickle.loads(stored)
        # numba would have found this name in the bitcode.
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        return CompileResult._rebuild(context, library, description, *rest, referenced_envs=())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address that is valid in this process only")
        # Its callees' environments hold nothing, and would import much of numba's compiler.
        *parts, _environments = compiled._reduce()
        write_entry(self.file(signature, compiled.codegen), dumps(parts))

    def file(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()
        return self._folder / f"{self._name}-{digest(str(signature), processor)}.kernel"


def cache_in(folder: Path, dispatcher: Any) -> None:
    """Make a kernel keep its machine code in the folder, and compile in one process at a time."""
    cache = dispatcher._cache = _KernelCache(folder, dispatcher.__name__)
    load_or_compile = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        entry = cache.file(signature, dispatcher.targetctx.codegen())
        with sole_compiler(entry), _without_collecting():
            return load_or_compile(signature)

    dispatcher.compile = in_turn


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would walk the compiler's live objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
