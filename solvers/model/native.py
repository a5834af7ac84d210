"""Machine code for expressions.

symengine's LLVM backend gives a function's address. Kernels take it as an integer, so one
cached kernel serves every model.
"""

import pickle
from ctypes import c_void_p, cast
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import symengine as se

from solvers.core.arrays import Floats
from solvers.core.child_process import ChildProcesses
from solvers.core.context import current_context
from solvers.core.errors import InputError, ShoalError
from solvers.core.pointers import call_on_rows
from solvers.model import native_process
from solvers.model.functions import Expr

# LLVM holds the GIL and heeds no deadline. It takes about 1 ms for each kB of pickled expressions
# up to here, and ever longer beyond, so larger ones go to a child process.
_MOST_BYTES_IN_PROCESS = 30_000

_compilers = ChildProcesses(Path(native_process.__file__))


class Handle(NamedTuple):
    """A function's address and its context. Valid only while its `CompiledFunction` is alive."""

    code: int
    context: int


NO_FUNCTION = Handle(0, 0)


class CompiledFunction:
    """Maps inputs of shape (..., symbols) to results of shape (..., expressions)."""

    def __init__(self, symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], level: int) -> None:
        self.size = len(exprs)
        self.handle = NO_FUNCTION
        self._width = len(symbols)
        if not exprs:
            return
        current_context().leave_event_loop()
        self._owner = _machine_code(symbols, exprs, level)
        if self._owner is None:
            raise InputError(
                "The model cannot be compiled: part of it, or of its derivative, has no real "
                "value. Look for a root or logarithm of a negative number.",
                "model",
            )
        function, context = self._owner.as_ctypes()
        self.handle = Handle(cast(function, c_void_p).value or 0, context.value)

    def __call__(self, inputs: Floats) -> Floats:
        if inputs.shape[-1] != self._width:
            raise ValueError(f"expected {self._width} inputs, got {inputs.shape[-1]}")
        results = np.empty((*inputs.shape[:-1], self.size))
        if results.size:
            rows = np.ascontiguousarray(inputs, np.float64).reshape(-1, self._width)
            call_on_rows(*self.handle, rows, results.reshape(-1, self.size))
        return results


def _machine_code(symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], level: int) -> Any:
    # As the arguments of one expression, so that a part which they share is written once.
    packed = pickle.dumps(se.function_symbol("all", *exprs))
    if len(packed) <= _MOST_BYTES_IN_PROCESS:
        return native_process.machine_code(symbols, exprs, level)
    try:
        return _compilers.ask((symbols, packed, level))
    except ChildProcessError:
        raise ShoalError(
            "The process that compiles large models ended unexpectedly, perhaps for lack of "
            "memory. Try again, or simplify the model."
        ) from None


@lru_cache(maxsize=128)
def compile_function(
    symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], level: int = 0
) -> CompiledFunction:
    """Return the machine code. `level`, LLVM's level of optimisation, pays only in a hot loop."""
    return CompiledFunction(symbols, exprs, level)
