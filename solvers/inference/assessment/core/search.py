"""The parameters that minimise the Laplace objective, and the curvature there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.inference.assessment.core.model import Evaluation, StateSpaceModel


@dataclass(frozen=True)
class _Tolerances:
    # The predicted gain at which a search stops: for a first look, and for the estimate itself,
    # which is then a millionth of a standard error from the optimum.
    rough: float = 1e-4
    fine: float = 1e-12
    # The most gain that a converged search may leave, which is 0.014 of a standard error away.
    converged: float = 1e-4
    # Budgets, of steps and of retreats within one.
    most_steps: int = 150
    most_retreats: int = 10
    # And of retreats in all. Each may be a long search for a mode that is not there.
    most_retreats_in_all: int = 40
    # A factor of e in a parameter. After longer steps the mode of the states is often lost.
    longest_step: float = 1.0
    # The objective's own error, which comes from that of the mode.
    noise: float = 1e-8
    # The step for the Hessian: long enough to swamp the error of the gradient.
    difference: float = 1e-3
    # Less curvature is a standard error of over 30 in a logarithm, which is no bound at all.
    least_curvature: float = 1e-3
    # Parameters are logarithms, and their standard errors are usually near 0.3.
    first_variance: float = 0.1


TOLERANCES = _Tolerances()


class Optimum(NamedTuple):
    at: Evaluation
    # The search's running estimate of the inverse Hessian.
    metric: Floats


class Curvature(NamedTuple):
    # Of the free parameters. Flat directions get a large, finite variance.
    covariance: Floats
    is_definite: bool
    converged: bool


def search(model: StateSpaceModel, starts: Sequence[Floats]) -> list[Optimum]:
    """Return the rough optimum reached from each usable start, the best first."""
    firsts = (model.evaluate(values, model.guess_states(values)) for values in starts)
    metric = TOLERANCES.first_variance * np.eye(len(model.free))
    optima = [descend(model, Optimum(at, metric), TOLERANCES.rough) for at in firsts if at]
    if not optima:
        detail = "The model cannot be fitted to these series. Check them for a wrong value or unit."
        raise InputError(detail, "data")
    return sorted(optima, key=lambda optimum: optimum.at.objective)


def descend(model: StateSpaceModel, start: Optimum, tolerance: float) -> Optimum:
    """Return the local optimum, by the BFGS method with backtracking."""
    (at, metric), retreats = start, 0
    for _ in range(TOLERANCES.most_steps):
        step = -metric @ at.gradient
        if -step @ at.gradient / 2 < tolerance or retreats > TOLERANCES.most_retreats_in_all:
            break
        step /= max(1, abs(step).max() / TOLERANCES.longest_step)
        for _ in range(TOLERANCES.most_retreats):
            if found := _moved(model, at, step, at.objective + TOLERANCES.noise):
                break
            step /= 3
            retreats += 1
        if found is None:
            break
        change = found.gradient - at.gradient
        if (bend := step @ change) > 0:
            projection = np.eye(len(step)) - np.outer(step, change) / bend
            metric = projection @ metric @ projection.T + np.outer(step, step) / bend
        at = found
    return Optimum(at, metric)


def curvature(model: StateSpaceModel, at: Evaluation) -> Curvature:
    """Return the inverse Hessian of the objective, from differences of its gradient."""
    size = len(model.free)
    hessian, is_whole = np.eye(size), True
    for place, step in enumerate(TOLERANCES.difference * np.eye(size)):
        above, below = _moved(model, at, step), _moved(model, at, -step)
        if above and below:
            hessian[place] = (above.gradient - below.gradient) / (2 * TOLERANCES.difference)
        else:
            is_whole = False
    eigenvalues, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    covariance = axes / np.maximum(abs(eigenvalues), TOLERANCES.least_curvature) @ axes.T
    return Curvature(
        covariance=covariance,
        is_definite=is_whole and bool(eigenvalues[0] > TOLERANCES.least_curvature),
        converged=bool(at.gradient @ covariance @ at.gradient / 2 < TOLERANCES.converged),
    )


def _moved(
    model: StateSpaceModel, at: Evaluation, step: Floats, below: float = np.inf
) -> Evaluation | None:
    values = at.values.copy()
    values[model.free] += step
    return model.evaluate(values, at.states + step @ at.tangents, below)
