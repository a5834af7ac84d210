"""Whether to trust an assessment, and what to try if not."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.text import figure, listed
from solvers.inference.assessment.retrospective import Retrospective
from solvers.inference.assessment.status import Histories, missing_bounds, open_ends
from solvers.inference.assessment.stock_fit import StockFit
from solvers.inference.bootstrap import Refits
from solvers.inference.estimate import Estimate
from solvers.inference.residuals import outlier, patterned

Verdict = Literal["sound", "doubtful", "unreliable"]

# Two optima that differ by less than this factor in MSY and in status give the same advice.
_SAME_ADVICE = 1.1
_RUNS_LEVEL = 0.05
_OUTLIER_LEVEL = 0.001
# A smaller factor between an index and its fit is no slip of the pen, however rare.
_LEAST_SLIP = 1.5
_RHO_RANGE = -0.15, 0.2
# The largest acceptable ratio of an interval's ends.
_WIDEST = {"msy": 2.0, "b_over_b_msy": 3.0, "f_over_f_msy": 3.0, "r": 5.0, "K": 5.0}
_FEWEST_REFITS, _MOST_FAILED = 100, 0.05
# The factor by which the stock must both fall and rise.
_LEAST_CONTRAST = 1.1

_SIMPLIFY = "Estimate less: fix 'initial_depletion', and use the form 'schaefer' or 'fox'."
_MORE_DATA = "Add years or an index that cover both heavy fishing and a recovery."


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None
    critical: bool
    message: str
    advice: str | None


def _judged(name: str, fault: str, fine: str, advice: str, *, critical: bool = False) -> Check:
    """An empty `fault` is a pass."""
    return Check(name, not fault, critical, fault or fine, advice if fault else None)


def _not_made(name: str, reason: str, advice: str) -> Check:
    return Check(name, None, False, reason, advice)


def verdict_of(checks: Sequence[Check]) -> Verdict:
    if any(check.critical and not check.passed for check in checks):
        return "unreliable"
    return "sound" if all(check.passed for check in checks) else "doubtful"


def convergence(fit: StockFit) -> Check:
    fault = "" if fit.converged else "The search stopped short of an optimum."
    advice = f"{_SIMPLIFY} Or start the series later, with a lower 'initial_depletion'."
    return _judged("convergence", fault, "The search reached an optimum.", advice, critical=True)


def bounds(fit: StockFit) -> Check:
    at_lower, at_upper = fit.at_bounds(fit.point[None])[:, 0]
    values, names = fit.production.courses(fit.point[None])[0]._asdict(), fit.production.names
    faults = [
        f"{name} ran to the {'upper' if high else 'lower'} limit of the search, "
        f"{figure(values[name][0])}."
        for name, low, high in zip(names, at_lower, at_upper, strict=True)
        if low or high
    ]
    advice = _SIMPLIFY if (at_lower | at_upper)[2:].any() else _MORE_DATA
    if at_upper[names.index("K")]:
        faults.append("The index does not respond to the catch, so the stock's size is unknown.")
        advice = (
            "Check that the index tracks this stock. If fishing began before the first year, "
            "set 'initial_depletion' below 1, or estimate it."
        )
    if fit.exhausts_stock:
        faults.append("In some year the catch takes nearly all of the fitted stock.")
        advice = "Check the catch for a wrong value or unit, above all after the index ends."
    fine = "No estimate is at a limit of the search."
    return _judged("bounds", " ".join(faults), fine, advice, critical=True)


def identifiability(names: Sequence[str], limits: Floats) -> Check:
    """`limits` are those of the profile likelihood. Only r and K are vital to the advice."""
    faults = missing_bounds(open_ends(names, ~np.isfinite(limits)))
    cause = "could not be followed" if np.isnan(limits).any() else "is flat"
    vital = not np.isfinite(limits[:, :2]).all()
    return _judged(
        "identifiability",
        f"The likelihood {cause}, so there is {faults}." if faults else "",
        "The likelihood bounds every estimate on both sides.",
        _MORE_DATA if len(names) == 2 else f"{_SIMPLIFY} {_MORE_DATA}",
        critical=vital or not faults,
    )


def start_agreement(fit: StockFit, rise: float) -> Check:
    """A rival is another optimum, within `rise` of the best nll, that gives other advice."""
    optima, agreeing = fit.optima, fit.optima.agreeing
    close = optima.points[optima.converged & (optima.nll < fit.nll + rise)]
    others = Histories(fit.production, np.vstack([fit.point, close]))
    msy, status = others.stocks.reference_points["msy"], others.series["b_over_b_msy"][:, -1]
    distance = np.maximum(abs(np.log(msy / msy[0])), abs(np.log(status / status[0])))
    fault, fine = "", f"{agreeing} of {len(optima.nll)} starts reached the same optimum."
    if distance.max() > math.log(_SAME_ADVICE):
        rival = distance.argmax()
        fault = (
            f"Another start fits about as well with MSY {figure(msy[rival])} and "
            f"B/B_MSY {figure(status[rival])}."
        )
    elif agreeing == 1:
        fault = f"Only one of {len(optima.nll)} starts reached this optimum."
    advice = "Compare the forms, and fixed values of 'initial_depletion'. Trust what they share."
    return _judged("start_agreement", fault, fine, advice)


def residual_runs(residuals: Mapping[str, Floats]) -> Check:
    names = [quoted(name) for name in patterned(residuals, _RUNS_LEVEL)]
    fault = names and (
        f"The residuals of {listed(names)} stay on one side for years on end, so the model misses "
        "something and the intervals are too narrow."
    )
    return _judged(
        "residual_runs",
        fault or "",
        "The residuals change sign as often as noise would.",
        "Try another form or 'initial_depletion'. Split an index where its catchability changed, "
        "and fit indices that disagree one at a time.",
    )


def outliers(fit: StockFit) -> Check:
    """A slipped decimal mark or a code such as 9999 drags the fit and hides in its variance."""
    score, likelihood = fit.problem.score(fit.point), fit.problem.likelihood
    faults = []
    for (name, index), residuals, weights in zip(
        fit.production.record.indices.items(),
        likelihood.split(score.residuals),
        likelihood.split(score.weights),
        strict=True,
    ):
        place = outlier(residuals * np.sqrt(weights), _OUTLIER_LEVEL / len(likelihood.counts))
        if place is not None and abs(residuals[place]) > math.log(_LEAST_SLIP):
            faults.append(
                f"{quoted(name)} is {index.values[place]:g} in {index.years[place]}, which is "
                f"{figure(math.exp(residuals[place]))} times its fitted value."
            )
    return _judged(
        "outliers",
        " ".join(faults),
        "No index value lies far outside the scatter of the others.",
        "Check it for a slip, or a code for no data. If it is real, compare a fit without it.",
    )


def retrospective_bias(found: Retrospective | None, asked: int) -> Check:
    name = "retrospective_bias"
    if found is None and asked:
        return _not_made(name, "The series are too short to peel.", "Add years.")
    if found is None:
        return _not_made(name, "No retrospective was run.", "Set 'retrospective' to 5.")
    rho, (low, high) = found.mohns_rho, _RHO_RANGE
    finding = (
        f"Mohn's rho is {rho['biomass']:.2f} for biomass and {rho['b_over_b_msy']:.2f} for "
        f"B/B_MSY; {low:g} to {high:g} is acceptable."
    )
    steady = all(low <= rho[series] <= high for series in ("biomass", "b_over_b_msy"))
    return _judged(
        name,
        "" if steady else f"The estimates shift as years are added. {finding}",
        finding,
        "Look for a recent change in catchability or in the reporting of catch. A positive rho "
        "means that the stock has tended to look larger than it later proved.",
    )


def interval_width(estimates: Mapping[str, Estimate], refits: Refits) -> Check:
    name = "interval_width"
    if refits.requested < _FEWEST_REFITS:
        reason = f"Intervals need at least {_FEWEST_REFITS} refits to be judged."
        return _not_made(name, reason, "Set 'bootstrap' to 1000.")
    if refits.failed > _MOST_FAILED * refits.requested:
        fault = (
            f"{refits.failed} of {refits.requested} refits failed, so the intervals are in doubt."
        )
        return _judged(name, fault, "", _SIMPLIFY)
    wide = [
        f"{quantity} {estimates[quantity]}"
        for quantity, ratio in _WIDEST.items()
        if not estimates[quantity].upper <= ratio * estimates[quantity].lower
    ]
    return _judged(
        name,
        f"These are poorly determined: {listed(wide)}." if wide else "",
        "The intervals of MSY, status, r and K are narrow enough to act on.",
        f"Set catches by the risks in the projection, not by the best estimate. {_MORE_DATA}",
    )


def one_way_trip(histories: Histories) -> Check:
    """Only a fall and a recovery together tell a small, productive stock from a large, slow one."""
    record = histories.production.record
    years = np.concatenate([index.years for index in record.indices.values()]) - record.years[0]
    biomass = histories.biomass[0, : years.max() + 1]
    seen = biomass[years.min() :]
    fall = float(np.max(np.maximum.accumulate(biomass) / biomass))
    rise = float(np.max(seen / np.minimum.accumulate(seen)))
    lacking = [word for word, by in (("falls", fall), ("recovers", rise)) if by < _LEAST_CONTRAST]
    fault = lacking and (
        f"The fitted stock never {' or '.join(lacking)} while it is observed. Such a one-way trip "
        "can hardly tell a small, productive stock from a large, slow one."
    )
    return _judged(
        "one_way_trip",
        fault or "",
        f"The fitted stock both falls, by {1 - 1 / fall:.0%}, and recovers, by {rise - 1:.0%}.",
        f"Compare r with that of similar stocks, and lean on MSY more than on r or K. {_MORE_DATA}",
    )


def observed_index(modelled: bool) -> Check:
    return _judged(
        "observed_index",
        "An index is another model's output, so this fit echoes that model." if modelled else "",
        "No index is known to be another model's output.",
        "Use a survey or CPUE series in its place.",
    )
