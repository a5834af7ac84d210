"""From a stock's data to its status, with the evidence for trusting it."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment import checks, summary
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.observation_error import checks as fit_checks
from solvers.inference.assessment.observation_error.model import ObservationErrorModel
from solvers.inference.assessment.observation_error.search import StockFit
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.production import ProductionForm
from solvers.inference.assessment.report import Findings, report
from solvers.inference.assessment.result import Assessment, BootstrapCount, IndexFit
from solvers.inference.assessment.retrospective import Refit
from solvers.inference.assessment.trajectories import open_ends
from solvers.inference.bootstrap import bootstrap
from solvers.inference.profile import critical_delta_nll, profile_best

_MOST_SEARCHED_YEARS = {"request": 100_000, "job": 5_000_000}
_MOST_REFIT_VALUES = {"request": 2_500_000, "job": 25_000_000}
# The checks judge the data, so they do not follow the confidence that a request asks for.
_CHECKED_CONFIDENCE = 0.95
# The profile only has to show whether there is a bound, not exactly where.
_PROFILE_PRECISION = 0.05


def assess(data: StockData, options: AssessmentOptions) -> Assessment:
    """Return the assessment by maximum likelihood, with its bootstrap, peels and checks."""
    model = ObservationErrorModel(data, options.form)
    _check_work(model, options)
    fit, delta_nll, limits = _profiled(StockFit.of(model))
    replicates = bootstrap(
        fit.problem, fit.point, options.replicates, options.seed, progress=(0.1, 0.8)
    )

    # An interval is open where more than its tail of the replicates ran to a limit of the search.
    at_bounds = fit.at_bounds(replicates.points)
    tail = len(replicates.points) * (1 - options.confidence) / 2
    ends = open_ends(model.names, (at_bounds.sum(axis=1) > tail) | ~np.isfinite(limits))
    trajectories = fit.model.trajectories(np.vstack([fit.point, replicates.points]))
    trajectories = replace(trajectories, confidence=options.confidence, open_ends=ends)
    parameters, biomass = trajectories.parameters, trajectories.biomass
    estimated = {name: getattr(parameters, name) for name in model.names}
    if options.form.initial_depletion is None:
        estimated["initial_biomass"] = biomass[:, 0]
    indices = _index_fits(fit)
    findings = Findings(
        trajectories=trajectories,
        quantities=estimated,
        indices=indices,
        nll=fit.nll,
        parameter_count=fit.problem.likelihood.parameter_count,
        converged=fit.converged,
        checks=[
            fit_checks.convergence(fit),
            fit_checks.bounds(fit),
            fit_checks.identifiability(model.names, limits),
            fit_checks.start_agreement(fit, delta_nll),
            checks.residual_runs({name: index.residuals for name, index in indices.items()}),
            fit_checks.outliers(fit),
            fit_checks.process_error(fit),
            fit_checks.index_error(fit),
            fit_checks.interval_width(trajectories, replicates),
        ],
        warnings=[
            *fit.problem.likelihood.warnings(list(indices)),
            *summary.fished_at_start(data, options.form),
            *replicates.warnings,
            *summary.few_replicates(len(replicates.points), options.confidence),
            *summary.open_intervals(ends if len(replicates.points) else []),
        ],
        bootstrap=BootstrapCount(
            requested=replicates.requested,
            failed=replicates.failed,
            at_bound=int(at_bounds.any(axis=(0, 2)).sum()),
        ),
    )
    return report(findings, options, partial(_refit, options.form))


def _check_work(model: ObservationErrorModel, options: AssessmentOptions) -> None:
    """Refuse an assessment that needs too much work, or more samples than replicates."""
    context = current_context()
    if options.samples > options.replicates:
        detail = (
            f"Samples are bootstrap replicates. Raise 'bootstrap' to {options.samples}, "
            "or ask for less."
        )
        raise InputError(detail, "samples")
    years = len(model.data.years)
    searched = years * model.start_count * (1 + max(options.peels, options.hindcast))
    context.require(searched, "searched years", "retrospective", **_MOST_SEARCHED_YEARS)
    values = options.replicates * (years + model.size)
    context.require(values, "bootstrap values", "bootstrap", **_MOST_REFIT_VALUES)


def _profiled(fit: StockFit) -> tuple[StockFit, float, Floats]:
    """Return the fit, improved if profiling finds a better one, the rise in nll, and the limits."""
    problem = fit.problem
    delta_nll = critical_delta_nll(problem.likelihood, _CHECKED_CONFIDENCE)
    ends = np.array([problem.lower, problem.upper])
    optima, limits = profile_best(
        problem, fit.optima, delta_nll, lambda _: ends, _PROFILE_PRECISION
    )
    return replace(fit, optima=optima), delta_nll, limits


def _refit(form: ProductionForm, data: StockData) -> Refit | None:
    """Return a peel's fit from scratch, or None if its data are too few."""
    model = ObservationErrorModel(data, form)
    if not model.has_enough_data:
        return None
    fit = StockFit.of(model)
    return Refit(
        trajectories=fit.model.trajectories(fit.point[None]),
        converged=fit.converged,
        catchabilities={name: index.q for name, index in _index_fits(fit).items()},
    )


def _index_fits(fit: StockFit) -> dict[str, IndexFit]:
    terms, indices = fit.problem.terms(fit.point), fit.model.data.indices
    residuals = fit.problem.likelihood.split(terms.residuals)
    catchabilities, sigmas = np.exp(terms.offsets).tolist(), np.sqrt(terms.variances).tolist()
    return {
        name: IndexFit(
            year=index.years,
            timing=index.timing,
            observed=index.values,
            fitted=index.values / np.exp(misfit),
            residuals=misfit,
            q=q,
            sigma=sigma,
            one_step_residuals=None,
            tests=None,
        )
        for (name, index), misfit, q, sigma in zip(
            indices.items(), residuals, catchabilities, sigmas, strict=True
        )
    }
