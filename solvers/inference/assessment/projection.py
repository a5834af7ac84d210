"""What constant catches would do to the best fit and to each refit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.inference.assessment.status import Histories
from solvers.inference.estimate import Band

_SHARES_OF_LAST_CATCH = (0.0, 0.5, 0.75, 1.0, 1.25)


@dataclass(frozen=True)
class Risk:
    below_b_msy: float
    overfishing: float
    collapse: float


@dataclass(frozen=True)
class ProjectedCatch:
    catch: float
    biomass: Band
    b_over_b_msy: Band
    risk: Risk | None
    below_b_msy: Floats | None


@dataclass(frozen=True)
class Projection:
    year: Ints
    scenarios: list[ProjectedCatch]


def project(histories: Histories, horizon: int, catches: Sequence[float] | None) -> Projection:
    record = histories.production.record
    if catches is None:
        msy = float(histories.stocks.reference_points["msy"][0])
        catches = sorted(
            {msy, *(share * float(record.catch[-1]) for share in _SHARES_OF_LAST_CATCH)}
        )
    years = record.years[-1] + 1 + np.arange(horizon + 1)
    return Projection(years, [_under(histories, catch, horizon) for catch in catches])


def _under(histories: Histories, catch: float, horizon: int) -> ProjectedCatch:
    current_context().check()
    points = histories.stocks.reference_points
    biomass = histories.stocks.biomass(np.full(horizon, catch), start=histories.biomass[:, -1])
    relative = biomass / points["b_msy"][:, None]
    risk = below = None
    if len(biomass) > 1:
        below = np.mean(relative[1:] < 1, axis=0)
        overfishing = catch > points["f_msy"] * biomass[:, -2]
        collapsed = biomass[:, -1] == 0
        risk = Risk(float(below[-1]), float(overfishing[1:].mean()), float(collapsed[1:].mean()))
    bands = histories.band("biomass", biomass), histories.band("b_over_b_msy", relative)
    return ProjectedCatch(catch, *bands, risk, below)
