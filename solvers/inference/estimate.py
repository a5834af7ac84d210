"""A value with its interval, and how to put one into words."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.text import figure


@dataclass(frozen=True)
class Estimate:
    """A bound that is not finite is not known, and reaches the client as null."""

    value: float
    lower: float
    upper: float

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.lower) and math.isfinite(self.upper)

    def __str__(self) -> str:
        if self.bounded:
            ends = self.lower, self.upper
            digits = next((n for n in (3, 4, 5) if len({figure(end, n) for end in ends}) > 1), 6)
            value, lower, upper = (figure(number, digits) for number in (self.value, *ends))
            return f"{value} ({lower} to {upper})"
        for words, end in (("at least", self.lower), ("at most", self.upper)):
            if math.isfinite(end):
                return f"{figure(self.value)} ({words} {figure(end)})"
        return figure(self.value)


@dataclass(frozen=True)
class Band:
    """An estimate for each of several times."""

    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, rows: Floats, confidence: float) -> Self:
        """The first row is the best fit; the others, if any, are refits and give percentiles."""
        value, refits = rows[0], rows[1:]
        if not len(refits):
            return cls(value, *np.full((2, len(value)), np.nan))
        tail = (1 - confidence) / 2
        lower, upper = np.quantile(refits, [tail, 1 - tail], axis=0)
        return cls(value, np.minimum(lower, value), np.maximum(upper, value))

    def __getitem__(self, place: int) -> Estimate:
        return Estimate(*(float(part[place]) for part in (self.value, self.lower, self.upper)))
