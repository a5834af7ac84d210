"""Where a stock stands against its reference points, in each year and with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.catalog.surplus_production import relative_growth
from solvers.core.arrays import Bools, Floats
from solvers.core.lazy import cached_property
from solvers.core.text import listed
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.production import ProductionParameters
from solvers.inference.assessment.result import Quadrant, ReferencePoints, Status
from solvers.inference.estimate import Band, Estimate

# Kobe's colours, by whether the stock is overfished and whether overfishing goes on.
_QUADRANTS: dict[tuple[bool, bool], Quadrant] = {
    (False, False): "green",
    (True, False): "yellow",
    (False, True): "orange",
    (True, True): "red",
}
# For each side on which the data may leave an unknown open: what is then open below, and above.
_OPENED = {
    ("r", "lower"): ({"r", "f_msy", "msy"}, {"f_over_f_msy"}),
    ("r", "upper"): ({"f_over_f_msy"}, {"r", "f_msy"}),
    ("K", "upper"): ({"f", "f_over_f_msy"}, {"K", "msy", "b_msy", "biomass", "initial_biomass"}),
    ("m", "lower"): ({"m", "b_msy", "f_over_f_msy"}, {"f_msy", "b_over_b_msy"}),
    ("m", "upper"): (set(), {"m"}),
    ("initial_depletion", "lower"): ({"initial_depletion"}, set()),
    ("initial_depletion", "upper"): (set(), {"initial_depletion"}),
}
# The least that a quantity can be, where that is not 0.
_LEAST = {"m": -1.0}
# ICES advises this percentile of the catch, so that more uncertainty means a lower catch.
ADVISED_PERCENTILE = 0.35


def open_ends(names: Sequence[str], is_open: Bools) -> list[tuple[str, str]]:
    """Return each (unknown, side) that is open. `is_open` is indexed [lower or upper, unknown]."""
    return [(names[place], ("lower", "upper")[side]) for place, side in np.argwhere(is_open.T)]


def missing_bounds(ends: Sequence[tuple[str, str]]) -> str:
    """Return the open ends in words, or nothing if there are none."""
    return listed([f"no {side} bound on {name}" for name, side in ends]) if ends else ""


@dataclass(frozen=True, eq=False)
class BiomassTrajectories:
    """The best estimate in the first row, and after it any draws that give the intervals.

    With process error no one row is the best, and each quantity's estimate is its median.
    """

    data: StockData
    parameters: ProductionParameters
    # Indexed [row, year], with the year after the last catch.
    biomass: Floats
    confidence: float = 0.95
    # Unknowns, each with a side on which only the limit of the search holds it.
    open_ends: Sequence[tuple[str, str]] = ()
    # Of the yearly shocks to ln B, in each row.
    process_sd: Floats | None = None

    @property
    def has_draws(self) -> bool:
        return len(self.biomass) > 1

    @cached_property
    def points(self) -> dict[str, Floats]:
        """The reference points against which the status is measured."""
        return self.parameters.reference_points

    @cached_property
    def projected_points(self) -> dict[str, Floats]:
        """Those of the very parameters that drive a projection."""
        return self.points

    @property
    def rates(self) -> Floats:
        """F, indexed [row, year of catch]."""
        return self.data.catch / self.biomass[:, :-1]

    @property
    def status_timing(self) -> float:
        """The fraction of the last year at which the status is taken."""
        return 0.0

    @property
    def latest(self) -> tuple[Floats, Floats]:
        """The biomass and F of the status."""
        return self.biomass[:, -2], self.rates[:, -1]

    @cached_property
    def series(self) -> dict[str, Floats]:
        """Indexed [row, year of catch]."""
        return self._with_ratios(self.biomass[:, :-1], self.rates)

    def _with_ratios(self, biomass: Floats, rates: Floats) -> dict[str, Floats]:
        return {
            "biomass": biomass,
            "f": rates,
            "b_over_b_msy": (biomass.T / self.points["b_msy"]).T,
            "f_over_f_msy": (rates.T / self.points["f_msy"]).T,
        }

    def quantities(self) -> dict[str, Floats]:
        """Return each row's value of all that may be estimated, or have a prior."""
        noise = {} if self.process_sd is None else {"process_sd": self.process_sd}
        implied = {"msy": self.points["msy"], "final_depletion": self.latest[0] / self.parameters.K}
        return self.parameters._asdict() | noise | implied

    def centre(self, rows: Floats) -> Floats:
        """Return the estimate of a quantity, from its value in each row."""
        estimate: Floats = rows[0] if self.process_sd is None else np.median(rows, axis=0)
        return estimate

    def band(self, name: str, rows: Floats) -> Band:
        """Return the estimates of the quantity `name`, with their intervals."""
        return self.percentiles(name, rows)

    def percentiles(self, name: str, rows: Floats) -> Band:
        """Return the percentile band of the quantity `name`, open where an unknown leaves it so."""
        band = Band.of(np.vstack([self.centre(rows), rows[1:]]), self.confidence)
        for below, above in (_OPENED[end] for end in self.open_ends if end in _OPENED):
            if name in below and len(rows) > 1:
                band.lower[:] = _LEAST.get(name, 0.0)
            if name in above:
                band.upper[:] = np.inf
        return band

    def estimates(self, values: dict[str, Floats]) -> dict[str, Estimate]:
        """Return the estimate of each quantity, from its value in each row."""
        return {name: self.band(name, rows[:, None])[0] for name, rows in values.items()}

    def reference_points(self) -> ReferencePoints:
        return ReferencePoints(**self.estimates(self.points))

    def samples(self, count: int) -> dict[str, Floats]:
        """Return the first `count` draws of the parameters and of the final biomass."""
        joint = self.parameters.declared | {"biomass": self.biomass[:, -1]}
        return {name: rows[1 : count + 1] for name, rows in joint.items()}

    def after_a_year(
        self,
        biomass: Floats,
        catch: float,
        rate: Floats | float,
        random: np.random.Generator | None,
    ) -> tuple[Floats, Floats]:
        """Return each row's biomass a year on, and what it gave of a `catch` and an F.

        No more is taken than is there. With `random`, there is any process error.
        """
        r, capacity, m, _ = self.parameters
        with np.errstate(all="ignore"):
            there = np.fmax(biomass * (1 + r * relative_growth(m)(biomass / capacity)), 0)
        taken = np.minimum(catch + rate * biomass, there)
        if random is None or self.process_sd is None:
            return there - taken, taken
        return (there - taken) * np.exp(self.process_sd * random.standard_normal(len(r))), taken

    def advised_catch(self, share_of_f_msy: float) -> float:
        """Return the advised percentile of next year's catch, at this share of each row's F_MSY."""
        rate = share_of_f_msy * self.points["f_msy"]
        _, taken = self.after_a_year(self.biomass[:, -1], 0.0, rate, None)
        return float(np.quantile(taken[1:], ADVISED_PERCENTILE))

    def status(self) -> Status:
        """Return the status in the last year of catch."""
        last = self._with_ratios(*self.latest)
        last["depletion"] = last["biomass"] / self.parameters.K
        low_biomass, high_f = last["b_over_b_msy"] < 1, last["f_over_f_msy"] > 1
        kobe = None
        if self.has_draws:
            kobe = {
                colour: float(
                    np.mean((low_biomass[1:] == overfished) & (high_f[1:] == overfishing))
                )
                for (overfished, overfishing), colour in _QUADRANTS.items()
            }
        found = self.estimates(last)
        return Status(
            year=int(self.data.years[-1]),
            timing=self.status_timing,
            **found,
            quadrant=_QUADRANTS[found["b_over_b_msy"].value < 1, found["f_over_f_msy"].value > 1],
            kobe=kobe,
        )
