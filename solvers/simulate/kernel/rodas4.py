"""RODAS, the stiffly accurate Rosenbrock 4(3) method of Hairer and Wanner (1996).

It runs inside the compiled stepper, unlike SciPy's LSODA. So delays, events, the floor at zero,
ensembles and cancelling all work on stiff problems too.
"""

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner
from solvers.core.lu import factorise, substitute
from solvers.simulate.kernel.rates import evaluate_out_of_line
from solvers.simulate.kernel.workspace import END, START, Run

_GAMMA = 0.25
_NODES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
_TIME_WEIGHTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
_LAST_ROW = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_STATE_WEIGHTS = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [1.544, 0.0, 0.0, 0.0, 0.0],
        [0.9466785280815826, 0.2557011698983284, 0.0, 0.0, 0.0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0.0, 0.0],
        [*_LAST_ROW, 0.0],
        [*_LAST_ROW, 1.0],
    ]
)
_COUPLINGS = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [-5.6688, 0.0, 0.0, 0.0, 0.0],
        [-2.430093356833875, -0.2063599157091915, 0.0, 0.0, 0.0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0.0, 0.0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0.0],
        [
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ]
)
_DENSE_WEIGHTS = np.array(
    [
        [
            10.12623508344586,
            -7.487995877610167,
            -34.80091861555747,
            -7.992771707568823,
            1.025137723295662,
        ],
        [
            -0.6762803392801253,
            6.087714651680015,
            16.43084320892478,
            24.76722511418386,
            -6.594389125716872,
        ],
    ]
)
# Relative step of the central differences: near the cube root of the machine's precision.
_STATE_DELTA = 1e-6
# The scale of a state that is zero and at rest, so that its difference is not 0/0.
_LEAST_SCALE = 1e-100
# The difference in time, as a share of the step. It is one-sided, since a jump may lie just behind.
_TIME_DELTA = 1e-3
# One-sided differences that disagree by more than this share straddle a kink or a jump.
_SMOOTH_WITHIN = 0.1
# The increments fill stages 1 to 6 until the step ends; stage 7 holds the rates' slope in time.
_LAST_INCREMENT, _TIME_SLOPE = 6, 7


@inner
def _derivative(centre: float, ahead: float, behind: float, delta: float) -> float:
    """Return a central difference, or the gentler side where one crosses a jump or has no value."""
    forward, backward = (ahead - centre) / delta, (centre - behind) / delta
    if abs(forward - backward) < _SMOOTH_WITHIN * abs(forward):
        return (forward + backward) / 2
    gentler = forward if abs(forward) < abs(backward) or np.isnan(backward) else backward
    return gentler if np.isfinite(gentler) else 0.0


@inner
def _linearise(run: Run, h: float, matrix: Floats) -> None:
    """Fill the matrix with I / (γ h) − J, and a stage with the rates' derivative in time."""
    k, count = run.stages, run.state_count
    for i in range(count):
        run.inputs[i] = run.y[i]
    for j in range(count):
        delta = _STATE_DELTA * (
            abs(run.y[j]) if run.y[j] else max(abs(h * k[START, j]), _LEAST_SCALE)
        )
        run.inputs[j] = run.y[j] + delta
        evaluate_out_of_line(run, run.t, k[1])
        run.inputs[j] = run.y[j] - delta
        evaluate_out_of_line(run, run.t, k[2])
        run.inputs[j] = run.y[j]
        for i in range(count):
            matrix[i, j] = -_derivative(k[START, i], k[1, i], k[2, i], delta)
            # Row swaps would otherwise leak roundoff into an absent species, which could grow.
            if run.y[j] == 0.0 and k[START, j] == 0.0 and i != j and run.held_at_zero[j]:
                matrix[i, j] = 0.0
        matrix[j, j] += 1 / (_GAMMA * h)
    delta = _TIME_DELTA * h
    evaluate_out_of_line(run, run.t + delta, k[1])
    evaluate_out_of_line(run, run.t + 2 * delta, k[2])
    for i in range(count):
        k[_TIME_SLOPE, i] = (4 * (k[1, i] - k[START, i]) - (k[2, i] - k[START, i])) / (2 * delta)


@inner
def rodas4_step(run: Run, h: float, matrix: Floats, pivots: Ints) -> None:
    """Take a trial step of length `h`, and fill its dense output."""
    k, count = run.stages, run.state_count
    _linearise(run, h, matrix)
    solvable = factorise(matrix, pivots, count, 0.0)
    for stage in range(6):
        for i in range(count):
            run.inputs[i] = run.y[i]
            for earlier in range(stage):
                run.inputs[i] += _STATE_WEIGHTS[stage, earlier] * k[1 + earlier, i]
        evaluate_out_of_line(run, run.t + _NODES[stage] * h, k[1 + stage])
        for i in range(count):
            k[1 + stage, i] += h * _TIME_WEIGHTS[stage] * k[_TIME_SLOPE, i]
            for earlier in range(stage):
                k[1 + stage, i] += _COUPLINGS[stage, earlier] / h * k[1 + earlier, i]
        substitute(matrix, pivots, count, k[1 + stage])
    for i in range(count):
        run.error[i] = k[_LAST_INCREMENT, i] if solvable else np.inf
        run.inputs[i] = run.y_new[i] = run.inputs[i] + k[_LAST_INCREMENT, i]
        for term in range(2):
            run.dense[2 + term, i] = 0.0
            for stage in range(5):
                run.dense[2 + term, i] += _DENSE_WEIGHTS[term, stage] * k[1 + stage, i]
        run.dense[4, i] = 0.0
    evaluate_out_of_line(run, run.t + h, k[END])
