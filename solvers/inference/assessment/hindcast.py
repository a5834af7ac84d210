"""How well each index is predicted a year ahead, by fits that have not seen it."""

from collections.abc import Sequence

import numpy as np

from solvers.inference.assessment.data import Index, StockData
from solvers.inference.assessment.result import Hindcast, IndexHindcast
from solvers.inference.assessment.retrospective import Refit

# A stock that the catch would have emptied is predicted at this share of its last biomass.
_LEAST_SHARE = 1e-3


def hindcast(data: StockData, refits: Sequence[Refit]) -> Hindcast | None:
    """Return each peel's prediction of the next year, and the mean absolute scaled error.

    MASE is the mean absolute error of the log index, over that of repeating its previous value.
    """
    found = {}
    for name, index in data.indices.items():
        rows = [
            (place, _predicted(data, refit, name, index, int(place)))
            for count, refit in enumerate(refits, start=1)
            for place in np.flatnonzero(index.years == data.last_year - count + 1)
            if name in refit.catchabilities
        ]
        if rows:
            places, predicted = map(np.array, zip(*reversed(rows), strict=True))
            found[name] = IndexHindcast(
                year=index.years[places],
                observed=index.values[places],
                predicted=predicted,
                naive=index.values[places - 1],
            )
    if not found:
        return None
    return Hindcast(mase={name: _mase(index) for name, index in found.items()}, indices=found)


def _predicted(data: StockData, refit: Refit, name: str, index: Index, place: int) -> float:
    """Return an index value as a peel predicts it, given the catches since."""
    peel = refit.trajectories
    known = len(peel.data.years)
    path = [peel.biomass[:, -1]]
    for catch in data.catch[known : known + 2]:
        path.append(peel.after_a_year(path[-1], float(catch), 0.0, None)[0])
    biomass = peel.centre(np.column_stack(path))
    logs = np.log(np.maximum(biomass, _LEAST_SHARE * biomass[0]))
    time = index.years[place] + index.timing - data.years[0] - known
    return refit.catchabilities[name] * float(np.exp(np.interp(time, range(len(logs)), logs)))


def _mase(index: IndexHindcast) -> float:
    error, naive = (abs(np.log(v / index.observed)).mean() for v in (index.predicted, index.naive))
    return float(error / naive) if naive else np.nan
