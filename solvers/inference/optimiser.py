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
from solvers.inference.likelihood import Likelihood, Score

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
# In units of nll: the gain at which a search stops, and the most that a converged one may leave.
_TOLERANCE, _CONVERGED_WITHIN = 1e-9, 1e-4
_TIED_WITHIN = 1e-6
# Optima whose nll differ by less than this count as one.
SAME_NLL = 1e-3
# Relative to the largest curvature.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-15
_FLOATS_AT_ONCE = 1 << 21


class Slope(NamedTuple):
    """The nll near each row's point, with Gauss and Newton's approximation of its curvature."""

    nll: Floats
    gradient: Floats
    curvature: Floats

    def of(self, rows: Ints | Bools) -> "Slope":
        return Slope(*(part[rows] for part in self))

    def put(self, rows: Ints | Bools, other: "Slope") -> None:
        for part, new in zip(self, other, strict=True):
            part[rows] = new


class Optima(NamedTuple):
    points: Floats
    nll: Floats
    converged: Bools

    @property
    def best(self) -> int:
        """The row with the least nll. Of rows that tie, the first that converged."""
        tied = self.nll <= self.nll.min() + _TIED_WITHIN
        return int(np.argmax(tied * (1 + self.converged)))

    @property
    def agreeing(self) -> int:
        """How many rows reached the best optimum."""
        return int(np.sum(self.nll < self.nll.min() + SAME_NLL))

    def joined(self, *others: "Optima") -> "Optima":
        return Optima(*map(np.concatenate, zip(self, *others, strict=True)))


