"""Integrates an ODE or a delay equation, stopping at every time where something jumps."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.dopri5 import dopri5_correction, dopri5_step
from solvers.simulate.kernel.events import (
    fire_events,
    next_stop_time,
    observe,
    pass_knots,
    sample_present,
    sample_step,
)
from solvers.simulate.kernel.history import (
    add_discontinuity,
    next_discontinuity,
    store_step,
    store_trial_step,
)
from solvers.simulate.kernel.kernel_types import Functions, RunArrays, SolverOptions, Timeline
from solvers.simulate.kernel.rates import evaluate_out_of_line, load
from solvers.simulate.kernel.rk4 import rk4_step
from solvers.simulate.kernel.rodas4 import rodas4_step
from solvers.simulate.kernel.step_size import (
    LEAST_FIRST_STEP,
    error_ratio,
    first_step,
    iterates_agree,
    measure_roundoff,
    review_method,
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
# Nine units in the last place, which covers the rounding of sums such as t − lag.
_TIME_ROUNDOFF = 2e-15
# Near t = 0 the resolution is that of this share of the run, so that it is never zero.
_LEAST_SHARE_OF_RUN = 1e-12
# Times within this many units of resolution are the same time.
_SAME_TIME = 4
# A state that grows by this share in one unit of resolution is blowing up.
_BLOW_UP_GROWTH = 1e-5
# Only a budget: the bisection ends at neighbouring floats, after some 60 halvings.
_MOST_BISECTIONS = 200
# Roundoff changes slowly, and measuring it costs two evaluations.
_STEPS_PER_ROUNDOFF = 16
# A time within this share of a fixed step of the grid is on the grid.
_GRID_SLACK = 1e-6
# A step may be stretched by this factor to reach a stop, rather than leave a sliver.
_STRETCH = 1.001
# After a rejection the step shrinks by at least this factor, so that retries end.
_FACTOR_AFTER_REJECTION = 0.9
# Steps collapse as a stock runs out, so once it is gone they may recover by this factor at once.
_RECOVERY_FACTOR = 1e6
# A step this close to the floor is at it, since t + h − t is not exactly h.
_AT_FLOOR = 1.01
# While a state slides along a threshold, a step at the floor may have this relative error.
_SLIDING_ERROR = 1e-2
# The rows of `switches`, whose values are whole numbers.
_PRESENT, _TRIAL = 0, 1


@inlined
def _set_time_resolution(run: Run, options: SolverOptions) -> None:
    """Set the least difference between times that is not roundoff."""
    span = options.t_end - options.t_start
    reach = abs(run.t) + abs(options.t_start) + run.longest_lag
    run.time_resolution = _TIME_ROUNDOFF * max(reach, _LEAST_SHARE_OF_RUN * span)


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
def _try_step(run: Run, h: float, matrix: Floats, pivots: Ints) -> float:
    """Return a trial step's error ratio. One longer than a lag reads itself, so is iterated."""
    overlaps = h > run.shortest_lag + _SAME_TIME * run.time_resolution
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


@inner
def _switches_differ(run: Run, functions: Functions, t: float) -> bool:
    """Return whether a condition on t differs at `t` from what it was after the last stop."""
    load(run, t)
    call(functions.switches_code, functions.switches_context, run.inputs, run.switches[_TRIAL])
    for i in range(functions.switches_size):
        if abs(run.switches[_PRESENT, i] - run.switches[_TRIAL, i]) > 0.5:
            return True
    return False


