"""Direct shooting: improves a policy until no small change within its bounds adds present value.

Gradients come from the adjoint where it applies. With delays or constraints on the states, they are
forward differences, from one batch that has a run for each level.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.harvest.optimal.adjoint import Adjoint
from solvers.harvest.optimal.present_value import PolicyEvaluator, PolicyValues


@dataclass(frozen=True)
class _Tolerances:
    """Levels are in their `units`, and values in the problem's `money`."""

    difference_step: float = 1e-5  # small for its own error, yet far above that of the runs
    clearance: float = 1e-7  # constraints aim this far inside, so that roundoff cannot cross them
    on_bound: float = 1e-10  # roundoff should not leave a closed fishery open by 1e-17
    converged: float = 5e-4  # a projected gradient step this short gains only about its square
    stalled: float = 1e-9  # a restart that gains less has gained nothing
    noise: float = 1e-2  # then a projected step up to this is the gradient's own error
    same_cost: float = 1e-6  # SLSQP's answer must be this near the best feasible policy's
    hidden: float = 1e-2  # levels with less of the discounted time ahead hardly move the value
    least_weight: float = 1e-4  # so that scaling stretches such levels a hundredfold at most
    perturbation: float = 0.3  # enough to leave a saddle, yet stay in its neighbourhood
    failed: float = 10  # the cost and violation of a failed run: worse than any of order 1


_TOL = _Tolerances()
# The methods' own tests are strict, so that the tolerances above decide when the search is over.
_LBFGSB = {"maxcor": 30, "ftol": 1e-11, "gtol": 1e-7}
_SLSQP = {"ftol": 1e-10}
_TRIAL_STARTS, _TRIAL_ITERATIONS, _ITERATIONS, _RESTARTS = 2, 20, 1000, 12
_COST, _SLACKS = 0, slice(1, None)  # their places among the values of a run
# Steps times states, in one local search.
_MOST_WORK = {"request": 1e8, "job": 3e9}


@dataclass(frozen=True, kw_only=True)
class ShootingProblem:
    """Arrays are indexed [start, instrument], like a policy."""

    evaluator: PolicyEvaluator
    low: Floats
    high: Floats
    # The size of a large change in each level, and each level's share of the discounted time.
    units: Floats
    weights: Floats
    money: float
    # Given runs, amounts of order 1 that may not be negative, indexed [run, constraint].
    slack: Callable[[PolicyValues], Floats] | None
    # Only without `slack`. The evaluator must then sample the start of each step.
    adjoint: Adjoint | None


@dataclass(frozen=True)
class Solution:
    """The best policy of a search, and its present value."""

    policy: Floats
    # −inf if no policy was found that keeps to the constraints.
    value: float
    converged: bool


def maximise(
    problem: ShootingProblem, starts: Floats, *, nonconcave: bool
) -> tuple[Solution, Bools]:
    """Return the best policy found, and which starts are feasible. The first start is steady.

    There may be several maxima, so the best starts are each improved a little first. If the problem
    is known to be `nonconcave`, the result may be a saddle, so it is perturbed and improved again.
    """
    runs, by_value = problem.evaluator.evaluate(starts), attrgetter("value")
    feasible = np.asarray((problem.slack(runs) >= 0).all(1) if problem.slack else ~runs.depleted)
    order = np.lexsort((-np.nan_to_num(runs.values, nan=-np.inf), ~feasible))
    distinct = list({starts[place].tobytes(): starts[place] for place in order}.values())
    # Levels that discounting hides from the search stay where they start, so they start steady.
    hidden = np.cumsum(problem.weights[::-1], axis=0)[::-1] < _TOL.hidden
    trials = [
        _local_maximum(problem, np.where(hidden, starts[0], start), _TRIAL_ITERATIONS, restarts=1)
        for start in distinct[:_TRIAL_STARTS]
    ]
    current_context().progress(0.3)
    best = _local_maximum(problem, max(trials, key=by_value).policy)
    if nonconcave:
        noise = np.random.default_rng(0).uniform(-1, 1, problem.low.shape)
        perturbed = best.policy + _TOL.perturbation * problem.units * noise
        rival = _local_maximum(problem, perturbed.clip(problem.low, problem.high))
        best = max(best, rival, key=by_value)
    return best, feasible


def _local_maximum(
    problem: ShootingProblem,
    start: Floats,
    iterations: int = _ITERATIONS,
    restarts: int = _RESTARTS,
) -> Solution:
    """Return the best policy that was tried, which is never worse than the start."""
    search = _ScaledProblem(problem, start)
    search.cost(search.first)
    method = _slsqp if problem.slack else _lbfgsb
    if not len(search.first):
        return Solution(search.best, search.best_value, converged=True)
    converged = False
    # Both methods can stall where the problem is not concave, and a fresh start frees them.
    with suppress(_ExhaustedError):
        for _ in range(restarts):
            before, step = search.best_value, method(search, iterations)
            stalled = search.best_value <= before + _TOL.stalled * problem.money
            converged = step < (_TOL.noise if stalled else _TOL.converged)
            if converged or stalled:
                break
    return Solution(search.best, search.best_value, converged)


def _lbfgsb(search: "_ScaledProblem", iterations: int) -> float:
    """Run L-BFGS-B, and return the length of the projected gradient at the best policy."""
    from scipy.optimize import Bounds, minimize

    options: Any = {"maxiter": iterations, **_LBFGSB}
    minimize(
        search.cost,
        search.scaled(search.best),
        jac=search.gradient,
        method="L-BFGS-B",
        bounds=Bounds(search.low, search.high),
        options=options,
    )
    best = search.scaled(search.best)
    step = np.clip(best - search.gradient(best), search.low, search.high) - best
    return float(np.abs(step).max())


