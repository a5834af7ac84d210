"""What a catch, an F or ICES's rule would do to the stock, and the catch that the rule advises."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.inference.assessment.options import ProjectionOptions
from solvers.inference.assessment.result import Advice, Policy, ProjectedCatch, Projection, Risk
from solvers.inference.assessment.trajectories import ADVISED_PERCENTILE, BiomassTrajectories

# The catches compared by default, besides MSY: from a closure to a modest rise.
_SHARES_OF_LAST_CATCH = (0.0, 0.5, 0.75, 1.0, 1.25)
# ICES's rule for production models, in units of B_MSY: F falls below the first, and stops below
# the second.
_TRIGGER, _LIMIT = 0.5, 0.3
_RULE = (
    f"ICES: F_MSY, reduced in proportion below {_TRIGGER:g} B_MSY and zero below {_LIMIT:g} B_MSY, "
    f"taken at the {100 * ADVISED_PERCENTILE:.0f}th percentile of the catch."
)
_MOST_VALUES = {"request": 20_000_000, "job": 200_000_000}


class _Plan(NamedTuple):
    policy: Policy
    catch: float = 0.0
    rate: float = 0.0


def share_of_f_msy(b_over_b_msy: Floats) -> Floats:
    """Return the target of ICES's rule, for the biomass at the start of the year."""
    return np.where(b_over_b_msy < _LIMIT, 0.0, np.minimum(1, b_over_b_msy / _TRIGGER))


def advise(trajectories: BiomassTrajectories) -> Advice | None:
    """Return the catch for the year after the data, or None without the draws for a percentile."""
    if not trajectories.has_draws:
        return None
    relative = trajectories.centre(trajectories.biomass[:, -1] / trajectories.points["b_msy"])
    share = float(share_of_f_msy(relative))
    return Advice(
        year=int(trajectories.data.years[-1]) + 1,
        catch=trajectories.advised_catch(share) if share else 0.0,
        rule=_RULE,
        f_over_f_msy=share,
        b_over_b_msy=float(relative),
    )


def project(trajectories: BiomassTrajectories, options: ProjectionOptions, seed: int) -> Projection:
    """Return the biomass, the catch taken and the risks, under each plan."""
    plans = list(_plans(trajectories, options))
    values = (len(trajectories.biomass) - 1) * options.years * len(plans)
    if options.catches or options.rates or options.relative_rates:
        current_context().require(values, "projected values", "projection", **_MOST_VALUES)
    return Projection(
        year=trajectories.data.years[-1] + 1 + np.arange(options.years + 1),
        scenarios=[_follow(trajectories, plan, options.years, seed) for plan in plans],
    )


def _plans(trajectories: BiomassTrajectories, options: ProjectionOptions) -> Iterator[_Plan]:
    msy, f_msy = (float(trajectories.centre(trajectories.points[n])) for n in ("msy", "f_msy"))
    catches = options.catches
    if catches is None:
        last = float(trajectories.data.catch[-1])
        catches = sorted({msy, *(share * last for share in _SHARES_OF_LAST_CATCH)})
    yield from (_Plan("catch", catch=catch) for catch in catches)
    rates = [*options.rates, *(multiple * f_msy for multiple in options.relative_rates)]
    yield from (_Plan("f", rate=rate) for rate in rates)
    if options.ices_rule:
        yield _Plan("ices")


def _follow(
    trajectories: BiomassTrajectories, plan: _Plan, years: int, seed: int
) -> ProjectedCatch:
    # Every plan meets the same good and bad years, so that plans differ by their fishing alone.
    random, points = np.random.default_rng([seed, years]), trajectories.projected_points
    path, catches = [trajectories.biomass[:, -1]], []
    rate: Floats | float = plan.rate
    for _ in range(years):
        current_context().check()
        if plan.policy == "ices":
            rate = points["f_msy"] * share_of_f_msy(path[-1] / points["b_msy"])
        following, caught = trajectories.after_a_year(path[-1], plan.catch, rate, random)
        path.append(following)
        catches.append(caught)
    biomass = np.column_stack(path)
    relative = biomass / points["b_msy"][:, None]
    risk = below = None
    if trajectories.has_draws:
        below = np.mean(relative[1:] < 1, axis=0)
        overfishing = (plan.catch > points["f_msy"] * biomass[:, -2]) | (rate > points["f_msy"])
        risk = Risk(
            below_b_msy=float(below[-1]),
            overfishing=float(overfishing[1:].mean()),
            collapse=float(np.mean(biomass[1:, -1] == 0)),
        )
    taken = trajectories.percentiles("catch", np.column_stack(catches))
    return ProjectedCatch(
        policy=plan.policy,
        catch=plan.catch if plan.policy == "catch" else float(taken.value[0]),
        f=plan.rate if plan.policy == "f" else None,
        taken=taken,
        biomass=trajectories.percentiles("biomass", biomass),
        b_over_b_msy=trajectories.percentiles("b_over_b_msy", relative),
        risk=risk,
        below_b_msy=below,
    )
