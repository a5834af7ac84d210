"""What constant catches would do to the stock."""

from collections.abc import Sequence

import numpy as np

from solvers.core.context import current_context
from solvers.inference.assessment.result import ProjectedCatch, Projection, Risk
from solvers.inference.assessment.trajectories import BiomassTrajectories

# The catches compared by default, besides MSY: from a closure to a modest rise.
_SHARES_OF_LAST_CATCH = (0.0, 0.5, 0.75, 1.0, 1.25)


def project(
    trajectories: BiomassTrajectories, horizon: int, catches: Sequence[float] | None
) -> Projection:
    """Return the biomass and the risks over `horizon` years, under each constant catch."""
    data = trajectories.data
    if catches is None:
        msy = float(trajectories.parameters.reference_points["msy"][0])
        catches = sorted({msy, *(share * float(data.catch[-1]) for share in _SHARES_OF_LAST_CATCH)})
    years = data.years[-1] + 1 + np.arange(horizon + 1)
    return Projection(
        year=years, scenarios=[_project_catch(trajectories, catch, horizon) for catch in catches]
    )


def _project_catch(trajectories: BiomassTrajectories, catch: float, horizon: int) -> ProjectedCatch:
    current_context().check()
    points = trajectories.parameters.reference_points
    biomass = trajectories.parameters.biomass(
        np.full(horizon, catch), start=trajectories.biomass[:, -1]
    )
    relative = biomass / points["b_msy"][:, None]
    risk = below = None
    if len(biomass) > 1:
        below = np.mean(relative[1:] < 1, axis=0)
        overfishing = catch > points["f_msy"] * biomass[:, -2]
        collapsed = biomass[:, -1] == 0
        risk = Risk(
            below_b_msy=float(below[-1]),
            overfishing=float(overfishing[1:].mean()),
            collapse=float(collapsed[1:].mean()),
        )
    return ProjectedCatch(
        catch=catch,
        biomass=trajectories.band("biomass", biomass),
        b_over_b_msy=trajectories.band("b_over_b_msy", relative),
        risk=risk,
        below_b_msy=below,
    )
