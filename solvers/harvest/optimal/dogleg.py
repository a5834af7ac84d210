"""Powell's dogleg method, for many square systems of equations at once.

SciPy's solves one system at a time, and here an evaluation costs about the same for one row as for
a hundred. Unknowns start at zero, and they and the residuals must be scaled to be of order 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.linalg import solve_each

# Given some systems' places and unknowns indexed [trial, system, unknown], residuals likewise.
Residuals = Callable[[Ints, Floats], Floats]


@dataclass(frozen=True)
class _Tolerances:
    converged: float = 1e-14  # a residual that is only roundoff
    least_step: float = 1e-13  # likewise a step
    difference_step: float = 1e-7  # near √ε, the best for a forward difference
    first_radius: float = 1.0  # a factor of e in a stock, or a whole scale of effort
    # Shares of the predicted gain, below which the radius shrinks and above which it grows.
    poor: float = 0.1
    good: float = 0.5
    slow: float = 0.9  # a step that leaves more of the residual than this is no progress
    patience: int = 7  # so many of those in a row mean a bad start
    iterations: int = 40
    least_slope: float = 1e-8  # below this a slope is the error of its differences
    ridge: float = 1e-14  # keeps the step finite where the solutions are not isolated


_TOL = _Tolerances()


def dogleg(residuals: Residuals, moving: Bools) -> Floats:
    """Return where each search ends, which need not be a root. Only `moving` unknowns change."""
    count = len(moving)
    unknowns, radii = np.zeros(moving.shape), np.full(count, _TOL.first_radius)
    rows, idle = np.arange(count), np.zeros(count, np.int64)
    values, jacobians = _linearised(residuals, rows, unknowns, moving)
    for _ in range(_TOL.iterations):
        current_context().check()
        # Each equation counts by the step that would mend it, so that none is slighted.
        weights = 1 / (np.linalg.norm(jacobians[rows], axis=2) + _TOL.least_slope)
        steps = _steps(weights * values[rows], weights[..., None] * jacobians[rows], radii[rows])
        trial = unknowns[rows] + steps
        reached, slopes = _linearised(residuals, rows, trial, moving[rows])
        predicted = values[rows] + np.vecdot(jacobians[rows], steps[:, None])
        before, after, hoped = (
            ((weights * v) ** 2).sum(axis=1) for v in (values[rows], reached, predicted)
        )
        ratios, lengths = (before - after) / (before - hoped), np.linalg.norm(steps, axis=1)
        grown = np.where(ratios > _TOL.good, np.maximum(radii[rows], 2 * lengths), radii[rows])
        radii[rows] = np.where(ratios > _TOL.poor, grown, lengths / 2)
        idle[rows] = np.where(after < _TOL.slow**2 * before, 0, idle[rows] + 1)
        better = after < before
        taken = rows[better]
        unknowns[taken], values[taken] = trial[better], reached[better]
        jacobians[taken] = slopes[better]
        unsolved = np.abs(values[rows]).max(axis=1) > _TOL.converged
        rows = rows[unsolved & (lengths > _TOL.least_step) & (idle[rows] < _TOL.patience)]
        if not len(rows):
            break
    return unknowns


def _linearised(
    residuals: Residuals, rows: Ints, unknowns: Floats, moving: Bools
) -> tuple[Floats, Floats]:
    """Return the residuals, and Jacobians that are the identity in the unknowns that stay."""
    size = moving.shape[1]
    shifts = _TOL.difference_step * np.eye(size + 1, size, -1)[:, None]
    values = residuals(rows, unknowns + shifts * moving) * moving
    slopes = np.moveaxis(values[1:] - values[0], 0, -1) / _TOL.difference_step
    return values[0], slopes + np.eye(size) * ~moving[:, None]


def _steps(values: Floats, jacobians: Floats, radii: Floats) -> Floats:
    """Return the furthest point within each radius, on the way by Cauchy's point to Newton's."""
    ridge = _TOL.ridge * np.eye(values.shape[1])
    newton = -solve_each(jacobians + ridge, values[..., None])[..., 0]
    gradient = np.vecdot(jacobians.mT, values[:, None])
    slope, curvature = np.linalg.norm(gradient, axis=1), np.vecdot(jacobians, gradient[:, None])
    reach = np.minimum(slope**2 / np.vecdot(curvature, curvature), radii / slope)
    cauchy = -gradient * np.nan_to_num(reach, posinf=0)[:, None]
    onward = np.where(np.isfinite(newton).all(axis=1, keepdims=True), newton - cauchy, 0)
    # The share of the way onward at which the step's length is the radius.
    square, overlap = np.vecdot(onward, onward), np.vecdot(cauchy, onward)
    room = np.maximum(radii**2 - np.vecdot(cauchy, cauchy), 0)
    share = np.nan_to_num((np.sqrt(overlap**2 + square * room) - overlap) / square).clip(0, 1)
    steps: Floats = cauchy + share[:, None] * onward
    return steps
