"""The seeded search for the best of several optima."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.inference.fit.unknowns import Unknowns
from solvers.inference.optimiser import SAME_NLL, EstimationProblem, Optima, minimise

# Each kind of start: the factor within which it is drawn, and the chance that an unknown is drawn
# around the size of the data or its inverse, as capacities and densities are in other units.
_KINDS = ((3.0, 0.0), (10.0, 0.5), (10.0, 0.0), (100.0, 0.0), (1e5, 0.0))
# Screening a point takes one run, and a search from it hundreds, so many are screened.
_CANDIDATES_FOR_EACH_START = 100
# Basin hopping moves one unknown by up to this factor, for as many rounds as bring a gain.
_LONGEST_HOP = 5.0
_MOST_HOP_ROUNDS = 4
# Most starts lead nowhere, so each gets few steps, and only the leaders are taken to the end.
_STEPS_AFTER_HOP, _STEPS_IN_STAGE, _STEPS_OF_TRIAL = 8, 12, 40
_LEADERS = 3


def multistart(
    stages: Sequence[EstimationProblem], unknowns: Unknowns, restarts: int, seed: int
) -> Optima:
    """Return the optima from the guess, from screened random points, and from basin hopping.

    `stages` fit ever more of each series, and the last all of it. Half of the restarts pass
    through them all, since a cycle's first oscillations have one optimum where the whole has many.
    """
    random, problem = np.random.default_rng(seed), stages[-1]
    guess = unknowns.point(unknowns.guess)[None]
    starts = [guess, *_screened(problem, unknowns, restarts - restarts // 2, random)]
    if restarts > 1:
        staged = np.vstack([guess, *_screened(stages[0], unknowns, restarts // 2 - 1, random)])
        for stage in stages[:-1]:
            staged = minimise(stage, staged, most_steps=_STEPS_IN_STAGE).points
        starts.append(staged)
    optima = minimise(problem, np.vstack(starts), most_steps=_STEPS_OF_TRIAL)
    if not np.isfinite(optima.nll).any():
        raise InputError(
            "No values that were tried predict every observation: the run fails, or gives zero "
            "or less under lognormal error. Give closer values in 'parameters' and 'initial', "
            "or try normal error.",
            "parameters",
        )
    for _ in range(_MOST_HOP_ROUNDS if restarts else 0):
        least = optima.nll.min()
        optima = optima.joined(_hop(problem, optima.points[optima.best], restarts, random))
        if optima.nll.min() > least - SAME_NLL:
            break
    leaders = np.argsort(optima.nll, kind="stable")[:_LEADERS]
    for field, finished in zip(optima, minimise(problem, optima.points[leaders]), strict=True):
        field[leaders] = finished
    return optima


def _screened(
    problem: EstimationProblem, unknowns: Unknowns, count: int, random: np.random.Generator
) -> Iterator[Floats]:
    """Yield the best points of many of each kind, `count` in all."""
    for place, kind in enumerate(_KINDS):
        if share := len(range(place, count, len(_KINDS))):
            drawn = _drawn(unknowns, *kind, share * _CANDIDATES_FOR_EACH_START, random)
            yield drawn[np.argsort(problem.nll(drawn), kind="stable")[:share]]


def _latin_hypercube(count: int, dimensions: int, random: np.random.Generator) -> Floats:
    """Return points in the unit cube, one in each of `count` slices of every axis."""
    # SciPy's is in scipy.stats, whose import would take much of the time allowed for a start.
    ranks = random.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    shares: Floats = (ranks + random.random(ranks.shape)) / count
    return shares


def _drawn(
    unknowns: Unknowns, spread: float, rescaled: float, count: int, random: np.random.Generator
) -> Floats:
    """Return random points within a factor `spread` of their centres, with the guess's sign."""
    shape = count, len(unknowns.names)
    signs = np.where(unknowns.guess, np.sign(unknowns.guess), np.where(unknowns.high > 0, 1, -1))
    like_data = unknowns.data_size ** random.choice([-1.0, 1.0], shape)
    centres = signs * np.where(random.random(shape) < rescaled, like_data, unknowns.size)
    ends = np.clip([centres / spread, centres * spread], unknowns.low, unknowns.high)
    first, last = unknowns.point(ends)
    points: Floats = first + _latin_hypercube(*shape, random) * (last - first)
    return np.clip(points, *unknowns.search_ends())


def _hop(
    problem: EstimationProblem, point: Floats, restarts: int, random: np.random.Generator
) -> Optima:
    """Return the optima found by moving one unknown far, refitting the others, and releasing it.

    Optima often lie in a row along one narrow ridge, as those of a lag do. Random points seldom
    land on the ridge, but these do.
    """
    count = len(point)
    each = max(2, 2 * restarts // count)
    hops = math.log(_LONGEST_HOP) * (2 * _latin_hypercube(each, count, random).ravel() - 1)
    fixed = np.tile(np.eye(count, dtype=bool), (each, 1))
    landed = minimise(
        problem, point + fixed * hops[:, None], fixed=fixed, most_steps=_STEPS_AFTER_HOP
    )
    promising = np.argsort(landed.nll, kind="stable")[: (restarts + 1) // 2]
    return minimise(problem, landed.points[promising], most_steps=_STEPS_OF_TRIAL)
