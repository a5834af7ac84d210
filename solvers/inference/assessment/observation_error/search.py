"""The search for the parameters that best fit a stock's data."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.catalog.surplus_production import relative_growth
from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment.observation_error.model import ObservationErrorModel
from solvers.inference.optimiser import SAME_NLL, EstimationProblem, Optima, minimise

# Within 1% of a limit, since a search slows on a flat ridge and may stop just short of it.
_AT_BOUND_WITHIN = 0.01
_MOST_INDEX_VALUES = {"request": 5000, "job": 100_000}
# Past this magnification of a change in K, searches along K begin to fail.
_MOST_MAGNIFICATION = 100
# A budget: each new fit may move the year that magnifies most.
_MOST_PIVOTS = 3
# A search that has not converged in this many steps may be creeping along a sliver of K.
_STEPS_BEFORE_PIVOT = 25


@dataclass(frozen=True, eq=False)
class StockFit:
    model: ObservationErrorModel
    problem: EstimationProblem
    # Where each start ended.
    optima: Optima

    @classmethod
    def of(cls, model: ObservationErrorModel) -> "StockFit":
        """Return the fit from a grid of starts, in coordinates that suit its optimum."""
        size = model.size
        current_context().require(size, "index values", "data", "indices", **_MOST_INDEX_VALUES)
        if not model.has_enough_data:
            raise InputError(
                f"There are {size} usable index values, and this fit needs at least "
                f"{model.needed}. Add years, or estimate less.",
                *("data", "indices"),
            )
        fit = cls._pivoted_early(model) or cls._searched(model)
        if not np.isfinite(fit.nll):
            detail = "No stock in the range searched could have given this catch. Check its units."
            raise InputError(detail, "data", "catch")
        for _ in range(_MOST_PIVOTS):
            if (steadier := fit._reparameterised()) is None:
                break
            fit = steadier
        return fit

    @classmethod
    def _pivoted_early(cls, model: ObservationErrorModel) -> "StockFit | None":
        """Return the fit if a short search shows where to pivot, which spares a long one."""
        problem = model.problem()
        optima = minimise(problem, model.starts(problem), most_steps=_STEPS_BEFORE_PIVOT)
        fit = cls(model, problem, optima)
        if not np.isfinite(fit.nll):
            return None
        steadier = None if fit.converged else fit._reparameterised()
        return steadier if steadier and steadier.converged else None

    @classmethod
    def _searched(cls, model: ObservationErrorModel, *more_starts: Floats) -> "StockFit":
        problem = model.problem()
        starts = np.vstack([model.starts(problem), *more_starts])
        return cls(model, problem, minimise(problem, starts))

    def _reparameterised(self) -> "StockFit | None":
        """Return a fit as good that pivots on the year that most magnifies K, if one is needed."""
        model = self.model
        best = model.trajectories(self.point[None])
        r, capacity, m, _ = best.parameters
        shares = best.biomass[0] / capacity
        gains = _magnification(shares, model.data.catch / capacity, r, m)
        year = int(gains.argmax())
        if not gains[year] > _MOST_MAGNIFICATION * max(1, gains[model.pivot_year or 0]):
            return None
        start = self.point.copy()
        start[model.names.index("K")] = np.log(shares[year])
        fit = self._searched(replace(model, pivot_year=year), start)
        return fit if fit.nll < self.nll + SAME_NLL else None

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
        *_, penalty = self.model.log_biomass(self.point[None])[0]
        return bool(penalty > 0)

    def at_bounds(self, points: Floats) -> Bools:
        """Return which are at a limit of the search, indexed [lower or upper, point, unknown]."""
        gaps = np.stack([points - self.problem.lower, self.problem.upper - points])
        return gaps < _AT_BOUND_WITHIN


def _magnification(shares: Floats, catches: Floats, r: Floats, m: Floats) -> Floats:
    """Return d ln(B / K) / d ln K in each year, for one stock. Its catches are shares of K too."""
    changes = np.zeros(len(shares))
    with np.errstate(all="ignore"):
        slopes = 1 + r * ((1 + m) * relative_growth(m)(shares) - 1)
        for year, taken in enumerate(catches):
            changes[year + 1] = slopes[year] * changes[year] + taken
        return abs(changes) / shares
