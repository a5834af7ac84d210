"""The past of a run, for delays: the history before it, and a ring buffer of its recent steps.

The buffer also holds the discontinuities: times at which a derivative of the solution jumps. A
delay brings each one back a lag later and one derivative higher, and the stepper stops there.
"""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import floats_at
from solvers.simulate.kernel.workspace import DENSE_TERMS, ReturnCode, Run, dense_value

# A slot of the ring holds a step and, independently, a discontinuity.
_STEP_START, _STEP_LENGTH, _JUMP_TIME, _JUMP_ORDER, _FIRST_TERM = range(5)
# A jump in a higher derivative than this does not disturb a fifth-order method.
_HIGHEST_ORDER = 5
# Sums of lags multiply quickly, so with more delays than this the error control does the rest.
_FEW_DELAYS, _HIGHEST_ORDER_OF_MANY = 4, 3


def slot_width(delay_count: int) -> int:
    """Return the number of floats in a slot of the ring buffer."""
    return _FIRST_TERM + DENSE_TERMS * delay_count


@inlined
def _slot(run: Run, count: int) -> int:
    """Return where the slot of entry number `count` begins. The capacity is a power of two."""
    width = _FIRST_TERM + DENSE_TERMS * run.delay_count
    first: int = (count & (run.past_capacity - 1)) * width
    return first


@inner
def _history(run: Run, state: int, time: float) -> float:
    """Return a state's value before the start: a constant, or linear in a (time, value) table."""
    low, high = run.history_bounds[state], run.history_bounds[state + 1] - 1
    value: float = run.constant_history[state]
    if high < low:
        return value
    table = floats_at(run.history_address)
    while high - low > 1:
        middle = (low + high) // 2
        if table[2 * middle] <= time:
            low = middle
        else:
            high = middle
    share = min(max((time - table[2 * low]) / (table[2 * high] - table[2 * low]), 0.0), 1.0)
    return float(table[2 * low + 1] + share * (table[2 * high + 1] - table[2 * low + 1]))


@inner
def delayed_values(run: Run, t: float) -> None:
    """Put the delayed values at `t` into the inputs, whose states are already in place."""
    past = floats_at(run.past_address)
    for delay in range(run.delay_count):
        state, time = run.delayed_state[delay], t - run.lags[delay]
        if run.lags[delay] == 0.0:
            value = run.inputs[state]
        elif time < run.t_start:
            value = _history(run, state, time)
        elif run.past_readable == 0:
            value = run.y[state]
        else:
            # Past the last step this extrapolates: a first guess, which the stepper refines.
            step = min(run.past_cursor[delay], run.past_readable - 1)
            oldest = max(0, run.past_count + 1 - run.past_capacity)
            while step + 1 < run.past_readable and past[_slot(run, step + 1)] <= time:
                step += 1
            while step > oldest and past[_slot(run, step)] > time:
                step -= 1
            run.past_cursor[delay] = step
            slot = _slot(run, step)
            share = (time - past[slot + _STEP_START]) / past[slot + _STEP_LENGTH]
            c = slot + _FIRST_TERM + DENSE_TERMS * delay
            value = dense_value(past[c], past[c + 1], past[c + 2], past[c + 3], past[c + 4], share)
        if run.held_at_zero[state] and value < 0.0:
            value = 0.0
        run.inputs[run.state_count + delay] = value


@inner
def store_trial_step(run: Run, h: float) -> None:
    """Let the delays read the step being tried, as a lag shorter than the step needs."""
    past, slot = floats_at(run.past_address), _slot(run, run.past_count)
    past[slot + _STEP_START], past[slot + _STEP_LENGTH] = run.t, h
    for delay in range(run.delay_count):
        first = slot + _FIRST_TERM + DENSE_TERMS * delay
        for term in range(DENSE_TERMS):
            past[first + term] = run.dense[term, run.delayed_state[delay]]
    run.past_readable = run.past_count + 1


@inner
def store_step(run: Run, h: float) -> None:
    """Store an accepted step, and end the run if one still needed would be overwritten."""
    store_trial_step(run, h)
    run.past_count += 1
    for i in range(run.state_count):
        run.highest[i] = max(run.highest[i], run.y[i])
    if run.past_count + 2 >= run.past_capacity:
        oldest_kept = floats_at(run.past_address)[_slot(run, run.past_count + 2)]
        if oldest_kept > run.t - run.longest_lag:
            run.return_code = ReturnCode.PAST_FULL


@inner
def add_discontinuity(run: Run, time: float, order: float) -> None:
    """Note that the solution's derivative of this order jumps at `time`."""
    highest = _HIGHEST_ORDER if run.delay_count <= _FEW_DELAYS else _HIGHEST_ORDER_OF_MANY
    if order > highest - 1:
        return
    for delay in range(run.delay_count):
        if run.lags[delay] > 0 and run.jump_count - run.jump_cursor[delay] >= run.past_capacity:
            run.return_code = ReturnCode.PAST_FULL
    past, slot = floats_at(run.past_address), _slot(run, run.jump_count)
    past[slot + _JUMP_TIME], past[slot + _JUMP_ORDER] = time, order
    run.jump_count += 1


@inner
def next_discontinuity(run: Run, due: float) -> tuple[float, float]:
    """Return the next delayed discontinuity after `due`, and the lowest order of those passed."""
    past = floats_at(run.past_address)
    next_time, order = np.inf, np.inf
    for delay in range(run.delay_count):
        while run.lags[delay] > 0 and run.jump_cursor[delay] < run.jump_count:
            slot = _slot(run, run.jump_cursor[delay])
            time = past[slot + _JUMP_TIME] + run.lags[delay]
            if time > due:
                next_time = min(next_time, time)
                break
            order = min(order, past[slot + _JUMP_ORDER] + 1)
            run.jump_cursor[delay] += 1
    return next_time, order
