"""The uncertainty that an assessment's figures show: of its status, and of each index's fit."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.result import IndexFit, StatusDraws
from solvers.inference.assessment.trajectories import BiomassTrajectories

# Enough for a quadrant's share to err by under 2 points.
_MOST_DRAWS = 1000
_ONE_DEVIATION = NormalDist().cdf(-1), NormalDist().cdf(1)


def status_draws(trajectories: BiomassTrajectories) -> StatusDraws | None:
    """Return joint draws of the two ratios of the status, evenly picked from all."""
    if not trajectories.has_draws:
        return None
    (biomass, rate), points = trajectories.latest, trajectories.points
    count = len(biomass) - 1
    rows = np.linspace(1, count, min(count, _MOST_DRAWS)).round().astype(np.int64)
    return StatusDraws(
        b_over_b_msy=(biomass / points["b_msy"])[rows], f_over_f_msy=(rate / points["f_msy"])[rows]
    )


def with_errors(
    fits: dict[str, IndexFit], trajectories: BiomassTrajectories, error_floor: float
) -> dict[str, IndexFit]:
    """Return the fits with the standard errors of their observed and fitted logarithms."""
    found = {}
    for name, fit in fits.items():
        variances = fit.sigma**2 + trajectories.data.indices[name].errors ** 2 + error_floor**2
        fitted = _fitted_errors(trajectories, fit, variances) if trajectories.has_draws else None
        found[name] = replace(fit, observed_se=np.sqrt(variances), fitted_se=fitted)
    return found


def _fitted_errors(trajectories: BiomassTrajectories, fit: IndexFit, variances: Floats) -> Floats:
    """Return the error of ln(qB): that of the draws' shapes, and that of q given a shape.

    The error of B itself would be far too large, since q makes up for most of it.
    """
    places = fit.year - trajectories.data.years[0]
    following = np.minimum(places + 1, trajectories.biomass.shape[1] - 1)
    tiny = np.finfo(np.float64).tiny
    logs = np.log(np.fmax(trajectories.biomass[1:], tiny))
    logs = (1 - fit.timing) * logs[:, places] + fit.timing * logs[:, following]
    weights = 1 / np.fmax(variances, np.finfo(np.float64).eps)
    shapes = logs - np.average(logs, axis=1, weights=weights)[:, None]
    # Quantiles, so that a few collapsed draws do not set the spread.
    low, high = np.quantile(shapes, _ONE_DEVIATION, axis=0)
    errors: Floats = np.sqrt(((high - low) / 2) ** 2 + 1 / weights.sum())
    return errors
