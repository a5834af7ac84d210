"""Levenberg-Marquardt within bounds, for many problems at once.

Restarts, profile points and bootstrap refits are each a row, and all rows take their steps
together. SciPy's solvers take one problem at a time, and would spend their time in Python.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.inference.likelihood import Likelihood, LikelihoodTerms

# Optima whose nll differ by less than this count as one: ten times what convergence may leave.
SAME_NLL = 1e-3
# 16 MB for each array of a block of rows.
_FLOATS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class _Tolerances:
    # In units of nll: the predicted gain at which a search stops, far below any that matters.
    stop: float = 1e-9
    # The most gain that a converged row may leave, which is 0.014 of a standard error away.
    converged: float = 1e-4
    # Rows this close in nll differ only by where they happened to stop.
    tied: float = 1e-6
    # A budget, which only a row creeping along a flat ridge uses up.
    most_steps: int = 200
    # A factor of e² in an unknown. The local model is seldom good for longer.
    longest_step: float = 2.0
    # As shares of the largest eigenvalue: Marquardt's usual start, and the size of rounding.
    first_damping: float = 1e-3
    least_damping: float = 1e-15
    # The gain ratio, actual over predicted, above which a step is good, and above which it is fair.
    good_ratio: float = 0.7
    fair_ratio: float = 0.3
    # Factors on the damping after a good, fair, poor and rejected step. They are empirical: larger
    # changes adapt sooner, and overshoot more often.
    damping_factors: tuple[float, float, float, float] = (0.15, 1, 3, 8)
    # Keeps a step finite where the Hessian is all zeros.
    least_eigenvalue: float = 1e-100


_TOLERANCES = _Tolerances()


class LocalQuadratic(NamedTuple):
    """The nll near each row's point, with the Gauss-Newton approximation of its Hessian."""

    nll: Floats
    gradient: Floats
    hessian: Floats

    def of(self, rows: Ints | Bools) -> "LocalQuadratic":
        return LocalQuadratic(*(part[rows] for part in self))

    def put(self, rows: Ints | Bools, other: "LocalQuadratic") -> None:
        for part, new in zip(self, other, strict=True):
            part[rows] = new


class Optima(NamedTuple):
    """Where each row's search ended."""

    points: Floats
    nll: Floats
    converged: Bools

    @property
    def best(self) -> int:
        """The row with the least nll. Of rows that tie, the first that converged."""
        tied = self.nll <= self.nll.min() + _TOLERANCES.tied
        return int(np.argmax(tied * (1 + self.converged)))

    @property
    def agreeing(self) -> int:
        """How many rows reached the best optimum."""
        return int(np.sum(self.nll < self.nll.min() + SAME_NLL))

    def joined(self, *others: "Optima") -> "Optima":
        return Optima(*map(np.concatenate, zip(self, *others, strict=True)))


