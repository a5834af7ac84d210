"""How a state-space model fits each index."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.assessment.core.density import GAUSS_NEWTON, INDICES
from solvers.inference.assessment.core.model import Evaluation, StateSpaceModel
from solvers.inference.assessment.residual_tests import residual_tests
from solvers.inference.assessment.result import IndexFit


def index_fits(model: StateSpaceModel, at: Evaluation) -> dict[str, IndexFit]:
    """Return each index's fit at these parameters, with the states at their mode."""
    layout = model.layout
    rows = np.arange(len(layout.node))
    seen = np.zeros((len(rows), len(at.states)))
    seen[rows, 2 * layout.node], seen[rows, 2 * layout.node + 2] = 1 - layout.share, layout.share
    residuals = layout.log_value - at.values[INDICES::2][layout.owner] - seen @ at.states
    ahead = _one_step_ahead(model, at, seen, residuals)
    catchabilities = np.exp(model.log_catchability(at.values[None])[0])
    fits = {}
    for place, (name, index) in enumerate(model.data.indices.items()):
        own = layout.owner == place
        fits[name] = IndexFit(
            year=index.years,
            timing=index.timing,
            observed=index.values,
            fitted=index.values / np.exp(residuals[own]),
            residuals=residuals[own],
            q=float(catchabilities[place]),
            sigma=float(np.exp(at.values[INDICES + 2 * place + 1])),
            one_step_residuals=ahead[own],
            # The first value is predicted by the prior alone.
            tests=residual_tests(ahead[own][1:]),
        )
    return fits


def _one_step_ahead(
    model: StateSpaceModel, at: Evaluation, seen: Floats, residuals: Floats
) -> Floats:
    """Return each value's standardised error of prediction from earlier values and all catches.

    These are the Kalman filter's innovations, for the model linearised at the mode. With W the
    precisions and P the states' covariance, the values have precision W − W J P Jᵀ W. If that is
    U Uᵀ, with U upper triangular in order of time, the innovations are U⁻¹ W · residuals.
    """
    from scipy.linalg import solve_triangular

    latest_first = np.argsort(model.data.index_times, kind="stable")[::-1]
    ahead = np.full(len(residuals), np.nan)
    try:
        explained = model.covariance_with(at, seen[latest_first], GAUSS_NEWTON)
        weights = model.work.precision[latest_first]
        root = np.linalg.cholesky(np.diag(weights) - weights[:, None] * explained * weights)
    except np.linalg.LinAlgError:
        return ahead
    ahead[latest_first] = solve_triangular(root, weights * residuals[latest_first], lower=True)
    return ahead
