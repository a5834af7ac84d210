"""Loads the inputs of a run's functions: its states, its delays and its schedules."""

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.history import delayed_values
from solvers.simulate.kernel.workspace import Run, dense_value


@inner
def refresh_parameter(run: Run, index: int, t: float) -> None:
    """Load a parameter's value at `t`, with its schedule and noise."""
    value = run.level[index] + run.slope[index] * (t - run.since[index])
    if run.factor[index] != 1.0:
        value = min(max(value * run.factor[index], run.bounds[index, 0]), run.bounds[index, 1])
    run.inputs[run.first_parameter + index] = value


@inner
def refresh_constants(run: Run) -> None:
    """Compute the hoisted constants again. Call it after any change to the parameters."""
    if run.constants_code:
        call(
            run.constants_code, run.constants_context, run.inputs, run.inputs[run.first_constant :]
        )


@inner
def _follow_ramps(run: Run, t: float) -> None:
    for ramp in range(run.ramp_count):
        refresh_parameter(run, run.ramps[ramp], t)
    refresh_constants(run)


@inlined
def load(run: Run, t: float) -> None:
    """Complete the inputs at `t`. The caller has put the states in place."""
    run.inputs[run.time_slot] = t
    if run.ramp_count:
        _follow_ramps(run, t)
    if run.delay_count:
        delayed_values(run, min(max(t, run.earliest), run.latest))


@inlined
def load_dense(run: Run, share: float) -> None:
    """Put in place the states at this share of the step just tried."""
    d = run.dense
    for i in range(run.state_count):
        value = dense_value(d[0, i], d[1, i], d[2, i], d[3, i], d[4, i], share)
        run.inputs[i] = 0.0 if (value < 0.0) & (run.held_at_zero[i] != 0) else value


@inner
def load_present(run: Run, t: float) -> None:
    """Load the inputs with the present state, at `t`, and count the stocks that are empty."""
    run.any_at_zero = 0
    for i in range(run.state_count):
        run.inputs[i] = run.y[i]
        run.any_at_zero += (run.y[i] == 0.0) & (run.held_at_zero[i] != 0)
    load(run, t)
