"""What a full assessment would probably find, given a production model's status.

For each method and each ratio, a regression over real stocks gives the agency's value:

    ln(agency's) = intercept + biomass · ln(B/B_MSY) + fishing · ln(F/F_MSY)
                   + trend · ln(last index / largest) + scale · t,

where t has Student's distribution. `python -m benchmarks.calibration` fits the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.result import AssessedSeries, Calibrated, Method, Status
from solvers.inference.estimate import Estimate

# Some stocks differ from their agency's view far more than a normal error would allow.
DEGREES_OF_FREEDOM = 3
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
        Regression(0.316, 0.921, 0.072, 0.122, 0.446),
        Regression(-0.039, 0.237, 0.886, -0.026, 0.582),
    ),
    "state-space": (
        Regression(0.916, 0.185, 0.036, 1.082, 0.418),
        Regression(-0.241, 0.157, 0.692, -0.375, 0.49),
    ),
    "bayesian": (
        Regression(0.582, 0.438, 0.049, 0.483, 0.419),
        Regression(-0.06, 0.087, 0.772, 0.01, 0.632),
    ),
    "catch-only": (
        Regression(0.375, 0.339, 0.182, 0.006, 0.622),
        Regression(-0.066, -0.019, 0.228, 0.324, 0.713),
    ),
}


def predictors(b_over_b_msy: float, f_over_f_msy: float, trend: float) -> Floats:
    """Return the terms that the constants multiply, but for the scale."""
    return np.array([1, *np.log(np.clip([b_over_b_msy, f_over_f_msy, trend], *_RATIO_RANGE))])


def trend_of(series: AssessedSeries) -> float:
    """Return the last index over the largest, or without an index, the same for the catch.

    Several indices are each divided by their catchability, and averaged within a year.
    """
    if not series.indices:
        return float(series.catch[-1] / series.catch.max())
    fits = series.indices.values()
    _, places = np.unique(np.concatenate([fit.year for fit in fits]), return_inverse=True)
    scaled = np.log(np.concatenate([fit.observed / fit.q for fit in fits]))
    logs = np.bincount(places, scaled) / np.bincount(places)
    return math.exp(logs[-1] - logs.max())


def calibrate(
    method: Method, status: Status, series: AssessedSeries, confidence: float
) -> Calibrated:
    """Return the distribution of the status that a full assessment would give."""
    terms = predictors(status.b_over_b_msy.value, status.f_over_f_msy.value, trend_of(series))
    (biomass, overfished), (fishing, no_overfishing) = (
        _predict(regression, terms, confidence) for regression in CONSTANTS[method]
    )
    if not series.catch[-1]:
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
