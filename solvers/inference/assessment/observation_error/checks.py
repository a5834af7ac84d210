"""The checks of the search and of its likelihood."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.text import figure
from solvers.inference.assessment.checks import MORE_DATA, SIMPLIFY, judged, not_made
from solvers.inference.assessment.checks import interval_width as width_of_intervals
from solvers.inference.assessment.observation_error.process_error import estimate_process_error
from solvers.inference.assessment.observation_error.search import StockFit
from solvers.inference.assessment.result import Check
from solvers.inference.assessment.trajectories import BiomassTrajectories, missing_bounds, open_ends
from solvers.inference.bootstrap import Replicates
from solvers.inference.residuals import grubbs_outlier

# Advice rests on these. The other unknowns can be fixed instead of estimated.
_ESSENTIAL = {"r", "K"}
# Two optima that differ by less than this factor in MSY and in status give the same advice.
_SAME_ADVICE = 1.1
# Strict, because the check looks for slips, and real indices have heavier tails than the lognormal.
_OUTLIER_LEVEL = 0.001
# A smaller factor between an index and its fit is no slip of the pen, however rare.
_LEAST_SLIP = 1.5
# Fewer replicates leave hardly any in a tail, and more failures than this could fill both tails.
_FEWEST_REPLICATES, _MOST_FAILED = 100, 0.05
# Of process error: a standard deviation too small to matter, and one at which a 95% interval of
# status holds the truth only half the time. The level is that of the test between them.
_HARMLESS_SD, _HARMFUL_SD, _PROCESS_LEVEL = 0.02, 0.1, 0.05
# No survey or catch rate is measured this closely.
_LEAST_INDEX_ERROR = 0.005
_USE_BAYESIAN = 'Use the method "bayesian", which allows for process error and a depleted start.'


def convergence(fit: StockFit) -> Check:
    """Return whether the search reached an optimum."""
    fault = "" if fit.converged else "The search stopped short of an optimum."
    advice = f"{_USE_BAYESIAN} {SIMPLIFY} Or start the series later."
    return judged("convergence", fault, "The search reached an optimum.", advice, critical=True)


def bounds(fit: StockFit) -> Check:
    """Return whether the fit is clear of the search's limits, and of emptying the stock."""
    at_lower, at_upper = fit.at_bounds(fit.point[None])[:, 0]
    values, names = fit.model.trajectories(fit.point[None]).parameters._asdict(), fit.model.names
    sides = {
        name: "upper" if high else "lower"
        for name, low, high in zip(names, at_lower, at_upper, strict=True)
        if low or high
    }
    faults = [
        f"{name} ran to the {side} limit of the search, {figure(values[name][0])}."
        for name, side in sides.items()
    ]
    advice = SIMPLIFY if sides.keys() - _ESSENTIAL else MORE_DATA
    if sides.get("K") == "upper":
        faults.append("The index does not respond to the catch, so the stock's size is unknown.")
        advice = (
            "Check that the index tracks this stock. If fishing began before the first year, "
            f"set 'initial_depletion' below 1, or estimate it. {_USE_BAYESIAN}"
        )
    if fit.exhausts_stock:
        faults.append("In some year the catch takes nearly all of the fitted stock.")
        advice = "Check the catch for a wrong value or unit, above all after the index ends."
    fine = "No estimate is at a limit of the search."
    return judged("bounds", " ".join(faults), fine, advice, critical=True)


def identifiability(names: Sequence[str], limits: Floats) -> Check:
    """Return whether the profile's `limits` bound every unknown. Only r and K are critical."""
    ends = open_ends(names, ~np.isfinite(limits))
    faults = missing_bounds(ends)
    cause = "could not be followed" if np.isnan(limits).any() else "is flat"
    essential = any(name in _ESSENTIAL for name, _ in ends)
    return judged(
        "identifiability",
        f"The likelihood {cause}, so there is {faults}." if faults else "",
        "The likelihood bounds every estimate on both sides.",
        f"{_USE_BAYESIAN} {MORE_DATA if set(names) == _ESSENTIAL else SIMPLIFY}",
        critical=essential or not faults,
    )


