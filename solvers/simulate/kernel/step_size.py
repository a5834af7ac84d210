"""Chooses the size of each step, and the method that takes it.

A stock's error is measured against the stock itself, however small. So the answer does not depend
on the units, and a stock at 1e-30 recovers on time. The only absolute floors are those of floating
point: the resolution of the clock, and roundoff in the rates.
"""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.kernel_types import Control
from solvers.simulate.kernel.rates import evaluate_rarely, load
from solvers.simulate.kernel.workspace import ZERO_BELOW, Method, Run

# A signed state passes through zero, so there its error is measured against its peak.
_SHARE_OF_PEAK = 1e-3
_SAFETY = 0.82
_BITS_OF_ONE = int(np.float64(1).view(np.int64))
_TRIAL_WINDOW = 32
# With less than the cost of this many implicit steps to go, they cannot save much.
_WORTH_A_TRIAL = 600
# Steps across the whole run, at most, while a state chatters about a threshold.
_SLIDING_STEPS = 1e6


@inlined
def _tolerance(run: Run, h: float, i: int) -> float:
    size = max(abs(run.y[i]), abs(run.y_new[i]), _SHARE_OF_PEAK * run.peak[i])
    speed = max(abs(run.stages[0, i]), abs(run.stages[6, i]))
    tolerance: float = run.rtol * size + run.tick * speed + h * run.roundoff[i] + ZERO_BELOW
    return tolerance


@inlined
def error_ratio(run: Run, h: float) -> float:
    """The step's largest error in units of the tolerance. Infinite for a step that is unusable."""
    worst = 0
    for i in range(run.state_count):
        tolerance = _tolerance(run, h, i)
        value = run.y_new[i]
        ratio = abs(run.error[i]) / tolerance
        usable = ratio + abs(value) + abs(run.stages[6, i]) < np.inf
        below_zero = (value < 0.0) & (run.held_at_zero[i] != 0)
        usable &= ~(below_zero & ((run.y[i] > tolerance) | (value < -tolerance)))
        # Non-negative floats order as their bits do, and a maximum of integers vectorises.
        worst = max(worst, int(np.float64(ratio if usable else np.inf).view(np.int64)))
    return float(np.int64(worst).view(np.float64))


@inner
def sweeps_agree(run: Run, h: float) -> bool:
    """Whether retaking a step that overlaps its own delay has stopped changing it."""
    agree = True
    for i in range(run.state_count):
        if not abs(run.y_new[i] - run.previous_sweep[i]) <= 0.1 * _tolerance(run, h, i):
            agree = False
        run.previous_sweep[i] = run.y_new[i]
    return agree


@inlined
def growth(run: Run, ratio: float) -> float:
    """The factor from this step to the next: about ratio^(−1 / order), and a little less."""
    # A float's bits are close to its logarithm. A real power would take a fifth of the step's time.
    implicit = run.method == Method.RODAS4
    excess = np.float64(ratio).view(np.int64) - _BITS_OF_ONE
    bits = _BITS_OF_ONE - (excess // 4 if implicit else excess // 5)
    return min(
        max(_SAFETY * float(np.int64(bits).view(np.float64)), 0.2), 6.0 if implicit else 10.0
    )


@inner
def first_step(run: Run, span: float) -> float:
    """A small share of the quickest state's time scale."""
    h = span
    for i in range(run.state_count):
        if run.stages[0, i] != 0.0:
            h = min(h, abs(run.y[i] / run.stages[0, i]) if run.y[i] else 1e-3 * span)
    return max(float(0.5 * h * run.rtol**0.2), float(100 * run.tick))


@inner
def measure_roundoff(run: Run) -> None:
    """Shake the inputs by a few units in the last place, and see how far the rates move."""
    k = run.stages
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
    load(run, min(max(run.t, run.earliest), run.latest))
    call(run.code, run.context, run.inputs, k[1])
    for slot in range(run.time_slot):
        run.inputs[slot] *= 1 + 4.5e-16 * (1 + slot % 5) * (1 - 2 * (slot % 2))
    call(run.code, run.context, run.inputs, k[2])
    for i in range(run.state_count):
        shift = abs(k[2, i] - k[1, i])
        run.roundoff[i] = shift if shift < np.inf else 0.0


@inner
def settle_at_zero(run: Run) -> bool:
    """Set to zero each stock that gets there within a few ticks, then refresh the rates."""
    changed = False
    for i in range(run.state_count):
        if run.held_at_zero[i] and 0.0 < run.y[i] <= -100 * run.tick * run.stages[0, i]:
            run.y[i], run.depleted, run.any_at_zero, changed = 0.0, i, True, True
        run.inputs[i] = run.y[i]
    if changed:
        evaluate_rarely(run, run.t, 0)
    return changed


@inlined
def _implicit_cost(run: Run) -> float:
    """Of one implicit step, in explicit steps."""
    return float(3 + run.state_count / 2)


@inlined
def explicit_window(run: Run) -> int:
    """Steps until the next trial of the implicit method, so that trials stay a small cost."""
    least = 4 * _TRIAL_WINDOW * _implicit_cost(run)
    # A run that has been stiff will be so again, as after each jump of a relaxation cycle.
    return int(least if run.stiff else max(least, min(2 * run.attempts, 20_000)))


@inner
def review_method(run: Run, control: Control) -> None:
    """Keep whichever method covers more time for its cost.

    A trial measures that directly, where an estimate of stiffness would only suggest it.
    """
    pace = (run.t - run.window_start) / run.window
    if run.method == Method.DOPRI5:
        run.explicit_pace = pace
        if (
            control.t_end - run.t > _WORTH_A_TRIAL * _implicit_cost(run) * pace
            and run.step_floor == 0.0
        ):
            run.method, run.window = Method.RODAS4, _TRIAL_WINDOW
    elif pace > _implicit_cost(run) * run.explicit_pace:
        run.stiff = True
    else:
        run.method, run.window = Method.DOPRI5, explicit_window(run)
        floor = (control.t_end - control.t_start) / _SLIDING_STEPS
        # Neither method gets on, and the equations can jump: a state is caught on a threshold.
        if control.has_state_switches and run.explicit_pace < floor and run.attempts > 20_000:
            run.step_floor = floor
    run.window_start, run.review_at = run.t, run.attempts + run.window
