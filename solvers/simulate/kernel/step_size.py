"""Chooses the size of each step, and the method that takes it.

A stock's error is measured against the stock itself, however small. So the answer does not depend
on the units, and a stock at 1e-30 recovers on time. The only absolute floors are those of floating
point: the resolution of the clock, and roundoff in the rates.
"""

import numpy as np

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.inputs import load
from solvers.simulate.kernel.kernel_types import SolverOptions
from solvers.simulate.kernel.rates import evaluate_out_of_line
from solvers.simulate.kernel.workspace import END, START, ZERO_BELOW, Method, Run, StateTrait

# A signed state passes through zero, so there its error is measured against its peak.
_SHARE_OF_PEAK = 1e-3
# The rate at a step's end counts up to this many times its mean rate. A step that has blown up
# ends on a far greater one, which must not excuse its error.
_MOST_SPEED_UP = 10.0
# The next step is this share of the one predicted to just pass, so that few are rejected.
_SAFETY = 0.82
# One error estimate may change the step by no more than these factors.
_LEAST_FACTOR, _GREATEST_EXPLICIT_FACTOR, _GREATEST_IMPLICIT_FACTOR = 0.2, 10.0, 6.0
# The power of h in each method's error estimate.
_EXPLICIT_ORDER, _IMPLICIT_ORDER = 5, 4
_BITS_OF_ONE = int(np.float64(1).view(np.int64))
# Iterates agree within this share of the tolerance, which leaves the rest to the step's own error.
_ITERATION_SHARE = 0.1
# A state that starts at zero has no time scale of its own, so takes this share of the run.
_TIME_SCALE_FROM_ZERO = 1e-3
# In units of the time's resolution: a step this short is still known to 1%.
LEAST_FIRST_STEP = 100
_TWO_ULPS = 4.5e-16
# Steps in a trial of the implicit method: enough for its step size to settle.
_TRIAL_WINDOW = 32
# Between trials the explicit method does at least this many times a trial's work.
_WORK_BETWEEN_TRIALS = 4
# Trials grow rarer as a run goes on, down to one in this many steps, so that late stiffness shows.
_LONGEST_WINDOW = 20_000
# With less than the cost of this many implicit steps to go, they cannot save much.
_WORTH_A_TRIAL = 600
# A pipeline keeps the errors made while it was full. It is overdrawn only if a lag's outflow is
# more than this many times rtol of its greatest content.
_PIPELINE_ERROR = 100


@inlined
def _tolerance(run: Run, h: float, i: int) -> float:
    """Return the error allowed in a state: rtol, plus what floating point cannot resolve."""
    size = max(abs(run.y[i]), abs(run.y_new[i]), _SHARE_OF_PEAK * run.peak[i])
    credible = _MOST_SPEED_UP / h * abs(run.y_new[i] - run.y[i])
    speed = max(abs(run.stages[START, i]), min(abs(run.stages[END, i]), credible))
    tolerance: float = (
        run.rtol * size + run.time_resolution * speed + h * run.roundoff[i] + ZERO_BELOW
    )
    return tolerance


@inlined
def error_ratio(run: Run, h: float) -> float:
    """Return the step's largest error in units of the tolerance, or ∞ if it is unusable."""
    worst = 0
    for i in range(run.state_count):
        tolerance = _tolerance(run, h, i)
        value = run.y_new[i]
        ratio = abs(run.error[i]) / tolerance
        usable = ratio + abs(value) + abs(run.stages[END, i]) < np.inf
        below_zero = (value < 0.0) & (run.held_at_zero[i] != 0)
        usable &= ~(below_zero & ((run.y[i] > tolerance) | (value < -tolerance)))
        # Non-negative floats order as their bits do, and a maximum of integers vectorises.
        worst = max(worst, int(np.float64(ratio if usable else np.inf).view(np.int64)))
    return float(np.int64(worst).view(np.float64))


@inner
def iterates_agree(run: Run, h: float) -> bool:
    """Return whether retaking a step that overlaps its own delay has stopped changing it."""
    agree = True
    for i in range(run.state_count):
        allowed = _ITERATION_SHARE * _tolerance(run, h, i)
        if not abs(run.y_new[i] - run.previous_iterate[i]) <= allowed:
            agree = False
        run.previous_iterate[i] = run.y_new[i]
    return agree


