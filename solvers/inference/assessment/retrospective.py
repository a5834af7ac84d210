"""The assessment as it would have stood in earlier years."""

from collections.abc import Callable

import numpy as np

from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.result import Peel, Retrospective
from solvers.inference.assessment.trajectories import BiomassTrajectories

# A method's best estimate from some data, and whether it converged. None if they are too few.
Estimator = Callable[[StockData], tuple[BiomassTrajectories, bool] | None]

_COMPARED = ("biomass", "b_over_b_msy", "f_over_f_msy")


def retrospective(
    full: BiomassTrajectories, most_peels: int, estimator: Estimator
) -> Retrospective | None:
    """Return fits with ever more years peeled off, while enough data remain, and Mohn's rho.

    Rho is the mean over peels of (peel − full) / full, in the peel's last year.
    """
    peels = []
    for count in range(1, most_peels + 1):
        found = estimator(full.data.peeled(count))
        if found is None:
            break
        peels.append(_peel(*found))
    if not peels:
        return None
    rho = {}
    for name in _COMPARED:
        then = np.array([getattr(peel, name)[-1] for peel in peels])
        now = full.series[name][0, [len(peel.year) - 1 for peel in peels]]
        # In a year without catch both rates are 0, and agree.
        rho[name] = float(np.mean((then - now) / np.where(now > 0, now, 1)))
    return Retrospective(mohns_rho=rho, peels=peels)


def _peel(best: BiomassTrajectories, converged: bool) -> Peel:
    return Peel(
        last_year=int(best.data.years[-1]),
        converged=converged,
        msy=float(best.parameters.reference_points["msy"][0]),
        year=best.data.years,
        **{name: best.series[name][0] for name in _COMPARED},
    )
