"""Adaptive importance sampling, which the two methods with a posterior share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.inference.assessment.checks import judged
from solvers.inference.assessment.proposal import Mixture
from solvers.inference.assessment.result import Check

# With 1,000 effective samples a median errs by 0.04 standard deviations. Below 400, only ten lie
# in each tail of a 95% interval.
WANTED_SAMPLES, FEWEST_SAMPLES = 1000, 400
# Equally weighted draws to keep: enough that resampling adds little error.
KEPT_DRAWS = 4000
# Capping the weights may move this share of the posterior, which is less than one tail.
_MOST_CAPPED = 0.02
_DRAWS_IN_A_ROUND = 1200
# Rounds whose draws only shape the proposal, and the budget of those that count.
_FIRST_ROUNDS, _MOST_ROUNDS = 3, 50
# A few draws can show even weights only because none has reached a tail. So at least this many
# are made for each effective sample that is wanted.
_DRAWS_PER_SAMPLE = 4
# Weights are flattened for a refit until this many draws count for each parameter.
_DRAWS_PER_PARAMETER, _FLATTENING = 8, (1.0, 0.7, 0.5, 0.3, 0.15, 0.05, 0.01, 0.0)

# From points, indexed [draw, parameter], to the log of an unbiased estimate of the posterior's
# density at each, up to a constant; and the states that go with each.
Target = Callable[[Floats], tuple[Floats, Floats]]


class Weights(NamedTuple):
    # They add up to 1, unless no draw was possible.
    shares: Floats

    @classmethod
    def of(cls, logs: Floats) -> "Weights":
        """Return the weights, capped at √n times their mean if that changes little."""
        if not np.isfinite(logs).any():
            return cls(np.zeros(len(logs)))
        shares = np.exp(logs - logs.max())
        shares /= shares.sum()
        capped = np.minimum(shares, 1 / math.sqrt(len(shares)))
        return cls(capped / capped.sum() if capped.sum() > 1 - _MOST_CAPPED else shares)

    @property
    def effective_samples(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.shares @ self.shares)) if self.shares.any() else 0.0

    def resample(self, count: int, random: np.random.Generator) -> Ints:
        """Return the places of equally weighted draws, by systematic resampling, shuffled."""
        totals = self.shares.cumsum()
        marks = (np.arange(count) + random.random()) / count * totals[-1]
        return random.permutation(np.searchsorted(totals, marks))


class WeightedDraws(NamedTuple):
    points: Floats
    states: Floats
    weights: Weights


def importance_sample(
    target: Target, centre: Floats, covariance: Floats, wanted: int, random: np.random.Generator
) -> WeightedDraws:
    """Return weighted draws, with `wanted` effective samples unless the budget ends first.

    The proposal starts at the given centre and covariance, and is refitted to the draws so far.
    """
    proposal = Mixture.around(centre, covariance)
    points, states, logs = [], [], []
    for count in range(1, _FIRST_ROUNDS + _MOST_ROUNDS + 1):
        current_context().check()
        points.append(proposal.draw(_DRAWS_IN_A_ROUND, random))
        with np.errstate(all="ignore"):
            density, drawn = target(points[-1])
            density -= proposal.log_density(points[-1])
        states.append(drawn)
        logs.append(np.where(np.isfinite(density), density, -np.inf))
        # The early rounds are dropped, since a poor proposal leaves a few huge weights.
        first = min(count - 1, max(_FIRST_ROUNDS, count // 4))
        weights = Weights.of(np.concatenate(logs[first:]))
        is_long_enough = len(weights.shares) >= _DRAWS_PER_SAMPLE * wanted
        if count > _FIRST_ROUNDS and is_long_enough and weights.effective_samples >= wanted:
            break
        if count <= _FIRST_ROUNDS or count % _FIRST_ROUNDS == 0:
            recent = slice(count // 3, None)
            shares = _flattened(np.concatenate(logs[recent]), _DRAWS_PER_PARAMETER * len(centre))
            if shares.any():
                proposal = Mixture.fitted(np.vstack(points[recent]), shares, covariance, random)
    return WeightedDraws(np.vstack(points[first:]), np.vstack(states[first:]), weights)


def _flattened(logs: Floats, wanted: float) -> Floats:
    """Return the weights, raised to the highest power that leaves `wanted` effective draws."""
    possible = np.isfinite(logs)
    for power in _FLATTENING:
        weights = Weights.of(np.where(possible, power * np.where(possible, logs, 0), -np.inf))
        if weights.effective_samples >= wanted:
            break
    return weights.shares


def convergence(effective_samples: float, advice: str) -> Check:
    """Return whether the sampler found enough effective samples."""
    count = f"{int(effective_samples):,} effective samples"
    fault = f"The sampler found only {count}, and {FEWEST_SAMPLES} are needed."
    return judged(
        "convergence",
        fault if effective_samples < FEWEST_SAMPLES else "",
        f"The sampler found {count}.",
        advice,
        critical=True,
    )