@dataclass(frozen=True, eq=False)
class Problem:
    """Its coordinates should be like logarithms: a step of 1 is large, whatever the units."""

    # From points [row, unknown] to [row, observation], with NaN where there is no prediction.
    # Any further columns are penalties, which add half their squares to the nll.
    predict: Callable[[Floats], Floats]
    observed: Floats
    likelihood: Likelihood
    lower: Floats
    upper: Floats
    # The step of central differences.
    difference: float = 1e-5
    # Below this share of the largest curvature there is only the error of those differences.
    resolution: float = 1e-8

    @property
    def rows_at_once(self) -> int:
        """How many rows can be differenced together in modest memory."""
        return max(1, _FLOATS_AT_ONCE // ((2 * len(self.lower) + 1) * len(self.observed)))

    def score(self, point: Floats) -> Score:
        """At a single point, without the axis of rows."""
        with np.errstate(all="ignore"):
            rows = self._scored(self.predict(point[None]), self.observed)
        return Score(*(part[0] for part in rows))

    def nll(self, points: Floats) -> Floats:
        parts = []
        for first in range(0, len(points), self.rows_at_once):
            current_context().check()
            with np.errstate(all="ignore"):
                predicted = self.predict(points[first : first + self.rows_at_once])
                parts.append(self._scored(predicted, self.observed).nll)
        return np.concatenate(parts)

    def slope(self, points: Floats, observed: Floats) -> Slope:
        unknowns = points.shape[1]
        size, likelihood = len(self.observed), self.likelihood
        shifts = self.difference * np.eye(unknowns)
        above = np.minimum(points[:, None] + shifts, self.upper)
        below = np.maximum(points[:, None] - shifts, self.lower)
        stencil = np.concatenate([points[:, None], above, below], axis=1)
        with np.errstate(all="ignore"):
            predicted = self.predict(stencil.reshape(-1, unknowns)).reshape(*stencil.shape[:2], -1)
            score = self._scored(predicted[:, 0], observed)
            jacobian = predicted[:, 1 : unknowns + 1] - predicted[:, unknowns + 1 :]
            jacobian /= (above - below).diagonal(axis1=1, axis2=2)[..., None]
            data, weights = jacobian[..., :size], score.weights[:, None]
            if likelihood.has_offsets:
                data -= likelihood.spread(likelihood.offsets(data, weights))
            roots = np.sqrt(score.weights)
            data *= roots[:, None]
            misfit = np.hstack([-score.residuals * roots, predicted[:, 0, size:]])
            gradient = np.einsum("rpn,rn->rp", jacobian, misfit)
            curvature = np.einsum("rpn,rqn->rpq", jacobian, jacobian)
        usable = np.isfinite(curvature).all(axis=(1, 2)) & np.isfinite(score.nll)
        gradient[~usable], curvature[~usable] = 0, 0
        return Slope(np.where(usable, score.nll, np.inf), gradient, curvature)

    def _scored(self, predicted: Floats, observed: Floats) -> Score:
        size = len(self.observed)
        score = self.likelihood.score(observed - predicted[:, :size])
        nll = score.nll + (predicted[:, size:] ** 2).sum(axis=1) / 2
        return score._replace(nll=np.where(np.isnan(nll), np.inf, nll))


def minimise(
    problem: Problem,
    starts: Floats,
    *,
    observed: Floats | None = None,
    held: Bools | None = None,
    tolerance: float = _TOLERANCE,
    most_steps: int = _MOST_STEPS,
) -> Optima:
    """Each row may have its own `observed` data, and coordinates that are `held` at its start."""
    shape = len(starts), len(problem.observed)
    data = np.broadcast_to(problem.observed if observed is None else observed, shape)
    fixed = np.zeros(starts.shape, bool) if held is None else held
    size = problem.rows_at_once
    blocks = [slice(first, first + size) for first in range(0, len(starts), size)]
    parts = [
        _descend(problem, starts[rows], data[rows], fixed[rows], tolerance, most_steps)
        for rows in blocks
    ]
    return Optima.joined(*parts)


def _descend(
    problem: Problem, starts: Floats, observed: Floats, held: Bools, tolerance: float, steps: int
) -> Optima:
    points = np.clip(starts, problem.lower, problem.upper)
    slope = problem.slope(points, observed)
    damping = np.full(len(points), _FIRST_DAMPING)
    rows = np.flatnonzero(np.isfinite(slope.nll))
    for _ in range(steps):
        current_context().check()
        model = _Quadratic(problem, points[rows], slope.of(rows), held[rows])
        going = model.gain(_LEAST_DAMPING) > tolerance
        rows, step = rows[going], model.step(damping[rows])[going]
        if not len(rows):
            break
        trial = np.clip(points[rows] + step, problem.lower, problem.upper)
        pull = slope.gradient[rows] + np.einsum("rpq,rq->rp", slope.curvature[rows], step) / 2
        hoped = -(pull * step).sum(axis=1)

        found = problem.slope(trial, observed[rows])
        # A straight step climbs the wall of a curved valley, and a short second one comes down.
        poor = np.isfinite(found.nll) & (slope.nll[rows] - found.nll < 0.3 * hoped)
        if (poor := poor & (hoped > tolerance)).any():
            wall = _Quadratic(problem, trial[poor], found.of(poor), held[rows[poor]])
            down = trial[poor] + wall.step(np.maximum(damping[rows[poor]], _FIRST_DAMPING))
            trial[poor] = np.clip(down, problem.lower, problem.upper)
            found.put(poor, problem.slope(trial[poor], observed[rows[poor]]))
        gained = slope.nll[rows] - found.nll
        better = gained > 0
        points[rows[better]] = trial[better]
        slope.put(rows[better], found.of(better))
        change = np.select([gained > 0.7 * hoped, gained > 0.3 * hoped, better], [0.15, 1, 3], 8)
        damping[rows] = np.maximum(damping[rows] * change, _LEAST_DAMPING)
        rows = rows[(gained > 0.3 * hoped) | (hoped > tolerance)]
    left = _Quadratic(problem, points, slope, held).gain(problem.resolution)
    return Optima(points, slope.nll, np.isfinite(slope.nll) & (left < _CONVERGED_WITHIN))


class _Quadratic:
    """The local model of the nll along its principal axes, in the coordinates free to move."""

    def __init__(self, problem: Problem, points: Floats, slope: Slope, held: Bools) -> None:
        blocked = np.where(slope.gradient > 0, points <= problem.lower, points >= problem.upper)
        self._free = free = ~(held | blocked)
        curvatures, self._axes = np.linalg.eigh(slope.curvature * free[:, None] * free[:, :, None])
        self._curvatures = np.maximum(curvatures, 0)
        self._scale = np.maximum(curvatures[:, -1:], 1e-100)
        self._pull = np.einsum("rpq,rp->rq", self._axes, slope.gradient * free)

    def step(self, damping: Floats) -> Floats:
        along = self._pull / (self._curvatures + damping[:, None] * self._scale)
        step: Floats = -np.einsum("rpq,rq->rp", self._axes, along) * self._free
        step /= np.maximum(abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        return step

    def gain(self, damping: float) -> Floats:
        gains: Floats = self._pull**2 / (self._curvatures + damping * self._scale) / 2
        return np.asarray(gains.sum(axis=1))