def start_agreement(fit: StockFit, delta_nll: float) -> Check:
    """Return whether starts agree, with no optimum within `delta_nll` that gives other advice."""
    optima, agreeing = fit.optima, fit.optima.agreeing
    close = optima.points[optima.converged & (optima.nll < fit.nll + delta_nll)]
    others = fit.model.trajectories(np.vstack([fit.point, close]))
    msy, status = others.parameters.reference_points["msy"], others.series["b_over_b_msy"][:, -1]
    distance = np.maximum(abs(np.log(msy / msy[0])), abs(np.log(status / status[0])))
    fault, fine = "", f"{agreeing} of {len(optima.nll)} starts reached the same optimum."
    if distance.max() > math.log(_SAME_ADVICE):
        farthest = distance.argmax()
        fault = (
            f"Another start fits about as well with MSY {figure(msy[farthest])} and "
            f"B/B_MSY {figure(status[farthest])}."
        )
    elif agreeing == 1:
        fault = f"Only one of {len(optima.nll)} starts reached this optimum."
    advice = "Compare the forms, and fixed values of 'initial_depletion'. Trust what they share."
    return judged("start_agreement", fault, fine, advice)


def outliers(fit: StockFit) -> Check:
    """Return whether the indices are free of slips, such as a code 9999, that drag the fit."""
    terms, likelihood = fit.problem.terms(fit.point), fit.problem.likelihood
    faults = []
    for (name, index), residuals, weights in zip(
        fit.model.data.indices.items(),
        likelihood.split(terms.residuals),
        likelihood.split(terms.weights),
        strict=True,
    ):
        place = grubbs_outlier(
            residuals * np.sqrt(weights), _OUTLIER_LEVEL / len(likelihood.counts)
        )
        if place is not None and abs(residuals[place]) > math.log(_LEAST_SLIP):
            faults.append(
                f"{quoted(name)} is {index.values[place]:g} in {index.years[place]}, which is "
                f"{figure(math.exp(residuals[place]))} times its fitted value."
            )
    return judged(
        "outliers",
        " ".join(faults),
        "No index value lies far outside the scatter of the others.",
        "Check it for a typo, or a code for no data. If it is real, compare a fit without it.",
    )


def interval_width(trajectories: BiomassTrajectories, replicates: Replicates) -> Check:
    """Return whether the intervals rest on enough replicates, and are narrow."""
    name = "interval_width"
    if replicates.requested < _FEWEST_REPLICATES:
        reason = f"Intervals need at least {_FEWEST_REPLICATES} bootstrap replicates."
        return not_made(name, reason, "Set 'bootstrap' to 1000.")
    if replicates.failed > _MOST_FAILED * replicates.requested:
        fault = (
            f"{replicates.failed} of {replicates.requested} replicates failed, "
            "so the intervals are in doubt."
        )
        return judged(name, fault, "", SIMPLIFY)
    return width_of_intervals(trajectories)


def index_error(fit: StockFit) -> Check:
    """Return whether the indices scatter about the fit, since the intervals come from that."""
    scatter = float(np.median(fit.problem.terms(fit.point).weights) ** -0.5)
    fault = (
        f"The indices follow the model to within {_LEAST_INDEX_ERROR:.1%}, as no measurement does, "
        "so the intervals mean nothing."
    )
    return judged(
        "index_error",
        fault if scatter < _LEAST_INDEX_ERROR else "",
        "The indices scatter about the fit, as a measurement does.",
        f"Use the index as measured, not smoothed or modelled. {_USE_BAYESIAN}",
        critical=True,
    )


def process_error(fit: StockFit) -> Check:
    """Return whether the data rule out enough process error to spoil the intervals.

    A short series seldom proves process error, so finding none would show little.
    """
    name, found = "process_error", estimate_process_error(fit, _HARMFUL_SD)
    if found is None:
        return not_made(name, "This fit cannot be tested for process error.", _USE_BAYESIAN)
    fault = ""
    if found.p_value < _PROCESS_LEVEL and found.sd > _HARMLESS_SD:
        fault = (
            f"The stock strays from the model, with a process error of about {figure(found.sd, 2)} "
            f"(p = {figure(found.p_value, 2)}). This method leaves that out, so its intervals are "
            "too narrow and its status may be wrong."
        )
    elif not found.rules_out:
        fault = (
            f"The data cannot rule out a process error of {_HARMFUL_SD:g}, which is usual in real "
            "stocks. This method leaves it out, so its intervals may be far too narrow."
        )
    fine = f"The data rule out a process error of {_HARMFUL_SD:g} or more."
    return judged(name, fault, fine, _USE_BAYESIAN)
