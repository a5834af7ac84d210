"""The carrying capacity that brings a stock to a given share of it in a given year.

Each year below B_MSY magnifies any change in K, so after decades there only a sliver of K fits, too
thin for a search to follow. The share at the end of those years is a well-behaved unknown instead.
"""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, inner, kernel
from solvers.inference.assessment.core.density import FOX_SHAPE

# A budget, far above the few steps that Newton's method takes when there is a solution.
_MOST_STEPS = 30
# Newton's next step would be about the square of this.
_TOLERANCE = 1e-7
# The years between start below B_MSY, as they are when this is needed. A step may change a share by
# this factor at most, which keeps it positive.
_FIRST_GUESS, _LARGEST_FACTOR = 0.3, 4.0
# Rows this close are those of a numerical derivative, so each starts from the solution before it.
_NEIGHBOURING = 1e-6


@inlined
def _growth(share: float, m: float) -> float:
    if m == 1:
        return 1 - share
    shape = m if m != 0 else FOX_SHAPE
    return -math.expm1(shape * math.log(share)) / shape


@kernel
def solve_capacity(
    first: Floats, at_pivot: Floats, pivot: int, catches: Floats, r: Floats, m: Floats
) -> tuple[Floats, Floats]:
    """Return K, and biomass indexed [stock, year], from B / K at first and after `pivot` years.

    Newton's method on the whole trajectory at once. Both are NaN where it finds none.
    """
    capacities, biomass = np.empty(len(r)), np.empty((len(r), len(catches) + 1))
    gains, new = np.empty(pivot + 1), np.empty(pivot + 1)
    for row in range(len(r)):
        shares, capacity = biomass[row], math.nan
        distance = abs(first[row] - first[row - 1]) + abs(at_pivot[row] - at_pivot[row - 1])
        distance += abs(r[row] - r[row - 1]) + abs(m[row] - m[row - 1])
        follows = row > 0 and distance < _NEIGHBOURING
        for year in range(pivot):
            shares[year] = biomass[row - 1, year] / capacities[row - 1] if follows else _FIRST_GUESS
        shares[0], shares[pivot] = first[row], at_pivot[row]
        for _ in range(_MOST_STEPS):
            found, change = _solve_linearised(shares, catches, r[row], m[row], gains, new), 0.0
            for year in range(1, pivot):
                old = shares[year]
                change = max(change, abs(new[year] / old - 1))
                shares[year] = min(max(new[year], old / _LARGEST_FACTOR), old * _LARGEST_FACTOR)
            if change <= _TOLERANCE or math.isnan(found):
                capacity = found if 0 < found < math.inf else math.nan
                break
        for year in range(pivot, len(catches)):
            share = shares[year]
            left = share * (1 + r[row] * _growth(share, m[row])) - catches[year] / capacity
            shares[year + 1] = left if left > 0 else 0.0
        for year in range(len(shares)):
            shares[year] *= capacity
        capacities[row] = capacity
    return capacities, biomass


@inner
def _solve_linearised(
    shares: Floats, catches: Floats, r: float, m: float, gains: Floats, new: Floats
) -> float:
    """Return K for the map's tangent along `shares`, where sums give it. `new` gets its B / K."""
    pivot, least = len(gains) - 1, 0
    gains[0], grown, taken = 1.0, 0.0, 0.0
    for year in range(pivot):
        growth = _growth(shares[year], m)
        gains[year + 1] = gains[year] * (1 + r * ((1 + m) * growth - 1))
        # Until the sums below, `new` holds the tangent's intercepts.
        new[year] = r * shares[year] * (1 - m * growth)
        reciprocal = 1 / gains[year + 1]
        grown, taken = grown + new[year] * reciprocal, taken + catches[year] * reciprocal
        if abs(gains[year + 1]) < abs(gains[least]):
            least = year + 1
    forward, backward = shares[0], shares[pivot] / gains[pivot]
    capacity: float = taken / (grown + forward - backward)
    # Rounding grows with the gain, so each sum serves on its own side of the least.
    for year in range(pivot - 1, least, -1):
        backward -= (new[year] - catches[year] / capacity) / gains[year + 1]
        new[year] = gains[year] * backward
    for year in range(min(least + 1, pivot)):
        step = (new[year] - catches[year] / capacity) / gains[year + 1]
        new[year] = gains[year] * forward
        forward += step
    return capacity
