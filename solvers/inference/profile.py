"""Intervals from the profile likelihood, which follow a curved ridge and show an open one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import SAME_NLL, EstimationProblem, Optima, minimise


@dataclass(frozen=True)
class _Tolerances:
    # How near the critical height a limit must be, as a share of it, unless the caller says.
    precision: float = 2e-3
    # The refits' tolerance in nll is this many times smaller, so that their error does not count.
    refit_margin: float = 100
    # Budgets: of steps in one profile, and of profiles when each turns up a better optimum.
    most_steps: int = 40
    most_profiles: int = 4
    # A step changes its unknown by a factor of e³ at most, and the others by e⁶, or the refit would
    # start too far from the ridge. The shortest is rounding.
    longest_step: float = 3.0
    longest_prediction: float = 6.0
    shortest_step: float = 1e-13
    # Safeguards on the secant, as multiples of the last step: how far the next may grow from inside
    # the interval, its range after an overshoot, and how far a limit may be extrapolated.
    most_growth: float = 3
    retreat: tuple[float, float] = (0.2, 0.95)
    most_extrapolation: float = 2
    # Keeps the secant finite on a flat profile.
    least_climb: float = 1e-9
    # Added to the Hessian's diagonal so that it can be inverted, a little above rounding.
    ridge: float = 1e-12


_TOLERANCES = _Tolerances()


class LikelihoodProfile(NamedTuple):
    # Indexed [lower or upper, unknown]: where the profile crosses its threshold, or ∓infinity if
    # it reaches the end of its range first, or NaN if it could not be followed.
    limits: Floats
    # A point that fits better than the supposed optimum, if one turned up.
    better: Floats | None


def critical_delta_nll(likelihood: Likelihood, confidence: float) -> float:
    """Return the rise in nll at an interval's ends: n/2 · ln(1 + t² / df).

    It is exact for a linear model, where the usual χ² / 2 covers too seldom with few data.
    Several variances count as one average series.
    """
    from scipy.special import stdtrit

    size = likelihood.size / likelihood.variance_count
    degrees_of_freedom = likelihood.degrees_of_freedom / likelihood.variance_count
    return (
        size
        / 2
        * math.log1p(
            float(stdtrit(degrees_of_freedom, (1 + confidence) / 2)) ** 2 / degrees_of_freedom
        )
    )


def covariance(problem: EstimationProblem, point: Floats) -> Floats:
    """Return the linearised covariance: huge, but finite, along directions that change nothing."""
    hessian = problem.local_quadratic(point[None], problem.observed).hessian[0]
    floor = np.diag(_TOLERANCES.ridge * hessian.diagonal() + _TOLERANCES.ridge)
    inverse: Floats = np.linalg.inv(hessian + floor).astype(float)
    return inverse


def profile_best(
    problem: EstimationProblem,
    optima: Optima,
    delta_nll: float,
    ends_around: Callable[[Floats], Floats],
    precision: float = _TOLERANCES.precision,
) -> tuple[Optima, Floats]:
    """Return the optima, with any better ones that profiling finds, and the limits of the best."""
    for _ in range(_TOLERANCES.most_profiles):
        point = optima.points[optima.best]
        limits, better = profile(problem, point, delta_nll, ends_around(point), precision)
        if better is None:
            break
        optima = optima.joined(minimise(problem, better[None]))
    return optima, limits


def profile(
    problem: EstimationProblem,
    point: Floats,
    delta_nll: float,
    ends: Floats,
    precision: float = _TOLERANCES.precision,
) -> LikelihoodProfile:
    """Return where the nll has risen by `delta_nll`, each way along each unknown, within `ends`.

    Each step refits the other unknowns. A secant aims at a height √((nll − optimum) / delta_nll) of
    1, which is a straight line in a linear model. It only ever advances from a point inside the
    interval, since a refit that lost the ridge after a long step would otherwise pass for a bound.
    """
    count, least = len(point), float(problem.terms(point).nll)
    # One row for each side of each unknown.
    own, sides = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    fixed, end = np.eye(count, dtype=bool)[own], ends.ravel()
    covariances = covariance(problem, point)
    tangent = sides[:, None] * (covariances / covariances.diagonal()[:, None])[own]
    next_step = np.minimum(np.sqrt(2 * delta_nll * covariances.diagonal()), 1)[own]
    inside, height = np.tile(point, (2 * count, 1)), np.zeros(2 * count)
    limits, rows = np.full(2 * count, np.nan), np.arange(2 * count)
    reach, tolerance = _TOLERANCES.longest_prediction, precision / _TOLERANCES.refit_margin
    for _ in range(_TOLERANCES.most_steps):
        room = sides[rows] * (end[rows] - inside[rows, own[rows]])
        arrived = room <= _TOLERANCES.shortest_step
        limits[rows[arrived]] = sides[rows[arrived]] * np.inf
        going = ~arrived & (next_step[rows] > _TOLERANCES.shortest_step)
        rows, step = rows[going], np.minimum(next_step[rows], room)[going]
        if not len(rows):
            break
        predicted = inside[rows] + np.clip(tangent[rows] * step[:, None], -reach, reach)
        found = minimise(problem, predicted, fixed=fixed[rows], tolerance=tolerance)
        if found.nll.min() < least - SAME_NLL:
            return LikelihoodProfile(limits.reshape(2, count), found.points[found.nll.argmin()])

        reached = np.sqrt(np.maximum(found.nll - least, 0) / delta_nll)
        # The share of this step at which the secant meets the critical height.
        share = (1 - height[rows]) / np.maximum(reached - height[rows], _TOLERANCES.least_climb)
        within = reached < 1
        onward = np.minimum(share - 1, _TOLERANCES.most_growth)
        factor = np.where(within, onward, np.clip(share, *_TOLERANCES.retreat))
        next_step[rows] = np.minimum(step * factor, _TOLERANCES.longest_step)
        # Noise in the runs, or a threshold in the model, can make the profile jump.
        distance = abs(inside - point)[rows, own[rows]]
        jumped = ~within & np.isfinite(reached) & (step < precision * distance)
        done = jumped | (abs(reached - 1) < precision)
        remaining = step * np.minimum(share, _TOLERANCES.most_extrapolation)
        crossing = inside[rows, own[rows]] + sides[rows] * remaining
        limits[rows[done]] = np.clip(crossing, *ends[:, own[rows]])[done]
        moved = rows[within]
        tangent[moved] = (found.points[within] - inside[moved]) / step[within, None]
        inside[moved], height[moved] = found.points[within], reached[within]
        rows = rows[~done]
    return LikelihoodProfile(limits.reshape(2, count), None)
