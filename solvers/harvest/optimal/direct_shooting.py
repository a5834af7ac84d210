"""Improves a policy until no small change within its bounds raises the present value.

Slopes come from one batch of runs, each with one level nudged. That needs no adjoint, so delays,
kinks and stiff equations are all met by the integrator that `trajectory` uses.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.optimal.present_value import Ledger, Runs

_SCOUTING, _ITERATIONS, _RESTARTS = 20, 1000, 12
_NUDGE = 1e-5
# Constraints aim this far inside, so that roundoff does not cross them.
_CLEARANCE = 1e-7
# The search is over when a full step downhill would move the scaled policy by less than this.
_SETTLED = 5e-4
# Where a fresh start gains nothing, a stride up to this is the error of the slopes.
_NOISE = 1e-2
# Steps times states, in one climb.
_MOST_WORK = {"request": 1e8, "job": 3e9}


@dataclass(frozen=True)
class Problem:
    """Arrays are indexed [start, instrument], like a policy."""

    ledger: Ledger
    low: Floats
    high: Floats
    # The size of a large change in each level, and each level's share of the discounted time.
    units: Floats
    weights: Floats
    money: float
    # Given runs, amounts of order 1 that may not be negative, indexed [run, constraint].
    slack: Callable[[Runs], Floats] | None


@dataclass(frozen=True)
class Summit:
    policy: Floats
    # −inf if no policy was found that keeps to the constraints.
    value: float
    converged: bool


def highest(problem: Problem, seeds: Floats, *, rugged: bool) -> tuple[Summit, Bools]:
    """The best policy found, and which seeds keep to the constraints. The first seed is steady.

    The problem need not be concave, so the two best seeds both climb a little way first. If it is
    `rugged`, a level stretch may be a saddle, so the result is shaken and climbed again.
    """
    runs = problem.ledger.run(seeds)
    allowed = np.asarray((problem.slack(runs) >= 0).all(1) if problem.slack else ~runs.depleted)
    order = np.lexsort((-np.nan_to_num(runs.values, nan=-np.inf), ~allowed))
    starts = list({seeds[place].tobytes(): seeds[place] for place in order}.values())[:2]
    # Levels that discounting hides from the search stay where they start, so they start steady.
    hidden = np.cumsum(problem.weights[::-1], axis=0)[::-1] < 1e-2
    starts = [np.where(hidden, seeds[0], start) for start in starts]
    scouted = max((_climb(problem, start, _SCOUTING) for start in starts), key=_height)
    current_context().progress(0.3)
    best = _climb(problem, scouted.policy, _ITERATIONS)
    if rugged:
        shake = 0.3 * problem.units * np.random.default_rng(0).uniform(-1, 1, problem.low.shape)
        shaken = np.clip(best.policy + shake, problem.low, problem.high)
        best = max(best, _climb(problem, shaken, _ITERATIONS), key=_height)
    return best, allowed


def _height(summit: Summit) -> float:
    return summit.value


def _climb(problem: Problem, start: Floats, iterations: int) -> Summit:
    """The answer is the best policy that was tried, so it is never worse than the start."""
    search = _Search(problem, start)
    search.cost(search.first)
    method = _climb_within_slack if problem.slack else _climb_freely
    if not len(search.first):
        return Summit(search.best, search.best_value, True)
    converged = False
    # Both methods can stall where the problem is not concave, and a fresh start frees them.
    with suppress(_ExhaustedError):
        for _ in range(1 if iterations == _SCOUTING else _RESTARTS):
            before, stride = search.best_value, method(search, iterations)
            stalled = search.best_value <= before + 1e-9 * problem.money
            converged = stride < (_NOISE if stalled else _SETTLED)
            if converged or stalled:
                break
    return Summit(search.best, search.best_value, converged)


def _climb_freely(search: "_Search", iterations: int) -> float:
    """Gives the length of a full step downhill from the best policy."""
    from scipy.optimize import Bounds, minimize

    minimize(
        search.cost,
        search.scaled(search.best),
        jac=search.slopes,
        method="L-BFGS-B",
        bounds=Bounds(search.low, search.high),
        options={"maxiter": iterations, "maxcor": 30, "ftol": 1e-11, "gtol": 1e-7},
    )
    best = search.scaled(search.best)
    stride = np.clip(best - search.slopes(best), search.low, search.high) - best
    return float(np.abs(stride).max())


def _climb_within_slack(search: "_Search", iterations: int) -> float:
    """Gives 0 at a maximum, and otherwise infinity."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    result = minimize(
        search.cost,
        search.scaled(search.best),
        jac=search.slopes,
        method="SLSQP",
        bounds=Bounds(search.low, search.high),
        constraints=NonlinearConstraint(search.slack, 0, np.inf, jac=search.slack_slopes),
        options={"maxiter": iterations, "ftol": 1e-10},
    )
    reached = result.success and search.cost(search.scaled(search.best)) < result.fun + 1e-6
    return 0.0 if reached else np.inf


