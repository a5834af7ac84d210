"""The likelihood of the indices, when biomass follows the production model exactly."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.lazy import cached_property
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.observation_error.reparameterise import solve_capacity
from solvers.inference.assessment.production import (
    DEPLETION_RANGE,
    SHAPE_RANGE,
    ProductionForm,
    ProductionParameters,
)
from solvers.inference.assessment.trajectories import BiomassTrajectories
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import EstimationProblem

# Above r = 2 an unfished stock would cycle. The supply is in units of the largest catch.
_RATE_RANGE, _SUPPLY_RANGE = (1e-3, 2.0), (1.0, 1e5)
# The weight of growth in the supply. It changes only the coordinates and their range.
_YEARS_OF_GROWTH = 10
# A catch cannot exceed the stock. A penalty from this share up keeps the search off that cliff.
_MOST_TAKEN, _PENALTY_WIDTH = 0.95, 0.005
# The degrees of freedom that must be left for the variance.
_FEWEST_SPARE_VALUES = 2
# Years spent below B_MSY multiply any change in K, so differences must be tiny. Narrow ridges are
# real here, so only what is near rounding counts as flat.
_DIFFERENCE, _RESOLUTION = 1e-8, 1e-13


class _Axis(NamedTuple):
    """The range of an unknown's search, and the values from which searches start."""

    limits: tuple[float, float]
    grid: Floats


# The likelihood is sharpest along K, so that grid is the finest.
_AXES = {
    "r": _Axis(_RATE_RANGE, np.geomspace(0.02, 1.5, 8)),
    "K": _Axis(_SUPPLY_RANGE, np.geomspace(*_SUPPLY_RANGE, 70)),
    "m": _Axis(SHAPE_RANGE, np.array([0.0, 1.0, 3.0])),
    "initial_depletion": _Axis(DEPLETION_RANGE, np.array([0.2, 0.5, 1.0])),
}
# Of B / K in a pivot year, where that takes the place of K's.
_PIVOT_AXIS = _Axis((1e-4, 1.0), np.geomspace(0.02, 0.8, 12))


@dataclass(frozen=True, eq=False)
class ObservationErrorModel:
    """Its coordinates are ln r, ln(supply / largest catch), ln(1 + m) and ln(initial depletion).

    The supply, K (1 + 10 r), is about what a stock can give in its biomass and its growth. Data
    fix it far better than K, so it straightens the ridge along which K trades against r. With a
    `pivot_year`, B / K after that many years takes the supply's place.
    """

    data: StockData
    form: ProductionForm
    pivot_year: int | None = None

    @property
    def _optional(self) -> dict[str, float | None]:
        return {"m": self.form.m, "initial_depletion": self.form.initial_depletion}

    @cached_property
    def names(self) -> list[str]:
        """The unknowns, in the order of the coordinates."""
        return ["r", "K", *(name for name, value in self._optional.items() if value is None)]

    @property
    def size(self) -> int:
        """The number of index values."""
        return sum(len(index.years) for index in self.data.indices.values())

    @property
    def needed(self) -> int:
        """How many index values a fit takes, with a catchability for each index."""
        return len(self.names) + len(self.data.indices) + _FEWEST_SPARE_VALUES

    @property
    def has_enough_data(self) -> bool:
        return self.size >= self.needed and bool(self.data.catch.any())

    @property
    def _axes(self) -> dict[str, _Axis]:
        return _AXES if self.pivot_year is None else _AXES | {"K": _PIVOT_AXIS}

    def trajectories(self, points: Floats) -> BiomassTrajectories:
        """Return the parameters and the biomass at each point."""
        values, catch = dict(zip(self.names, np.exp(points.T), strict=True)), self.data.catch
        if "m" in values:
            values["m"] = values["m"] - 1
        values |= {n: np.full(len(points), v) for n, v in self._optional.items() if v is not None}
        r, m, first = values["r"], values["m"], values["initial_depletion"]
        if self.pivot_year is None:
            supply = values["K"] * catch.max()
            parameters = ProductionParameters(r, supply / (1 + _YEARS_OF_GROWTH * r), m, first)
            return BiomassTrajectories(self.data, parameters, parameters.biomass(catch))
        first, at_pivot, r, m = (np.array(row, float) for row in (first, values["K"], r, m))
        capacity, biomass = solve_capacity(first, at_pivot, self.pivot_year, catch, r, m)
        return BiomassTrajectories(self.data, ProductionParameters(r, capacity, m, first), biomass)

    def log_biomass(self, points: Floats) -> Floats:
        """Return ln B at each observation, then the penalty for all but emptying the stock."""
        catch = self.data.catch
        biomass = self.trajectories(points).biomass
        taken = (catch / (catch + biomass[:, 1:])).max(axis=1)
        penalty = np.where(taken < 1, np.maximum(taken - _MOST_TAKEN, 0) / _PENALTY_WIDTH, np.nan)
        logs, (before, share) = np.log(biomass), self.data.index_places
        seen = logs[:, before]
        if share.any():
            seen = (1 - share) * seen + share * logs[:, before + 1]
        return np.column_stack([seen, penalty])

    def problem(self) -> EstimationProblem:
        """Return the problem to minimise, in which each index's ln q is an offset."""
        indices = self.data.indices.values()
        stated = np.concatenate([index.errors for index in indices]) ** 2
        counts = np.array([len(index.years) for index in indices])
        likelihood = Likelihood(
            counts,
            len(self.names),
            has_offsets=True,
            stated_variances=stated if stated.any() else None,
        )
        ends = [_coordinate(name, np.array(self._axes[name].limits)) for name in self.names]
        lower, upper = np.transpose(ends)
        observed = np.log(np.concatenate([index.values for index in indices]))
        return EstimationProblem(
            predict=self.log_biomass,
            observed=observed,
            likelihood=likelihood,
            lower=lower,
            upper=upper,
            difference=_DIFFERENCE,
            resolution=_RESOLUTION,
        )

    @property
    def start_count(self) -> int:
        return math.prod(len(_AXES[name].grid) for name in self.names if name != "K")

    def starts(self, problem: EstimationProblem) -> Floats:
        """Return the point with the best K, for each choice of the other unknowns on a grid."""
        grids = [_coordinate(name, self._axes[name].grid) for name in self.names]
        grid = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)
        grid = np.moveaxis(grid, self.names.index("K"), -2)
        lines = grid.reshape(-1, *grid.shape[-2:])
        nll = problem.nll(lines.reshape(-1, len(self.names))).reshape(lines.shape[:2])
        best: Floats = lines[np.arange(len(lines)), nll.argmin(axis=1)]
        return best


def _coordinate(name: str, values: Floats) -> Floats:
    return np.log1p(values) if name == "m" else np.log(values)
