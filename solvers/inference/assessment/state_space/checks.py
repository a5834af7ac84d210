"""The checks of a continuous-time fit, after ICES's conditions for accepting one."""

from collections.abc import Sequence

import numpy as np

from solvers.core.text import figure, listed
from solvers.inference.assessment.checks import judged, not_made, wider_than
from solvers.inference.assessment.core.model import StateSpaceModel
from solvers.inference.assessment.core.search import Curvature, Optimum
from solvers.inference.assessment.result import Check
from solvers.inference.assessment.state_space.trajectories import ContinuousTrajectories

# ICES's limits on B_MSY / K.
_PEAK_RANGE = 0.1, 0.9
# Ratios of an interval's ends. Those of status are ICES's. That of r catches a fit to mere noise,
# whose status can look precise.
_WIDEST = {"b_over_b_msy": 10.0, "f_over_f_msy": 10.0, "r": 100.0}
# An interval that spans more than this determines nothing.
_UNDETERMINED = {"msy": 100.0, "b_over_b_msy": 100.0, "f_over_f_msy": 1000.0}
# A rival optimum matters if it is within the 95% likelihood region, and 10% away in MSY or K.
_RIVAL_NLL, _SAME_ADVICE = 1.92, 1.1
_ADD_PRIORS = (
    "Give 'resilience' or 'priors' on 'r' and 'initial_depletion', set 'form' to 'schaefer', or "
    'use the method "bayesian".'
)


def convergence(curvature: Curvature) -> Check:
    """Return whether the search reached an optimum."""
    fault = "" if curvature.converged else "The search stopped short of an optimum."
    fine = "The search reached an optimum."
    return judged("convergence", fault, fine, _ADD_PRIORS, critical=True)


def identifiability(trajectories: ContinuousTrajectories) -> Check:
    """Return whether the variances are finite, and small enough to mean something."""
    fault = ""
    if not trajectories.has_draws:
        fault = "The likelihood is flat in some direction, so there are no intervals."
    elif wide := wider_than(_UNDETERMINED, trajectories):
        fault = f"The data do not determine {listed(wide)}."
    fine = "Every estimate has a finite variance."
    return judged("identifiability", fault, fine, _ADD_PRIORS, critical=True)


def start_agreement(model: StateSpaceModel, optima: Sequence[Optimum]) -> Check:
    """Return whether no other start fits about as well and gives other advice."""
    close = [o.at.values for o in optima if o.at.objective < optima[0].at.objective + _RIVAL_NLL]
    logs = model.logarithms(np.array(close))
    distance = np.maximum(*(abs(logs[name] - logs[name][0]) for name in ("msy", "K")))
    fault, agreeing = "", int(np.sum(distance <= np.log(_SAME_ADVICE)))
    if agreeing < len(close):
        capacities = (figure(np.exp(logs["K"][place])) for place in (0, distance.argmax()))
        fault = f"Two starts fit about as well with different stocks, of K {listed(capacities)}."
    elif agreeing == 1:
        fault = f"Only one of {len(optima)} starts reached this optimum."
    fine = f"{agreeing} of {len(optima)} starts reached the same optimum."
    return judged("start_agreement", fault, fine, _ADD_PRIORS)


def production_curve(trajectories: ContinuousTrajectories) -> Check:
    """Return whether the curve is plausible, and the noise small enough for its corrections."""
    peak = float(trajectories.points["b_msy"][0] / trajectories.parameters.K[0])
    low, high = _PEAK_RANGE
    finding = f"B_MSY is {figure(peak, 2)} of K; {low:g} to {high:g} is acceptable."
    faults = [] if low <= peak <= high else [finding]
    if trajectories.corrections is None:
        faults.append(
            "The process error is too large for stochastic reference points, so deterministic "
            "ones are given, which overstate MSY."
        )
    return judged("production_curve", " ".join(faults), finding, _ADD_PRIORS)


def interval_width(trajectories: ContinuousTrajectories) -> Check:
    """Return whether the intervals of status and of r are narrow enough to guide advice."""
    if not trajectories.has_draws:
        return not_made("interval_width", "There are no intervals to judge.", _ADD_PRIORS)
    wide = wider_than(_WIDEST, trajectories)
    return judged(
        "interval_width",
        f"These are poorly determined: {listed(wide)}." if wide else "",
        "The intervals of status span at most an order of magnitude.",
        _ADD_PRIORS,
    )