@inner
def _first_switch(run: Run, functions: Functions, until: float) -> float:
    """Return when a condition on t next changes, by bisection, or ∞ if not by `until`."""
    low, high = max(run.t, run.earliest), min(until, run.latest)
    if high <= low or not _switches_differ(run, functions, high):
        return np.inf
    for _ in range(_MOST_BISECTIONS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        if _switches_differ(run, functions, middle):
            high = middle
        else:
            low = middle
    return float(high)


@inlined
def _evaluate_before(run: Run, stop: float) -> None:
    """Keep every evaluation on this side of the discontinuity at `stop`."""
    run.latest = max(run.earliest, stop - run.time_resolution - 2 * _TIME_ROUNDOFF * abs(stop))


@inlined
def _accept(run: Run, t_new: float) -> None:
    """Move to the step's end, whose rates start the next step (first same as last)."""
    at_zero = diverged = 0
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
def _count_attempt(run: Run, options: SolverOptions, stop_flag: Ints) -> None:
    """Count a step against the budget, and review roundoff and the method when due."""
    run.attempts += 1
    if run.attempts > options.most_attempts:
        run.return_code = ReturnCode.OUT_OF_STEPS
    elif stop_flag[0]:
        run.return_code = ReturnCode.STOPPED
    elif run.method != Method.RK4:
        if run.attempts % _STEPS_PER_ROUNDOFF == 0:
            measure_roundoff(run)
        if run.attempts >= run.review_at:
            review_method(run, options)


@inlined
def _step_towards(run: Run, options: SolverOptions, stop: float) -> float:
    """Return the time that the next step should reach."""
    if run.method == Method.RK4:
        # Keep to the grid of whole steps from the start, whatever stops lie between.
        taken = np.floor((run.t - options.t_start) / options.step + _GRID_SLACK)
        target = float(options.t_start + (taken + 1) * options.step)
        return stop if target > stop - _GRID_SLACK * options.step else target
    h = min(max(run.h, run.step_floor), options.step)
    if run.shortest_lag < h < _LAGS_NOT_WORTH_ITERATING * run.shortest_lag:
        h = run.shortest_lag
    reaches_stop = run.t + _STRETCH * h + 2 * _SAME_TIME * run.time_resolution >= stop
    return stop if reaches_stop else float(run.t + h)


@inlined
def _reject(run: Run, h: float, ratio: float) -> None:
    """Shorten the step, or end the run if it cannot be shorter."""
    run.h = h * min(step_factor(run, ratio), _FACTOR_AFTER_REJECTION)
    if ratio == np.inf and run.method != Method.RK4 and settle_at_zero(run):
        run.h = first_step(run, h * _RECOVERY_FACTOR)
    elif run.method == Method.RK4 or run.h < run.time_resolution:
        _diagnose_failure(run)
    elif h <= _AT_FLOOR * run.step_floor:
        run.step_floor = run.h


@inner
def _advance(
    run: Run,
    stop: float,
    options: SolverOptions,
    functions: Functions,
    times: Floats,
    arrays: RunArrays,
) -> None:
    """Step up to `stop`, or to an earlier switch in the equations."""
    _evaluate_before(run, stop)
    may_grow = True
    while run.t < stop and run.return_code == ReturnCode.COMPLETED:
        t_new = _step_towards(run, options, stop)
        switch = _first_switch(run, functions, t_new) if functions.switches_size else np.inf
        if switch <= t_new:
            stop = t_new = switch
            _evaluate_before(run, stop)
        h = t_new - run.t
        ratio = _try_step(run, h, arrays.matrix, arrays.pivots)
        sliding = h <= _AT_FLOOR * run.step_floor and ratio * run.rtol < _SLIDING_ERROR
        if ratio <= 1.0 or sliding:
            if run.delay_count:
                store_step(run, h)
            if options.watch_steps:
                observe(run, functions, arrays.lowest)
            # A sample on a stop waits for the events there.
            until = t_new if t_new < stop else run.latest - _SAME_TIME * run.time_resolution
            sample_step(run, h, times, functions, arrays.samples, arrays.lowest, until)
            _accept(run, t_new)
            _set_time_resolution(run, options)
            factor = step_factor(run, ratio)
            proposed = h * (factor if may_grow else min(factor, 1.0))
            run.h = max(proposed, run.h if t_new == stop else run.time_resolution)
            run.sliding |= ratio > 1.0
            may_grow = True
        else:
            _reject(run, h, ratio)
            may_grow = False
        _count_attempt(run, options, arrays.stop_flag)


@inner
def _restart(run: Run, options: SolverOptions, functions: Functions) -> None:
    """Evaluate afresh after a stop, where the rates may have jumped."""
    run.any_at_zero = False
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
        if not run.held_at_zero[i]:
            run.peak[i] = max(run.peak[i], abs(run.y[i]))
    evaluate_out_of_line(run, run.t, START)
    for i in range(run.state_count):
        if run.held_at_zero[i] and run.y[i] == 0.0:
            run.any_at_zero = True
            run.stages[START, i] = max(run.stages[START, i], 0.0)
        if not abs(run.stages[START, i]) < np.inf:
            run.return_code = ReturnCode.UNDEFINED
    if functions.switches_size:
        call(
            functions.switches_code, functions.switches_context, run.inputs, run.switches[_PRESENT]
        )
    if run.h == 0.0:
        run.h = first_step(run, options.t_end - options.t_start)
    run.h = max(run.h, LEAST_FIRST_STEP * run.time_resolution)


@inner
def integrate(
    run: Run, options: SolverOptions, functions: Functions, timeline: Timeline, arrays: RunArrays
) -> None:
    """Advance the run to its end, from one discontinuity to the next."""
    # The order of the derivative that jumps at this stop, as far as is known before it.
    order = 0.0
    while run.return_code == ReturnCode.COMPLETED:
        _set_time_resolution(run, options)
        due = run.t + _SAME_TIME * run.time_resolution
        run.earliest, run.latest = due + run.time_resolution, np.inf
        if pass_knots(run, timeline, arrays.noise, due):
            order = min(order, 1.0)
        if fire_events(run, timeline, functions, arrays.event_results, arrays.log, due):
            order = 0.0
        if run.return_code != ReturnCode.COMPLETED:
            return
        sample_present(run, timeline.times, functions, arrays.samples, arrays.lowest, due)
        if options.t_end <= due:
            return
        stop = min(options.t_end, next_stop_time(run, timeline))
        if run.delay_count:
            _, delayed_order = next_discontinuity(run, due)
            add_discontinuity(run, run.t, min(order, delayed_order))
            next_time, _ = next_discontinuity(run, due)
            stop = min(stop, next_time)
        _restart(run, options, functions)
        _advance(run, stop, options, functions, timeline.times, arrays)
        order = 1.0 if run.t < stop else np.inf
