"""The search for the stock that best fits a record."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment.production import Production
from solvers.inference.assessment.reparameterise import magnification
from solvers.inference.optimiser import SAME_NLL, Optima, Problem, minimise

_AT_BOUND_WITHIN = 0.01
_MOST_INDEX_VALUES = {"request": 5000, "job": 100_000}
# Past this magnification of a change in K, searches along K begin to fail.
_KNIFE_EDGE = 100
_MOST_ANCHORS = 3


@dataclass(frozen=True, eq=False)
class StockFit:
    production: Production
    problem: Problem
    # Where each start ended.
    optima: Optima

    @classmethod
    def of(cls, production: Production) -> "StockFit":
        size = production.size
        current_context().require(size, "index values", "data", "indices", **_MOST_INDEX_VALUES)
        if not production.has_enough_data:
            raise InputError(
                f"There are {size} usable index values, and this fit needs at least "
                f"{production.needed}. Add years, or estimate less.",
                *("data", "indices"),
            )
        fit = cls._searched(production)
        if not np.isfinite(fit.nll):
            detail = "No stock in the range searched could have given this catch. Check its units."
            raise InputError(detail, "data", "catch")
        for _ in range(_MOST_ANCHORS):
            if (steadier := fit._anchored()) is None:
                break
            fit = steadier
        return fit

    @classmethod
    def _searched(cls, production: Production, *more_starts: Floats) -> "StockFit":
        problem = production.problem()
        starts = np.vstack([production.starts(problem), *more_starts])
        return cls(production, problem, minimise(problem, starts))

    def _anchored(self) -> "StockFit | None":
        """A fit as good, anchored in the year that most magnifies K, if it needs a new anchor."""
        production = self.production
        stock, biomass = production.courses(self.point[None])
        shares = biomass[0] / stock.K
        gains = magnification(shares, production.record.catch / stock.K, stock.r, stock.m)
        year = int(gains.argmax())
        if not gains[year] > _KNIFE_EDGE * max(1, gains[production.anchor or 0]):
            return None
        start = self.point.copy()
        start[production.names.index("K")] = np.log(shares[year])
        fit = self._searched(replace(production, anchor=year), start)
        return fit if fit.nll < self.nll + SAME_NLL else None

    def restarted(self, start: Floats) -> "StockFit":
        return replace(self, optima=self.optima.joined(minimise(self.problem, start[None])))

    @property
    def point(self) -> Floats:
        point: Floats = self.optima.points[self.optima.best]
        return point

    @property
    def nll(self) -> float:
        return float(self.optima.nll[self.optima.best])

    @property
    def converged(self) -> bool:
        return bool(self.optima.converged[self.optima.best])

    @property
    def exhausts_stock(self) -> bool:
        return bool(self.production.log_biomass(self.point[None])[0, -1] > 0)

    def at_bounds(self, points: Floats) -> Bools:
        """Indexed [lower or upper, point, unknown]."""
        gaps = np.stack([points - self.problem.lower, self.problem.upper - points])
        return gaps < _AT_BOUND_WITHIN
