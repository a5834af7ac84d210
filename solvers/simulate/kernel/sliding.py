"""Filippov's sliding motion: the mixture of the sides' rates that keeps a state on its thresholds.

Each surface has a weight, the share of time spent on its upper side. On several at once, each
combination of sides (a corner) takes the product of its weights.
"""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inner
from solvers.core.lu import factorise, substitute
from solvers.simulate.kernel.history import delayed_values
from solvers.simulate.kernel.sides import (
    call_on_side,
    is_stairs,
    read_surfaces,
    restore_shares,
    side_rates,
)
from solvers.simulate.kernel.workspace import MOST_MULTIPLIED, SPARE, Role, Run

# Newton's method ends at once if the switches act separately, and in a few steps otherwise.
_MOST_NEWTON_STEPS, _WEIGHT_TOLERANCE = 12, 1e-13
# A mixed rate below this share of its terms is their roundoff, so the state stays exactly put.
_CANCELLED = 1e-14
# The difference in time that gives a delayed value's velocity, as a share of the shortest lag.
_DELAY_DELTA = 1e-6


@inner
def set_side(run: Run, j: int, side: float) -> None:
    """Put a surface, and any that coincide with it, above (1), on (0) or below (−1) its edge."""
    for other in range(j, run.surface_count if run.tie_count else j + 1):
        if other == j or (run.role[other] == Role.TIED and run.leader[other] == j):
            own = side if other == j else side * run.facing[other]
            mode = run.edge[other] + min(own, 0.0) if is_stairs(run, other) else own
            run.inputs[run.first_mode + other] = mode


@inner
def _corner_count(run: Run) -> int:
    count: int = run.sliding_count
    return 1 << count if count <= MOST_MULTIPLIED else count + 1


@inner
def _set_corner(run: Run, corner: int) -> None:
    for a in range(run.sliding_count):
        above = corner >> a & 1 if run.sliding_count <= MOST_MULTIPLIED else corner == a + 1
        set_side(run, run.sliding_on[a], 1.0 if above else -1.0)


@inner
def _corner_weight(run: Run, corner: int, by: int) -> float:
    """Return a corner's weight, or its derivative by weight number `by` if that is not −1."""
    weight = 1.0
    if run.sliding_count <= MOST_MULTIPLIED:
        for a in range(run.sliding_count):
            if corner >> a & 1:
                weight *= 1.0 if a == by else run.weights[a]
            else:
                weight *= -1.0 if a == by else 1 - run.weights[a]
    elif by >= 0:
        weight = -1.0 if corner == 0 else 1.0 if corner == by + 1 else 0.0
    elif corner:
        weight = run.weights[corner - 1]
    else:
        for a in range(run.sliding_count):
            weight -= run.weights[a]
    return weight


@inner
def load_outside_velocities(run: Run) -> None:
    """Load the velocities that no mode affects: those of delayed values, and of ramps."""
    first, t = run.first_velocity, run.inputs[run.time_slot]
    for ramp in range(run.ramp_count):
        index = run.ramps[ramp]
        run.inputs[first + run.time_slot + ramp] = run.slope[index] * run.factor[index]
    if run.shortest_lag < np.inf:
        t, delta = min(max(t, run.earliest), run.latest), _DELAY_DELTA * run.shortest_lag
        before, after = max(t - delta, run.earliest), min(t + delta, run.latest)
        delayed_values(run, before)
        for slot in range(run.state_count, run.time_slot):
            run.inputs[first + slot] = run.inputs[slot]
        delayed_values(run, after)
        for slot in range(run.state_count, run.time_slot):
            change = run.inputs[slot] - run.inputs[first + slot]
            run.inputs[first + slot] = change / (after - before) if after > before else 0.0
        delayed_values(run, t)


@inner
def read_motion(run: Run, rates: Floats) -> None:
    """Fill `gaps`, with the surfaces' rates of change as the states move at these rates."""
    for i in range(run.state_count):
        run.inputs[run.first_velocity + i] = rates[i]
    for delay in range(run.delay_count):
        if run.lags[delay] == 0.0:
            slot = run.first_velocity + run.state_count + delay
            run.inputs[slot] = rates[run.delayed_state[delay]]
    read_surfaces(run)


@inner
def _solve_weights(run: Run) -> None:
    """Find the weights at which the corners' drifts across every surface cancel."""
    count = run.sliding_count
    for a in range(count):
        run.weights[a] = run.weights[a] if 0.0 <= run.weights[a] <= 1.0 else 0.5
    for _ in range(1 if count == 1 else _MOST_NEWTON_STEPS):
        for by in range(-1, count):
            for a in range(count):
                total = 0.0
                for corner in range(_corner_count(run)):
                    total += _corner_weight(run, corner, by) * run.drifts[corner, a]
                if by < 0:
                    run.weight_step[a] = total
                else:
                    run.weight_matrix[a, by] = total
        factorise(run.weight_matrix, run.weight_pivots, count, 0.0)
        substitute(run.weight_matrix, run.weight_pivots, count, run.weight_step)
        largest = 0.0
        for a in range(count):
            run.weights[a] -= run.weight_step[a]
            largest = max(largest, abs(run.weight_step[a]))
        if largest < _WEIGHT_TOLERANCE:
            return


@inner
def mixed_rates(run: Run, rates: Floats) -> None:
    """Fill the rates at the loaded inputs, whatever the run slides on or has run out of.

    The weights may leave [0, 1], which carries the motion smoothly past its end.
    """
    run.short = -1
    if not run.sliding_count:
        side_rates(run, rates)
    else:
        load_outside_velocities(run)
        for corner in range(_corner_count(run)):
            _set_corner(run, corner)
            side_rates(run, run.corner_rates[corner])
            read_motion(run, run.corner_rates[corner])
            for a in range(run.sliding_count):
                j = run.sliding_on[a]
                place = j + run.order[j] * run.surface_count
                off = run.gaps[place - run.surface_count] - run.edge[j] * (run.order[j] == 1)
                run.drifts[corner, a] = run.gaps[place] + run.pull * off
        _solve_weights(run)
        for a in range(run.sliding_count if run.choosing else 0):
            run.weights[a] = min(max(run.weights[a], 0.0), 1.0)
        for corner in range(_corner_count(run)):
            run.corner_weights[corner] = _corner_weight(run, corner, -1)
        for i in range(run.state_count):
            size = abs(run.corner_rates[0, i])
            total = run.corner_rates[0, i]
            for corner in range(1, _corner_count(run)):
                change = run.corner_rates[corner, i] - run.corner_rates[0, i]
                total += run.corner_weights[corner] * change
                size += abs(run.corner_weights[corner] * change)
            rates[i] = 0.0 if abs(total) < _CANCELLED * size else total
    if run.any_at_zero:
        restore_shares(run, run.first_share)


@inner
def measure(run: Run, code: int, context: int, results: Floats, count: int) -> None:
    """Fill the first row of the results with a function's values, weighted as the rates are.

    The other two rows are scratch.
    """
    if run.sliding_count:
        mixed_rates(run, run.stages[SPARE])
    for corner in range(_corner_count(run)):
        _set_corner(run, corner)
        if run.any_at_zero or run.follower_count:
            side_rates(run, run.stages[SPARE])
        call_on_side(run, code, context, results[2 if corner else 0], count)
        for i in range(count):
            if corner == 0:
                results[1, i] = results[0, i]
            elif results[2, i] != results[1, i]:
                results[0, i] += run.corner_weights[corner] * (results[2, i] - results[1, i])
    if run.any_at_zero:
        restore_shares(run, run.first_share)
