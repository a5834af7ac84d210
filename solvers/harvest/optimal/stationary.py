"""Finds the steady states that meet Pontryagin's conditions, with no start asked of the user.

A face is the set of states in which the same populations are absent.
"""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint
from solvers.harvest.sampling import SteadyStateSample, sample_steady_states

# These trade the chance of missing a solution against time: each start is one nonlinear solve.
_MOST_FACES, _STARTS_ON_A_FACE, _STARTS_FOR_A_FLEET = 8, 5, 3
# Starts nearer than this, by `distance`, lead to the same place.
_NEAR = 0.2
# Discount rates, as shares of the slowest stock's turnover, that lead down to a rate near zero.
_HOMOTOPY = np.geomspace(3e-2, 3e-4, 5)
# A stock is fading if it falls in proportion to the rate, give or take this share for curvature.
_PROPORTIONAL = 0.05
_QUADRATIC = 3  # the points that a quadratic extrapolation needs


def distance(fishery: Fishery, points: StationaryPoint, point: StationaryPoint) -> Floats:
    """Return the greatest difference in log stock or scaled effort: infinite between faces."""
    ratios = np.log(points.state / point.state)
    ratios[np.isnan(ratios)] = 0
    shifts = np.where(fishery.compiled.signed, (points.state - point.state) / fishery.sizes, ratios)
    shifts[..., fishery.effort_states] = 0
    efforts = (points.effort - point.effort) / fishery.effort_scales
    distances: Floats = np.abs(np.concatenate([shifts, efforts], axis=-1)).max(axis=-1)
    return distances


def stationary_points(conditions: Conditions) -> list[StationaryPoint]:
    """Return the solutions of Pontryagin's stationary conditions. The list may hold duplicates."""
    sample = sample_steady_states(conditions.fishery, *conditions.bounds.effort)
    if not len(sample.states):
        return []
    found = _multistart(conditions, sample)
    if len(np.unique(conditions.fishery.absent(sample.states), axis=0)) > 1:
        found += _near_a_boundary(conditions, sample)
    return found


def _multistart(conditions: Conditions, sample: SteadyStateSample) -> list[StationaryPoint]:
    """Return each face's solutions, from the samples nearest to optimal and the richest in turn."""
    fishery = conditions.fishery
    guesses, errors = conditions.guess(sample.states, sample.efforts)
    profits = np.nan_to_num(fishery.accounts(sample.states, sample.efforts).profit.sum(axis=1))
    absent, solutions = fishery.absent(sample.states), []
    for face in sorted(np.unique(absent, axis=0), key=np.sum)[:_MOST_FACES]:
        untried = (absent == face).all(axis=1) & np.isfinite(errors)
        for attempt in range(_STARTS_ON_A_FACE + _STARTS_FOR_A_FLEET * len(fishery.fleets)):
            current_context().check()
            if not untried.any():
                break
            place = np.where(untried, -profits if attempt % 2 else errors, np.inf).argmin()
            start = StationaryPoint(**{name: rows[place] for name, rows in vars(guesses).items()})
            untried &= distance(fishery, guesses, start) > _NEAR
            if (solution := conditions.solve(start)) is not None:
                solutions.append(solution)
                untried &= distance(fishery, guesses, solution) > _NEAR / 2
    return solutions


def _near_a_boundary(conditions: Conditions, sample: SteadyStateSample) -> list[StationaryPoint]:
    """Return optima that keep a species rare, found at a higher discount rate and followed down.

    Its level falls with the rate, so without discounting it is absent, and just kept out.
    """
    fishery, target = conditions.fishery, conditions.discount
    _, flows = fishery.steady.rhs(fishery.sizes, fishery.parameters(fishery.min_effort))
    turnovers = np.delete(flows / fishery.sizes, fishery.effort_states)
    rates = _HOMOTOPY * turnovers[turnovers > 0].min(initial=np.inf)
    stages = [
        Conditions(fishery, replace(target, rate=rate), conditions.bounds)
        for rate in rates[(rates > target.rate) & np.isfinite(rates)].tolist()
    ]
    if not stages:
        return []
    found = []
    for first in _multistart(stages[0], sample):
        trail = [first]
        for stage in stages[1:]:
            if (point := stage.solve(trail[-1])) is None:
                break
            trail.append(point)
        last, before = trail[-1], trail[-2] if len(trail) > 1 else first
        fall = _HOMOTOPY[1] / _HOMOTOPY[0]
        fading = np.abs(last.state / before.state / fall - 1) < _PROPORTIONAL
        # Without discounting a fading stock is exactly zero, which no solve on its face can reach.
        solvable = target.rate > 0 or not fading.any()
        if solvable and (solution := conditions.solve(last)) is not None:
            found.append(solution)
        elif fading.any() and len(trail) >= _QUADRATIC:
            share = target.rate / rates[len(trail) - 1]
            found.append(_extrapolated(trail[-_QUADRATIC:], share, fading))
    return found


def _extrapolated(trail: list[StationaryPoint], share: float, fading: Bools) -> StationaryPoint:
    """Return the optimum at a share of the last one's discount rate, too faint to solve for."""
    last, rates = trail[-1], _HOMOTOPY[:_QUADRATIC] / _HOMOTOPY[_QUADRATIC - 1]
    weights = np.linalg.solve(np.vander(rates).T, np.vander([share], _QUADRATIC)[0])

    def carried(values: list[Floats]) -> Floats:
        # By differences, so that what sits on a bound stays exactly there.
        moved: Floats = values[-1] + weights @ (np.array(values) - values[-1])
        return moved

    prices = carried([point.shadow_prices for point in trail])
    return StationaryPoint(
        state=np.where(fading, share * last.state, carried([point.state for point in trail])),
        shadow_prices=np.where(fading, last.shadow_prices / share if share else 0.0, prices),
        effort=carried([point.effort for point in trail]),
        multipliers=carried([point.multipliers for point in trail]),
    )
