"""The one kernel behind every trajectory. A single run is a batch of one."""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner, kernel
from solvers.simulate.kernel.continuous import integrate
from solvers.simulate.kernel.discrete import iterate
from solvers.simulate.kernel.history import add_discontinuity
from solvers.simulate.kernel.inputs import refresh_constants
from solvers.simulate.kernel.kernel_types import (
    Batch,
    Functions,
    Layout,
    Records,
    Results,
    RunArrays,
    SolverOptions,
    Timeline,
)
from solvers.simulate.kernel.step_size import explicit_window
from solvers.simulate.kernel.workspace import RUN, Method, ReturnCode, Role, Run, StateTrait

# The time of a blow-up is only as exact as the solution, so the samples just before it are dropped:
# over this many times rtol of the run's length, and over no more than the given share of it.
_BLOW_UP_MARGIN, _LARGEST_BLOW_UP_SHARE = 1000, 0.01
# A lag below this share of the times themselves is lost in the rounding of t − lag, so is none.
_NEGLIGIBLE_LAG = 1e-13


@inner
def _load_model(run: Run, functions: Functions, layout: Layout, ramps: Ints) -> None:
    """Fill the fields of the workspace that all runs share."""
    run.state_count, run.delay_count = len(layout.held_at_zero), len(layout.delayed_states)
    run.time_slot = run.state_count + run.delay_count
    run.first_parameter = run.time_slot + 1
    run.code, run.context = functions.rates_code, functions.rates_context
    run.constants_code = functions.constants_code
    run.constants_context = functions.constants_context
    run.surfaces_code, run.surfaces_context = functions.surfaces_code, functions.surfaces_context
    run.timers_code, run.timers_context = functions.timers_code, functions.timers_context
    run.surface_count, run.timer_count = functions.surface_count, functions.timers_size
    run.nested, run.any_rationed = functions.nested, 0
    for j in range(len(layout.surface_traits)):
        run.surface_traits[j] = layout.surface_traits[j]
    for i in range(run.state_count):
        run.held_at_zero[i], run.state_traits[i] = layout.held_at_zero[i], layout.state_traits[i]
        run.any_rationed |= run.state_traits[i] & StateTrait.RATIONED.value
    for i in range(run.state_count + 1):
        run.history_bounds[i] = layout.history_bounds[i]
    for delay in range(run.delay_count):
        run.delayed_state[delay] = layout.delayed_states[delay]
    run.ramp_count = len(ramps)
    for ramp in range(len(ramps)):
        run.ramps[ramp] = ramps[ramp]


@inner
def _begin_switching(run: Run, parameter_count: int) -> None:
    """Lay out the inputs after the parameters, with whole shares and no modes as yet."""
    run.first_share = run.first_parameter + parameter_count
    run.first_mode = run.first_share + 2 * run.state_count
    run.first_velocity = run.first_constant = run.first_mode + run.surface_count
    if run.surface_count:
        run.first_constant += run.time_slot + run.ramp_count
    for slot in range(run.first_share, run.first_constant):
        run.inputs[slot] = np.nan if run.first_mode <= slot < run.first_velocity else 1.0
    for j in range(run.surface_count):
        run.role[j], run.crossed[j], run.last_gap[j] = Role.LOCKED, False, np.nan
        run.leeway[j] = run.furthest[j] = 0.0
    run.sliding_count = run.follower_count = run.tie_count = run.rush = 0
    run.stalls = run.choosing = 0
    run.pull, run.short, run.last_triggered, run.most_growth = 0.0, -1, -np.inf, np.inf


