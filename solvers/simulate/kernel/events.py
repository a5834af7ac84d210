"""What a run does at a stop: follow its schedules, fire its events and take its samples."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.inputs import (
    load,
    load_dense,
    load_present,
    refresh_constants,
    refresh_parameter,
)
from solvers.simulate.kernel.kernel_types import Functions, RunArrays, Timeline
from solvers.simulate.kernel.modes import choose_modes, release_modes
from solvers.simulate.kernel.sides import ration, restore_shares
from solvers.simulate.kernel.sliding import measure
from solvers.simulate.kernel.workspace import FEW_STALLS, Method, ReturnCode, Run

# Firings within this many units of the time's resolution come in a rush.
_RUSH_WITHIN = 1e4
# Events chatter once a rush has this many firings more than one of each.
_LONGEST_RUSH = 100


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
def _fire(
    run: Run, first: int, end: int, timeline: Timeline, functions: Functions, arrays: RunArrays
) -> None:
    """Apply the targets of one event. All of its expressions see the values from before it."""
    code, context, results = functions.events_code, functions.events_context, arrays.event_results
    shares = run.first_share + run.state_count
    load_present(run, run.t)
    call(code, context, run.inputs, results[0])
    for place in range(first, end):
        target = timeline.targets[place]
        if target.rationed and results[0, target.result] < 0.0:
            ration(run, code, context, results[0], target.result, shares + target.slot)
    if run.method == Method.MAP:
        run.any_at_zero = run.any_rationed
    if timeline.targets[end - 1].slot < 0:
        measure(run, code, context, results, functions.events_size)
    for place in range(first, end):
        target = timeline.targets[place]
        slot, value = target.slot, results[0, target.result]
        is_state = 0 <= slot < run.state_count
        if is_state and run.held_at_zero[slot] and (value < 0.0 or run.inputs[shares + slot] < 1.0):
            value, run.depleted = 0.0, slot
        if target.shortfall >= 0 and results[0, target.shortfall] > 0.0:
            run.depleted = slot
        arrays.event_totals[place] += value
        if run.next_log < len(arrays.log):
            entry = arrays.log[run.next_log]
            entry.time, entry.target, entry.after = run.t, place, value
            entry.before = run.inputs[slot] if slot >= 0 else np.nan
            run.next_log += 1
        elif len(arrays.log):
            run.return_code = ReturnCode.LOG_FULL
        if slot >= 0 and not target.low <= value <= target.high:
            run.return_code = ReturnCode.BAD_EVENT
            break
        if is_state:
            # A state that is put back where it stands comes to its surfaces afresh.
            for j in range(run.surface_count if run.y[slot] == value else 0):
                run.last_gap[j] = np.nan
            run.y[slot] = value
        elif slot >= 0:
            run.level[slot - run.first_parameter] = value
            refresh_parameter(run, slot - run.first_parameter, run.t)
    restore_shares(run, shares)
    refresh_constants(run)


@inner
def _triggered(run: Run, count: int, functions: Functions) -> int:
    """Return the first event whose condition has turned true since it was last read, or −1."""
    if count:
        call(functions.conditions_code, functions.conditions_context, run.inputs, run.conditions)
    for number in range(count):
        holds = abs(run.conditions[number]) > 0.0
        run.due[number] |= holds and not run.held_before[number]
        run.held_before[number] = holds
    for number in range(count):
        if run.due[number]:
            run.due[number] = False
            return number
    return -1


@inner
def arm_triggers(run: Run, count: int, functions: Functions) -> None:
    """Read the conditions at the start, where one that holds already does not fire."""
    load_present(run, run.t)
    if run.surface_count:
        release_modes(run)
    for number in range(count):
        run.held_before[number], run.due[number] = True, False
    _triggered(run, count, functions)


@inner
def fire_events(
    run: Run, timeline: Timeline, functions: Functions, arrays: RunArrays, due: float
) -> bool:
    """Fire the events that are due or triggered, choose the modes, and return whether any fired."""
    fired, count = False, len(timeline.triggers)
    while run.return_code == ReturnCode.COMPLETED:
        number = -1
        if count or run.surface_count:
            load_present(run, max(run.t, run.earliest))
            # A condition is read on a surface, for `==`, and again on the side that the run takes.
            if run.surface_count:
                release_modes(run)
            number = _triggered(run, count, functions)
            if number < 0 and run.surface_count:
                choose_modes(run)
                number = _triggered(run, count, functions)
        if number >= 0:
            firing = timeline.triggers[number]
            soon = run.t - run.last_triggered <= _RUSH_WITHIN * run.time_resolution
            run.rush, run.last_triggered = (
                run.rush + 1 if soon or run.stalls > FEW_STALLS else 0,
                run.t,
            )
        elif run.next_firing < len(timeline.firings):
            firing = timeline.firings[run.next_firing]
            if firing.time > due:
                break
            run.next_firing += 1
        else:
            break
        _fire(run, firing.first, firing.end, timeline, functions, arrays)
        fired = True
        if run.rush > _LONGEST_RUSH + count:
            run.return_code = ReturnCode.CHATTERING
    return fired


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
        code, context = functions.observe_code, functions.observe_context
        if run.surface_count | (run.any_at_zero * run.any_rationed):
            measure(run, code, context, run.observed[:], functions.observe_size)
        else:
            call(code, context, run.inputs, run.observed[0])
        for i in range(functions.observe_size):
            value, least = run.observed[0, i], lowest[run.state_count + i]
            lowest[run.state_count + i] = value if value < least else least


@inlined
def _write_sample(run: Run, samples: Floats) -> None:
    for i in range(run.state_count):
        samples[i, run.next_sample] = run.inputs[i]
    for i in range(run.state_count, len(samples)):
        samples[i, run.next_sample] = run.observed[0, i - run.state_count]
    run.next_sample += 1


@inner
def sample_present(
    run: Run, times: Floats, functions: Functions, samples: Floats, lowest: Floats, due: float
) -> None:
    """Take the samples up to `due` from the present state, which the caller has loaded."""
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
    per_time = 1 / h
    while run.next_sample < len(times) and times[run.next_sample] < until:
        time = times[run.next_sample]
        load_dense(run, (time - run.t) * per_time)
        load(run, time)
        observe(run, functions, lowest)
        _write_sample(run, samples)
