"""Each method's default priors, and the priors in force as an answer shows them.

The prior named "m" is that of 1 + m, which is positive.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from statistics import NormalDist

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.distributions import (
    RANGE_IN_SD,
    Beta,
    Distribution,
    InverseGamma,
    Lognormal,
)
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.result import Densities, Prior

Priors = dict[str, Distribution]

# CMSY's ranges of r.
RESILIENCE = {
    "very-low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}
# CMSY's ranges of B / K, for a year whose catch is below each share of the largest.
_FIRST_DEPLETION = {
    0.1: (0.9, 1.0),
    0.25: (0.8, 1.0),
    0.33: (0.6, 1.0),
    0.66: (0.4, 0.8),
    math.inf: (0.2, 0.6),
}
_FINAL_DEPLETION = {0.5: (0.01, 0.4), 0.8: (0.2, 0.6), math.inf: (0.4, 0.8)}
# From low resilience to high: 0.06 to 1.5.
_ANY_RATE = Lognormal(0.3, 0.8)
# About Schaefer's shape, with B_MSY from 31% to 68% of K.
_ANY_SHAPE = Lognormal(2.0, 0.5)
# JABBA's. The second is flat in the logarithm, above an error of about 0.03.
_SMALL_PROCESS_SD, _ANY_INDEX_SD = InverseGamma(4, 0.01), InverseGamma(0.001, 0.001)
# A first depletion that is given as a number is held to a tenth of a percent.
_FIXED_SIGMA = 1e-3
_NAMES = {Lognormal: "lognormal", Beta: "beta", InverseGamma: "inverse-gamma"}
# A density is drawn at this many points, out to this tail of the prior and of the posterior.
_GRID_POINTS, _GRID_TAIL = 80, 0.002


def bayesian_priors(data: StockData) -> Priors:
    """Return priors for a stock about which nothing else is known."""
    # The larger the first catch, the likelier that fishing began before the record.
    first = float(data.catch[0] / data.catch.max())
    return {
        "r": _ANY_RATE,
        "K": Lognormal(10 * float(data.catch.max()), 1.0),
        "m": _ANY_SHAPE,
        "initial_depletion": Lognormal(0.9 - 0.4 * first, 0.2 + 0.4 * first),
        "process_sd": Lognormal(0.1, 0.6),
        "index_sd": _ANY_INDEX_SD,
    }


def jabba_priors(data: StockData) -> Priors:
    """Return JABBA's defaults, whose spreads for K and the first depletion are CVs."""
    return bayesian_priors(data) | {
        "r": Lognormal(0.2, 0.5),
        "K": Lognormal(8 * float(data.catch.max()), math.sqrt(math.log1p(1.0**2))),
        "initial_depletion": Lognormal(0.9, math.sqrt(math.log1p(0.25**2))),
        "process_sd": _SMALL_PROCESS_SD,
    }


def catch_only_priors(data: StockData) -> Priors:
    """Return CMSY's priors on MSY and on the depletions, which follow from the catch."""
    first, last = data.catch[[0, -1]] / data.catch.max()
    largest = np.sort(data.catch[data.catch > 0])[-5:]
    return {
        "r": _ANY_RATE,
        "msy": Lognormal(0.75 * float(largest.mean()), 0.3),
        "m": _ANY_SHAPE,
        "initial_depletion": Lognormal.between(*_range_for(first, _FIRST_DEPLETION)),
        "final_depletion": Beta.between(*_range_for(last, _FINAL_DEPLETION)),
        "process_sd": _SMALL_PROCESS_SD,
    }


def _range_for(share: float, ranges: Mapping[float, tuple[float, float]]) -> tuple[float, float]:
    return next(ends for limit, ends in ranges.items() if share < limit)


def in_force(defaults: Priors, options: AssessmentOptions) -> Priors:
    """Return the defaults, as changed by what the request gives or fixes."""
    priors = dict(defaults)
    if options.resilience:
        priors["r"] = Lognormal.between(*RESILIENCE[options.resilience])
    if options.form.initial_depletion is not None:
        priors["initial_depletion"] = Lognormal(options.form.initial_depletion, _FIXED_SIGMA)
    if options.form.m is not None:
        del priors["m"]
    if "K" in options.priors:
        priors.pop("msy", None)
    return priors | dict(options.priors)


def described(priors: Priors) -> dict[str, Prior]:
    """Return the priors as an answer states them."""
    shares = np.array([NormalDist().cdf(score) for score in (-RANGE_IN_SD, 0, RANGE_IN_SD)])
    found = {}
    for name, prior in priors.items():
        low, median, high = (prior.quantile(shares) - _offset(name)).tolist()
        found[name] = Prior(
            distribution=_NAMES[type(prior)],
            median=median,
            sigma=prior.sigma if isinstance(prior, Lognormal) else None,
            low=low,
            high=high,
            parameters={} if isinstance(prior, Lognormal) else asdict(prior),
        )
    return found


def densities(priors: Priors, draws: Mapping[str, Floats]) -> dict[str, Densities]:
    """Return the prior and posterior densities of each quantity that has a prior and draws."""
    tails, found = np.array([_GRID_TAIL, 1 - _GRID_TAIL]), {}
    for name in (name for name in priors if len(draws.get(name, ())) > 1):
        logs = np.log(draws[name] + _offset(name))
        if not (np.isfinite(logs).all() and logs.std() > 0):
            continue
        # A vague prior would squeeze the posterior out of sight.
        reach = logs.mean() + 12 * logs.std() * np.array([-1, 1])
        prior_ends = np.clip(np.log(priors[name].quantile(tails)), *reach)
        ends = np.concatenate([prior_ends, np.quantile(logs, tails)])
        grid = np.linspace(ends.min(), ends.max(), _GRID_POINTS)
        # A Gaussian kernel, with Silverman's bandwidth.
        width = max(1.06 * logs.std() * len(logs) ** -0.2, (grid[1] - grid[0]) / 2)
        counts, edges = np.histogram(logs, 4 * _GRID_POINTS)
        kernels = np.exp(-(((grid[:, None] - (edges[1:] + edges[:-1]) / 2) / width) ** 2) / 2)
        found[name] = Densities(
            value=np.exp(grid) - _offset(name),
            prior=np.exp(priors[name].log_density(grid)),
            posterior=kernels @ counts / (len(logs) * width * math.sqrt(2 * math.pi)),
        )
    return found


def _offset(name: str) -> float:
    return 1.0 if name == "m" else 0.0
