"""Whether residuals look like noise."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from solvers.core.arrays import Floats

# Smaller residuals are rounding, which is smooth but harmless.
_NEGLIGIBLE = 1e-5
_FEWEST_FOR_OUTLIER = 6


def runs_p_value(residuals: Floats) -> float:
    """The chance of so few runs of one sign: Wald and Wolfowitz's test, in its normal form."""
    signs = residuals[abs(residuals) > _NEGLIGIBLE] > 0
    count, above = len(signs), int(signs.sum())
    if above in (0, count):
        return min(1.0, 2.0 ** (1 - count))
    mean = 1 + 2 * above * (count - above) / count
    variance = (mean - 1) * (mean - 2) / (count - 1)
    runs = 1 + int(np.count_nonzero(signs[1:] != signs[:-1]))
    return NormalDist(mean, math.sqrt(variance)).cdf(runs + 0.5) if variance else 1.0


def patterned(residuals: Mapping[str, Floats], level: float) -> list[str]:
    """The series, each in order of time, that fail the runs test. `level` is for all together."""
    return [name for name, row in residuals.items() if runs_p_value(row) < level / len(residuals)]


def outlier(residuals: Floats, level: float) -> int | None:
    """The place of a residual too large for the scatter of the others, by Grubbs's test."""
    from scipy.special import stdtr

    count, place = len(residuals), int(abs(residuals - residuals.mean()).argmax())
    if count < _FEWEST_FOR_OUTLIER:
        return None
    others = np.delete(residuals, place)
    spread = max(others.std(ddof=1), _NEGLIGIBLE) * math.sqrt(count / (count - 1))
    chance = 2 * count * stdtr(count - 2, -abs(residuals[place] - others.mean()) / spread)
    return place if chance < level else None
