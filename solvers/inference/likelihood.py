"""The likelihood of several series with Gaussian error, each with its own unknown variance.

Variances, and any offsets such as ln q, are replaced by their best values, so that a search sees
only the model's unknowns. Without stated errors this gives

    nll = Σ n/2 · (ln(2π σ²) + 1),  σ² = SSQ / n,

summed over series. With them, an observation's variance is its stated one plus σ².
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.errors import AnswerWarning, quoted
from solvers.core.lazy import cached_property
from solvers.core.text import listed

# Residuals are relative. Below this they are rounding, and exact data keep a finite likelihood.
_LEAST_VARIANCE = 1e-12
# Fisher scoring stops once a step changes no variance by this share. The nll is stationary there,
# so its own error is far smaller. The count of steps is only a budget.
_SCORING_TOLERANCE, _MOST_SCORING_STEPS = 1e-6, 40


class LikelihoodTerms(NamedTuple):
    """The negative log-likelihood and its parts, with one row for each set of residuals."""

    nll: Floats
    # Less their series' offset.
    residuals: Floats
    # 1 / variance, for each observation.
    weights: Floats
    # For each series.
    offsets: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The layout of the observations, from which any residuals get their likelihood."""

    # The number of observations in each series. They are laid end to end.
    counts: Ints
    unknowns: int
    # Whether each series has an unknown offset.
    has_offsets: bool = False
    stated_variances: Floats | None = None

    @cached_property
    def size(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def _variance_source(self) -> Ints:
        """For each series, the one whose variance it has.

        The model could all but pass through a very short series, at an endless gain in
        likelihood, so such a series shares the variance of the longest.
        """
        too_short = self.counts - self.has_offsets <= self.unknowns + 1
        return np.where(too_short, self.counts.argmax(), np.arange(len(self.counts)))

    @cached_property
    def _shares_variance(self) -> Floats:
        """1 where two series share a variance."""
        return np.equal.outer(self._variance_source, self._variance_source).astype(float)

    @property
    def variance_count(self) -> int:
        return len(set(self._variance_source.tolist()))

    @property
    def degrees_of_freedom(self) -> int:
        """Those left for the variances."""
        return self.size - self.unknowns - self.has_offsets * len(self.counts)

    @property
    def parameter_count(self) -> int:
        """Everything estimated, offsets and variances included, as AIC counts it."""
        return self.size - self.degrees_of_freedom + self.variance_count

    def warnings(self, names: Sequence[str]) -> list[AnswerWarning]:
        """Return a warning that names the series too short for a variance of their own."""
        short = [
            quoted(name)
            for place, name in enumerate(names)
            if self._variance_source[place] != place
        ]
        if not short:
            return []
        message = (
            f"With too few values to show its own scatter, each of these shares that of "
            f"{quoted(names[int(self.counts.argmax())])}: {listed(short)}."
        )
        return [AnswerWarning("short_series", message)]

    def split(self, values: Floats) -> list[Floats]:
        """Return the values of each series, from those laid end to end."""
        return np.split(values, self.counts.cumsum()[:-1], axis=-1)

    def per_observation(self, by_series: Floats) -> Floats:
        """Return each series' value, repeated for each of its observations."""
        return np.repeat(by_series, self.counts, axis=-1)

    def offsets(self, values: Floats, weights: Floats) -> Floats:
        """Return each series' weighted mean, or 0 if it has no offset."""
        if not self.has_offsets:
            return np.zeros((*values.shape[:-1], len(self.counts)))
        return self._sums(values * weights) / self._sums(weights)

    def terms(self, raw: Floats) -> LikelihoodTerms:
        """Return the likelihood of `raw`, observed less predicted, indexed [row, observation]."""
        offsets = self.offsets(raw, np.ones(self.size))
        residuals = raw - self.per_observation(offsets)
        variances = (
            self._pooled(residuals**2) / (self.counts @ self._shares_variance) + _LEAST_VARIANCE
        )
        if self.stated_variances is None:
            weights = self.per_observation(1 / variances)
            log_variances = np.log(variances) @ self.counts
        else:
            variances = self._added_variances(raw, variances, self.stated_variances)
            weights = 1 / (self.per_observation(variances) + self.stated_variances)
            offsets = self.offsets(raw, weights)
            residuals = raw - self.per_observation(offsets)
            log_variances = -np.log(weights).sum(axis=-1)
        misfit = ((residuals**2 + _LEAST_VARIANCE) * weights).sum(axis=-1)
        nll = (self.size * np.log(2 * np.pi) + log_variances + misfit) / 2
        return LikelihoodTerms(
            nll=np.where(np.isfinite(nll), nll, np.inf),
            residuals=residuals,
            weights=weights,
            offsets=offsets,
            variances=variances,
        )

    def noise(self, terms: LikelihoodTerms, count: int, random: np.random.Generator) -> Floats:
        """Return errors like those of one fit, for `count` simulated data sets.

        Each set draws its own variances from n σ² / χ², which makes percentiles of the refits
        Student's t intervals in a linear model. Fixed variances would cover too seldom.
        """
        sizes = self.counts @ self._shares_variance
        used = (
            self.has_offsets * self._shares_variance.sum(axis=0) + self.unknowns * sizes / self.size
        )
        draws = random.chisquare(np.maximum(sizes - used, 1), (count, len(sizes)))
        factors = sizes / draws[:, self._variance_source]
        deviations = np.sqrt(self.per_observation(factors) / terms.weights)
        errors: Floats = deviations * random.standard_normal((count, self.size))
        return errors

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.counts.cumsum() - self.counts, axis=-1)

    def _pooled(self, values: Floats) -> Floats:
        return self._sums(values) @ self._shares_variance

    def _added_variances(self, raw: Floats, guess: Floats, stated: Floats) -> Floats:
        """Return the variances to add to the stated ones, by Fisher scoring."""
        variances, rows = guess.copy(), np.arange(len(raw))
        smallest = np.minimum.reduceat(stated, self.counts.cumsum() - self.counts)
        for _ in range(_MOST_SCORING_STEPS):
            before, values = variances[rows], raw[rows]
            weights = 1 / (self.per_observation(before) + stated)
            excess = (values - self.per_observation(self.offsets(values, weights))) ** 2 - stated
            weights *= weights
            after = self._pooled(weights * excess) / self._pooled(weights)
            variances[rows] = after = np.maximum(after, 0) + _LEAST_VARIANCE
            moving = abs(after - before) > _SCORING_TOLERANCE * (after + smallest)
            rows = rows[moving.any(axis=-1)]
            if not len(rows):
                break
        return variances
