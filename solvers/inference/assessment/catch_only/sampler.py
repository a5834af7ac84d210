"""Importance sampling of the yearly map, given priors alone.

Simulating forwards from a drawn K wastes nearly every draw on a stock that collapses or ends full.
So each draw takes its final depletion from the prior, and K is solved for. Its weight is the prior
of that K over the slope of the final depletion in K, which is the Jacobian of the exchange.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.catalog.surplus_production import msy_points
from solvers.core.arrays import Floats
from solvers.inference.assessment.catch_only.capacity import solve_capacities
from solvers.inference.assessment.core.model import YEARLY_CATCH_SD
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.posterior import WANTED_SAMPLES, Weights, importance_sample
from solvers.inference.assessment.priors import Priors
from solvers.inference.assessment.production import ProductionParameters

# Each is sampled as its normal score under its prior. The shape is left out if it is fixed.
_DRAWN = ("r", "initial_depletion", "final_depletion", "process_sd", "m")
# Keeps a share off 0 and 1, whose quantiles are infinite.
_EDGE = 1e-12


class Posterior(NamedTuple):
    parameters: ProductionParameters
    process_sd: Floats
    # Indexed [draw, year], with the year after the last catch.
    biomass: Floats
    weights: Weights


def sample(
    data: StockData, m: float | None, priors: Priors, random: np.random.Generator
) -> Posterior:
    """Return weighted draws, until there are enough effective samples or the budget ends."""
    size = len(_DRAWN) - (m is not None)
    target = partial(_density, data, m, priors, random)
    found = importance_sample(target, np.zeros(size), np.eye(size), WANTED_SAMPLES, random)
    r, capacity, shape, process_sd, first = found.states[:, :5].T
    parameters = ProductionParameters(r, capacity, shape, first)
    with np.errstate(all="ignore"):
        biomass = found.states[:, 4:] * capacity[:, None]
    return Posterior(parameters, process_sd, biomass, found.weights)


def _density(
    data: StockData, m: float | None, priors: Priors, random: np.random.Generator, scores: Floats
) -> tuple[Floats, Floats]:
    """Return each draw's log density, and its r, K, m, process error and yearly B / K."""
    from scipy.special import ndtr

    count, years, unit = len(scores), len(data.years), data.catch.max()
    shares = np.clip(ndtr(scores), _EDGE, 1 - _EDGE)
    r, first, final, process_sd, *drawn_shape = (
        priors[name].quantile(column) for name, column in zip(_DRAWN, shares.T, strict=False)
    )
    shape = drawn_shape[0] - 1 if m is None else np.full(count, m, float)
    depletion = np.zeros((count, years + 1))
    depletion[:, 0] = first
    catches = data.catch / unit * random.lognormal(0, YEARLY_CATCH_SD, (count, years))
    shocks = np.exp(process_sd[:, None] * random.standard_normal((count, years)))
    log_capacity, slopes = solve_capacities(r, shape, final, catches, shocks, depletion)
    capacity = unit * np.exp(log_capacity)
    logs = -(scores**2).sum(axis=1) / 2 - np.log(abs(slopes))
    for name, values in (("K", capacity), ("msy", msy_points(r, capacity, shape)["msy"])):
        if name in priors:
            logs += priors[name].log_density(np.log(values))
    return logs, np.column_stack([r, capacity, shape, process_sd, depletion])
