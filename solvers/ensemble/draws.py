"""Random draws that depend on the seed, the name and the run's number, and on nothing else.

So the answer is the same however the runs are cut into chunks, and two policies tried with one seed
meet the same bad years.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvers.core.arrays import Floats

# Takes the place of a draw of 0, whose normal quantile is infinite. It is below every other draw.
_LEAST_SHARE = 1e-17


def uniforms(seed: int, stream: str, runs: range, width: int = 1) -> Floats:
    """Return draws strictly between 0 and 1, with a row of `width` for each run."""
    generator = np.random.PCG64(np.random.SeedSequence([seed, zlib.crc32(stream.encode())]))
    generator.advance(runs.start * width)
    return np.random.Generator(generator).random((len(runs), width)).clip(_LEAST_SHARE, None)


def _normal_quantile(shares: Floats) -> Floats:
    from scipy.special import ndtri  # a tenth of a second to import

    return np.asarray(ndtri(shares))


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


class Distribution(Protocol):
    """Drawn by inversion: its quantile function turns uniform draws into its own."""

    def quantile(self, shares: Floats) -> Floats: ...


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        return self.low + (self.high - self.low) * shares


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        width, rise = self.high - self.low, self.mode - self.low
        return np.where(
            shares * width < rise,
            self.low + np.sqrt(shares * width * rise),
            self.high - np.sqrt((1 - shares) * width * (width - rise)),
        )


@dataclass(frozen=True)
class Normal:
    """Truncated to the limits. If `logarithmic`, it is the logarithm that is normal."""

    centre: float
    spread: float
    low: float
    high: float
    logarithmic: bool = False

    @property
    def kept(self) -> tuple[float, float]:
        """The shares of the untruncated distribution that lie below each limit."""
        if not self.spread:
            return 0.0, 1.0
        ends = [self.low - self.centre, self.high - self.centre]
        if self.logarithmic:
            ends = [
                math.log(x) - math.log(self.centre) if x > 0 else -math.inf
                for x in (self.low, self.high)
            ]
        return _normal_cdf(ends[0] / self.spread), _normal_cdf(ends[1] / self.spread)

    def quantile(self, shares: Floats) -> Floats:
        first, last = self.kept
        shift = self.spread * _normal_quantile(first + (last - first) * shares)
        values = self.centre * np.exp(shift) if self.logarithmic else self.centre + shift
        return np.clip(values, self.low, self.high)


@dataclass(frozen=True)
class Samples:
    """All samples of an ensemble take the same row, which keeps their correlations."""

    values: Sequence[float]

    def quantile(self, shares: Floats) -> Floats:
        return np.take(np.array(self.values, float), (shares * len(self.values)).astype(np.int64))


def draw(name: str, distribution: Distribution, seed: int, runs: range) -> Floats:
    """Return the value of `name` in each run."""
    stream = "joint samples" if isinstance(distribution, Samples) else f"value of {name}"
    return distribution.quantile(uniforms(seed, stream, runs)[:, 0])


@dataclass(frozen=True)
class Noise:
    """Yearly factors exp(σ z − σ² / 2), whose mean is 1. z is a standard normal AR(1) process."""

    sigma: float
    autocorrelation: float = 0.0

    def factors(self, name: str, seed: int, runs: range, years: int) -> Floats:
        """Return the factors on the parameter `name`, indexed [run, year]."""
        shocks = _normal_quantile(uniforms(seed, f"noise on {name}", runs, years))
        if self.autocorrelation:
            shocks[:, 1:] *= math.sqrt(1 - self.autocorrelation**2)
            for year in range(1, years):
                shocks[:, year] += self.autocorrelation * shocks[:, year - 1]
        return np.exp(self.sigma * shocks - self.sigma**2 / 2)
