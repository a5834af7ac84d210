"""Which series is the sum of others, judged by values alone."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
# Fewer years than these fit a sum by chance.
YEARS_FOR_A_SUM = 3
# Published figures are rounded to about three digits.
ROUNDING = 0.005
# Any two or three are tried among this many series, since that search is cubic,
MOST_COMBINED = 12
# and any run of neighbours among this many.
MOST_IN_RUNS = 60


def equal(one: Values, other: Values, slack: float = 0) -> bool:
    """Return whether two series agree but for rounding, in enough years. NaN is missing."""
    if (np.abs(one - other) > ROUNDING * np.abs(other) + slack).any():
        return False
    both = np.isfinite(one) & np.isfinite(other)
    return bool(np.count_nonzero(other[both]) >= YEARS_FOR_A_SUM)


def half_digit(values: Values) -> float:
    """Return the most by which rounding to the digits shown can have moved a value."""
    known = values[np.isfinite(values)]
    shown = next((d for d in range(6) if np.allclose(known, known.round(d), 0, 1e-9)), 6)
    return min(0.5 * 10.0**-shown, 0.02 * float(np.abs(known).max(initial=0)))


def parts_of(whole: Values, others: Values, slack: float = 0) -> list[int]:
    """Return the rows of `others` that add up to `whole` in each year, or none."""
    allowed = ROUNDING * np.abs(whole) + slack
    is_within = ~(others > whole + allowed).any(axis=1) & (others > 0).any(axis=1)
    (rows,) = np.nonzero(is_within)
    groups, parts = _groups(len(rows)), others[rows]
    totals = np.where(groups @ np.isfinite(parts), groups @ np.nan_to_num(parts), np.nan)
    # A total may include a part that is withheld in a few years.
    is_withheld = (groups @ np.isnan(parts) > 0) & (totals < whole - allowed)
    is_few = 3 * is_withheld.sum(axis=1) <= np.isfinite(totals + whole).sum(axis=1)
    totals[is_withheld & is_few[:, None]] = np.nan
    misfits = np.abs(totals - whole)
    (close,) = np.nonzero(~(misfits > allowed).any(axis=1))
    found = [group for group in close if equal(totals[group], whole, slack)]
    # Beside a large part, a small one may be lost in the rounding. The closest fit tells.
    best = min(found, key=lambda group: np.nansum(misfits[group]), default=None)
    return [] if best is None else [int(row) for row in rows[groups[best] > 0]]


def _groups(count: int) -> Values:
    """Return a row for each group to try, with 1 for its members."""
    return np.ones((1, count)) if count > MOST_IN_RUNS else _groups_of_few(count)


@cache
def _groups_of_few(count: int) -> Values:
    groups = [tuple(range(first, end)) for first, end in combinations(range(count + 1), 2)]
    if count <= MOST_COMBINED:
        groups += [group for size in (2, 3) for group in combinations(range(count), size)]
    members = np.zeros((len(groups), count))
    for row, group in zip(members, groups, strict=True):
        row[list(group)] = 1
    return members