@inner
def _begin(run: Run, options: SolverOptions, batch: Batch, row: int, history_times: Floats) -> None:
    """Reset the workspace to the start of the run in this row."""
    run.t = run.t_start = run.window_start = options.t_start
    run.method, run.rtol, run.return_code = options.method, options.rtol, ReturnCode.COMPLETED
    run.attempts = run.next_sample = run.next_knot = run.next_firing = run.next_log = 0
    run.stiff = run.sliding = run.any_at_zero = 0
    run.past_count = run.past_readable = run.jump_count = 0
    run.h = run.time_resolution = run.longest_lag = 0.0
    run.depleted, run.shortest_lag = -1, np.inf
    run.window = run.review_at = explicit_window(run)
    for i in range(run.state_count):
        run.y[i], run.constant_history[i] = batch.starts[row, i], batch.constant_history[row, i]
        run.peak[i] = run.roundoff[i] = run.previous_iterate[i] = run.highest[i] = 0.0
        if not abs(run.y[i]) < np.inf:
            run.return_code = ReturnCode.UNDEFINED
    for index in range(batch.parameters.shape[1]):
        run.inputs[run.first_parameter + index] = run.level[index] = batch.parameters[row, index]
        run.slope[index], run.since[index], run.factor[index] = 0.0, 0.0, 1.0
    _begin_switching(run, batch.parameters.shape[1])
    refresh_constants(run)
    negligible = _NEGLIGIBLE_LAG * max(abs(options.t_start), abs(options.t_end))
    for delay in range(run.delay_count):
        lag = batch.lags[row, delay]
        if not 0.0 <= lag < np.inf:
            run.return_code = ReturnCode.UNDEFINED
        run.lags[delay] = lag if lag > negligible else 0.0
        run.past_cursor[delay] = run.jump_cursor[delay] = 0
        if run.lags[delay]:
            run.shortest_lag = min(run.shortest_lag, lag)
            run.longest_lag = max(run.longest_lag, lag)
    if run.delay_count:
        for place in range(len(history_times)):
            add_discontinuity(run, history_times[place], 1.0)


@inner
def _finish(run: Run, times: Floats, samples: Floats, report: Run) -> None:
    """Write the run's report, and NaN for the samples that it did not reach."""
    adaptive = run.method != Method.MAP and run.method != Method.RK4
    if adaptive and run.return_code == ReturnCode.DIVERGED:
        share = min(_BLOW_UP_MARGIN * run.rtol, _LARGEST_BLOW_UP_SHARE)
        last_good = run.t - share * (run.t - run.t_start)
        while run.next_sample > 0 and times[run.next_sample - 1] > last_good:
            run.next_sample -= 1
    for column in range(len(samples)):
        for place in range(run.next_sample, len(times)):
            samples[column, place] = np.nan
    report.return_code, report.time, report.attempts = run.return_code, run.t, run.attempts
    report.samples, report.logged = run.next_sample, run.next_log
    report.depleted, report.stiff, report.sliding = run.depleted, run.stiff, run.sliding
    report.ends_sliding = run.sliding_count > 0


@inner
def _run_each(
    memory: Records,
    options: SolverOptions,
    functions: Functions,
    timeline: Timeline,
    layout: Layout,
    batch: Batch,
    results: Results,
    past: Floats,
    event_results: Floats,
    matrix: Floats,
    pivots: Ints,
    stop_flag: Ints,
) -> None:
    run = memory[0]
    _load_model(run, functions, layout, timeline.ramps)
    run.history_address = layout.history.ctypes.data
    run.past_address, run.past_capacity = past.ctypes.data, len(past)
    for row in range(len(batch.starts)):
        samples, lowest = results.samples[row], results.lowest[row]
        for column in range(len(lowest)):
            lowest[column] = np.inf
        for place in range(len(timeline.targets)):
            results.event_totals[row, place] = 0.0
        arrays = RunArrays(
            batch.noise[row],
            samples,
            lowest,
            results.log[row],
            results.event_totals[row],
            event_results,
            matrix,
            pivots,
            stop_flag,
        )
        _begin(run, options, batch, row, layout.history_times)
        if options.method == Method.MAP:
            iterate(run, options, functions, timeline, arrays)
        else:
            integrate(run, options, functions, timeline, arrays)
        _finish(run, timeline.times, samples, results.reports[row])


@kernel
def run_batch(
    options: SolverOptions,
    functions: Functions,
    timeline: Timeline,
    layout: Layout,
    batch: Batch,
    results: Results,
    past: Floats,
    stop_flag: Ints,
) -> None:
    """Fill `results` with a run for each row of the batch. `past` is the ring buffer for delays."""
    count = len(layout.held_at_zero)
    # Passed on as arguments, these outlive every use of their addresses.
    _run_each(
        np.empty(1, RUN),
        options,
        functions,
        timeline,
        layout,
        batch,
        results,
        past,
        np.empty((3, functions.events_size)),
        np.empty((count, count)),
        np.empty(count, np.int64),
        stop_flag,
    )
