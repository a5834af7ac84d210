"""Newton's method for equilibria, from many starts at once.

Unknowns are scaled by their own size and equations by their terms, so units play no part.
SciPy's `root` would cost a hundred times as much for each start, and can report a non-root.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner, kernel
from solvers.core.lu import factorise, substitute
from solvers.core.pointers import call

# Stands in for a zero at which the equations are 0/0.
NEARLY_ZERO = 1e-140
_ROUNDOFF = 4e-16
# One step changes a state by this factor at most.
_LARGEST_FACTOR = 30.0
_RANGE = 1e60
# A signed state that shrinks by this factor in a step, or since the start, is zero.
_CANCELLED, _VANISHED = 1e-11, 1e-9


class System(NamedTuple):
    """The function gives the equations, two sets of gross sizes, then the non-zero slopes."""

    code: int
    context: int
    # The equation and the state of each slope.
    rows: Ints
    states: Ints
    # The state behind each input that comes before t.
    sources: Ints
    signed: Ints
    discrete: bool


class _Scratch(NamedTuple):
    values: Floats
    change: Floats
    scale: Floats
    step: Floats
    start: Floats
    matrix: Floats
    pivots: Ints


@inner
def _evaluate(system: System, inputs: Floats, scratch: _Scratch) -> float:
    """Give the relative residual, and leave F, its scale and the slopes in the scratch arrays."""
    size, values, scale = len(system.signed), scratch.values, scratch.scale
    for slot in range(size, len(system.sources)):
        inputs[slot] = inputs[system.sources[slot]]
    call(system.code, system.context, inputs, values)
    undefined = False
    for i in range(size):
        undefined = undefined or not abs(values[i]) < np.inf
    if undefined:
        for slot in range(len(system.sources)):
            inputs[slot] = inputs[slot] or NEARLY_ZERO
        call(system.code, system.context, inputs, values)
        for slot in range(len(system.sources)):
            inputs[slot] = 0.0 if inputs[slot] == NEARLY_ZERO else inputs[slot]
    for i in range(size):
        own = inputs[i] if system.discrete else 0.0
        scratch.change[i], scale[i] = values[i] - own, values[size + i] + abs(own)
        if undefined and inputs[i] == 0.0 and values[i] ** 2 < NEARLY_ZERO:
            scratch.change[i] = 0.0
    for entry in range(len(system.rows)):
        # Counted because a function such as log(K / x) cancels inside itself.
        response = abs(values[3 * size + entry] * inputs[system.states[entry]])
        if response < np.inf:
            scale[system.rows[entry]] = max(scale[system.rows[entry]], response)
    worst = 0.0
    for i in range(size):
        if scratch.change[i] != 0.0:
            ratio = abs(scratch.change[i]) / scale[i]
            worst = max(worst, ratio) if ratio < np.inf and scale[i] < np.inf else np.inf
    return worst


@inner
def _solve_for_step(system: System, x: Floats, per_capita: Ints, scratch: _Scratch) -> None:
    """The step is left in units of `_unit`. An absent state has the equation step = 0."""
    size, matrix, step = len(system.signed), scratch.matrix, scratch.step
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.0
    for entry in range(len(system.rows)):
        matrix[system.rows[entry], system.states[entry]] += scratch.values[3 * size + entry]
    for i in range(size):
        if system.discrete:
            matrix[i, i] -= 1.0
        if per_capita[i] and not system.signed[i] and x[i] > 0.0:
            matrix[i, i] -= scratch.change[i] / x[i]
        largest = 0.0
        for j in range(size):
            unit = _unit(system, x, scratch.start, j)
            matrix[i, j] = matrix[i, j] * unit if unit and (x[i] or system.signed[i]) else 0.0
            largest = max(largest, abs(matrix[i, j]))
        if largest == 0.0:
            matrix[i, i], step[i] = 1.0, 0.0
            continue
        for j in range(size):
            matrix[i, j] /= largest
        step[i] = -scratch.change[i] / largest
    factorise(matrix, scratch.pivots, size, 1e-15)
    substitute(matrix, scratch.pivots, size, step)


@inner
def _unit(system: System, x: Floats, start: Floats, i: int) -> float:
    size: float = abs(x[i])
    return (size or abs(start[i]) or 1.0) if system.signed[i] else size


@inner
def _take_step(system: System, x: Floats, scratch: _Scratch, stride: float) -> float:
    """Move by at most a factor of `stride`. Give the largest relative move, or NaN if lost."""
    largest = 0.0
    for i in range(len(system.signed)):
        unit, move = _unit(system, x, scratch.start, i), scratch.step[i]
        if not abs(move) < np.inf:
            return np.nan
        if system.signed[i]:
            reach = stride * max(unit, abs(scratch.start[i]))
            value = x[i] + min(max(move * unit, -reach), reach)
            if (
                abs(value) < _CANCELLED * unit
                or abs(value) < _VANISHED * abs(scratch.start[i]) < unit * 1e3
            ):
                value = 0.0
        else:
            value = x[i] * min(max(1 + move, 1 / stride), stride)
        if abs(value) > _RANGE or 0.0 < value < 1 / _RANGE:
            return np.nan
        x[i], largest = value, max(largest, abs(move))
    return largest


@inner
def _solve(
    system: System, inputs: Floats, per_capita: Ints, iterations: int, scratch: _Scratch
) -> float:
    size = len(system.signed)
    for i in range(size):
        scratch.start[i] = inputs[i]
    residual, stride = _evaluate(system, inputs, scratch), _LARGEST_FACTOR
    for iteration in range(iterations):
        if residual <= _ROUNDOFF or residual == np.inf:
            break
        _solve_for_step(system, inputs, per_capita, scratch)
        moved = _take_step(system, inputs, scratch, stride)
        if np.isnan(moved):
            return np.inf
        residual = _evaluate(system, inputs, scratch)
        if moved < 1e-14:
            break
        # Ever shorter strides break the cycles into which a clipped iteration can fall.
        if iteration > 8:
            stride = 1.2 + 0.8 * (stride - 1.2)
    return residual


@inner
def _solve_each(
    system: System,
    inputs: Floats,
    per_capita: Ints,
    iterations: int,
    residuals: Floats,
    stop_flag: Ints,
    scratch: _Scratch,
) -> None:
    for row in range(len(inputs)):
        if stop_flag[0]:
            return
        residuals[row] = _solve(system, inputs[row], per_capita[row], iterations, scratch)


@kernel
def newton_batch(
    system: System,
    inputs: Floats,
    per_capita: Ints,
    iterations: int,
    residuals: Floats,
    stop_flag: Ints,
) -> None:
    """Each row of `inputs` ends with its states at the last iterate."""
    size = len(system.signed)
    scratch = _Scratch(
        np.empty(3 * size + len(system.rows)),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty((size, size)),
        np.empty(size, np.int64),
    )
    _solve_each(system, inputs, per_capita, iterations, residuals, stop_flag, scratch)
