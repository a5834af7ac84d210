"""Integrates an ODE or a delay equation, stopping at every time where something jumps."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.dopri5 import dopri5_correction, dopri5_step
from solvers.simulate.kernel.events import (
    fire_events,
    next_appointment,
    observe,
    pass_knots,
    sample_present,
    sample_step,
)
from solvers.simulate.kernel.history import draft_step, mark, next_echo, remember_step
from solvers.simulate.kernel.kernel_types import Agenda, Control, Functions, RunArrays
from solvers.simulate.kernel.rates import evaluate_rarely, load
from solvers.simulate.kernel.rk4 import rk4_step
from solvers.simulate.kernel.rodas4 import rodas4_step
from solvers.simulate.kernel.step_size import (
    error_ratio,
    first_step,
    growth,
    measure_roundoff,
    review_method,
    settle_at_zero,
    sweeps_agree,
)
from solvers.simulate.kernel.workspace import DIVERGED_ABOVE, ZERO_BELOW, Method, ReturnCode, Run

_MOST_SWEEPS = 8
# Times within this many ticks of each other are the same time.
_SAME_TIME = 4
# Growth by this factor in one unit of the clock's resolution is a blow-up.
_EXPLOSIVE = 1e-5


@inlined
def _set_tick(run: Run, control: Control) -> None:
    """The resolution of the clock, with room for the rounding of sums such as t − lag."""
    reach = abs(run.t) + abs(control.t_start) + run.longest_lag
    run.tick = 2e-15 * max(reach, 1e-12 * (control.t_end - control.t_start))


@inlined
def _fill_dense(run: Run, h: float) -> None:
    for i in range(run.state_count):
        run.dense[0, i], run.dense[1, i] = run.y[i], run.y_new[i] - run.y[i]
    if run.method != Method.RODAS4:
        quartic = h if run.method == Method.DOPRI5 else 0.0
        for i in range(run.state_count):
            bend = h * run.stages[0, i] - run.dense[1, i]
            run.dense[2, i], run.dense[3, i] = bend, run.dense[1, i] - h * run.stages[6, i] - bend
            run.dense[4, i] = dopri5_correction(run, h, i) if quartic else 0.0


@inlined
def _try_step(run: Run, h: float, matrix: Floats, pivots: Ints) -> float:
    """Give the error ratio. A step longer than a lag reads itself, so is retaken until it holds."""
    overlaps = h > run.shortest_lag + _SAME_TIME * run.tick
    for sweep in range(_MOST_SWEEPS):
        if run.method == Method.DOPRI5:
            dopri5_step(run, h)
        elif run.method == Method.RODAS4:
            rodas4_step(run, h, matrix, pivots)
        else:
            rk4_step(run, h)
        _fill_dense(run, h)
        settled = not overlaps or (sweeps_agree(run, h) and sweep > 0)
        if settled:
            break
        draft_step(run, h)
    run.past_readable = run.past_count
    return error_ratio(run, h) if settled or run.method == Method.RK4 else 30.0


@inner
def _switches_differ(run: Run, functions: Functions, t: float) -> bool:
    load(run, t)
    call(functions.switches_code, functions.switches_context, run.inputs, run.switches[1])
    for i in range(functions.switches_size):
        if abs(run.switches[0, i] - run.switches[1, i]) > 0.5:
            return True
    return False


@inner
def _first_switch(run: Run, functions: Functions, until: float) -> float:
    """When a condition on t in the equations next changes, if that is before `until`."""
    low, high = max(run.t, run.earliest), min(until, run.latest)
    if high <= low or not _switches_differ(run, functions, high):
        return np.inf
    for _ in range(200):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        if _switches_differ(run, functions, middle):
            high = middle
        else:
            low = middle
    return float(high)


@inlined
def _approach(run: Run, stop: float) -> None:
    run.latest = max(run.earliest, stop - run.tick - 4e-15 * abs(stop))


@inlined
def _accept(run: Run, t_new: float) -> None:
    at_zero = diverged = 0
    for i in range(run.state_count):
        value, rate, held = run.y_new[i], run.stages[6, i], run.held_at_zero[i] != 0
        gone = held & (value < ZERO_BELOW)
        run.y[i] = 0.0 if gone else value
        run.stages[0, i] = 0.0 if gone & (rate < ZERO_BELOW) else rate
        run.peak[i] = 0.0 if held else max(run.peak[i], abs(value))
        at_zero += gone
        diverged += abs(value) > DIVERGED_ABOVE
    run.t, run.any_at_zero = t_new, at_zero
    if diverged:
        run.return_code = ReturnCode.DIVERGED


@inner
def _give_up(run: Run) -> None:
    """No step is short enough. Tell a blow-up from equations that have no value."""
    run.return_code = ReturnCode.UNDEFINED
    for i in range(run.state_count):
        outward = run.stages[0, i] * np.sign(run.y[i])
        if run.method == Method.RK4:
            if not abs(run.y_new[i]) < DIVERGED_ABOVE and abs(outward) < np.inf:
                run.return_code = ReturnCode.DIVERGED
        elif outward * run.tick > _EXPLOSIVE * abs(run.y[i]):
            run.return_code = ReturnCode.DIVERGED


@inlined
def _upkeep(run: Run, control: Control, stop_flag: Ints) -> None:
    run.attempts += 1
    if run.attempts > control.most_attempts:
        run.return_code = ReturnCode.OUT_OF_STEPS
    elif stop_flag[0]:
        run.return_code = ReturnCode.STOPPED
    elif run.method != Method.RK4:
        if run.attempts % 16 == 0:
            measure_roundoff(run)
        if run.attempts >= run.review_at:
            review_method(run, control)


@inlined
def _step_towards(run: Run, control: Control, stop: float) -> float:
    """The time that the next step should reach."""
    if run.method == Method.RK4:
        # Keep to the grid of whole steps from the start, whatever stops lie between.
        taken = np.floor((run.t - control.t_start) / control.step + 1e-6)
        target = float(control.t_start + (taken + 1) * control.step)
        return stop if target > stop - 1e-6 * control.step else target
    h = min(max(run.h, run.step_floor), control.step)
    if run.shortest_lag < h < 3 * run.shortest_lag:
        h = run.shortest_lag  # cheaper than retaking a step that is only a little longer
    return stop if run.t + 1.001 * h + 2 * _SAME_TIME * run.tick >= stop else float(run.t + h)


@inlined
def _reject(run: Run, h: float, ratio: float) -> None:
    run.h = h * min(growth(run, ratio), 0.9)
    if ratio == np.inf and run.method != Method.RK4 and settle_at_zero(run):
        run.h = first_step(run, h * 1e6)
    elif run.method == Method.RK4 or run.h < run.tick:
        _give_up(run)
    elif h <= 1.01 * run.step_floor:
        run.step_floor = run.h


@inner
def _advance(
    run: Run, stop: float, control: Control, functions: Functions, times: Floats, arrays: RunArrays
) -> None:
    """Step up to `stop`, or to an earlier switch in the equations."""
    _approach(run, stop)
    may_grow = True
    while run.t < stop and run.return_code == ReturnCode.COMPLETED:
        t_new = _step_towards(run, control, stop)
        switch = _first_switch(run, functions, t_new) if functions.switches_size else np.inf
        if switch <= t_new:
            stop = t_new = switch
            _approach(run, stop)
        h = t_new - run.t
        ratio = _try_step(run, h, arrays.matrix, arrays.pivots)
        sliding = h <= 1.01 * run.step_floor and ratio * run.rtol < 1e-2
        if ratio <= 1.0 or sliding:
            if run.delay_count:
                remember_step(run, h)
            if control.watch_steps:
                observe(run, functions, arrays.lowest)
            # A sample on a stop waits for the events there.
            until = t_new if t_new < stop else run.latest - _SAME_TIME * run.tick
            sample_step(run, h, times, functions, arrays.samples, arrays.lowest, until)
            _accept(run, t_new)
            _set_tick(run, control)
            proposed = h * (growth(run, ratio) if may_grow else min(growth(run, ratio), 1.0))
            run.h = max(proposed, run.h if t_new == stop else run.tick)
            run.slid |= ratio > 1.0
            may_grow = True
        else:
            _reject(run, h, ratio)
            may_grow = False
        _upkeep(run, control, arrays.stop_flag)


@inner
def _restart(run: Run, control: Control, functions: Functions) -> None:
    """Evaluate afresh after a stop, where the rates may have jumped."""
    run.any_at_zero = False
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
        if not run.held_at_zero[i]:
            run.peak[i] = max(run.peak[i], abs(run.y[i]))
    evaluate_rarely(run, run.t, 0)
    for i in range(run.state_count):
        if run.held_at_zero[i] and run.y[i] == 0.0:
            run.any_at_zero = True
            run.stages[0, i] = max(run.stages[0, i], 0.0)
        if not abs(run.stages[0, i]) < np.inf:
            run.return_code = ReturnCode.UNDEFINED
    if functions.switches_size:
        call(functions.switches_code, functions.switches_context, run.inputs, run.switches[0])
    if run.h == 0.0:
        run.h = first_step(run, control.t_end - control.t_start)
    run.h = max(run.h, 100 * run.tick)


@inner
def integrate(
    run: Run, control: Control, functions: Functions, agenda: Agenda, arrays: RunArrays
) -> None:
    # The order of the derivative that jumps at this stop, as far as is known before it.
    order = 0.0
    while run.return_code == ReturnCode.COMPLETED:
        _set_tick(run, control)
        due = run.t + _SAME_TIME * run.tick
        run.earliest, run.latest = due + run.tick, np.inf
        if pass_knots(run, agenda, arrays.noise, due):
            order = min(order, 1.0)
        if fire_events(run, agenda, functions, arrays.event_results, arrays.log, due):
            order = 0.0
        if run.return_code != ReturnCode.COMPLETED:
            return
        sample_present(run, agenda.times, functions, arrays.samples, arrays.lowest, due)
        if control.t_end <= due:
            return
        stop = min(control.t_end, next_appointment(run, agenda))
        if run.delay_count:
            mark(run, run.t, min(order, next_echo(run, due)[1]))
            stop = min(stop, next_echo(run, due)[0])
        _restart(run, control, functions)
        _advance(run, stop, control, functions, agenda.times, arrays)
        order = 1.0 if run.t < stop else np.inf
