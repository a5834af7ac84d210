"""A test of whether the stock strays from the production model, as this method assumes it does not.

The model is linearised about the fit, and each year's log biomass is given a random shock. That is
a linear mixed model, whose restricted likelihood allows for the parameters' being estimated.
"""

from typing import NamedTuple

import numpy as np

from solvers.catalog.surplus_production import relative_growth
from solvers.core.arrays import Floats
from solvers.inference.assessment.observation_error.search import StockFit

# The shocks' standard deviations that are tried, over that of the index. The first stands for none.
_RATIOS = np.array([1e-3, *np.geomspace(0.05, 20, 40)])
_DIFFERENCE = 1e-6
# The 95th percentile of χ² with one degree of freedom.
_CRITICAL_DEVIANCE = 3.84
# Keeps the normal equations definite where the data leave a parameter free.
_RIDGE = 1e-4


class ProcessError(NamedTuple):
    sd: float
    # The chance of so large a gain in likelihood, if there were no process error.
    p_value: float
    # Whether the 95% profile likelihood interval lies below the standard deviation asked about.
    rules_out: bool


def estimate_process_error(fit: StockFit, harmful_sd: float) -> ProcessError | None:
    """Return the best standard deviation of the shocks, or None if it cannot be found."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.special import chdtrc

    terms = fit.problem.terms(fit.point)
    weights = terms.weights / terms.weights.mean()
    shocks = _shocks(fit)
    seen, pull = _normal_equations(fit, weights, terms.residuals, shocks.shape[1])
    spare, strain = fit.problem.likelihood.degrees_of_freedom, shocks.T @ shocks
    deviances, sds, if_harmful = [], [], []
    for ratio in _RATIOS:
        try:
            root = cho_factor(seen + strain / ratio**2 + _RIDGE * np.eye(len(seen)))
        except (np.linalg.LinAlgError, ValueError):
            return None
        squares = weights @ terms.residuals**2 - pull @ cho_solve(root, pull)
        if not squares > 0:
            return None
        volume = len(shocks) * np.log(ratio) + np.log(root[0].diagonal()).sum()
        deviances.append(spare * (np.log(squares / spare) + 1) + 2 * volume)
        variance = (harmful_sd / ratio) ** 2
        if_harmful.append(spare * np.log(variance) + squares / variance + 2 * volume)
        sds.append(ratio * np.sqrt(squares / spare))
    best = int(np.argmin(deviances))
    # The null value is on the boundary, which halves the usual chance.
    p_value = float(chdtrc(1, deviances[0] - deviances[best])) / 2
    rules_out = sds[best] < harmful_sd and min(if_harmful) > deviances[best] + _CRITICAL_DEVIANCE
    return ProcessError(sd=float(sds[best]), p_value=p_value, rules_out=bool(rules_out))


def _shocks(fit: StockFit) -> Floats:
    """Return each year's shock as a linear function of the changes in all unknowns.

    Those are ln B in each year, then ln r, ln K, m and each index's ln q.
    """
    model, data = fit.model, fit.model.data
    best = model.trajectories(fit.point[None])
    r, capacity, m, _ = best.parameters
    years = len(data.years)

    def following(changes: Floats) -> Floats:
        biomass = best.biomass[0, :-1] * np.exp(changes[0])
        growth = relative_growth(m + changes[3])(biomass / capacity / np.exp(changes[2]))
        grown: Floats = biomass * (1 + r * np.exp(changes[1]) * growth)
        return grown / best.biomass[0, 1:]

    steps = _DIFFERENCE * np.eye(4)
    slopes = np.array([following(step) - following(-step) for step in steps]) / (2 * _DIFFERENCE)
    rows = np.zeros((years + 1, years + 4 + len(data.indices)))
    rows[range(years), range(1, years + 1)] = 1
    rows[range(years), range(years)] = -slopes[0]
    rows[:years, years + 1 : years + 4] = -slopes[1:].T
    if model.form.m is not None:
        rows[:, years + 3] = 0
    if model.form.initial_depletion is None:
        return rows[:-1]
    # The first biomass is then tied to K, and may stray from it as any other may.
    rows[-1, [0, years + 2]] = 1, -1
    return rows


def _normal_equations(
    fit: StockFit, weights: Floats, residuals: Floats, size: int
) -> tuple[Floats, Floats]:
    """Return Zᵀ W Z and Zᵀ W · residuals, where Z gives the log indices from the unknowns."""
    data, counts = fit.model.data, fit.problem.likelihood.counts
    before, share = data.index_places
    offsets = size - len(counts) + np.repeat(np.arange(len(counts)), counts)
    places = np.column_stack([before, before + 1, offsets])
    slopes = np.column_stack([1 - share, share, np.ones(len(share))])
    matrix, vector = np.zeros((size, size)), np.zeros(size)
    weighted = weights[:, None] * slopes
    np.add.at(matrix, (places[:, :, None], places[:, None]), weighted[:, :, None] * slopes[:, None])
    np.add.at(vector, places, weighted * residuals[:, None])
    return matrix, vector
