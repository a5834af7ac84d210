"""Machine code for expressions.

symengine's LLVM backend gives a function's address. Kernels take it as an integer, so one
cached kernel serves every model.
"""

from ctypes import c_void_p, cast
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import symengine as se

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.core.pointers import call_on_rows
from solvers.model.functions import Expr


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
        try:
            self._owner = se.Lambdify(symbols, exprs, backend="llvm", cse=True, opt_level=level)
        except RuntimeError:
            raise InputError(
                "The model cannot be compiled: part of it, or of its derivative, has no real "
                "value. Look for a root or logarithm of a negative number.",
                "model",
            ) from None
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


@lru_cache(maxsize=128)
def compile_function(
    symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], level: int = 0
) -> CompiledFunction:
    """Return the machine code. `level`, LLVM's level of optimisation, pays only in a hot loop."""
    return CompiledFunction(symbols, exprs, level)
