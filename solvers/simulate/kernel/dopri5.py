"""The explicit 5(4) pair of Dormand and Prince (1980), with Shampine's (1986) dense output.

Like every method, it finds the rates at the start in stage START, and leaves `y_new`, its `error`,
and the rates at the end in stage END. Here the stages keep their numbers in the tableau, 0 to 6.
"""

from solvers.core.jit import inlined
from solvers.simulate.kernel.rates import evaluate
from solvers.simulate.kernel.workspace import Run


@inlined
def dopri5_step(run: Run, h: float) -> None:
    """Take a trial step of length `h`."""
    t, y, k, trial, count = run.t, run.y, run.stages, run.inputs, run.state_count
    # Each sum takes the newest stage last, so the rest overlaps with computing that stage.
    for i in range(count):
        trial[i] = y[i] + h * (1 / 5) * k[0, i]
    evaluate(run, t + h * (1 / 5), k[1])
    for i in range(count):
        trial[i] = y[i] + h * (3 / 40) * k[0, i] + h * (9 / 40) * k[1, i]
    evaluate(run, t + h * (3 / 10), k[2])
    for i in range(count):
        trial[i] = y[i] + h * (44 / 45 * k[0, i] - 56 / 15 * k[1, i]) + h * (32 / 9) * k[2, i]
    evaluate(run, t + h * (4 / 5), k[3])
    for i in range(count):
        known = 19372 / 6561 * k[0, i] - 25360 / 2187 * k[1, i] + 64448 / 6561 * k[2, i]
        trial[i] = y[i] + h * known - h * (212 / 729) * k[3, i]
    evaluate(run, t + h * (8 / 9), k[4])
    for i in range(count):
        known = 9017 / 3168 * k[0, i] - 355 / 33 * k[1, i] + 46732 / 5247 * k[2, i]
        trial[i] = y[i] + h * (known + 49 / 176 * k[3, i]) - h * (5103 / 18656) * k[4, i]
    evaluate(run, t + h, k[5])
    for i in range(count):
        known = 35 / 384 * k[0, i] + 500 / 1113 * k[2, i] + 125 / 192 * k[3, i]
        trial[i] = y[i] + h * (known - 2187 / 6784 * k[4, i]) + h * (11 / 84) * k[5, i]
        run.y_new[i] = trial[i]
    evaluate(run, t + h, k[6])
    for i in range(count):
        known = 71 / 57600 * k[0, i] - 71 / 16695 * k[2, i] + 71 / 1920 * k[3, i]
        run.error[i] = h * (
            known - 17253 / 339200 * k[4, i] + 22 / 525 * k[5, i] - 1 / 40 * k[6, i]
        )


@inlined
def dopri5_correction(run: Run, h: float, i: int) -> float:
    """Return the quartic term that lifts cubic Hermite interpolation to fourth order."""
    k = run.stages
    weighted: float = (
        -12715105075 / 11282082432 * k[0, i]
        + 87487479700 / 32700410799 * k[2, i]
        - 10690763975 / 1880347072 * k[3, i]
        + 701980252875 / 199316789632 * k[4, i]
        - 1453857185 / 822651844 * k[5, i]
        + 69997945 / 29380423 * k[6, i]
    )
    return h * weighted
