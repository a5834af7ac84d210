"""Decorators for compiled kernels."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from solvers.core.kernel_cache import folder_for

Function = TypeVar("Function", bound=Callable[..., Any])

# numba optimises each function hard, makes its machine code, and does both again in every caller.
# These two libraries cut a first start to a quarter of that time, and the kernels run as fast.
# They override numba's own hooks, hence the upper bound on its version.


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


_INNER = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "pipeline_class": _compiler_with(_InnerLibrary),
}


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without numba's whole compiler and SciPy's BLAS, which take 40 MB."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compile(function: Function, **options: Any) -> Function:
    decorate = numba.njit(
        nogil=True, fastmath={"contract"}, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    return cast(Function, decorate(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may allocate arrays."""
    compiled = _compile(function, pipeline_class=_compiler_with(_KernelLibrary))
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder_for(Path(function.__code__.co_filename)))
    cast(Any, compiled)._cache = _LeanCache(function)
    numba.config.CACHE_DIR = usual
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without reference counting and a Python wrapper it runs and compiles several times faster.
    """
    return _compile(function, **_INNER)


def inlined(function: Function) -> Function:
    """Like `inner`, for the body of a hot loop, where even passing the arguments would show."""
    return _compile(function, forceinline=True, **_INNER)


def with_fixed_types(compiled: Function) -> Function:
    """Call a kernel without looking at its arguments' types, after the first time.

    For dozens of arrays that look takes a fifth as long as a small solve. The caller must always
    pass the same types, and arrays in C order.
    """
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            entry_point = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return cast(Function, call)