@dataclass(frozen=True, eq=False)
class EstimationProblem:
    """An nll to minimise, in coordinates like logarithms: a step of 1 is large in any units."""

    # From points [row, unknown] to [row, observation], with NaN where there is no prediction.
    # Any further columns are penalties, which add half their squares to the nll.
    predict: Callable[[Floats], Floats]
    observed: Floats
    likelihood: Likelihood
    lower: Floats
    upper: Floats
    # The step of central differences: about the cube root of rounding, where their error is least.
    difference: float = 1e-5
    # Below this share of the largest eigenvalue there is only the error of those differences.
    resolution: float = 1e-8

    @property
    def rows_at_once(self) -> int:
        """How many rows can be differenced together in modest memory."""
        return max(1, _FLOATS_AT_ONCE // ((2 * len(self.lower) + 1) * len(self.observed)))

    def terms(self, point: Floats) -> LikelihoodTerms:
        """Return the likelihood at a single point, without the axis of rows."""
        with np.errstate(all="ignore"):
            rows = self._terms_of(self.predict(point[None]), self.observed)
        return LikelihoodTerms(*(part[0] for part in rows))

    def nll(self, points: Floats) -> Floats:
        """Return the nll at each point, which is infinite where there is no prediction."""
        parts = []
        for first in range(0, len(points), self.rows_at_once):
            current_context().check()
            with np.errstate(all="ignore"):
                predicted = self.predict(points[first : first + self.rows_at_once])
                parts.append(self._terms_of(predicted, self.observed).nll)
        return np.concatenate(parts)

    def local_quadratic(self, points: Floats, observed: Floats) -> LocalQuadratic:
        """Return the nll, gradient and Hessian at each point, from central differences."""
        unknowns = points.shape[1]
        size, likelihood = len(self.observed), self.likelihood
        shifts = self.difference * np.eye(unknowns)
        above = np.minimum(points[:, None] + shifts, self.upper)
        below = np.maximum(points[:, None] - shifts, self.lower)
        stencil = np.concatenate([points[:, None], above, below], axis=1)
        with np.errstate(all="ignore"):
            predicted = self.predict(stencil.reshape(-1, unknowns)).reshape(*stencil.shape[:2], -1)
            terms = self._terms_of(predicted[:, 0], observed)
            jacobian = predicted[:, 1 : unknowns + 1] - predicted[:, unknowns + 1 :]
            jacobian /= (above - below).diagonal(axis1=1, axis2=2)[..., None]
            data, weights = jacobian[..., :size], terms.weights[:, None]
            if likelihood.has_offsets:
                data -= likelihood.per_observation(likelihood.offsets(data, weights))
            roots = np.sqrt(terms.weights)
            data *= roots[:, None]
            misfit = np.hstack([-terms.residuals * roots, predicted[:, 0, size:]])
            gradient = np.einsum("rpn,rn->rp", jacobian, misfit)
            hessian = np.einsum("rpn,rqn->rpq", jacobian, jacobian)
        usable = np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(terms.nll)
        gradient[~usable], hessian[~usable] = 0, 0
        return LocalQuadratic(np.where(usable, terms.nll, np.inf), gradient, hessian)

    def _terms_of(self, predicted: Floats, observed: Floats) -> LikelihoodTerms:
        size = len(self.observed)
        terms = self.likelihood.terms(observed - predicted[:, :size])
        nll = terms.nll + (predicted[:, size:] ** 2).sum(axis=1) / 2
        return terms._replace(nll=np.where(np.isnan(nll), np.inf, nll))


def minimise(
    problem: EstimationProblem,
    starts: Floats,
    *,
    observed: Floats | None = None,
    fixed: Bools | None = None,
    tolerance: float = _TOLERANCES.stop,
    most_steps: int = _TOLERANCES.most_steps,
) -> Optima:
    """Return the local optimum reached from each start.

    Each row may have its own `observed` data, and coordinates that stay `fixed` at its start.
    """
    shape = len(starts), len(problem.observed)
    data = np.broadcast_to(problem.observed if observed is None else observed, shape)
    if fixed is None:
        fixed = np.zeros(starts.shape, bool)
    size = problem.rows_at_once
    blocks = [slice(first, first + size) for first in range(0, len(starts), size)]
    parts = [
        _levenberg_marquardt(problem, starts[rows], data[rows], fixed[rows], tolerance, most_steps)
        for rows in blocks
    ]
    return Optima.joined(*parts)


def _levenberg_marquardt(
    problem: EstimationProblem,
    starts: Floats,
    observed: Floats,
    fixed: Bools,
    tolerance: float,
    steps: int,
) -> Optima:
    points = np.clip(starts, problem.lower, problem.upper)
    local = problem.local_quadratic(points, observed)
    damping = np.full(len(points), _TOLERANCES.first_damping)
    rows = np.flatnonzero(np.isfinite(local.nll))
    for _ in range(steps):
        current_context().check()
        axes = _PrincipalAxes(problem, points[rows], local.of(rows), fixed[rows])
        going = axes.gain(_TOLERANCES.least_damping) > tolerance
        rows, step = rows[going], axes.step(damping[rows])[going]
        if not len(rows):
            break
        trial = np.clip(points[rows] + step, problem.lower, problem.upper)
        midway = local.gradient[rows] + np.einsum("rpq,rq->rp", local.hessian[rows], step) / 2
        predicted = -(midway * step).sum(axis=1)
        good, fair = _TOLERANCES.good_ratio * predicted, _TOLERANCES.fair_ratio * predicted

        found = problem.local_quadratic(trial, observed[rows])
        # A second-order correction: a straight step climbs the wall of a curved valley, and a short
        # second one comes down.
        poor = np.isfinite(found.nll) & (local.nll[rows] - found.nll < fair)
        poor &= predicted > tolerance
        if poor.any():
            axes = _PrincipalAxes(problem, trial[poor], found.of(poor), fixed[rows[poor]])
            correction = axes.step(np.maximum(damping[rows[poor]], _TOLERANCES.first_damping))
            trial[poor] = np.clip(trial[poor] + correction, problem.lower, problem.upper)
            found.put(poor, problem.local_quadratic(trial[poor], observed[rows[poor]]))
        gained = local.nll[rows] - found.nll
        better = gained > 0
        points[rows[better]] = trial[better]
        local.put(rows[better], found.of(better))
        *if_accepted, if_rejected = _TOLERANCES.damping_factors
        factor = np.select([gained > good, gained > fair, better], if_accepted, if_rejected)
        damping[rows] = np.maximum(damping[rows] * factor, _TOLERANCES.least_damping)
        rows = rows[(gained > fair) | (predicted > tolerance)]
    left = _PrincipalAxes(problem, points, local, fixed).gain(problem.resolution)
    return Optima(points, local.nll, np.isfinite(local.nll) & (left < _TOLERANCES.converged))


class _PrincipalAxes:
    """The local model of the nll along its principal axes, in the coordinates free to move."""

    def __init__(
        self, problem: EstimationProblem, points: Floats, local: LocalQuadratic, fixed: Bools
    ) -> None:
        blocked = np.where(local.gradient > 0, points <= problem.lower, points >= problem.upper)
        self._free = free = ~(fixed | blocked)
        eigenvalues, self._axes = np.linalg.eigh(local.hessian * free[:, None] * free[:, :, None])
        self._eigenvalues = np.maximum(eigenvalues, 0)
        self._scale = np.maximum(eigenvalues[:, -1:], _TOLERANCES.least_eigenvalue)
        self._gradient = np.einsum("rpq,rp->rq", self._axes, local.gradient * free)

    def step(self, damping: Floats) -> Floats:
        """Return each row's damped Gauss-Newton step, cut to the longest allowed."""
        along = self._gradient / (self._eigenvalues + damping[:, None] * self._scale)
        step: Floats = -np.einsum("rpq,rq->rp", self._axes, along) * self._free
        step /= np.maximum(abs(step).max(axis=1, keepdims=True) / _TOLERANCES.longest_step, 1)
        return step

    def gain(self, damping: float) -> Floats:
        """Return the fall in nll that the local model predicts for each row, at this damping."""
        gains: Floats = self._gradient**2 / (self._eigenvalues + damping * self._scale) / 2
        return np.asarray(gains.sum(axis=1))
