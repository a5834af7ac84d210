"""A value with its interval, and how to put one into words."""

import math
from typing import Self

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.core.text import figure


class Estimate(Result):
    """A value and its interval. A null bound is one that is not known."""

    value: float
    lower: NullableFloat
    upper: NullableFloat

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.lower) and math.isfinite(self.upper)

    def __str__(self) -> str:
        """Return the value and its interval, with enough digits to tell the ends apart."""
        if self.bounded:
            ends = self.lower, self.upper
            digits = next((n for n in (3, 4, 5) if len({figure(end, n) for end in ends}) > 1), 6)
            value, lower, upper = (figure(number, digits) for number in (self.value, *ends))
            return f"{value} ({lower} to {upper})"
        for words, end in (("at least", self.lower), ("at most", self.upper)):
            if math.isfinite(end):
                return f"{figure(self.value)} ({words} {figure(end)})"
        return figure(self.value)


class Band(Result):
    """An estimate for each year."""

    value: Vector
    lower: NullableVector
    upper: NullableVector

    @classmethod
    def of(cls, rows: Floats, confidence: float) -> Self:
        """Return the first row, the best fit, with percentile intervals from any further rows."""
        value, replicates = rows[0], rows[1:]
        if not len(replicates):
            lower, upper = np.full((2, len(value)), np.nan)
        else:
            tail = (1 - confidence) / 2
            lower, upper = np.quantile(replicates, [tail, 1 - tail], axis=0)
        return cls(value=value, lower=np.minimum(lower, value), upper=np.maximum(upper, value))

    def __getitem__(self, place: int) -> Estimate:
        value, lower, upper = (float(part[place]) for part in (self.value, self.lower, self.upper))
        return Estimate(value=value, lower=lower, upper=upper)
