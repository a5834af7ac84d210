"""The carrying capacity that brings a stock to a given share of it in a given year.

Each year below B_MSY magnifies any change in K, so after decades there only a sliver of K fits, too
thin for a search to follow. The share at the end of those years is a well-behaved unknown instead.
"""

import numpy as np

from solvers.catalog.surplus_production import relative_growth
from solvers.core.arrays import Floats

# A budget, far above the few steps that Newton's method takes when there is a solution.
_MOST_STEPS = 30
# Newton's next step would be about the square of this.
_TOLERANCE = 1e-7
# The years between start below B_MSY, as they are when this is needed. A step may change a share by
# this factor at most, which keeps it positive.
_FIRST_GUESS, _LARGEST_FACTOR = 0.3, 4.0


def _tangent(shares: Floats, r: Floats, m: Floats) -> tuple[Floats, Floats]:
    """Return the slope and intercept of next year's B / K, before the catch, on this year's."""
    growth = relative_growth(m)(shares)
    return 1 + r * ((1 + m) * growth - 1), r * shares * (1 - m * growth)


def magnification(shares: Floats, catches: Floats, r: Floats, m: Floats) -> Floats:
    """Return d ln(B / K) / d ln K in each year, for one stock. Its catches are shares of K too."""
    changes = np.zeros(len(shares))
    with np.errstate(all="ignore"):
        slopes, _ = _tangent(shares, r, m)
        for year, taken in enumerate(catches):
            changes[year + 1] = slopes[year] * changes[year] + taken
        return abs(changes) / shares


def solve_capacity(
    first: Floats, last: Floats, catches: Floats, r: Floats, m: Floats
) -> tuple[Floats, Floats]:
    """Return K, and B / K indexed [stock, year], from its values before and after the catches.

    Newton's method on the whole trajectory at once. Both are NaN where it finds none.
    """
    shares = np.full((len(r), len(catches) + 1), _FIRST_GUESS)
    shares[:, 0], shares[:, -1] = first, last
    capacity, rows = np.full(len(r), np.nan), np.arange(len(r))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            old = shares[rows]
            found, new = _solve_linearised(old, catches, r[rows, None], m[rows, None])
            shares[rows, 1:-1] = np.clip(new, old / _LARGEST_FACTOR, old * _LARGEST_FACTOR)[:, 1:-1]
            change = abs(new / old - 1).max(axis=1)
            done = (change <= _TOLERANCE) & (found > 0) & np.isfinite(found)
            capacity[rows[done]] = found[done]
            rows = rows[change > _TOLERANCE]
            if not len(rows):
                break
    shares[np.isnan(capacity)] = np.nan
    return capacity, shares


def _solve_linearised(
    shares: Floats, catches: Floats, r: Floats, m: Floats
) -> tuple[Floats, Floats]:
    """Return K and B / K for the map's tangent along `shares`, where sums give the answer."""
    slopes, intercepts = _tangent(shares[:, :-1], r, m)
    gains = np.cumprod(np.column_stack([np.ones(len(shares)), slopes]), axis=1)
    grown, taken = intercepts / gains[:, 1:], catches / gains[:, 1:]
    first, last = shares[:, :1], shares[:, -1:] / gains[:, -1:]
    capacity = taken.sum(axis=1) / (grown.sum(axis=1) + (first - last)[:, 0])
    steps = grown - taken / capacity[:, None]
    forward = np.cumsum(np.hstack([first, steps]), axis=1)
    backward = np.cumsum(np.hstack([last, -steps[:, ::-1]]), axis=1)[:, ::-1]
    # Rounding grows with the gain, so each sum serves on its own side of the least.
    early = np.arange(shares.shape[1]) <= abs(gains).argmin(axis=1, keepdims=True)
    return capacity, gains * np.where(early, forward, backward)
