"""The parametric bootstrap: refits to data simulated from a fit."""

from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.inference.optimiser import EstimationProblem, Optima, minimise

# Enough rows to hide Python's overhead, and few enough to share a large bootstrap among workers.
_REPLICATES_IN_A_CHUNK = 1000
# In units of nll. A replicate is then within a thousandth of a standard error of its optimum.
_NLL_TOLERANCE = 1e-6


class Replicates(NamedTuple):
    # One row for each replicate that converged, unless most did not.
    points: Floats
    requested: int
    failed: int

    @property
    def warnings(self) -> list[AnswerWarning]:
        if not self.failed:
            return []
        sequel = (
            "and are left out" if len(self.points) else "so the rest would mislead and are unused"
        )
        message = (
            f"{self.failed} of {self.requested} bootstrap replicates did not converge, {sequel}."
        )
        return [AnswerWarning("failed_refits", message)]


def bootstrap(
    problem: EstimationProblem,
    point: Floats,
    count: int,
    seed: int,
    progress: tuple[float, float] = (0.0, 1.0),
) -> Replicates:
    """Return the optima of `count` data sets simulated from the fit at `point`."""
    if not count:
        return Replicates(np.empty((0, len(point))), 0, 0)
    size = min(_REPLICATES_IN_A_CHUNK, problem.rows_at_once)
    chunks = [(first, min(size, count - first)) for first in range(0, count, size)]
    parts = current_context().map_chunks(partial(_refit, problem, point, seed), chunks, progress)
    points = np.concatenate([part.points[part.converged] for part in parts])
    failed = count - len(points)
    return Replicates(points[:0] if failed > count / 2 else points, count, failed)


def _refit(problem: EstimationProblem, point: Floats, seed: int, chunk: tuple[int, int]) -> Optima:
    """Return the optima of one chunk, which is its first replicate's number and a count."""
    first, count = chunk
    terms = problem.terms(point)
    noise = problem.likelihood.noise(terms, count, np.random.default_rng([seed, first]))
    simulated = problem.observed - terms.residuals + noise
    return minimise(
        problem, np.tile(point, (count, 1)), observed=simulated, tolerance=_NLL_TOLERANCE
    )
