"""Intervals from the profile likelihood, which follow a curved ridge and show an open one."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import SAME_NLL, Problem, minimise

_MOST_ROUNDS = 40
_LONGEST_STRIDE, _SHORTEST_STRIDE = 3.0, 1e-13


class Profile(NamedTuple):
    # Indexed [lower or upper, unknown]: where the profile crosses its threshold, or ∓infinity if
    # it reaches the end of its range first, or NaN if it could not be followed.
    limits: Floats
    # A point that fits better than the supposed optimum, if one turned up.
    better: Floats | None


def threshold(likelihood: Likelihood, confidence: float) -> float:
    """The rise in nll at an interval's ends: n/2 · ln(1 + t² / df).

    It is exact for a linear model, where the usual χ² / 2 covers too seldom with few data.
    Several variances count as one average series.
    """
    from scipy.special import stdtrit

    size = likelihood.size / likelihood.variance_count
    freedom = likelihood.freedom / likelihood.variance_count
    return size / 2 * math.log1p(float(stdtrit(freedom, (1 + confidence) / 2)) ** 2 / freedom)


def covariance(problem: Problem, point: Floats) -> Floats:
    """Of the linearised model. It is huge, but finite, along directions that change nothing."""
    curvature = problem.slope(point[None], problem.observed).curvature[0]
    floor = np.diag(1e-12 * curvature.diagonal() + 1e-12)
    inverse: Floats = np.linalg.inv(curvature + floor).astype(float)
    return inverse


def profile(
    problem: Problem, point: Floats, rise: float, ends: Floats, precision: float = 2e-3
) -> Profile:
    """Walk each unknown both ways from the optimum towards its `ends`, refitting the others.

    The walk aims at √(nll − optimum) = √rise, which is a straight line in a linear model. It
    only ever advances from a point inside the interval, since a refit that lost the ridge after a
    long stride would otherwise pass for a bound.
    """
    count, least = len(point), float(problem.score(point).nll)
    own, sides = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    held, end = np.eye(count, dtype=bool)[own], ends.ravel()
    spread = covariance(problem, point)
    heading = sides[:, None] * (spread / spread.diagonal()[:, None])[own]
    stride = np.minimum(np.sqrt(2 * rise * spread.diagonal()), 1)[own]
    inside, height = np.tile(point, (2 * count, 1)), np.zeros(2 * count)
    limits, rows = np.full(2 * count, np.nan), np.arange(2 * count)
    for _ in range(_MOST_ROUNDS):
        room = sides[rows] * (end[rows] - inside[rows, own[rows]])
        arrived = room <= _SHORTEST_STRIDE
        limits[rows[arrived]] = sides[rows[arrived]] * np.inf
        going = ~arrived & (stride[rows] > _SHORTEST_STRIDE)
        rows, step = rows[going], np.minimum(stride[rows], room)[going]
        if not len(rows):
            break
        lead = np.clip(heading[rows] * step[:, None], -2 * _LONGEST_STRIDE, 2 * _LONGEST_STRIDE)
        found = minimise(problem, inside[rows] + lead, held=held[rows], tolerance=precision / 100)
        if found.nll.min() < least - SAME_NLL:
            return Profile(limits.reshape(2, count), found.points[found.nll.argmin()])

        reached = np.sqrt(np.maximum(found.nll - least, 0) / rise)
        # The share of this stride at which a straight line meets the threshold.
        share = (1 - height[rows]) / np.maximum(reached - height[rows], 1e-9)
        within = reached < 1
        stride[rows] = step * np.where(within, np.minimum(share - 1, 3), np.clip(share, 0.2, 0.95))
        stride[rows] = np.minimum(stride[rows], _LONGEST_STRIDE)
        # Noise in the runs, or a threshold in the model, can make the profile jump.
        walked = abs(inside - point)[rows, own[rows]]
        jumped = ~within & np.isfinite(reached) & (step < precision * walked)
        done = jumped | (abs(reached - 1) < precision)
        crossing = inside[rows, own[rows]] + sides[rows] * step * np.minimum(share, 2)
        limits[rows[done]] = np.clip(crossing, *ends[:, own[rows]])[done]
        moved = rows[within]
        heading[moved] = (found.points[within] - inside[moved]) / step[within, None]
        inside[moved], height[moved] = found.points[within], reached[within]
        rows = rows[~done]
    return Profile(limits.reshape(2, count), None)
