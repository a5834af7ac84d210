"""Finds the steady states that meet Pontryagin's conditions, with no start asked of the user."""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.fishery import Fishery, Survey
from solvers.harvest.optimal.pontryagin import Conditions, Point

_STARTS_ON_A_FACE, _STARTS_FOR_A_FLEET = 5, 3
_MOST_FACES = 8
# Starts nearer than this, in logarithms of states and in effort scales, lead to the same place.
_NEAR = 0.2
# Discount rates, as shares of the slowest stock's turnover, that lead down to a rate near zero.
_EASING = np.geomspace(3e-2, 3e-4, 5)


def distance(fishery: Fishery, points: Point, point: Point) -> Floats:
    """Infinite between faces."""
    ratios = np.log(points.state / point.state)
    ratios[np.isnan(ratios)] = 0
    shifts = np.where(fishery.compiled.signed, (points.state - point.state) / fishery.sizes, ratios)
    shifts[..., fishery.followers] = 0
    efforts = (points.effort - point.effort) / fishery.effort_scales
    distances: Floats = np.abs(np.concatenate([shifts, efforts], axis=-1)).max(axis=-1)
    return distances


def stationary_points(conditions: Conditions) -> list[Point]:
    """Repeats are possible."""
    survey = conditions.fishery.survey(*conditions.bounds.effort)
    if not len(survey.states):
        return []
    found = _search(conditions, survey)
    if len(np.unique(conditions.fishery.absent(survey.states), axis=0)) > 1:
        found += _near_a_boundary(conditions, survey)
    return found


def _search(conditions: Conditions, survey: Survey) -> list[Point]:
    """On each face, start in turn from the surveyed states nearest to optimal and the richest."""
    fishery = conditions.fishery
    guesses, errors = conditions.guess(survey.states, survey.efforts)
    profits = np.nan_to_num(fishery.accounts(survey.states, survey.efforts).profit.sum(axis=1))
    absent, solutions = fishery.absent(survey.states), []
    for face in sorted(np.unique(absent, axis=0), key=np.sum)[:_MOST_FACES]:
        untried = (absent == face).all(axis=1) & np.isfinite(errors)
        for attempt in range(_STARTS_ON_A_FACE + _STARTS_FOR_A_FLEET * len(fishery.fleets)):
            current_context().check()
            if not untried.any():
                break
            place = np.where(untried, -profits if attempt % 2 else errors, np.inf).argmin()
            start = Point(*(array[place] for array in vars(guesses).values()))
            untried &= distance(fishery, guesses, start) > _NEAR
            if (solution := conditions.solve(start)) is not None:
                solutions.append(solution)
                untried &= distance(fishery, guesses, solution) > _NEAR / 2
    return solutions


def _near_a_boundary(conditions: Conditions, survey: Survey) -> list[Point]:
    """Optima at which a species is kept rare, found at a higher discount rate and followed down.

    Its level falls with the rate, so without discounting it is absent, and just kept out.
    """
    fishery, target = conditions.fishery, conditions.discount
    _, flows = fishery.steady.rhs(fishery.sizes, fishery.parameters(fishery.lowest))
    turnovers = np.delete(flows / fishery.sizes, fishery.followers)
    rates = _EASING * turnovers[turnovers > 0].min(initial=np.inf)
    stages = [
        Conditions(fishery, replace(target, rate=rate), conditions.bounds)
        for rate in rates[(rates > target.rate) & np.isfinite(rates)].tolist()
    ]
    found = []
    for first in _search(stages[0], survey) if stages else ():
        trail = [first]
        for stage in stages[1:]:
            if (point := stage.solve(trail[-1])) is None:
                break
            trail.append(point)
        ratio = _EASING[1] / _EASING[0]
        fading = np.abs(trail[-1].state / trail[-2:][0].state / ratio - 1) < 0.05
        if solution := None if fading.any() and not target.rate else conditions.solve(trail[-1]):
            found.append(solution)
        elif fading.any() and len(trail) > 2:
            found.append(_extrapolated(trail[-3:], target.rate / rates[len(trail) - 1], fading))
    return found


def _extrapolated(trail: list[Point], share: float, fading: Bools) -> Point:
    """The optimum at a share of the last one's discount rate, too faint to solve for."""
    last, rates = trail[-1], _EASING[:3] / _EASING[2]
    weights = np.linalg.solve(np.vander(rates).T, np.vander([share], 3)[0])

    def carried(values: list[Floats]) -> Floats:
        # By differences, so that what sits on a bound stays exactly there.
        moved: Floats = values[-1] + weights @ (np.array(values) - values[-1])
        return moved

    state = np.where(fading, share * last.state, carried([point.state for point in trail]))
    prices = carried([point.prices for point in trail])
    return Point(
        state,
        np.where(fading, last.prices / share if share else 0.0, prices),
        carried([point.effort for point in trail]),
        carried([point.multipliers for point in trail]),
    )