def _slsqp(search: "_ScaledProblem", iterations: int) -> float:
    """Run SLSQP, and return 0 if it reached a constrained maximum, or else infinity."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    options: Any = {"maxiter": iterations, **_SLSQP}
    result = minimize(
        search.cost,
        search.scaled(search.best),
        jac=search.gradient,
        method="SLSQP",
        bounds=Bounds(search.low, search.high),
        constraints=NonlinearConstraint(search.slack, 0, np.inf, jac=search.slack_jacobian),
        options=options,
    )
    if result.success and search.cost(search.scaled(search.best)) < result.fun + _TOL.same_cost:
        return 0.0
    return np.inf


class _ExhaustedError(Exception):
    """The search has used its budget."""


class _ScaledProblem:
    """The problem in scaled levels. Scaling by the root of the weights evens out the discount."""

    def __init__(self, problem: ShootingProblem, start: Floats) -> None:
        self._problem, self.best, self.best_value = problem, start, -np.inf
        self._start, self._free = start, problem.high > problem.low
        self._units = problem.units[self._free]
        weights = np.maximum(problem.weights[self._free], _TOL.least_weight)
        self._scales = self._units / np.sqrt(weights)
        self.first, self.low, self.high = map(self.scaled, (start, problem.low, problem.high))
        self._work_left = _MOST_WORK["job" if current_context().tier == "job" else "request"]
        self._evaluated = self._differentiated = b""
        self._values = self._jacobian = self._path = np.empty(0)

    def scaled(self, policy: Floats) -> Floats:
        """Return the policy's free levels, measured from the start."""
        scaled: Floats = (policy - self._start)[self._free] / self._scales
        return scaled

    def cost(self, scaled: Floats) -> float:
        """Return the scaled present value, negated."""
        return float(self._evaluate(scaled)[_COST])

    def slack(self, scaled: Floats) -> Floats:
        """Return how far inside each constraint the policy keeps."""
        return self._evaluate(scaled)[_SLACKS] - _TOL.clearance

    def gradient(self, scaled: Floats) -> Floats:
        """Return the derivatives of the cost."""
        return np.array(self._differentiate(scaled)[_COST], np.float64)

    def slack_jacobian(self, scaled: Floats) -> Floats:
        """Return the derivatives of the slacks."""
        return self._differentiate(scaled)[_SLACKS].copy()

    def _policy(self, scaled: Floats) -> Floats:
        problem, policy = self._problem, self._start.copy()
        levels = self._start[self._free] + scaled * self._scales
        for bound in (problem.low[self._free], problem.high[self._free]):
            levels = np.where(np.abs(levels - bound) < _TOL.on_bound * self._units, bound, levels)
        policy[self._free] = levels
        np.clip(policy, problem.low, problem.high, out=policy)
        return policy

    def _run(self, policies: Floats) -> Floats:
        """Return each policy's cost and then its slacks. NaN for a run that does not count."""
        current_context().check()
        if self._work_left < 0:
            raise _ExhaustedError
        runs = self._problem.evaluator.evaluate(policies)
        self._work_left -= runs.work
        self._path = runs.states[0].T
        costs = np.where(runs.depleted, np.nan, -runs.values / self._problem.money)[:, None]
        return np.hstack([costs, self._problem.slack(runs)]) if self._problem.slack else costs

    def _evaluate(self, scaled: Floats) -> Floats:
        """Return the cost and slacks, and keep the policy if it is the best feasible one yet."""
        if scaled.tobytes() != self._evaluated or not len(self._values):
            policy = self._policy(scaled)
            (values,) = self._run(policy[None])
            value = -values[_COST] * self._problem.money
            if value > self.best_value and (values[_SLACKS] >= 0).all():
                self.best, self.best_value = policy, float(value)
            self._evaluated = scaled.tobytes()
            self._values = np.where(np.isnan(values), -_TOL.failed, values)
            self._values[_COST] = _TOL.failed if np.isnan(value) else values[_COST]
        return self._values

    def _differentiate(self, scaled: Floats) -> Floats:
        """Return the Jacobian of the cost and slacks. Levels step away from the nearer bound."""
        if scaled.tobytes() != self._differentiated:
            problem, policy = self._problem, self._policy(scaled)
            levels = policy[self._free]
            above, below = problem.high[self._free] - levels, levels - problem.low[self._free]
            steps = np.where(above >= below, 1, -1) * np.minimum(
                _TOL.difference_step * self._units, np.maximum(above, below) / 2
            )
            if problem.adjoint is None:
                slopes = self._differences(policy, steps)
            else:
                slopes = self._from_adjoint(problem.adjoint, scaled, steps)
            self._differentiated = scaled.tobytes()
            self._jacobian = np.where(np.isfinite(slopes), slopes * self._scales, 0)
        return self._jacobian

    def _differences(self, policy: Floats, steps: Floats) -> Floats:
        policies = np.repeat(policy[None], len(steps) + 1, axis=0)
        policies[(np.arange(1, len(policies)), *np.nonzero(self._free))] += steps
        values = self._run(policies)
        slopes: Floats = (values[1:] - values[0]).T / steps
        return slopes

    def _from_adjoint(self, adjoint: Adjoint, scaled: Floats, steps: Floats) -> Floats:
        if self.cost(scaled) == _TOL.failed:  # this also makes `_path` that of this policy
            return np.zeros((1, len(steps)))
        policy, shifts = self._policy(scaled), np.zeros(self._free.shape)
        shifts[self._free] = steps
        gradient, work = adjoint.gradient(policy, self._path[: len(policy)], shifts)
        self._work_left -= work
        return -gradient[self._free][None] / self._problem.money
