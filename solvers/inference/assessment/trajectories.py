"""Where a stock stands against its reference points, in each year and with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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


def open_ends(names: Sequence[str], is_open: Bools) -> list[tuple[str, str]]:
    """Return each (unknown, side) that is open. `is_open` is indexed [lower or upper, unknown]."""
    return [(names[place], ("lower", "upper")[side]) for place, side in np.argwhere(is_open.T)]


def missing_bounds(ends: Sequence[tuple[str, str]]) -> str:
    """Return the open ends in words, or nothing if there are none."""
    return listed([f"no {side} bound on {name}" for name, side in ends]) if ends else ""


@dataclass(frozen=True, eq=False)
class BiomassTrajectories:
    """The best estimate in the first row, and after it any draws that give the intervals."""

    data: StockData
    parameters: ProductionParameters
    # Indexed [row, year], with the year after the last catch.
    biomass: Floats
    confidence: float = 0.95
    # Unknowns, each with a side on which only the limit of the search holds it.
    open_ends: Sequence[tuple[str, str]] = ()

    @cached_property
    def series(self) -> dict[str, Floats]:
        """Indexed [row, year of catch]."""
        points, biomass = self.parameters.reference_points, self.biomass[:, :-1]
        rate = self.data.catch / biomass
        return {
            "biomass": biomass,
            "f": rate,
            "b_over_b_msy": biomass / points["b_msy"][:, None],
            "f_over_f_msy": rate / points["f_msy"][:, None],
        }

    def band(self, name: str, rows: Floats) -> Band:
        """Return the percentile band of the quantity `name`, open where an unknown leaves it so."""
        band = Band.of(rows, self.confidence)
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
        return ReferencePoints(**self.estimates(self.parameters.reference_points))

    def samples(self, count: int) -> dict[str, Floats]:
        """Return the first `count` draws of the parameters and of the final biomass."""
        joint = self.parameters.declared | {"biomass": self.biomass[:, -1]}
        return {name: rows[1 : count + 1] for name, rows in joint.items()}

    def status(self) -> Status:
        """Return the status in the last year of catch."""
        last = {name: rows[:, -1] for name, rows in self.series.items()}
        last["depletion"] = last["biomass"] / self.parameters.K
        low_biomass, high_f = last["b_over_b_msy"] < 1, last["f_over_f_msy"] > 1
        kobe = None
        if len(self.biomass) > 1:
            kobe = {
                colour: float(
                    np.mean((low_biomass[1:] == overfished) & (high_f[1:] == overfishing))
                )
                for (overfished, overfishing), colour in _QUADRANTS.items()
            }
        return Status(
            year=int(self.data.years[-1]),
            **self.estimates(last),
            quadrant=_QUADRANTS[bool(low_biomass[0]), bool(high_f[0])],
            kobe=kobe,
        )
