"""How a kernel uses an address: to call a model's machine code, or to read an array.

It imports little, since a change to anything that it imports compiles every kernel again.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.core.arrays import Floats
from solvers.core.jit import kernel


def _floats_at(typing: Any, address: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], target.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(address), emit


# In a kernel: the floats at an address, to be indexed like an array.
floats_at: Callable[[int], Any] = intrinsic(_floats_at)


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
def call_on_rows(code: int, context: int, inputs: Floats, results: Floats) -> None:
    """Fill each row of the results from that row of the inputs."""
    for row in range(inputs.shape[0]):
        call(code, context, inputs[row], results[row])
