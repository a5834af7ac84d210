"""Finds the steady states that meet Pontryagin's conditions, with no start asked of the user.

A face is the set of states in which the same populations are absent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.harvest.fishery import SAME_STATE, Fishery
from solvers.harvest.optimal.contacts import Surfaces
from solvers.harvest.optimal.one_sided import is_held
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint
from solvers.harvest.optimal.roots import solve_conditions
from solvers.harvest.sampling import SteadyStateSample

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


@dataclass(frozen=True)
class Solution:
    """A stationary point, with the conditions that it meets."""

    conditions: Conditions
    point: StationaryPoint


def stationary_points(conditions: Conditions, sample: SteadyStateSample) -> list[Solution]:
    """Return the solutions of Pontryagin's stationary conditions. The list may hold duplicates."""
    if not len(sample.states):
        return []
    found = _multistart(conditions, sample)
    if len(np.unique(conditions.fishery.absent(sample.states), axis=0)) > 1:
        found += _near_a_boundary(conditions, sample)
    return [*(Solution(conditions, point) for point in found), *_on_surfaces(conditions, sample)]


def _multistart(conditions: Conditions, sample: SteadyStateSample) -> list[StationaryPoint]:
    """Return each face's solutions, from the samples nearest to optimal and the richest in turn."""
    guesses, errors = conditions.guess(sample.states, sample.efforts)
    losses = np.where(np.isfinite(errors), -_profits(conditions.fishery, sample), np.inf)
    starts = _starts(conditions.fishery, guesses, errors, losses)
    return _distinct(conditions.fishery, solve_conditions(conditions, starts))


def _on_surfaces(conditions: Conditions, sample: SteadyStateSample) -> Iterator[Solution]:
    """Yield the maxima on kinks and thresholds, found from the samples nearest to each."""
    fishery, surfaces = conditions.fishery, Surfaces(conditions.fishery)
    profits = _profits(fishery, sample)
    inputs = conditions.inputs(conditions.unpriced(sample.states, sample.efforts))
    for contacts in surfaces.contact_sets(inputs[np.argsort(-profits)]):
        held = conditions.with_contacts(contacts)
        guesses, errors = held.guess(sample.states, sample.efforts)
        starts = _starts(fishery, guesses, surfaces.nearness(contacts, inputs), errors)
        solved = _distinct(fishery, solve_conditions(held, starts))
        yield from (Solution(held, point) for point in solved if is_held(held, point))


def _distinct(fishery: Fishery, points: list[StationaryPoint]) -> list[StationaryPoint]:
    kept: list[StationaryPoint] = []
    for point in points:
        if not any(distance(fishery, point, other) < SAME_STATE for other in kept):
            kept.append(point)
    return kept


def _profits(fishery: Fishery, sample: SteadyStateSample) -> Floats:
    profits: Floats = fishery.accounts(sample.states, sample.efforts).profit.sum(axis=1)
    return np.nan_to_num(profits)


def _starts(fishery: Fishery, guesses: StationaryPoint, *scores: Floats) -> StationaryPoint:
    """Return well-spread guesses on each face, taking the lowest by each score in turn."""
    absent, chosen = fishery.absent(guesses.state), []
    usable = np.isfinite(scores).all(axis=0)
    for face in sorted(np.unique(absent, axis=0), key=np.sum)[:_MOST_FACES]:
        places = np.flatnonzero((absent == face).all(axis=1) & usable)
        for attempt in range(_STARTS_ON_A_FACE + _STARTS_FOR_A_FLEET * len(fishery.fleets)):
            if not len(places):
                break
            chosen.append(int(places[scores[attempt % len(scores)][places].argmin()]))
            places = places[distance(fishery, guesses[places], guesses[chosen[-1]]) > _NEAR]
    return guesses[np.array(chosen, np.int64)]


def _followed(conditions: Conditions, start: StationaryPoint) -> StationaryPoint | None:
    """Return the solution that is reached from one start, if any."""
    row = StationaryPoint(**{name: part[None] for name, part in vars(start).items()})
    return next(iter(solve_conditions(conditions, row)), None)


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
            if (point := _followed(stage, trail[-1])) is None:
                break
            trail.append(point)
        last, before = trail[-1], trail[-2] if len(trail) > 1 else first
        fall = _HOMOTOPY[1] / _HOMOTOPY[0]
        fading = np.abs(last.state / before.state / fall - 1) < _PROPORTIONAL
        # Without discounting a fading stock is exactly zero, which no solve on its face can reach.
        solvable = target.rate > 0 or not fading.any()
        if solvable and (solution := _followed(conditions, last)) is not None:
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
