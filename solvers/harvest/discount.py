"""What later money is worth now: exp(−δt) in continuous time, and (1 + δ)^−t for a map."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.model.declaration import Model

_YEARLY_RATE = 0.05
_IN_A_YEAR = {"quarter": 4.0, "month": 12.0, "week": 365.25 / 7, "day": 365.25}


@dataclass(frozen=True)
class Discount:
    """A discount rate δ, for each unit of the model's time."""

    rate: float
    discrete: bool

    @classmethod
    def of(cls, model: Model, rate: float | None) -> "Discount":
        """Return this rate, or else 5% a year. A unit of time that is not known is a year."""
        if rate is None:
            rate = _YEARLY_RATE / _IN_A_YEAR.get(model.time_unit.lower().removesuffix("s"), 1.0)
        return cls(rate, model.discrete)

    @property
    def force(self) -> float:
        """The force of interest, which is the equivalent continuous rate."""
        return math.log1p(self.rate) if self.discrete else self.rate

    def factor(self, time: Floats) -> Floats:
        """Return the present value of one unit of money at each time."""
        return np.exp(-self.force * time)

    def annuity(self, time: Floats) -> Floats:
        """Return the present value of one unit of profit in each unit of time, until `time`."""
        if not self.rate:
            return time
        effective = self.rate / (1 + self.rate) if self.discrete else self.rate
        return -np.expm1(-self.force * time) / effective

    def perpetuity(self, profit: float) -> float | None:
        """Return the present value of this profit for ever, or None without discounting."""
        return profit * float(self.annuity(np.array(np.inf))) if self.rate else None
