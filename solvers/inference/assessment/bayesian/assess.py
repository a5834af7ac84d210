"""From a stock's data and priors to its posterior, with the evidence for trusting it."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.core.errors import InputError
from solvers.inference.assessment import checks, posterior, priors
from solvers.inference.assessment.bayesian.sampler import Posterior, sample
from solvers.inference.assessment.core.limits import check_size, has_enough_data
from solvers.inference.assessment.core.model import StateSpaceModel
from solvers.inference.assessment.core.residuals import index_fits
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.production import ProductionParameters
from solvers.inference.assessment.report import Findings, report
from solvers.inference.assessment.result import Assessment
from solvers.inference.assessment.retrospective import Refit
from solvers.inference.assessment.trajectories import BiomassTrajectories

_NARROW_THE_PRIORS = (
    "Check the series for a wrong value or unit. Then give 'resilience' or narrower 'priors', or "
    "use fewer indices."
)


def assess(data: StockData, options: AssessmentOptions) -> Assessment:
    """Return the assessment by the posterior's medians and percentiles."""
    defaults = priors.jabba_priors if options.jabba_priors else priors.bayesian_priors
    in_force = priors.in_force(defaults(data), options)
    model = StateSpaceModel(
        data=data,
        steps_per_year=None,
        m=options.form.m,
        priors=in_force,
        uniform_catchability=options.jabba_priors,
        error_floor=options.error_floor,
    )
    check_size(model, options)
    random = np.random.default_rng(options.seed)
    found = sample(model, posterior.WANTED_SAMPLES, random)
    effective = found.weights.effective_samples
    if not effective:
        raise InputError(f"No stock could have given these series. {_NARROW_THE_PRIORS}", "data")
    count = max(posterior.KEPT_DRAWS, options.samples)
    trajectories = replace(_resampled(model, found, count, random), confidence=options.confidence)
    mean = found.weights.shares @ found.values
    indices = index_fits(model, model.evaluate(mean, found.mode.states) or found.mode)
    quantities = trajectories.quantities()
    findings = Findings(
        trajectories=trajectories,
        quantities=quantities,
        indices=indices,
        nll=found.mode.nll,
        parameter_count=len(model.free),
        converged=effective >= posterior.FEWEST_SAMPLES,
        priors=in_force,
        effective_samples=round(effective),
        checks=[
            posterior.convergence(effective, _NARROW_THE_PRIORS),
            checks.stock_left(trajectories),
            checks.prior_conflict(in_force, quantities),
            checks.one_step_residuals(indices),
            checks.interval_width(trajectories),
        ],
    )
    return report(findings, options, partial(_refit, model, random))


def _resampled(
    model: StateSpaceModel, found: Posterior, count: int, random: np.random.Generator
) -> BiomassTrajectories:
    places = found.weights.resample(1 + count, random)
    logs = model.logarithms(found.values[places])
    depletion, capacity = np.exp(found.log_depletion[places]), np.exp(logs["K"])
    shape = np.expm1(logs["m"]) if model.m is None else np.full(len(places), model.m)
    return BiomassTrajectories(
        model.data,
        ProductionParameters(np.exp(logs["r"]), capacity, shape, depletion[:, 0]),
        depletion * capacity[:, None],
        process_sd=np.exp(logs["process_sd"]),
    )


def _refit(full: StateSpaceModel, random: np.random.Generator, data: StockData) -> Refit | None:
    """Return a peel's posterior under the same priors, or None if its data are too few."""
    model = full.with_earlier(data)
    if not has_enough_data(model):
        return None
    found = sample(model, posterior.FEWEST_SAMPLES, random)
    if not found.weights.effective_samples:
        return None
    values = found.values[found.weights.resample(posterior.WANTED_SAMPLES, random)]
    catchabilities = np.exp(np.median(model.log_catchability(values), axis=0))
    return Refit(
        trajectories=_resampled(model, found, posterior.WANTED_SAMPLES, random),
        converged=found.weights.effective_samples >= posterior.FEWEST_SAMPLES,
        catchabilities=dict(zip(data.indices, catchabilities.tolist(), strict=True)),
    )
