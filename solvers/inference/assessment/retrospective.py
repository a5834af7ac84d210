"""The assessment as it would have stood in earlier years."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.inference.assessment.production import Production
from solvers.inference.assessment.status import Histories
from solvers.inference.assessment.stock_fit import StockFit

_COMPARED = ("biomass", "b_over_b_msy", "f_over_f_msy")


@dataclass(frozen=True)
class Peel:
    last_year: int
    converged: bool
    msy: float
    year: Ints
    biomass: Floats
    b_over_b_msy: Floats
    f_over_f_msy: Floats


@dataclass(frozen=True)
class Retrospective:
    mohns_rho: dict[str, float]
    peels: list[Peel]


def retrospective(full: Histories, most_peels: int) -> Retrospective | None:
    """Peel off years while enough data remain, and fit each time from scratch.

    Mohn's rho is the mean over peels of (peel − full) / full, in the peel's last year.
    """
    peels = []
    for count in range(1, most_peels + 1):
        production = Production(full.production.record.peeled(count), full.production.form)
        if not production.has_enough_data:
            break
        peels.append(_peel(StockFit.of(production)))
    if not peels:
        return None
    rho = {}
    for name in _COMPARED:
        then = np.array([getattr(peel, name)[-1] for peel in peels])
        now = full.series[name][0, [len(peel.year) - 1 for peel in peels]]
        # In a year without catch both rates are 0, and agree.
        rho[name] = float(np.mean((then - now) / np.where(now > 0, now, 1)))
    return Retrospective(rho, peels)


def _peel(fit: StockFit) -> Peel:
    history, years = Histories(fit.production, fit.point[None]), fit.production.record.years
    return Peel(
        int(years[-1]),
        fit.converged,
        float(history.stocks.reference_points["msy"][0]),
        years,
        **{name: history.series[name][0] for name in _COMPARED},
    )
