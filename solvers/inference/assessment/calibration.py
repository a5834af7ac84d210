"""What a full assessment would probably find, given a production model's status.

For each method and each ratio, a regression over real stocks gives the agency's value:

    ln(agency's) = intercept + biomass · ln(B/B_MSY) + fishing · ln(F/F_MSY)
                   + trend · ln(last biomass / largest) + scale · t,

where t has Student's distribution. `python -m benchmarks.calibration` fits the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.result import AssessedSeries, Calibrated, Method, Status
from solvers.inference.estimate import Estimate

# Some stocks differ from their agency's view far more than a normal error would allow. This is
# the likeliest value for the biomass by "bayesian", to the nearest half.
DEGREES_OF_FREEDOM = 2.5
# Ratios are held within these, which span the stocks behind the constants.
_RATIO_RANGE = 0.01, 30.0


class Regression(NamedTuple):
    intercept: float
    biomass: float
    fishing: float
    trend: float
    scale: float


# For B/B_MSY, and for F/F_MSY.
CONSTANTS: dict[Method, tuple[Regression, Regression]] = {
    "observation-error": (
        Regression(0.223, 0.979, 0.061, 0.0, 0.425),
        Regression(0.001, 0.236, 0.898, 0.0, 0.547),
    ),
    "state-space": (
        Regression(0.789, 0.288, 0.099, 0.733, 0.364),
        Regression(-0.255, 0.277, 0.768, -0.289, 0.552),
    ),
    "bayesian": (
        Regression(0.642, 0.36, 0.051, 0.574, 0.396),
        Regression(-0.044, 0.108, 0.784, 0.006, 0.603),
    ),
    "catch-only": (
        Regression(0.394, 0.285, 0.143, 0.031, 0.59),
        Regression(-0.062, -0.015, 0.227, 0.322, 0.685),
    ),
}


def predictors(b_over_b_msy: float, f_over_f_msy: float, trend: float) -> Floats:
    """Return the terms that the constants multiply, but for the scale."""
    return np.array([1, *np.log(np.clip([b_over_b_msy, f_over_f_msy, trend], *_RATIO_RANGE))])


def trend_of(series: AssessedSeries, capacity: float) -> float:
    """Return the last fitted biomass over the largest, or without an index, the same for the catch.

    The constants rest on indices with no noise or gaps. A real index's own last value over its
    largest would be lowered by noise, and raised if it began after the stock fell.
    """
    if not series.indices:
        return float(series.catch[-1] / series.catch.max())
    biomass, first = series.biomass.value, min(fit.year[0] for fit in series.indices.values())
    # Before any index, nothing shows that the stock was above K.
    credible = np.where(series.year < first, np.minimum(biomass, capacity), biomass)
    return float(biomass[-1] / credible.max())


def calibrate(method: Method, status: Status, trend: float, confidence: float) -> Calibrated:
    """Return the distribution of the status that a full assessment would give."""
    terms = predictors(status.b_over_b_msy.value, status.f_over_f_msy.value, trend)
    (biomass, overfished), (fishing, no_overfishing) = (
        _predict(regression, terms, confidence) for regression in CONSTANTS[method]
    )
    if not status.f.value:
        fishing, no_overfishing = Estimate(value=0.0, lower=0.0, upper=0.0), 1.0
    return Calibrated(
        b_over_b_msy=biomass,
        f_over_f_msy=fishing,
        overfished=overfished,
        overfishing=1 - no_overfishing,
    )


def _predict(regression: Regression, terms: Floats, confidence: float) -> tuple[Estimate, float]:
    """Return the agency's ratio, and the probability that it is below 1."""
    from scipy.special import stdtr, stdtrit

    centre = float(terms @ regression[:-1])
    reach = regression.scale * stdtrit(DEGREES_OF_FREEDOM, (1 + confidence) / 2)
    value, lower, upper = (math.exp(centre + shift) for shift in (0, -reach, reach))
    below = float(stdtr(DEGREES_OF_FREEDOM, -centre / regression.scale))
    return Estimate(value=value, lower=lower, upper=upper), below