@inlined
def step_factor(run: Run, ratio: float) -> float:
    """Return the factor from this step to the next: safety · ratio^(−1 / order), within limits."""
    # A float's bits are close to its logarithm. A real power would take a fifth of the step's time.
    implicit = run.method == Method.RODAS4
    excess = np.float64(ratio).view(np.int64) - _BITS_OF_ONE
    bits = _BITS_OF_ONE - (excess // _IMPLICIT_ORDER if implicit else excess // _EXPLICIT_ORDER)
    factor = _SAFETY * float(np.int64(bits).view(np.float64))
    greatest = _GREATEST_IMPLICIT_FACTOR if implicit else _GREATEST_EXPLICIT_FACTOR
    return min(max(factor, _LEAST_FACTOR), greatest)


@inner
def first_step(run: Run, span: float) -> float:
    """Return a first step: a share of the quickest state's time scale that suits rtol."""
    h = span
    for i in range(run.state_count):
        if run.stages[START, i] != 0.0:
            h = min(
                h,
                abs(run.y[i] / run.stages[START, i]) if run.y[i] else _TIME_SCALE_FROM_ZERO * span,
            )
    h = 0.5 * h * run.rtol ** (1 / _EXPLICIT_ORDER)
    return max(float(h), float(LEAST_FIRST_STEP * run.time_resolution))


@inner
def measure_roundoff(run: Run) -> None:
    """Set each rate's roundoff: how far it moves when the inputs change in their last places."""
    k = run.stages
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
    t = min(max(run.t, run.earliest), run.latest)
    load(run, t)
    call(run.code, run.context, run.inputs, k[1])
    # The clock is rounded too, which is all that a stock sees as it first rises from zero.
    load(run, max(t - run.time_resolution, run.earliest))
    for slot in range(run.time_slot):
        # Sizes and signs vary, so that the shifts do not cancel in a difference of states.
        run.inputs[slot] *= 1 + _TWO_ULPS * (1 + slot % 5) * (1 - 2 * (slot % 2))
    call(run.code, run.context, run.inputs, k[2])
    for i in range(run.state_count):
        shift = abs(k[2, i] - k[1, i])
        run.roundoff[i] = shift if shift < np.inf else 0.0


@inner
def settle_at_zero(run: Run) -> bool:
    """Set to zero each stock that gets there within the shortest step. Return whether any did."""
    changed = False
    for i in range(run.state_count):
        loss = -LEAST_FIRST_STEP * run.time_resolution * run.stages[START, i]
        if run.held_at_zero[i] and 0.0 < run.y[i] <= loss:
            outflow = -run.longest_lag * run.stages[START, i]
            pipeline = run.state_traits[i] & StateTrait.PIPELINE.value
            if not (pipeline and outflow < _PIPELINE_ERROR * run.rtol * run.highest[i]):
                run.depleted = i
            run.y[i], run.any_at_zero, changed = 0.0, run.any_at_zero + 1, True
        run.inputs[i] = run.y[i]
    if changed:
        evaluate_out_of_line(run, run.t, run.stages[START])
    return changed


@inlined
def _implicit_cost(run: Run) -> float:
    """Return the rough cost of an implicit step in explicit ones. Its Jacobian grows with size."""
    return float(3 + run.state_count / 2)


@inlined
def explicit_window(run: Run) -> int:
    """Return the steps until the next trial of the implicit method, so that trials cost little."""
    least = _WORK_BETWEEN_TRIALS * _TRIAL_WINDOW * _implicit_cost(run)
    # A run that has been stiff will be so again, as after each jump of a relaxation cycle.
    return int(least if run.stiff else max(least, min(2 * run.attempts, _LONGEST_WINDOW)))


@inner
def review_method(run: Run, options: SolverOptions) -> None:
    """Keep whichever method covers more time for its cost.

    A trial measures that directly, where an estimate of stiffness would only suggest it.
    """
    mean_step = (run.t - run.window_start) / run.window
    if run.method == Method.DOPRI5:
        run.explicit_mean_step = mean_step
        if options.t_end - run.t > _WORTH_A_TRIAL * _implicit_cost(run) * mean_step:
            run.method, run.window = Method.RODAS4, _TRIAL_WINDOW
    elif mean_step > _implicit_cost(run) * run.explicit_mean_step:
        run.stiff = True
    else:
        run.method, run.window = Method.DOPRI5, explicit_window(run)
    run.window_start, run.review_at = run.t, run.attempts + run.window
