"""The assessment as it would have stood in earlier years."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.result import Peel, Retrospective
from solvers.inference.assessment.trajectories import BiomassTrajectories

_COMPARED = ("biomass", "b_over_b_msy", "f_over_f_msy")


class Refit(NamedTuple):
    """A method's fit to data with some years peeled off."""

    trajectories: BiomassTrajectories
    converged: bool
    catchabilities: Mapping[str, float]


# It gives None if the data are too few.
Estimator = Callable[[StockData], Refit | None]


def refit_peels(data: StockData, most_peels: int, estimator: Estimator) -> list[Refit]:
    """Return fits with ever more years peeled off, while enough data remain."""
    refits = []
    for count in range(1, min(most_peels, len(data.years) - 1) + 1):
        found = estimator(data.peeled(count))
        if found is None:
            break
        refits.append(found)
    return refits


def retrospective(full: BiomassTrajectories, refits: Sequence[Refit]) -> Retrospective | None:
    """Return the peels, and Mohn's rho: the mean of (peel − full) / full in a peel's last year."""
    peels = [_peel(refit.trajectories, refit.converged) for refit in refits]
    if not peels:
        return None
    rho = {}
    for name in _COMPARED:
        then = np.array([getattr(peel, name)[-1] for peel in peels])
        now = full.centre(full.series[name][:, [len(peel.year) - 1 for peel in peels]])
        # In a year without catch both rates are 0, and agree.
        rho[name] = float(np.mean((then - now) / np.where(now > 0, now, 1)))
    return Retrospective(mohns_rho=rho, peels=peels)


def _peel(best: BiomassTrajectories, converged: bool) -> Peel:
    return Peel(
        last_year=int(best.data.years[-1]),
        converged=converged,
        msy=float(best.centre(best.points["msy"])),
        year=best.data.years,
        **{name: best.centre(best.series[name]) for name in _COMPARED},
    )
