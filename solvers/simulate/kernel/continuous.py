"""Integrates an ODE or a delay equation, stopping at every time where something jumps."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner
from solvers.simulate.kernel.crossings import (
    SHORTEST_RETAKEN,
    first_crossing,
    first_timer,
    mark_crossed,
    set_timers,
)
from solvers.simulate.kernel.events import (
    arm_triggers,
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
from solvers.simulate.kernel.inputs import load, load_dense, load_present
from solvers.simulate.kernel.kernel_types import Functions, RunArrays, SolverOptions, Timeline
from solvers.simulate.kernel.modes import note_arrival
from solvers.simulate.kernel.rates import evaluate_out_of_line
from solvers.simulate.kernel.sliding import mixed_rates
from solvers.simulate.kernel.step import SAME_TIME, accept_step, reject_step, step_towards, try_step
from solvers.simulate.kernel.step_size import (
    LEAST_FIRST_STEP,
    first_step,
    measure_roundoff,
    review_method,
    step_factor,
)
from solvers.simulate.kernel.workspace import (
    SPARE,
    START,
    Method,
    ReturnCode,
    Run,
)

# Nine units in the last place, which covers the rounding of sums such as t − lag.
_TIME_ROUNDOFF = 2e-15
# Near t = 0 the resolution is that of this share of the run, so that it is never zero.
_LEAST_SHARE_OF_RUN = 1e-12
# Roundoff changes slowly, and measuring it costs two evaluations.
_STEPS_PER_ROUNDOFF = 16
# The dense output is less exact than a step's ends, so a step is retaken unless its crossing lies
# within this share of one of them.
_NEAR_END = 0.02


@inlined
def _set_time_resolution(run: Run, options: SolverOptions) -> None:
    """Set the least difference between times that is not roundoff."""
    span = options.t_end - options.t_start
    reach = abs(run.t) + abs(options.t_start) + run.longest_lag
    run.time_resolution = _TIME_ROUNDOFF * max(reach, _LEAST_SHARE_OF_RUN * span)


@inlined
def _evaluate_before(run: Run, stop: float) -> None:
    """Keep every evaluation on this side of the discontinuity at `stop`."""
    run.latest = max(run.earliest, stop - run.time_resolution - 2 * _TIME_ROUNDOFF * abs(stop))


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


@inner
def _return_to_surfaces(run: Run, h: float) -> None:
    """Undo any drift off the surfaces on which the run slides, by a little more of one side."""
    load_present(run, max(run.t, run.earliest))
    mixed_rates(run, run.stages[START])
    run.pull = 1 / h
    mixed_rates(run, run.stages[SPARE])
    run.pull = 0.0
    for i in range(run.state_count):
        value = run.y[i] + h * (run.stages[SPARE, i] - run.stages[START, i])
        if value > 0.0 or not (run.held_at_zero[i] or np.isnan(value)):
            run.y[i] = value
    load_present(run, run.t)
    evaluate_out_of_line(run, run.t, run.stages[START])


@inner
def _end_at_crossing(run: Run, t_new: float) -> float:
    """Return where the step just tried crosses a surface, or ∞, and end its states there.

    NaN asks for a shorter step, whose length it sets.
    """
    h = t_new - run.t
    if run.delay_count:
        store_trial_step(run, h)
    crossing = first_crossing(run, t_new)
    share = (crossing - run.t) / h
    adjustable = run.method != Method.RK4 and h > SHORTEST_RETAKEN * run.time_resolution
    if np.isnan(crossing):
        run.h = h / 2
    elif adjustable and _NEAR_END < share < 1 - _NEAR_END:
        run.h, crossing = share * h * (1 + _NEAR_END / 4), np.nan
    else:
        end = min(crossing, t_new)
        load_dense(run, (end - run.t) / h)
        load(run, min(max(end, run.earliest), run.latest))
        if crossing <= t_new:
            mark_crossed(run)
            for i in range(run.state_count):
                run.y_new[i] = run.inputs[i]
    run.past_readable = run.past_count
    return crossing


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
        t_new, empty = step_towards(run, options, stop), run.any_at_zero
        switch = first_timer(run, t_new) if run.timer_count else np.inf
        if switch <= t_new:
            stop = t_new = switch
            _evaluate_before(run, stop)
        h = t_new - run.t
        ratio = try_step(run, h, arrays.matrix, arrays.pivots)
        # A sample on a stop waits for the events there.
        until = t_new if t_new < stop else run.latest - SAME_TIME * run.time_resolution
        crossing = _end_at_crossing(run, t_new) if run.surface_count and ratio <= 1.0 else np.inf
        if crossing <= t_new:
            stop = t_new = crossing
            until = min(until, stop - SAME_TIME * _TIME_ROUNDOFF * abs(stop))
        if np.isnan(crossing):
            may_grow = False
        elif ratio <= 1.0:
            if run.delay_count:
                store_step(run, h)
            if options.watch_steps:
                observe(run, functions, arrays.lowest)
            sample_step(run, h, times, functions, arrays.samples, arrays.lowest, until)
            accept_step(run, t_new)
            _set_time_resolution(run, options)
            factor = min(step_factor(run, ratio), run.most_growth if may_grow else 1.0)
            run.h = max(h * factor, run.h if t_new == stop else run.time_resolution)
            if run.method == Method.RK4:
                run.h = np.inf
            if run.sliding_count:
                if run.t < stop and run.attempts % _STEPS_PER_ROUNDOFF == 0:
                    _return_to_surfaces(run, h)
                run.sliding = True
            may_grow = True
        else:
            reject_step(run, h, ratio)
            may_grow = False
        # A stock that has just run out changes what is taken, and may have reached a surface.
        if run.any_at_zero > empty and run.any_rationed | run.surface_count:
            stop = run.t
        _count_attempt(run, options, arrays.stop_flag)
    if run.surface_count:
        load_present(run, min(max(run.t, run.earliest), run.latest))
        note_arrival(run)


@inner
def _restart(run: Run, options: SolverOptions) -> None:
    """Evaluate afresh after a stop, where the rates may have jumped."""
    if run.timer_count:
        set_timers(run)
    load_present(run, run.t)
    evaluate_out_of_line(run, run.t, run.stages[START])
    for i in range(run.state_count):
        if not run.held_at_zero[i]:
            run.peak[i] = max(run.peak[i], abs(run.y[i]))
        if not abs(run.stages[START, i]) < np.inf:
            run.return_code = ReturnCode.UNDEFINED
    if run.method == Method.RK4:
        run.h = np.inf
    elif run.h == 0.0:
        run.h = first_step(run, options.t_end - options.t_start)
    run.h = max(run.h, LEAST_FIRST_STEP * run.time_resolution)
    for a in range(run.sliding_count):
        if run.order[run.sliding_on[a]] == 2:
            _return_to_surfaces(run, min(run.h, options.step))
            break


@inner
def integrate(
    run: Run, options: SolverOptions, functions: Functions, timeline: Timeline, arrays: RunArrays
) -> None:
    """Advance the run to its end, from one discontinuity to the next."""
    # The order of the derivative that jumps at this stop, as far as is known before it.
    order, armed = 0.0, False
    while run.return_code == ReturnCode.COMPLETED:
        _set_time_resolution(run, options)
        due = run.t + SAME_TIME * run.time_resolution
        run.earliest, run.latest = due + run.time_resolution, np.inf
        if pass_knots(run, timeline, arrays.noise, due):
            order = min(order, 1.0)
        if not armed:
            arm_triggers(run, len(timeline.triggers), functions)
            armed = True
        if fire_events(run, timeline, functions, arrays, due):
            order = 0.0
        if run.return_code != ReturnCode.COMPLETED:
            return
        load_present(run, run.t)
        sample_present(run, timeline.times, functions, arrays.samples, arrays.lowest, due)
        if options.t_end <= due:
            return
        stop = min(options.t_end, next_stop_time(run, timeline))
        if run.delay_count:
            _, delayed_order = next_discontinuity(run, due)
            add_discontinuity(run, run.t, min(order, delayed_order))
            next_time, _ = next_discontinuity(run, due)
            stop = min(stop, next_time)
        _restart(run, options)
        _advance(run, stop, options, functions, timeline.times, arrays)
        order = 1.0 if run.t < stop else np.inf
