"""The checks of a stock's series that need no fit."""

import numpy as np

from solvers.core.text import figure
from solvers.inference.assessment.checks import judged
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.result import Check

# The largest catch over the next. In 204 real stocks it is at most 3.6; a slip of unit gives 1,000.
_ODD_CATCH, _INCREDIBLE_CATCH = 5.0, 50.0
# An index that begins after this share of all the catch has missed much of what fishing did.
_MOST_CATCH_UNSEEN = 0.5
# After more years than these without an index, the status is a projection.
_MOST_YEARS_UNSEEN = 5


def catch_outlier(data: StockData) -> Check:
    """Return whether no one year's catch dwarfs the rest, since it would set the stock's scale."""
    others = np.delete(data.catch, data.catch.argmax())
    ratio = float(data.catch.max() / others.max()) if others.any() else 1.0
    fault = (
        f"The catch of {data.years[data.catch.argmax()]} is {figure(ratio, 2)} times that of any "
        "other year, so the stock's size and MSY rest on that one value."
    )
    return judged(
        "catch_outlier",
        fault if ratio > _ODD_CATCH else "",
        "No year's catch dwarfs all the others.",
        "Check it for a wrong unit, a slip, or a code for no data.",
        critical=ratio > _INCREDIBLE_CATCH,
    )


def index_coverage(data: StockData) -> Check:
    """Return whether the indices span most of the fishery, as those of the calibration do."""
    first, last = (int(data.years[0] + end(data.index_times)) for end in (np.min, np.max))
    unseen, faults = data.catch[data.years < first].sum() / data.catch.sum(), []
    if unseen > _MOST_CATCH_UNSEEN:
        faults.append(
            f"Most of the catch was taken before the indices begin in {first}, so the stock may "
            "be far more depleted than either the status or its calibration shows."
        )
    if data.years[-1] - last > _MOST_YEARS_UNSEEN:
        faults.append(f"The indices end in {last}, so the status is projected from the catch.")
    return judged(
        "index_coverage",
        " ".join(faults),
        "The indices span most of the fishery, up to its last years.",
        "Add an index for the other years. Failing that, give what is known of the depletion as "
        "'priors', with the method \"bayesian\".",
    )
