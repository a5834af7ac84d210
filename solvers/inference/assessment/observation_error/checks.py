"""The checks of the search and of its likelihood."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import quoted
from solvers.core.text import figure
from solvers.inference.assessment.checks import MORE_DATA, SIMPLIFY, judged
from solvers.inference.assessment.observation_error.search import StockFit
from solvers.inference.assessment.result import Check
from solvers.inference.assessment.trajectories import missing_bounds, open_ends
from solvers.inference.residuals import grubbs_outlier

# Advice rests on these. The other unknowns can be fixed instead of estimated.
_ESSENTIAL = {"r", "K"}
# Two optima that differ by less than this factor in MSY and in status give the same advice.
_SAME_ADVICE = 1.1
# Strict, because the check looks for slips, and real indices have heavier tails than the lognormal.
_OUTLIER_LEVEL = 0.001
# A smaller factor between an index and its fit is no slip of the pen, however rare.
_LEAST_SLIP = 1.5


def convergence(fit: StockFit) -> Check:
    """Return whether the search reached an optimum."""
    fault = "" if fit.converged else "The search stopped short of an optimum."
    advice = f"{SIMPLIFY} Or start the series later, with a lower 'initial_depletion'."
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
            "set 'initial_depletion' below 1, or estimate it."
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
        MORE_DATA if set(names) == _ESSENTIAL else f"{SIMPLIFY} {MORE_DATA}",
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
        "Check it for a slip, or a code for no data. If it is real, compare a fit without it.",
    )
