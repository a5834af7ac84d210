"""Evaluates the equations of a run, with its delays, its schedules and the floor at zero."""

from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.history import delayed_values
from solvers.simulate.kernel.workspace import Run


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


@inner
def _hold_at_zero(run: Run, stage: int) -> None:
    for i in range(run.state_count):
        if run.y[i] == 0.0 and run.held_at_zero[i] and run.stages[stage, i] < 0.0:
            run.stages[stage, i] = 0.0


@inlined
def evaluate(run: Run, t: float, stage: int) -> None:
    """Write the rates into a stage. The time is kept on this side of any jump."""
    load(run, min(max(t, run.earliest), run.latest))
    call(run.code, run.context, run.inputs, run.stages[stage])
    if run.any_at_zero:
        _hold_at_zero(run, stage)


@inner
def evaluate_out_of_line(run: Run, t: float, stage: int) -> None:
    """Do as `evaluate` does, in a real call, which keeps the kernels quick to compile."""
    evaluate(run, t, stage)
