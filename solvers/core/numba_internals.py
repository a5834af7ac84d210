"""All that relies on numba's private parts. `jit` imports it only with the tested numba.

numba optimises each function hard, makes its machine code, and does both again in every caller.
The two libraries here cut a first start to a quarter of that time, and the kernels run as fast.
"""

import copy
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from solvers.core.kernel_cache import digest, read_entry, write_entry


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Leaves optimising and machine code to the kernel that links it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        # numba next stores the function's environment in machine code, of which there is none.
        self._codegen: Any = copy.copy(self._codegen)
        self._codegen.set_env = lambda name, environment: None


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimises once, where numba does so twice."""

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=True)
        passes.run(self._final_module, builder)


def _compiler_with(library: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline


KERNEL_OPTIONS = {"no_cfunc_wrapper": True, "pipeline_class": _compiler_with(_KernelLibrary)}
# Without reference counting and wrappers, a function runs and compiles several times faster.
INNER_OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "pipeline_class": _compiler_with(_InnerLibrary),
}


class _KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature and processor. With no index to share, writers cannot clash."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel, or None if it must be compiled."""
        stored = read_entry(self._file(signature, context.codegen()))
        if stored is None:
            return None
        # numba's own cache would load its whole compiler and SciPy's BLAS, which take 40 MB.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address that is valid in this process only")
        write_entry(self._file(signature, compiled.codegen), dumps(compiled._reduce()))

    def _file(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()
        return self._folder / f"{self._name}-{digest(str(signature), processor)}.kernel"


def cache_in(folder: Path, dispatcher: Any) -> None:
    """Make a kernel keep its machine code in the folder."""
    dispatcher._cache = _KernelCache(folder, dispatcher.__name__)
