"""Iterates a map. In each year its schedules and events come first, then the sample and step."""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.events import (
    arm_triggers,
    fire_events,
    next_stop_time,
    pass_knots,
    sample_present,
)
from solvers.simulate.kernel.history import store_step
from solvers.simulate.kernel.inputs import load
from solvers.simulate.kernel.kernel_types import Functions, RunArrays, SolverOptions, Timeline
from solvers.simulate.kernel.sliding import mixed_rates
from solvers.simulate.kernel.workspace import (
    DENSE_TERMS,
    DIVERGED_ABOVE,
    END,
    ZERO_BELOW,
    ReturnCode,
    Run,
)

# A time this close after a whole step differs from it only by rounding.
_TIME_SLACK = 1e-9


@inlined
def _store_state(run: Run) -> None:
    """Store the state for the delays, as a step of constant value."""
    for i in range(run.state_count):
        for term in range(DENSE_TERMS):
            run.dense[term, i] = 0.0 if term else run.y[i]
    store_step(run, 1.0)


@inlined
def _look_ahead(run: Run) -> None:
    """Compute the next state. It comes before the sample, whose catch depends on what is left."""
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
    load(run, run.t)
    call(run.code, run.context, run.inputs, run.stages[END])
    run.any_at_zero, run.short = 0, -1
    if run.any_rationed:
        for i in range(run.state_count):
            run.any_at_zero += run.stages[END, i] < 0.0
        if run.any_at_zero:
            mixed_rates(run, run.stages[END])


@inlined
def _step(run: Run) -> None:
    if run.short >= 0:
        run.depleted = run.short
    for i in range(run.state_count):
        value = run.y[i] = run.stages[END, i]
        if np.isnan(value):
            run.return_code = ReturnCode.UNDEFINED
        elif value < ZERO_BELOW and run.held_at_zero[i]:
            run.y[i] = 0.0
            if value < 0.0:
                run.depleted = i
        elif abs(value) > DIVERGED_ABOVE:
            run.return_code = ReturnCode.DIVERGED


@inner
def iterate(
    run: Run, options: SolverOptions, functions: Functions, timeline: Timeline, arrays: RunArrays
) -> None:
    """Advance the map to the end of the run."""
    run.earliest, run.latest = -np.inf, np.inf
    stop_time = -np.inf
    pass_knots(run, timeline, arrays.noise, run.t + _TIME_SLACK)
    arm_triggers(run, len(timeline.triggers), functions)
    while run.return_code == ReturnCode.COMPLETED:
        due = run.t + _TIME_SLACK
        if stop_time <= due or len(timeline.triggers):
            pass_knots(run, timeline, arrays.noise, due)
            fire_events(run, timeline, functions, arrays, due)
            stop_time = next_stop_time(run, timeline)
            if run.return_code != ReturnCode.COMPLETED:
                return
        _look_ahead(run)
        sample_present(run, timeline.times, functions, arrays.samples, arrays.lowest, due)
        if options.t_end <= due:
            return
        if run.delay_count:
            _store_state(run)
        _step(run)
        run.attempts += 1
        if run.attempts > options.most_attempts:
            run.return_code = ReturnCode.OUT_OF_STEPS
        elif arrays.stop_flag[0]:
            run.return_code = ReturnCode.STOPPED
        elif run.return_code == ReturnCode.COMPLETED:
            run.t += 1.0
