"""Whether to trust an assessment, and what to try if not: the checks that suit any method."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.text import figure, listed
from solvers.inference.assessment.distributions import Distribution
from solvers.inference.assessment.result import (
    Check,
    Hindcast,
    IndexFit,
    Reliability,
    Retrospective,
)
from solvers.inference.assessment.trajectories import BiomassTrajectories
from solvers.inference.estimate import Estimate
from solvers.inference.residuals import fail_runs_test

# The usual level: one sound fit in twenty fails.
_RESIDUAL_LEVEL = 0.05
# Hurtado-Ferro's rules of thumb, for long-lived stocks and for short-lived ones.
_RHO_RANGE, _SHORT_LIVED_RHO_RANGE = (-0.15, 0.2), (-0.22, 0.3)
# The F_MSY at which high resilience begins, in Schaefer's form.
_SHORT_LIVED_F_MSY = 0.3
# The largest ratio of an interval's ends that can still guide advice. These are judgements:
# strictest for MSY, which sets the catch, and loosest for r and K, which trade against each other.
_WIDEST = {"msy": 2.0, "b_over_b_msy": 3.0, "f_over_f_msy": 3.0, "r": 5.0, "K": 5.0}
_LABELS = {"msy": "MSY", "b_over_b_msy": "B/B_MSY", "f_over_f_msy": "F/F_MSY"}
# The factor by which the stock must both fall and rise. Less is lost in an index's noise.
_LEAST_CONTRAST = 1.1
# The stock changes slowly, so this correlation of successive values is about its share in an
# index's variance. Below it the index is noise. Fewer values than these are not judged.
_LEAST_SIGNAL, _FEWEST_FOR_SIGNAL = 0.15, 10
# An estimate in a smaller tail of its prior is one that the prior all but ruled out.
_PRIOR_TAIL = 0.005
# No fishery takes more of a stock in one year.
_MOST_TAKEN = 0.9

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
    names = [quoted(name) for name in fail_runs_test(residuals, _RESIDUAL_LEVEL)]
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


def one_step_residuals(indices: Mapping[str, IndexFit]) -> Check:
    """Return whether each index's one-step residuals look like independent normal errors."""
    name = "one_step_residuals"
    tested = {index: vars(fit.tests) for index, fit in indices.items() if fit.tests}
    if not tested:
        return not_made(name, "No index has enough residuals to test.", "Add years.")
    level = _RESIDUAL_LEVEL / sum(map(len, tested.values()))
    faults = [
        f"{quoted(index)} fails the test of {test} (p = {figure(chance, 2)})"
        for index, tests in tested.items()
        for test, chance in tests.items()
        if chance < level
    ]
    return judged(
        name,
        f"The model misses something: {listed(faults)}." if faults else "",
        "The one-step residuals pass the tests of bias, autocorrelation and normality.",
        "Look for a wrong value. Split an index where its catchability changed, and fit indices "
        "that disagree one at a time.",
    )


def prediction_skill(found: Hindcast | None) -> Check:
    """Return whether each index is predicted better than by repeating its last value."""
    name = "prediction_skill"
    if found is None:
        return not_made(name, "No index has a value to predict in those years.", "Add years.")
    poor = [f"{quoted(index)} ({mase:.2f})" for index, mase in found.mase.items() if mase > 1]
    return judged(
        name,
        f"Repeating the last value predicts better, as MASE is above 1 for {listed(poor)}."
        if poor
        else "",
        "No index is predicted better by repeating its last value.",
        "Put little weight on the projection. Hindcast more years, to rule out chance.",
    )


def is_short_lived(trajectories: BiomassTrajectories, resilience: str | None) -> bool:
    """Return whether the stock's resilience is high: as given, or else as fitted."""
    if resilience:
        return resilience == "high"
    return bool(trajectories.centre(trajectories.points["f_msy"]) >= _SHORT_LIVED_F_MSY)


def retrospective_bias(found: Retrospective | None, asked: int, short_lived: bool) -> Check:
    """Return whether Mohn's rho is acceptable."""
    name = "retrospective_bias"
    if found is None and asked:
        return not_made(
            name, "The series are too short for a retrospective analysis.", "Add years."
        )
    if found is None:
        return not_made(name, "No retrospective was run.", "Set 'retrospective' to 5.")
    rho, (low, high) = found.mohns_rho, _SHORT_LIVED_RHO_RANGE if short_lived else _RHO_RANGE
    finding = (
        f"Mohn's rho is {rho['biomass']:.2f} for biomass and {rho['b_over_b_msy']:.2f} for "
        f"B/B_MSY; {low:g} to {high:g} is acceptable"
        f"{' for a short-lived stock' if short_lived else ''}."
    )
    steady = all(low <= rho[series] <= high for series in ("biomass", "b_over_b_msy"))
    return judged(
        name,
        "" if steady else f"The estimates shift as years are added. {finding}",
        finding,
        "Look for a recent change in catchability or in the reporting of catch. A positive rho "
        "means that the stock has tended to look larger than it later proved.",
    )


