"""Machine code for expressions, and the means to call it from Python and from kernels.

symengine's LLVM backend gives a function's address. Kernels take it as an integer, so one
cached kernel serves every model.
"""

from collections.abc import Callable
from ctypes import c_void_p, cast
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import symengine as se
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.core.jit import kernel
from solvers.model.functions import Expr


class Handle(NamedTuple):
    """Valid only while its `CompiledFunction` is alive."""

    code: int
    context: int


NO_FUNCTION = Handle(0, 0)


def _call(typing: Any, code: Any, context: Any, inputs: Any, results: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = ir.IntType(8).as_pointer()
        source, destination = (
            builder.bitcast(target.make_array(kind)(target, builder, array).data, address)
            for kind, array in zip(signature.args[2:], arguments[2:], strict=True)
        )
        function_type = ir.FunctionType(ir.VoidType(), [address] * 3)
        function = builder.inttoptr(arguments[0], function_type.as_pointer())
        builder.call(function, [destination, source, builder.inttoptr(arguments[1], address)])
        return target.get_dummy_value()

    return types.void(code, context, inputs, results), emit


# In a kernel: call(code, context, inputs, results), with contiguous arrays.
call: Callable[[int, int, Floats, Floats], None] = intrinsic(_call)


@kernel
def _call_on_rows(code: int, context: int, inputs: Floats, results: Floats) -> None:
    for row in range(inputs.shape[0]):
        call(code, context, inputs[row], results[row])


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
            _call_on_rows(*self.handle, rows, results.reshape(-1, self.size))
        return results


@lru_cache(maxsize=128)
def compile_function(
    symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], level: int = 0
) -> CompiledFunction:
    """`level` is LLVM's level of optimisation. It pays only for what runs in a hot loop."""
    return CompiledFunction(symbols, exprs, level)
