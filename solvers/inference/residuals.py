"""Whether residuals look like noise."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from solvers.core.arrays import Floats

# Smaller residuals are rounding, which is smooth but harmless.
_NEGLIGIBLE = 1e-5
# With fewer values, the others say too little of the scatter.
_FEWEST_FOR_OUTLIER = 6


def runs_p_value(residuals: Floats) -> float:
    """Return the chance of so few runs of one sign, by the Wald-Wolfowitz test in normal form."""
    signs = residuals[abs(residuals) > _NEGLIGIBLE] > 0
    count, above = len(signs), int(signs.sum())
    if above in (0, count):
        return min(1.0, 2.0 ** (1 - count))
    mean = 1 + 2 * above * (count - above) / count
    variance = (mean - 1) * (mean - 2) / (count - 1)
    runs = 1 + int(np.count_nonzero(signs[1:] != signs[:-1]))
    return NormalDist(mean, math.sqrt(variance)).cdf(runs + 0.5) if variance else 1.0


def fail_runs_test(residuals: Mapping[str, Floats], level: float) -> list[str]:
    """Return the series, each in order of time, that fail. `level` is for all of them together."""
    return [name for name, row in residuals.items() if runs_p_value(row) < level / len(residuals)]


def grubbs_outlier(residuals: Floats, level: float) -> int | None:
    """Return the place of any residual too large for the others' scatter, by Grubbs's test."""
    from scipy.special import stdtr

    count, place = len(residuals), int(abs(residuals - residuals.mean()).argmax())
    if count < _FEWEST_FOR_OUTLIER:
        return None
    others = np.delete(residuals, place)
    spread = max(others.std(ddof=1), _NEGLIGIBLE) * math.sqrt(count / (count - 1))
    chance = 2 * count * stdtr(count - 2, -abs(residuals[place] - others.mean()) / spread)
    return place if chance < level else None
