"""From a stock's data to its continuous-time fit, with the evidence for trusting it."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.core.errors import InputError
from solvers.inference.assessment import checks, priors
from solvers.inference.assessment.core.limits import check_size, has_enough_data
from solvers.inference.assessment.core.model import VAGUE_STATE, StateSpaceModel
from solvers.inference.assessment.core.residuals import index_fits
from solvers.inference.assessment.core.search import (
    TOLERANCES,
    Optimum,
    curvature,
    descend,
    search,
)
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.distributions import Lognormal
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.report import Findings, report
from solvers.inference.assessment.result import Assessment
from solvers.inference.assessment.retrospective import Refit
from solvers.inference.assessment.state_space import checks as fit_checks
from solvers.inference.assessment.state_space.trajectories import trajectories_of

# SPiCT's defaults. They are vague, and serve only to keep the search from running away.
_PRIORS: priors.Priors = {
    "m": Lognormal(2.0, 2.0),
    "initial_depletion": VAGUE_STATE,
    "index_over_process_sd": Lognormal(1.0, 2.0),
    "catch_over_f_sd": Lognormal(1.0, 2.0),
}
# Starts are compared at this many steps a year, which is far cheaper and has much the same optima.
_COARSE_STEPS = 2
# For the Kobe probabilities and the risks, which then err by at most 0.016.
_DRAWS = 1000


def assess(data: StockData, options: AssessmentOptions) -> Assessment:
    """Return the assessment by maximum likelihood, with intervals by the delta method."""
    in_force = priors.in_force(_PRIORS, options)
    if "final_depletion" in in_force:
        in_force["final_depletion"] = in_force["final_depletion"].as_lognormal()
    model = StateSpaceModel(
        data=data,
        steps_per_year=options.steps_per_year,
        m=options.form.m,
        priors=in_force,
        error_floor=options.error_floor,
    )
    check_size(model, options)
    best, rivals = _fit(model)
    shape = curvature(model, best.at)
    covariance = shape.covariance if shape.is_definite else None
    random, count = np.random.default_rng(options.seed), max(_DRAWS, options.samples)
    with np.errstate(all="ignore"):
        trajectories = trajectories_of(model, best.at, covariance, count, random)
    trajectories = replace(trajectories, confidence=options.confidence)
    indices, quantities = index_fits(model, best.at), trajectories.quantities()
    findings = Findings(
        trajectories=trajectories,
        quantities=quantities,
        indices=indices,
        nll=best.at.objective,
        parameter_count=len(model.free),
        converged=shape.converged,
        priors=in_force,
        checks=[
            fit_checks.convergence(shape),
            fit_checks.identifiability(trajectories),
            fit_checks.start_agreement(model, rivals),
            fit_checks.production_curve(trajectories),
            checks.prior_conflict(in_force, quantities),
            checks.one_step_residuals(indices),
            fit_checks.interval_width(trajectories),
        ],
    )
    return report(findings, options, partial(_refit, model, random))


def _fit(model: StateSpaceModel) -> tuple[Optimum, list[Optimum]]:
    """Return the optimum, and where each start ended on the coarse grid."""
    coarse = replace(model, steps_per_year=min(model.layout.steps, _COARSE_STEPS))
    rivals = search(coarse, coarse.starts())
    nodes = np.linspace(0, coarse.status_node + 1, model.status_node + 2)
    for at, metric in rivals:
        known = at.states.reshape(-1, 2).T
        guess = np.column_stack([np.interp(nodes, np.arange(len(row)), row) for row in known])
        if first := model.evaluate(at.values, guess.ravel()):
            return descend(model, Optimum(first, metric), TOLERANCES.fine), rivals
    return descend(model, search(model, model.starts())[0], TOLERANCES.fine), rivals


def _refit(full: StateSpaceModel, random: np.random.Generator, data: StockData) -> Refit | None:
    """Return a peel's fit from scratch, or None if its data cannot be fitted."""
    model = full.with_earlier(data)
    if not has_enough_data(model):
        return None
    try:
        (at, metric), _ = _fit(model)
    except InputError:
        return None
    catchabilities = np.exp(model.log_catchability(at.values[None])[0])
    with np.errstate(all="ignore"):
        trajectories = trajectories_of(model, at, None, 0, random)
    return Refit(
        trajectories=trajectories,
        converged=bool(at.gradient @ metric @ at.gradient / 2 < TOLERANCES.converged),
        catchabilities=dict(zip(data.indices, catchabilities.tolist(), strict=True)),
    )
