"""The `surplus-production` model under a known catch, and its fit to indices."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.catalog.surplus_production import msy_points, relative_growth
from solvers.core.arrays import Floats, Ints
from solvers.inference.assessment.data import Record
from solvers.inference.assessment.reparameterise import course_between
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import Problem

# Above r = 2 an unfished stock would cycle. The supply is in units of the largest catch.
_RATE_RANGE, _SUPPLY_RANGE = (1e-3, 2.0), (1.0, 1e5)
_YEARS_OF_GROWTH = 10
DEPLETION_RANGE, SHAPE_RANGE = (0.01, 2.0), (-0.8, 9.0)
# A catch cannot exceed the stock. A penalty from this share up keeps the search off that cliff.
_MOST_TAKEN, _PENALTY_WIDTH = 0.95, 0.005
_FEWEST_SPARE_VALUES = 2

# For each unknown: the range of its search, and the values from which searches start.
_SEARCH = {
    "r": (_RATE_RANGE, np.geomspace(0.02, 1.5, 8)),
    "K": (_SUPPLY_RANGE, np.geomspace(*_SUPPLY_RANGE, 70)),
    "m": (SHAPE_RANGE, np.array([0.0, 1.0, 3.0])),
    "initial_depletion": (DEPLETION_RANGE, np.array([0.2, 0.5, 1.0])),
}
# With an anchor, this takes the place of K's.
_SHARE_SEARCH = (1e-4, 1.0), np.geomspace(0.02, 0.8, 12)


class Form(NamedTuple):
    """None marks what is estimated."""

    m: float | None
    initial_depletion: float | None


class Stocks(NamedTuple):
    """Each field has a value for each of several candidate stocks."""

    r: Floats
    K: Floats
    m: Floats
    initial_depletion: Floats

    @property
    def reference_points(self) -> dict[str, Floats]:
        return msy_points(self.r, self.K, self.m)

    def biomass(self, catches: Floats, start: Floats | None = None) -> Floats:
        """Indexed [stock, year], with one year more than `catches`. A collapse leaves zeros."""
        shares = np.empty((len(catches) + 1, len(self.r)))
        shares[0] = self.initial_depletion if start is None else start / self.K
        growth = relative_growth(self.m)
        with np.errstate(all="ignore"):
            for year, taken in enumerate(catches[:, None] / self.K):
                share = shares[year]
                np.fmax(share * (1 + self.r * growth(share)) - taken, 0, out=shares[year + 1])
        return (shares * self.K).T


@dataclass(frozen=True, eq=False)
class Production:
    """Its coordinates are ln r, ln(supply / largest catch), ln(1 + m) and ln(initial depletion).

    The supply, K (1 + 10 r), is about what a stock can give in its biomass and its growth. Data
    fix it far better than K, so it straightens the ridge along which K trades against r. With an
    `anchor`, B / K after that many years takes the supply's place.

    It steps in NumPy across all candidates, which for one state is several times faster than
    the general simulator.
    """

    record: Record
    form: Form
    anchor: int | None = None

    @cached_property
    def names(self) -> list[str]:
        return ["r", "K", *(name for name, value in self.form._asdict().items() if value is None)]

    @property
    def size(self) -> int:
        return sum(len(index.years) for index in self.record.indices.values())

    @property
    def needed(self) -> int:
        """How many index values a fit takes, with a catchability for each index."""
        return len(self.names) + len(self.record.indices) + _FEWEST_SPARE_VALUES

    @property
    def has_enough_data(self) -> bool:
        return self.size >= self.needed and bool(self.record.catch.any())

    @cached_property
    def _places(self) -> Ints:
        years = np.concatenate([index.years for index in self.record.indices.values()])
        return years - int(self.record.years[0])

    @property
    def _search(self) -> dict[str, tuple[tuple[float, float], Floats]]:
        return _SEARCH if self.anchor is None else _SEARCH | {"K": _SHARE_SEARCH}

    def courses(self, points: Floats) -> tuple[Stocks, Floats]:
        """The stocks, and their biomass [stock, year] up to the year after the last catch."""
        values, catch = dict(zip(self.names, np.exp(points.T), strict=True)), self.record.catch
        if "m" in values:
            values["m"] = values["m"] - 1
        fixed = {
            n: np.full(len(points), v) for n, v in self.form._asdict().items() if v is not None
        }
        r, size, m, first = Stocks(**values, **fixed)
        if self.anchor is None:
            stocks = Stocks(r, size * catch.max() / (1 + _YEARS_OF_GROWTH * r), m, first)
            return stocks, stocks.biomass(catch)
        capacity, shares = course_between(first, size, catch[: self.anchor], r, m)
        stocks, early = Stocks(r, capacity, m, first), shares * capacity[:, None]
        late = stocks.biomass(catch[self.anchor :], start=early[:, -1])
        return stocks, np.hstack([early[:, :-1], late])

    def log_biomass(self, points: Floats) -> Floats:
        """At each observation, followed by the penalty for catches that all but empty the stock."""
        catch = self.record.catch
        biomass = self.courses(points)[1]
        taken = (catch / (catch + biomass[:, 1:])).max(axis=1)
        penalty = np.where(taken < 1, np.maximum(taken - _MOST_TAKEN, 0) / _PENALTY_WIDTH, np.nan)
        return np.column_stack([np.log(biomass)[:, self._places], penalty])

    def problem(self) -> Problem:
        indices = self.record.indices.values()
        stated = np.concatenate([index.errors for index in indices]) ** 2
        counts = np.array([len(index.years) for index in indices])
        likelihood = Likelihood(counts, len(self.names), True, stated if stated.any() else None)
        ends = [_coordinate(name, np.array(self._search[name][0])) for name in self.names]
        lower, upper = np.transpose(ends)
        observed = np.log(np.concatenate([index.values for index in indices]))
        # Years spent below B_MSY multiply any change in K, so differences must be tiny.
        return Problem(
            self.log_biomass, observed, likelihood, lower, upper, difference=1e-8, resolution=1e-13
        )

    @property
    def start_count(self) -> int:
        return math.prod(len(_SEARCH[name][1]) for name in self.names if name != "K")

    def starts(self, problem: Problem) -> Floats:
        """For each choice of the other unknowns on a grid, the K that fits best."""
        grids = [_coordinate(name, self._search[name][1]) for name in self.names]
        grid = np.moveaxis(np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1), 1, -2)
        lines = grid.reshape(-1, *grid.shape[-2:])
        nll = problem.nll(lines.reshape(-1, len(self.names))).reshape(lines.shape[:2])
        best: Floats = lines[np.arange(len(lines)), nll.argmin(axis=1)]
        return best


def _coordinate(name: str, values: Floats) -> Floats:
    return np.log1p(values) if name == "m" else np.log(values)
