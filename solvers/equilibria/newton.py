"""Newton's method for equilibria, from many starts at once.

Unknowns are scaled by their own size and equations by their terms, so units play no part.
SciPy's `root` would cost a hundred times as much for each start, and can report a non-root.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner, kernel
from solvers.core.lu import factorise, substitute
from solvers.equilibria.evaluation import BLOCKS, System, evaluate, fill_jacobian

# Nothing more can be gained from a residual of two roundings, or a relative step of a few dozen.
_LEAST_RESIDUAL, _LEAST_STEP = 4e-16, 1e-14
# Rows are scaled to 1, so a smaller pivot is roundoff.
_LEAST_PIVOT = 1e-15
# One step changes a state by this factor at most. Larger travels faster, but jumps over roots.
_LARGEST_FACTOR = 30.0
# A clipped iteration can cycle, so after some steps that factor decays towards the final one.
_UNDAMPED_STEPS, _FACTOR_DECAY, _FINAL_FACTOR = 8, 0.8, 1.2
# A state past this size, or its reciprocal, is on its way to infinity or to zero.
_RANGE = 1e60
# But one that starts so small, as on a branch of Fox's model, may fall to this share of its start.
_BELOW_START = 1e-6
# Relative steps never reach zero, so a signed state is set to it on shrinking by the first factor
# in one step, or by the second since the start. The third keeps that from undoing a step out.
_CANCELLED, _VANISHED, _NEAR_VANISHED = 1e-11, 1e-9, 1e3


class _Workspace(NamedTuple):
    values: Floats
    step: Floats
    start: Floats
    matrix: Floats
    pivots: Ints


@inner
def _residual(system: System, inputs: Floats, work: _Workspace) -> float:
    """Return the largest |F| relative to its terms, and leave the evaluation in the workspace."""
    size, values = len(system.signed), work.values
    evaluate(system, inputs, values)
    for entry in range(len(system.rows)):
        # x ∂F/∂x counts as a term, because a function such as log(K / x) cancels inside itself.
        response = abs(values[BLOCKS * size + entry] * inputs[system.states[entry]])
        if response < np.inf:
            place = size + system.rows[entry]
            values[place] = max(values[place], response)
    worst = 0.0
    for i in range(size):
        rhs, scale = values[i], values[size + i]
        if rhs != 0.0:
            ratio = abs(rhs) / scale
            worst = max(worst, ratio) if ratio < np.inf and scale < np.inf else np.inf
    return worst


@inner
def _solve_for_step(system: System, x: Floats, per_capita: Ints, work: _Workspace) -> None:
    """Leave Newton's step in the workspace, in units of `_unit`. An absent state's is 0."""
    size, matrix, step = len(system.signed), work.matrix, work.step
    fill_jacobian(system, work.values, matrix)
    for i in range(size):
        if per_capita[i] and not system.signed[i] and x[i] > 0.0:
            matrix[i, i] -= work.values[i] / x[i]
        largest = 0.0
        for j in range(size):
            unit = _unit(system, x, work.start, j)
            matrix[i, j] = matrix[i, j] * unit if unit and (x[i] or system.signed[i]) else 0.0
            largest = max(largest, abs(matrix[i, j]))
        if largest == 0.0:
            matrix[i, i], step[i] = 1.0, 0.0
            continue
        for j in range(size):
            matrix[i, j] /= largest
        step[i] = -work.values[i] / largest
    factorise(matrix, work.pivots, size, _LEAST_PIVOT)
    substitute(matrix, work.pivots, size, step)


@inner
def _unit(system: System, x: Floats, start: Floats, i: int) -> float:
    """Return the scale of one unknown: its own size, which a signed state at zero lacks."""
    size: float = abs(x[i])
    return (size or abs(start[i]) or 1.0) if system.signed[i] else size


@inner
def _take_step(system: System, x: Floats, work: _Workspace, factor: float) -> float:
    """Return the largest relative step, or NaN if lost, having moved `x` by at most `factor`."""
    largest = 0.0
    for i in range(len(system.signed)):
        unit, move = _unit(system, x, work.start, i), work.step[i]
        if not abs(move) < np.inf:
            return np.nan
        if system.signed[i]:
            reach = factor * max(unit, abs(work.start[i]))
            value = x[i] + min(max(move * unit, -reach), reach)
            vanished = abs(value) < _VANISHED * abs(work.start[i]) < unit * _NEAR_VANISHED
            if vanished or abs(value) < _CANCELLED * unit:
                value = 0.0
        else:
            value = x[i] * min(max(1 + move, 1 / factor), factor)
        if abs(value) > _RANGE or 0.0 < value < min(1 / _RANGE, _BELOW_START * abs(work.start[i])):
            return np.nan
        x[i], largest = value, max(largest, abs(move))
    return largest


@inner
def _solve(
    system: System, inputs: Floats, per_capita: Ints, iterations: int, work: _Workspace
) -> float:
    """Return the last residual, having iterated on the states in `inputs`."""
    size = len(system.signed)
    for i in range(size):
        work.start[i] = inputs[i]
    residual, factor = _residual(system, inputs, work), _LARGEST_FACTOR
    for iteration in range(iterations):
        if residual <= _LEAST_RESIDUAL or residual == np.inf:
            break
        _solve_for_step(system, inputs, per_capita, work)
        moved = _take_step(system, inputs, work, factor)
        if np.isnan(moved):
            return np.inf
        residual = _residual(system, inputs, work)
        if moved < _LEAST_STEP:
            break
        if iteration > _UNDAMPED_STEPS:
            factor = _FINAL_FACTOR + _FACTOR_DECAY * (factor - _FINAL_FACTOR)
    return residual


@inner
def _solve_each(
    system: System,
    inputs: Floats,
    per_capita: Ints,
    iterations: int,
    residuals: Floats,
    stop_flag: Ints,
    work: _Workspace,
) -> None:
    """Fill `residuals`. The loop stands outside the kernel to be free of reference counting."""
    for row in range(len(inputs)):
        if stop_flag[0]:
            return
        residuals[row] = _solve(system, inputs[row], per_capita[row], iterations, work)


@kernel
def newton_batch(
    system: System,
    inputs: Floats,
    per_capita: Ints,
    iterations: int,
    residuals: Floats,
    stop_flag: Ints,
) -> None:
    """Fill `residuals`, and move the states in each row of `inputs` to their last iterate."""
    size = len(system.signed)
    work = _Workspace(
        values=np.empty(BLOCKS * size + len(system.rows)),
        step=np.empty(size),
        start=np.empty(size),
        matrix=np.empty((size, size)),
        pivots=np.empty(size, np.int64),
    )
    _solve_each(system, inputs, per_capita, iterations, residuals, stop_flag, work)
