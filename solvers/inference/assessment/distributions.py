"""Prior distributions of positive quantities. Each density is that of the quantity's logarithm."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats

# A range stands for this many standard deviations on each side, as in CMSY.
RANGE_IN_SD = 2


@dataclass(frozen=True)
class Lognormal:
    median: float
    sigma: float

    @classmethod
    def between(cls, low: float, high: float) -> "Lognormal":
        return cls(math.sqrt(low * high), math.log(high / low) / (2 * RANGE_IN_SD))

    def log_density(self, logs: Floats) -> Floats:
        scores = (logs - math.log(self.median)) / self.sigma
        return -(scores**2) / 2 - math.log(self.sigma * math.sqrt(2 * math.pi))

    def quantile(self, shares: Floats) -> Floats:
        from scipy.special import ndtri

        values: Floats = self.median * np.exp(self.sigma * ndtri(shares))
        return values

    def as_lognormal(self) -> "Lognormal":
        return self


@dataclass(frozen=True)
class Beta:
    """For a share of K. A lognormal over 0.01 to 0.4 would put half its weight below 0.06."""

    a: float
    b: float

    @classmethod
    def between(cls, low: float, high: float) -> "Beta":
        mean, sd = (low + high) / 2, (high - low) / (2 * RANGE_IN_SD)
        size = mean * (1 - mean) / sd**2 - 1
        return cls(mean * size, (1 - mean) * size)

    def log_density(self, logs: Floats) -> Floats:
        constant = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        with np.errstate(all="ignore"):
            inside = constant + self.a * logs + (self.b - 1) * np.log(-np.expm1(logs))
        return np.where(logs < 0, inside, -np.inf)

    def quantile(self, shares: Floats) -> Floats:
        from scipy.special import betaincinv

        values: Floats = betaincinv(self.a, self.b, shares)
        return values

    def as_lognormal(self) -> Lognormal:
        """Return the lognormal whose logarithm has the same mean and variance."""
        from scipy.special import digamma, polygamma

        mean = digamma(self.a) - digamma(self.a + self.b)
        variance = polygamma(1, self.a) - polygamma(1, self.a + self.b)
        return Lognormal(math.exp(mean), math.sqrt(variance))


@dataclass(frozen=True)
class InverseGamma:
    """For a standard deviation, whose square has this distribution."""

    shape: float
    scale: float

    def log_density(self, logs: Floats) -> Floats:
        constant = math.log(2) + self.shape * math.log(self.scale) - math.lgamma(self.shape)
        density: Floats = constant - 2 * self.shape * logs - self.scale * np.exp(-2 * logs)
        return density

    def quantile(self, shares: Floats) -> Floats:
        """Return NaN for a shape below 1, which is so vague that its quantiles mean nothing."""
        from scipy.special import gammainccinv

        if self.shape < 1:
            return np.full(len(shares), np.nan)
        values: Floats = np.sqrt(self.scale / gammainccinv(self.shape, shares))
        return values

    def as_lognormal(self) -> Lognormal:
        """Return the lognormal with the same mode and curvature in the logarithm."""
        return Lognormal(math.sqrt(self.scale / self.shape), 1 / (2 * math.sqrt(self.shape)))


Distribution = Lognormal | Beta | InverseGamma
