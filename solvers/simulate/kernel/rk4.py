"""The classical fixed-step Runge-Kutta method, as in Oche et al. (2018). It has no error test."""

from solvers.core.jit import inner
from solvers.simulate.kernel.rates import evaluate_out_of_line
from solvers.simulate.kernel.workspace import END, Run, StateTrait


@inner
def rk4_step(run: Run, h: float) -> None:
    """Take a step of length `h`."""
    k = run.stages
    for stage in range(1, 4):
        reach = h if stage == 3 else h / 2
        for i in range(run.state_count):
            run.inputs[i] = run.y[i] + reach * k[stage - 1, i]
        evaluate_out_of_line(run, run.t + reach, k[stage])
    for i in range(run.state_count):
        value = run.y[i] + h / 6 * (k[0, i] + 2 * k[1, i] + 2 * k[2, i] + k[3, i])
        # A stock with takings is left below zero, so that the step is cut where it runs out.
        rationed = run.state_traits[i] & StateTrait.RATIONED.value and run.y[i] > 0.0
        if run.held_at_zero[i] and value < 0.0 and not rationed:
            value, run.depleted = 0.0, i
        run.inputs[i] = run.y_new[i] = value
        run.error[i] = 0.0
    evaluate_out_of_line(run, run.t + h, k[END])
