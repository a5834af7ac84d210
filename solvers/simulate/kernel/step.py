"""One step of a flow: where it should end, its trial, and its acceptance or rejection."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner
from solvers.simulate.kernel.dopri5 import dopri5_correction, dopri5_step
from solvers.simulate.kernel.history import (
    store_trial_step,
)
from solvers.simulate.kernel.kernel_types import SolverOptions
from solvers.simulate.kernel.rk4 import rk4_step
from solvers.simulate.kernel.rodas4 import rodas4_step
from solvers.simulate.kernel.step_size import (
    error_ratio,
    first_step,
    iterates_agree,
    settle_at_zero,
    step_factor,
)
from solvers.simulate.kernel.workspace import (
    DIVERGED_ABOVE,
    END,
    START,
    ZERO_BELOW,
    Method,
    ReturnCode,
    Run,
)

# A step longer than a lag is solved by fixed-point iteration. If that has not converged after this
# many rounds, the step gets an error ratio that about halves it.
_MOST_ITERATIONS, _UNCONVERGED_RATIO = 8, 30.0
# Up to this many lags, a step is cut to one lag, which is cheaper than iterating.
_LAGS_NOT_WORTH_ITERATING = 3
# Times within this many units of resolution are the same time.
SAME_TIME = 4
# A state that grows by this share in one unit of resolution is blowing up.
_BLOW_UP_GROWTH = 1e-5
# A time within this share of a fixed step of the grid is on the grid.
_GRID_SLACK = 1e-6
# A step may be stretched by this factor to reach a stop, rather than leave a sliver.
_STRETCH = 1.001
# After a rejection the step shrinks by at least this factor, so that retries end.
_FACTOR_AFTER_REJECTION = 0.9
# A fixed step that would empty a stock is cut to this share of the time for which it lasts.
_SHORT_OF_EMPTY = 0.9
# Steps collapse as a stock runs out, so once it is gone they may recover by this factor at once.
_RECOVERY_FACTOR = 1e6


@inlined
def _fill_dense(run: Run, h: float) -> None:
    """Fill the step's interpolant: cubic Hermite, plus DOPRI5's quartic. RODAS4 fills its own."""
    for i in range(run.state_count):
        run.dense[0, i], run.dense[1, i] = run.y[i], run.y_new[i] - run.y[i]
    if run.method != Method.RODAS4:
        quartic = h if run.method == Method.DOPRI5 else 0.0
        for i in range(run.state_count):
            bend = h * run.stages[START, i] - run.dense[1, i]
            run.dense[2, i], run.dense[3, i] = bend, run.dense[1, i] - h * run.stages[END, i] - bend
            run.dense[4, i] = dopri5_correction(run, h, i) if quartic else 0.0


@inlined
def try_step(run: Run, h: float, matrix: Floats, pivots: Ints) -> float:
    """Return a trial step's error ratio. One longer than a lag reads itself, so is iterated."""
    overlaps = h > run.shortest_lag + SAME_TIME * run.time_resolution
    for iteration in range(_MOST_ITERATIONS):
        if run.method == Method.DOPRI5:
            dopri5_step(run, h)
        elif run.method == Method.RODAS4:
            rodas4_step(run, h, matrix, pivots)
        else:
            rk4_step(run, h)
        _fill_dense(run, h)
        settled = not overlaps or (iterates_agree(run, h) and iteration > 0)
        if settled:
            break
        store_trial_step(run, h)
    run.past_readable = run.past_count
    return error_ratio(run, h) if settled or run.method == Method.RK4 else _UNCONVERGED_RATIO


@inlined
def accept_step(run: Run, t_new: float) -> None:
    """Move to the step's end, whose rates start the next step (first same as last)."""
    at_zero = diverged = 0
    if run.any_at_zero and run.short >= 0:
        run.depleted = run.short
    for i in range(run.state_count):
        value, rate, held = run.y_new[i], run.stages[END, i], run.held_at_zero[i] != 0
        gone = held & (value < ZERO_BELOW)
        run.y[i] = 0.0 if gone else value
        run.stages[START, i] = 0.0 if gone & (rate < ZERO_BELOW) else rate
        run.peak[i] = 0.0 if held else max(run.peak[i], abs(value))
        at_zero += gone
        diverged += abs(value) > DIVERGED_ABOVE
    run.t, run.any_at_zero = t_new, at_zero
    if diverged:
        run.return_code = ReturnCode.DIVERGED


@inner
def _diagnose_failure(run: Run) -> None:
    """Set the return code where no step is short enough: a blow-up, or no value."""
    run.return_code = ReturnCode.UNDEFINED
    for i in range(run.state_count):
        outward = run.stages[START, i] * np.sign(run.y[i])
        if run.method == Method.RK4:
            if not abs(run.y_new[i]) < DIVERGED_ABOVE and abs(outward) < np.inf:
                run.return_code = ReturnCode.DIVERGED
        elif outward * run.time_resolution > _BLOW_UP_GROWTH * abs(run.y[i]):
            run.return_code = ReturnCode.DIVERGED


@inlined
def step_towards(run: Run, options: SolverOptions, stop: float) -> float:
    """Return the time that the next step should reach."""
    if run.method == Method.RK4:
        # Keep to the grid of whole steps from the start, whatever stops lie between.
        taken = np.floor((run.t - options.t_start) / options.step + _GRID_SLACK)
        target = float(options.t_start + (taken + 1) * options.step)
        if run.t + run.h < min(target, stop):
            return float(run.t + run.h)
        return stop if target > stop - _GRID_SLACK * options.step else target
    h = min(run.h, options.implicit_step if run.method == Method.RODAS4 else options.step)
    if run.shortest_lag < h < _LAGS_NOT_WORTH_ITERATING * run.shortest_lag:
        h = run.shortest_lag
    reaches_stop = run.t + _STRETCH * h + 2 * SAME_TIME * run.time_resolution >= stop
    return stop if reaches_stop else float(run.t + h)


@inlined
def reject_step(run: Run, h: float, ratio: float) -> None:
    """Shorten the step, or end the run if it cannot be shorter."""
    run.h = h * min(step_factor(run, ratio), _FACTOR_AFTER_REJECTION)
    overdrawn = False
    for i in range(run.state_count if run.method == Method.RK4 else 0):
        if run.held_at_zero[i] and -np.inf < run.y_new[i] < 0.0:
            lasts = _SHORT_OF_EMPTY * h * run.y[i] / (run.y[i] - run.y_new[i])
            run.h, overdrawn = min(lasts, run.h) if overdrawn else lasts, True
    shortens = run.method != Method.RK4 or overdrawn
    if ratio == np.inf and shortens and settle_at_zero(run):
        run.h = np.inf if overdrawn else first_step(run, h * _RECOVERY_FACTOR)
    elif not shortens or run.h < run.time_resolution:
        _diagnose_failure(run)
