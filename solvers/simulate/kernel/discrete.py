"""Iterates a map. In each year its schedules and events come first, then the sample and step."""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.events import fire_events, next_appointment, pass_knots, sample_present
from solvers.simulate.kernel.history import remember_step
from solvers.simulate.kernel.kernel_types import Agenda, Control, Functions, RunArrays
from solvers.simulate.kernel.workspace import (
    DENSE_TERMS,
    DIVERGED_ABOVE,
    ZERO_BELOW,
    ReturnCode,
    Run,
)


@inlined
def _remember(run: Run) -> None:
    for i in range(run.state_count):
        for term in range(DENSE_TERMS):
            run.dense[term, i] = 0.0 if term else run.y[i]
    remember_step(run, 1.0)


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
    run: Run, control: Control, functions: Functions, agenda: Agenda, arrays: RunArrays
) -> None:
    run.earliest, run.latest = -np.inf, np.inf
    appointment = -np.inf
    while run.return_code == ReturnCode.COMPLETED:
        due = run.t + 1e-9
        if appointment <= due:
            pass_knots(run, agenda, arrays.noise, due)
            fire_events(run, agenda, functions, arrays.event_results, arrays.log, due)
            appointment = next_appointment(run, agenda)
            if run.return_code != ReturnCode.COMPLETED:
                return
        sample_present(run, agenda.times, functions, arrays.samples, arrays.lowest, due)
        if control.t_end <= due:
            return
        if run.delay_count:
            _remember(run)
        _step(run)
        run.attempts += 1
        if run.attempts > control.most_attempts:
            run.return_code = ReturnCode.OUT_OF_STEPS
        elif arrays.stop_flag[0]:
            run.return_code = ReturnCode.STOPPED
        elif run.return_code == ReturnCode.COMPLETED:
            run.t += 1.0
