"""The three tests of residuals that ICES asks of a production model."""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.result import ResidualTests

# Fewer residuals give the tests no power, and SciPy's p-value for normality holds up to the second.
_FEWEST, _MOST = 8, 5000
# As in SPiCT.
_LAGS = 4
# A smaller spread is rounding.
_NEGLIGIBLE = 1e-5


def residual_tests(residuals: Floats) -> ResidualTests | None:
    """Return the p-values for residuals in order of time, or None if they cannot be tested."""
    count = len(residuals)
    if not (_FEWEST <= count <= _MOST and residuals.std() > _NEGLIGIBLE):
        return None
    from scipy.special import chdtrc, stdtr
    from scipy.stats import shapiro

    centred, lags = residuals - residuals.mean(), np.arange(1, _LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    ljung_box = count * (count + 2) * np.sum(correlations**2 / (count - lags))
    student = residuals.mean() / residuals.std(ddof=1) * math.sqrt(count)
    return ResidualTests(
        bias=float(2 * stdtr(count - 1, -abs(student))),
        autocorrelation=float(chdtrc(_LAGS, ljung_box)),
        normality=float(shapiro(residuals).pvalue),
    )