class _ExhaustedError(Exception):
    """The search has used its budget."""


class _Search:
    """The problem in scaled levels. Scaling by the root of the weights evens out the discount."""

    def __init__(self, problem: Problem, start: Floats) -> None:
        self._problem, self.best, self.best_value = problem, start, -np.inf
        self._start, self._free = start, problem.high > problem.low
        self._units = problem.units[self._free]
        self._scales = self._units / np.sqrt(np.maximum(problem.weights[self._free], 1e-4))
        self.first, self.low, self.high = map(self.scaled, (start, problem.low, problem.high))
        self._work_left = _MOST_WORK["job" if current_context().tier == "job" else "request"]
        self._measured = self._sloped = b""
        self._measures = self._slopes = np.empty(0)

    def scaled(self, policy: Floats) -> Floats:
        scaled: Floats = (policy - self._start)[self._free] / self._scales
        return scaled

    def cost(self, scaled: Floats) -> float:
        return float(self._measure(scaled)[0])

    def slack(self, scaled: Floats) -> Floats:
        return self._measure(scaled)[1:] - _CLEARANCE

    def slopes(self, scaled: Floats) -> Floats:
        return np.array(self._differentiate(scaled)[0], np.float64)

    def slack_slopes(self, scaled: Floats) -> Floats:
        return self._differentiate(scaled)[1:].copy()

    def _policy(self, scaled: Floats) -> Floats:
        problem, policy = self._problem, self._start.copy()
        levels = self._start[self._free] + scaled * self._scales
        # Roundoff should not leave a closed fishery open by 1e-17.
        for bound in (problem.low[self._free], problem.high[self._free]):
            levels = np.where(np.abs(levels - bound) < 1e-10 * self._units, bound, levels)
        policy[self._free] = levels
        np.clip(policy, problem.low, problem.high, out=policy)
        return policy

    def _run(self, policies: Floats) -> Floats:
        """For each policy its cost, and then its slacks. NaN for a run that does not count."""
        current_context().check()
        if self._work_left < 0:
            raise _ExhaustedError
        runs = self._problem.ledger.run(policies)
        self._work_left -= runs.context
        costs = np.where(runs.depleted, np.nan, -runs.values / self._problem.money)[:, None]
        return np.hstack([costs, self._problem.slack(runs)]) if self._problem.slack else costs

    def _measure(self, scaled: Floats) -> Floats:
        if scaled.tobytes() != self._measured or not len(self._measures):
            policy = self._policy(scaled)
            (measures,) = self._run(policy[None])
            value = -measures[0] * self._problem.money
            if value > self.best_value and (measures[1:] >= 0).all():
                self.best, self.best_value = policy, float(value)
            self._measured = scaled.tobytes()
            self._measures = np.r_[
                np.nan_to_num(measures[0], nan=10), np.nan_to_num(measures[1:], nan=-10)
            ]
        return self._measures

    def _differentiate(self, scaled: Floats) -> Floats:
        if scaled.tobytes() != self._sloped:
            problem, policy = self._problem, self._policy(scaled)
            levels = policy[self._free]
            above, below = problem.high[self._free] - levels, levels - problem.low[self._free]
            nudges = np.where(above >= below, 1, -1) * np.minimum(
                _NUDGE * self._units, np.maximum(above, below) / 2
            )
            policies = np.repeat(policy[None], len(nudges) + 1, axis=0)
            policies[(np.arange(1, len(policies)), *np.nonzero(self._free))] += nudges
            measures = self._run(policies)
            self._sloped = scaled.tobytes()
            self._slopes = np.nan_to_num((measures[1:] - measures[0]).T * self._scales / nudges)
        return self._slopes
