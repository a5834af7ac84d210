"""F(x, p) and ∂F/∂x inside kernels, for Newton's method and for continuation alike."""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined
from solvers.core.pointers import call

# Stands in for a zero at which the equations are 0/0. Its square does not underflow.
NEARLY_ZERO = 1e-140
# Added to a divisor that may be zero, and too small to change any other.
TINY = 1e-300
# The function's results, in blocks with one entry for each state: the equations, their term
# magnitudes, and those of the Jacobian's diagonal. The non-zero partial derivatives follow.
BLOCKS = 3


class System(NamedTuple):
    """A `SteadyState`, as kernels see it."""

    code: int
    context: int
    # The equation and the state of each partial derivative.
    rows: Ints
    states: Ints
    # The state behind each input that comes before t: the present states, then the delayed ones.
    sources: Ints
    signed: Ints
    discrete: bool


@inlined
def call_or_limit(system: System, code: int, context: int, inputs: Floats, values: Floats) -> bool:
    """Fill `values` from a compiled function. Return whether zero states had to be nudged."""
    call(code, context, inputs, values)
    undefined = False
    for i in range(len(system.signed)):
        undefined = undefined or not abs(values[i]) < np.inf
    if undefined:
        for slot in range(len(system.sources)):
            inputs[slot] = inputs[slot] or NEARLY_ZERO
        call(code, context, inputs, values)
        for slot in range(len(system.sources)):
            inputs[slot] = 0.0 if inputs[slot] == NEARLY_ZERO else inputs[slot]
    return undefined


@inlined
def evaluate(system: System, inputs: Floats, values: Floats) -> None:
    """Fill `values` with the function's results at rest, so that its first block is F."""
    size = len(system.signed)
    for slot in range(size, len(system.sources)):
        inputs[slot] = inputs[system.sources[slot]]
    nudged = call_or_limit(system, system.code, system.context, inputs, values)
    for i in range(size):
        if nudged and inputs[i] == 0.0 and values[i] ** 2 < NEARLY_ZERO:
            values[i] = 0.0
        if system.discrete:
            values[i] -= inputs[i]
            values[size + i] += abs(inputs[i])


@inlined
def fill_jacobian(system: System, values: Floats, matrix: Floats) -> None:
    """Write ∂F/∂x to the leading block of `matrix`, given the `values` of `evaluate`."""
    size = len(system.signed)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
    for entry in range(len(system.rows)):
        matrix[system.rows[entry], system.states[entry]] += values[BLOCKS * size + entry]
    if system.discrete:
        for i in range(size):
            matrix[i, i] -= 1.0
