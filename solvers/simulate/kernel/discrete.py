"""Iterates a map. In each year its schedules and events come first, then the sample and step."""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.events import fire_events, next_stop_time, pass_knots, sample_present
from solvers.simulate.kernel.history import store_step
from solvers.simulate.kernel.kernel_types import Functions, RunArrays, SolverOptions, Timeline
from solvers.simulate.kernel.workspace import (
    DENSE_TERMS,
    DIVERGED_ABOVE,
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
def _step(run: Run) -> None:
    call(run.code, run.context, run.inputs, run.y)
    for i in range(run.state_count):
        value = run.y[i]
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
    while run.return_code == ReturnCode.COMPLETED:
        due = run.t + _TIME_SLACK
        if stop_time <= due:
            pass_knots(run, timeline, arrays.noise, due)
            fire_events(run, timeline, functions, arrays.event_results, arrays.log, due)
            stop_time = next_stop_time(run, timeline)
            if run.return_code != ReturnCode.COMPLETED:
                return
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