def wider_than(limits: Mapping[str, float], trajectories: BiomassTrajectories) -> list[str]:
    """Return, in words, the estimates whose intervals span more than their limiting factors.

    It gives no values, since a poorly determined MSY could be taken for advice.
    """
    rows = trajectories.quantities()
    found = vars(trajectories.status()) | trajectories.estimates(
        {name: rows[name] for name in ("r", "K", "msy")}
    )
    return [
        f"{_LABELS.get(name, name)} ({_span(found[name])})"
        for name, factor in limits.items()
        if not found[name].upper <= factor * found[name].lower
    ]


def _span(estimate: Estimate) -> str:
    if estimate.bounded and estimate.lower > 0:
        return f"its interval spans a factor of {figure(estimate.upper / estimate.lower, 3)}"
    return "its interval is open"


def interval_width(trajectories: BiomassTrajectories) -> Check:
    """Return whether the intervals are narrow."""
    wide = wider_than(_WIDEST, trajectories)
    return judged(
        "interval_width",
        f"These are poorly determined: {listed(wide)}." if wide else "",
        "The intervals of MSY, status, r and K are narrow.",
        f"Report the intervals, and not the best estimates alone. {MORE_DATA}",
    )


def prior_conflict(priors: Mapping[str, Distribution], quantities: Mapping[str, Floats]) -> Check:
    """Return whether each estimate lies where its prior allowed."""
    faults = []
    for name in (name for name in priors if name in quantities):
        low, high = priors[name].quantile(np.array([_PRIOR_TAIL, 1 - _PRIOR_TAIL]))
        value = float(np.median(quantities[name]))
        if not low <= value + (name == "m") <= high:
            faults.append(f"{name} ({figure(value, 3)})")
    return judged(
        "prior_conflict",
        f"The data pull these outside 99% of their priors: {listed(faults)}." if faults else "",
        "No estimate lies outside 99% of its prior.",
        "Check the series for a wrong value or unit, and compare a fit with wider 'priors'.",
    )


def stock_left(trajectories: BiomassTrajectories) -> Check:
    """Return whether every catch leaves some of the stock."""
    data = trajectories.data
    taken = data.catch / (data.catch + trajectories.centre(trajectories.biomass)[1:])
    fault = f"In {data.years[taken.argmax()]} the catch takes nearly all of the fitted stock."
    return judged(
        "bounds",
        fault if taken.max() > _MOST_TAKEN else "",
        "No catch takes nearly all of the fitted stock.",
        "Check the catch for a wrong value or unit, above all after the index ends.",
        critical=True,
    )


def _observed_biomass(trajectories: BiomassTrajectories) -> tuple[Floats, int]:
    """Return the biomass up to the last index value, and the place of the first."""
    times = trajectories.data.index_times
    biomass = trajectories.centre(trajectories.biomass)
    return biomass[: int(np.ceil(times.max())) + 1], int(times.min())


def is_noise(values: Floats) -> bool:
    """Return whether an index has no trend or cycle. Ranks keep one slip from deciding it."""
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    ranks -= ranks.mean()
    is_long = len(values) >= _FEWEST_FOR_SIGNAL
    return is_long and bool(ranks[1:] @ ranks[:-1] < _LEAST_SIGNAL * (ranks @ ranks))


def index_contrast(trajectories: BiomassTrajectories) -> Check:
    """Return whether the indices show any change in the stock, without which they say nothing."""
    biomass, first = _observed_biomass(trajectories)
    indices = trajectories.data.indices.values()
    observed = max(index.values.max() / index.values.min() for index in indices)
    change = min(observed, biomass[first:].max() / biomass[first:].min())
    lack = ""
    if change < _LEAST_CONTRAST:
        lack = f"a change of under {_LEAST_CONTRAST - 1:.0%}"
    elif all(is_noise(index.values) for index in indices):
        lack = "only scatter from year to year"
    return judged(
        "index_contrast",
        f"The indices show {lack}, so they cannot tell the stock's size or status." if lack else "",
        f"The indices show the stock changing by a factor of {figure(change, 2)}.",
        f'Check that the index tracks this stock. {MORE_DATA} The method "bayesian" can add what '
        "else is known, as 'priors'.",
        critical=True,
    )


def one_way_trip(trajectories: BiomassTrajectories) -> Check:
    """Return whether the stock both falls and recovers, which it takes to tell r from K."""
    biomass, first = _observed_biomass(trajectories)
    seen = biomass[first:]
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
        f"The fitted stock both falls, by a factor of {figure(fall, 2)}, and recovers, by one "
        f"of {figure(rise, 2)}.",
        f"Compare r with that of similar stocks. {MORE_DATA}",
    )


def observed_index(modelled: bool) -> Check:
    """Return whether the indices are observations, and not another model's output."""
    return judged(
        "observed_index",
        "An index is another model's output, so this fit echoes that model." if modelled else "",
        "No index is known to be another model's output.",
        "Use a survey or CPUE series in its place.",
    )
