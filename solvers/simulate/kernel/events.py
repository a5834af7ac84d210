"""What a run does at set times: follow its schedules, fire its events and take its samples."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.kernel_types import Functions, Timeline
from solvers.simulate.kernel.rates import load, refresh_constants, refresh_parameter
from solvers.simulate.kernel.workspace import ReturnCode, Run, dense_value

_BEFORE, _AFTER = 0, 1


@inner
def load_present(run: Run) -> None:
    """Load the inputs at the present time and state."""
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
    load(run, run.t)


@inner
def pass_knots(run: Run, timeline: Timeline, noise: Floats, due: float) -> bool:
    """Apply the changes of schedules and noise up to `due`, and return whether there was any."""
    first = run.next_knot
    while run.next_knot < len(timeline.knots) and timeline.knots[run.next_knot].time <= due:
        knot = timeline.knots[run.next_knot]
        if knot.noise >= 0:
            run.factor[knot.parameter] = noise[knot.noise]
            run.bounds[knot.parameter, 0], run.bounds[knot.parameter, 1] = knot.low, knot.high
        else:
            run.level[knot.parameter] = knot.level
            run.slope[knot.parameter] = knot.slope
            run.since[knot.parameter] = knot.time
        refresh_parameter(run, knot.parameter, run.t)
        run.next_knot += 1
    if run.next_knot > first:
        refresh_constants(run)
    return bool(run.next_knot > first)


@inner
def fire_events(
    run: Run, timeline: Timeline, functions: Functions, results: Floats, log: Floats, due: float
) -> bool:
    """Fire the events up to `due`, and return whether there was any.

    All of an event's expressions see the values from before it.
    """
    first = run.next_firing
    while run.next_firing < len(timeline.firings) and timeline.firings[run.next_firing].time <= due:
        firing = timeline.firings[run.next_firing]
        load_present(run)
        call(functions.events_code, functions.events_context, run.inputs, results)
        for place in range(firing.first, firing.end):
            target = timeline.targets[place]
            slot, value = target.slot, results[target.result]
            is_state = 0 <= slot < run.state_count
            if is_state and run.held_at_zero[slot] and value < 0.0:
                value, run.depleted = 0.0, slot
            if run.next_log < len(log):
                log[run.next_log, _BEFORE] = run.inputs[slot] if slot >= 0 else np.nan
                log[run.next_log, _AFTER] = value
                run.next_log += 1
            if slot >= 0 and not target.low <= value <= target.high:
                run.return_code = ReturnCode.BAD_EVENT
                return True
            if is_state:
                run.y[slot] = value
            elif slot >= 0:
                run.level[slot - run.first_parameter] = value
                refresh_parameter(run, slot - run.first_parameter, run.t)
        refresh_constants(run)
        run.next_firing += 1
    return bool(run.next_firing > first)


@inner
def next_stop_time(run: Run, timeline: Timeline) -> float:
    """Return the time of the next knot or event, or ∞."""
    time = np.inf
    if run.next_knot < len(timeline.knots):
        time = timeline.knots[run.next_knot].time
    if run.next_firing < len(timeline.firings):
        time = min(time, timeline.firings[run.next_firing].time)
    return time


@inlined
def observe(run: Run, functions: Functions, lowest: Floats) -> None:
    """Compute the outputs at the loaded inputs, and keep the lowest value of every column."""
    for i in range(run.state_count):
        lowest[i] = run.inputs[i] if run.inputs[i] < lowest[i] else lowest[i]
    if functions.observe_size:
        call(functions.observe_code, functions.observe_context, run.inputs, run.observed)
        for i in range(functions.observe_size):
            value, least = run.observed[i], lowest[run.state_count + i]
            lowest[run.state_count + i] = value if value < least else least


@inlined
def _write_sample(run: Run, samples: Floats) -> None:
    for i in range(run.state_count):
        samples[i, run.next_sample] = run.inputs[i]
    for i in range(run.state_count, len(samples)):
        samples[i, run.next_sample] = run.observed[i - run.state_count]
    run.next_sample += 1


@inner
def sample_present(
    run: Run, times: Floats, functions: Functions, samples: Floats, lowest: Floats, due: float
) -> None:
    """Take the samples up to `due` from the present state."""
    load_present(run)
    observe(run, functions, lowest)
    while run.next_sample < len(times) and times[run.next_sample] <= due:
        _write_sample(run, samples)


@inlined
def sample_step(
    run: Run,
    h: float,
    times: Floats,
    functions: Functions,
    samples: Floats,
    lowest: Floats,
    until: float,
) -> None:
    """Take the samples before `until` from the dense output of the step just accepted."""
    per_time, d = 1 / h, run.dense
    while run.next_sample < len(times) and times[run.next_sample] < until:
        time = times[run.next_sample]
        share = (time - run.t) * per_time
        for i in range(run.state_count):
            value = dense_value(d[0, i], d[1, i], d[2, i], d[3, i], d[4, i], share)
            run.inputs[i] = 0.0 if (value < 0.0) & (run.held_at_zero[i] != 0) else value
        load(run, time)
        observe(run, functions, lowest)
        _write_sample(run, samples)
