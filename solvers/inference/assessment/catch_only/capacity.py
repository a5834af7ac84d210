"""The carrying capacity that brings each simulated stock to its final depletion."""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inner, kernel
from solvers.inference.assessment.core.density import FOX_SHAPE

# The range of ln K, in units of the largest catch. No prior reaches its ends.
_LEAST, _MOST = -2.0, 14.0
# A budget, and the relative miss that counts as a hit. A stock that needs more bisections than this
# is so sensitive to K that its weight would be negligible.
_MOST_STEPS, _TOLERANCE = 30, 1e-4


@inner
def _run(
    r: float, m: float, log_capacity: float, catches: Floats, shocks: Floats, shares: Floats
) -> float:
    """Return d(B / K) / d ln K in the last year of catch, or NaN if the stock is emptied before.

    `shares` comes with the first B / K, and is filled with the rest.
    """
    slope = final_slope = 0.0
    reciprocal = math.exp(-log_capacity)
    for year in range(len(catches)):
        share, taken, final_slope = shares[year], catches[year] * reciprocal, slope
        if not share > 0:
            return math.nan
        growth = 1 - share if m == 1 else -math.expm1(m * math.log(share)) / m
        shares[year + 1] = (share * (1 + r * growth) - taken) * shocks[year]
        slope = ((1 + r * ((1 + m) * growth - 1)) * slope + taken) * shocks[year]
    return final_slope


@kernel
def solve_capacities(
    r: Floats, m: Floats, final: Floats, catches: Floats, shocks: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Return ln K and d(final B / K) / d ln K for each row, or NaN where no K fits.

    Newton's method, kept within a bracket. Each row of `shares` is filled as by `_run`.
    """
    log_capacities, slopes = np.empty(len(r)), np.empty(len(r))
    for row in range(len(r)):
        log_capacities[row] = slopes[row] = math.nan
        low, high, guess = _LEAST, _MOST, math.log(4 / r[row])
        shape = m[row] if m[row] != 0 else FOX_SHAPE
        for _ in range(_MOST_STEPS):
            slope = _run(r[row], shape, guess, catches[row], shocks[row], shares[row])
            miss = math.nan if math.isnan(slope) else shares[row, -2] - final[row]
            if abs(miss) < _TOLERANCE * final[row]:
                if shares[row, -1] > 0:
                    log_capacities[row], slopes[row] = guess, slope
                break
            low, high = (low, guess) if miss > 0 else (guess, high)
            guess -= miss / slope
            if not low < guess < high:
                guess = (low + high) / 2
    return log_capacities, slopes
