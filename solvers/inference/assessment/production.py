"""The `surplus-production` model under a known catch, for many sets of parameters at once."""

from typing import NamedTuple

import numpy as np

from solvers.catalog.surplus_production import msy_points, relative_growth
from solvers.core.arrays import Floats

# From a stock that starts all but empty to one at twice its capacity.
DEPLETION_RANGE = 0.01, 2.0
# These shapes put B_MSY between 13% and 77% of K.
SHAPE_RANGE = -0.8, 9.0


class ProductionForm(NamedTuple):
    """What the request fixes. None marks what is estimated."""

    name: str
    m: float | None
    initial_depletion: float | None


class ProductionParameters(NamedTuple):
    """Each field has a value for each of several rows, such as bootstrap replicates."""

    r: Floats
    K: Floats
    m: Floats
    initial_depletion: Floats

    @property
    def declared(self) -> dict[str, Floats]:
        """Those that are parameters of the catalogue's model, under its names."""
        return {"r": self.r, "K": self.K, "m": self.m}

    @property
    def reference_points(self) -> dict[str, Floats]:
        return msy_points(self.r, self.K, self.m)

    def biomass(self, catches: Floats, start: Floats | None = None) -> Floats:
        """Return B' = B + (r / m) B (1 − (B / K)^m) − C, indexed [row, year].

        It has one year more than `catches`, and a collapse leaves zeros. For one state, stepping
        all rows in NumPy is several times faster than the general simulator.
        """
        shares = np.empty((len(catches) + 1, len(self.r)))
        shares[0] = self.initial_depletion if start is None else start / self.K
        growth = relative_growth(self.m)
        with np.errstate(all="ignore"):
            for year, taken in enumerate(catches[:, None] / self.K):
                share = shares[year]
                np.fmax(share * (1 + self.r * growth(share)) - taken, 0, out=shares[year + 1])
        return (shares * self.K).T
