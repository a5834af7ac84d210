"""The Laplace approximation over the states: its value, its gradient and draws from it.

With g the joint negative log density and H its Hessian in the N states, the parameters have

    nll = g(mode) + ½ ln det H − (N / 2) ln 2π.
"""

import math

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inner, kernel
from solvers.inference.assessment.core import band
from solvers.inference.assessment.core.density import (
    EXACT,
    GAUSS_NEWTON,
    VALUE,
    Layout,
    Order,
    Workspace,
    joint,
    prepare,
)

# Newton decrements at which to stop. The determinant errs by the square root of the first. A
# proposal need only be near the mode, since the weights correct for the rest.
_EXACT_MODE, _NEAR_MODE = 1e-14, 0.1
# Below this decrement a whole step is safe, and with small errors its gain is lost in g's rounding.
_WHOLE_STEP = 1e-6
# Budgets of Newton steps, for each of the two modes, and of halvings: in one step, and in all.
_MOST_STEPS, _MOST_PROPOSAL_STEPS, _MOST_HALVINGS, _MOST_HALVINGS_IN_ALL = 200, 20, 30, 400
# Armijo's share of the predicted fall, and the relative rounding of g, by which a step may miss it.
_SUFFICIENT_FALL, _ROUNDING = 1e-4, 1e-12
# The step of central differences: about the cube root of rounding, where their error is least.
_DIFFERENCE = 1e-5
_LOG_TWO_PI = math.log(2 * math.pi)


@inner
def _move(target: Floats, start: Floats, length: float, direction: Floats) -> None:
    for k in range(len(target)):
        target[k] = start[k] + length * direction[k]


@inner
def _find_mode(
    data: Layout, values: Floats, states: Floats, work: Workspace, tolerance: float, budget: int
) -> tuple[float, bool]:
    """Return g and whether it is at a minimum. The states move there, and H is left factorised.

    Newton's method with backtracking. Where H is indefinite, its Gauss-Newton part gives the step.
    """
    height, halvings = joint(data, values, states, work, EXACT), 0
    for count in range(budget + 1):
        is_exact = band.factorise(work.hessian)
        if not is_exact:
            joint(data, values, states, work, GAUSS_NEWTON)
            if not band.factorise(work.hessian):
                break
        _move(work.step, work.gradient, 0.0, work.gradient)
        band.solve(work.hessian, work.step)
        decrement = 0.0
        for k in range(len(states)):
            decrement += work.step[k] * work.gradient[k]
        if decrement < tolerance or count == budget or halvings > _MOST_HALVINGS_IN_ALL:
            return height, is_exact and decrement < tolerance
        length, ceiling = 1.0, height + _ROUNDING * (1 + height)
        if is_exact and decrement < _WHOLE_STEP:
            ceiling = math.inf
        for _ in range(_MOST_HALVINGS):
            _move(work.trial, states, -length, work.step)
            height = joint(data, values, work.trial, work, EXACT)
            if height <= ceiling - _SUFFICIENT_FALL * length * decrement:
                break
            length, halvings = length / 2, halvings + 1
        else:
            break
        _move(states, states, -length, work.step)
    return math.inf, False


@kernel
def marginal_nll(data: Layout, values: Floats, states: Floats, work: Workspace) -> float:
    """Return the nll, or infinity if no mode is found. The states move to the mode."""
    constant = prepare(data, values, work)
    height, found = _find_mode(data, values, states, work, _EXACT_MODE, _MOST_STEPS)
    if not found:
        return math.inf
    return constant + height + (band.log_determinant(work.hessian) - len(states) * _LOG_TWO_PI) / 2


@kernel
def marginal_gradient(
    data: Layout, values: Floats, free: Ints, mode: Floats, factors: Floats, work: Workspace
) -> tuple[Floats, Floats]:
    """Return the nll's gradient in the `free` parameters, and the mode's tangent along each.

    It differences g + ½ tr(H⁻¹ H) along the tangent, with H⁻¹ held fixed.
    """
    inverse = np.zeros(factors.shape)
    band.invert_within_band(factors, inverse)
    gradient, tangents = np.zeros(len(free)), np.zeros((len(free), len(mode)))
    moved = values.copy()
    for k in range(len(free)):
        place, tangent = free[k], tangents[k]
        for shift in (_DIFFERENCE, -_DIFFERENCE):
            moved[place] = values[place] + shift
            prepare(data, moved, work)
            joint(data, moved, mode, work, GAUSS_NEWTON)
            _move(tangent, tangent, -1 / (2 * shift), work.gradient)
        band.solve(factors, tangent)
        for shift in (_DIFFERENCE, -_DIFFERENCE):
            moved[place] = values[place] + shift
            _move(work.trial, mode, shift, tangent)
            height = prepare(data, moved, work)
            height += joint(data, moved, work.trial, work, EXACT)
            height += band.trace_of_product(inverse, work.hessian) / 2
            gradient[k] += height / (2 * shift)
        moved[place] = values[place]
    return gradient, tangents


@kernel
def fill_hessian(
    data: Layout, values: Floats, states: Floats, work: Workspace, order: Order
) -> None:
    """Leave in `work` the Hessian of this order, unfactorised, and the indices' precisions."""
    prepare(data, values, work)
    joint(data, values, states, work, order)


@kernel
def draw_states(
    data: Layout, values: Floats, states: Floats, normals: Floats, picks: Floats, work: Workspace
) -> Floats:
    """Return the log of an unbiased estimate of the likelihood, for each row of `values`.

    Each row of `states` comes as a guess at the mode, and leaves as a draw. The `normals`, indexed
    [row, pair, state], give antithetic pairs from the Laplace approximation. These are weighted by
    the exact density, and the uniform `picks` choose one by its weight.
    """
    rows, pairs, size = normals.shape
    log_likelihood = np.empty(rows)
    heights, offsets = np.empty(2 * pairs), np.empty((pairs, size))
    for row in range(rows):
        mode, log_likelihood[row] = states[row], -math.inf
        constant = prepare(data, values[row], work)
        height, _ = _find_mode(data, values[row], mode, work, _NEAR_MODE, _MOST_PROPOSAL_STEPS)
        if not height < math.inf:
            continue
        least = math.inf
        for pair in range(pairs):
            squares = 0.0
            for k in range(size):
                offsets[pair, k] = normals[row, pair, k] / math.sqrt(work.hessian[k, 0])
                squares += normals[row, pair, k] ** 2
            band.back_substitute(work.hessian, offsets[pair])
            for side in range(2):
                _move(work.trial, mode, 1.0 - 2 * side, offsets[pair])
                height = joint(data, values[row], work.trial, work, VALUE) - squares / 2
                heights[2 * pair + side] = height if height < math.inf else math.inf
                least = min(least, heights[2 * pair + side])
        if least == math.inf:
            continue
        total = 0.0
        for k in range(2 * pairs):
            total += math.exp(least - heights[k])
            heights[k] = total
        chosen = 0
        while chosen < 2 * pairs - 1 and heights[chosen] < picks[row] * total:
            chosen += 1
        _move(mode, mode, 1.0 - 2 * (chosen % 2), offsets[chosen // 2])
        volume = (size * _LOG_TWO_PI - band.log_determinant(work.hessian)) / 2
        log_likelihood[row] = math.log(total / (2 * pairs)) - least - constant + volume
    return log_likelihood
