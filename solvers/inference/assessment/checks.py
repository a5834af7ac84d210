"""Whether to trust an assessment, and what to try if not: the checks that suit any method."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.text import listed
from solvers.inference.assessment.result import (
    Check,
    ReferencePoints,
    Reliability,
    Retrospective,
    Status,
)
from solvers.inference.assessment.trajectories import BiomassTrajectories
from solvers.inference.bootstrap import Replicates
from solvers.inference.estimate import Estimate
from solvers.inference.residuals import fail_runs_test

# The usual level: one sound fit in twenty fails.
_RUNS_LEVEL = 0.05
# The rule of thumb for long-lived stocks.
_RHO_RANGE = -0.15, 0.2
# The largest ratio of an interval's ends that can still guide advice. These are judgements:
# strictest for MSY, which sets the catch, and loosest for r and K, which trade against each other.
_WIDEST = {"msy": 2.0, "b_over_b_msy": 3.0, "f_over_f_msy": 3.0, "r": 5.0, "K": 5.0}
# Fewer replicates leave hardly any in a tail, and more failures than this could fill both tails.
_FEWEST_REPLICATES, _MOST_FAILED = 100, 0.05
# The factor by which the stock must both fall and rise. Less is lost in an index's noise.
_LEAST_CONTRAST = 1.1

SIMPLIFY = "Estimate less: fix 'initial_depletion', and use the form 'schaefer' or 'fox'."
MORE_DATA = "Add years or an index that cover both heavy fishing and a recovery."


def judged(name: str, fault: str, fine: str, advice: str, *, critical: bool = False) -> Check:
    """Return a check that failed with `fault`, or if that is empty, one that passed with `fine`."""
    return Check(
        name=name,
        passed=not fault,
        critical=critical,
        message=fault or fine,
        advice=advice if fault else None,
    )


def not_made(name: str, reason: str, advice: str) -> Check:
    """Return a check that could not be made, with the reason."""
    return Check(name=name, passed=None, critical=False, message=reason, advice=advice)


def critical_failures(checks: Sequence[Check]) -> list[Check]:
    """Return the critical checks that did not pass."""
    return [check for check in checks if check.critical and not check.passed]


def verdict_of(checks: Sequence[Check]) -> Reliability:
    """Return how far to trust an assessment with these checks."""
    if critical_failures(checks):
        return "unreliable"
    return "sound" if all(check.passed for check in checks) else "doubtful"


def residual_runs(residuals: Mapping[str, Floats]) -> Check:
    """Return whether each index's residuals pass the runs test."""
    names = [quoted(name) for name in fail_runs_test(residuals, _RUNS_LEVEL)]
    fault = ""
    if names:
        fault = (
            f"The residuals of {listed(names)} stay on one side for years on end, so the model "
            "misses something and the intervals are too narrow."
        )
    return judged(
        "residual_runs",
        fault,
        "The residuals change sign as often as noise would.",
        "Try another form or 'initial_depletion'. Split an index where its catchability changed, "
        "and fit indices that disagree one at a time.",
    )


def retrospective_bias(found: Retrospective | None, asked: int) -> Check:
    """Return whether Mohn's rho is acceptable."""
    name = "retrospective_bias"
    if found is None and asked:
        return not_made(name, "The series are too short to peel.", "Add years.")
    if found is None:
        return not_made(name, "No retrospective was run.", "Set 'retrospective' to 5.")
    rho, (low, high) = found.mohns_rho, _RHO_RANGE
    finding = (
        f"Mohn's rho is {rho['biomass']:.2f} for biomass and {rho['b_over_b_msy']:.2f} for "
        f"B/B_MSY; {low:g} to {high:g} is acceptable."
    )
    steady = all(low <= rho[series] <= high for series in ("biomass", "b_over_b_msy"))
    return judged(
        name,
        "" if steady else f"The estimates shift as years are added. {finding}",
        finding,
        "Look for a recent change in catchability or in the reporting of catch. A positive rho "
        "means that the stock has tended to look larger than it later proved.",
    )


def interval_width(
    estimates: Mapping[str, Estimate],
    points: ReferencePoints,
    status: Status,
    replicates: Replicates,
) -> Check:
    """Return whether the intervals are narrow enough to act on."""
    name = "interval_width"
    if replicates.requested < _FEWEST_REPLICATES:
        reason = f"Intervals need at least {_FEWEST_REPLICATES} refits to be judged."
        return not_made(name, reason, "Set 'bootstrap' to 1000.")
    if replicates.failed > _MOST_FAILED * replicates.requested:
        fault = (
            f"{replicates.failed} of {replicates.requested} refits failed, "
            "so the intervals are in doubt."
        )
        return judged(name, fault, "", SIMPLIFY)
    ratios = {"b_over_b_msy": status.b_over_b_msy, "f_over_f_msy": status.f_over_f_msy}
    estimates = {**estimates, "msy": points.msy, **ratios}
    wide = [
        f"{quantity} {estimates[quantity]}"
        for quantity, ratio in _WIDEST.items()
        if not estimates[quantity].upper <= ratio * estimates[quantity].lower
    ]
    return judged(
        name,
        f"These are poorly determined: {listed(wide)}." if wide else "",
        "The intervals of MSY, status, r and K are narrow enough to act on.",
        f"Set catches by the risks in the projection, not by the best estimate. {MORE_DATA}",
    )


def one_way_trip(trajectories: BiomassTrajectories) -> Check:
    """Return whether the stock both falls and recovers, which it takes to tell r from K."""
    data = trajectories.data
    years = np.concatenate([index.years for index in data.indices.values()]) - data.years[0]
    biomass = trajectories.biomass[0, : years.max() + 1]
    seen = biomass[years.min() :]
    fall = float(np.max(np.maximum.accumulate(biomass) / biomass))
    rise = float(np.max(seen / np.minimum.accumulate(seen)))
    lacking = [word for word, by in (("falls", fall), ("recovers", rise)) if by < _LEAST_CONTRAST]
    fault = ""
    if lacking:
        fault = (
            f"The fitted stock never {' or '.join(lacking)} while it is observed. Such a one-way "
            "trip can hardly tell a small, productive stock from a large, slow one."
        )
    return judged(
        "one_way_trip",
        fault,
        f"The fitted stock both falls, by {1 - 1 / fall:.0%}, and recovers, by {rise - 1:.0%}.",
        f"Compare r with that of similar stocks, and lean on MSY more than on r or K. {MORE_DATA}",
    )


def observed_index(modelled: bool) -> Check:
    """Return whether the indices are observations, and not another model's output."""
    return judged(
        "observed_index",
        "An index is another model's output, so this fit echoes that model." if modelled else "",
        "No index is known to be another model's output.",
        "Use a survey or CPUE series in its place.",
    )
