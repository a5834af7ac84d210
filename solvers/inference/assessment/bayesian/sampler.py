"""Adaptive importance sampling of the parameters and the states together.

Parameters come from a mixture that is refitted to the draws so far. States come from the Laplace
approximation given those parameters. The weights use the exact joint density, so neither
approximation biases the result.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.core import laplace
from solvers.inference.assessment.core.model import Evaluation, StateSpaceModel
from solvers.inference.assessment.core.search import curvature, search
from solvers.inference.assessment.posterior import Weights, importance_sample

# Antithetic pairs of states for each draw of the parameters. A pair costs a fifth of a mode.
_PAIRS = 2
# No first proposal needs a wider standard deviation, in a logarithm, than the priors have.
_WIDEST_START = 1.5


class Posterior(NamedTuple):
    mode: Evaluation
    # For each draw: all of the model's parameters, and ln(B / K) at the start of each year.
    values: Floats
    log_depletion: Floats
    weights: Weights


def sample(model: StateSpaceModel, wanted: int, random: np.random.Generator) -> Posterior:
    """Return weighted draws, with `wanted` effective samples unless the budget ends first."""
    mode = search(model, model.starts())[0].at
    variances, axes = np.linalg.eigh(curvature(model, mode).covariance)
    covariance = axes * np.minimum(variances, _WIDEST_START**2) @ axes.T
    target = partial(_density, model, mode, random)
    found = importance_sample(target, mode.values[model.free], covariance, wanted, random)
    return Posterior(mode, _values(model, mode, found.points), found.states, found.weights)


def _values(model: StateSpaceModel, mode: Evaluation, points: Floats) -> Floats:
    values = np.tile(mode.values, (len(points), 1))
    values[:, model.free] = points
    return values


def _density(
    model: StateSpaceModel, mode: Evaluation, random: np.random.Generator, points: Floats
) -> tuple[Floats, Floats]:
    values = _values(model, mode, points)
    states = mode.states + (points - mode.values[model.free]) @ mode.tangents
    normals = random.standard_normal((len(points), _PAIRS, states.shape[1]))
    picks = random.random(len(points))
    logs = laplace.draw_states(model.layout, values, states, normals, picks, model.work)
    if prior := model.priors.get("final_depletion"):
        # The kernel knows only lognormal priors on states.
        final = states[:, 2 * model.status_node]
        logs += prior.log_density(final) - prior.as_lognormal().log_density(final)
    return logs + model.log_prior(values), states[:, ::2].copy()
