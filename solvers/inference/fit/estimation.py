"""The search, intervals and report that every fit shares, whatever makes its predictions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.lazy import cached_property
from solvers.core.text import listed
from solvers.inference.bootstrap import Replicates, bootstrap
from solvers.inference.fit.diagnosis import Diagnosis, diagnose, residual_warnings
from solvers.inference.fit.observations import ErrorScale, Observed
from solvers.inference.fit.restarts import multistart
from solvers.inference.fit.result import ErrorKind, Fit, FittedCurve
from solvers.inference.fit.unknowns import SearchBounds, Unknown, Unknowns
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import EstimationProblem, Optima, minimise
from solvers.inference.profile import critical_delta_nll, profile_best
from solvers.model.scenario import Scenario

# From values [row, unknown] to each observed series [row, time]. It must pickle.
Predictor = Callable[[Floats], Mapping[str, Floats]]

CURVE_POINTS = 201
# The shares of each series that the staged starts fit in turn.
_STAGES = (0.25, 0.5, 1.0)
# Observations × unknowns × (starts, profiles and samples).
_MOST_VALUES = {"request": 5_000_000, "job": 500_000_000}


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The fields of a request that steer the search and its intervals."""

    error: ErrorKind | None
    bounds: SearchBounds
    restarts: int
    confidence: float
    seed: int
    samples: int


@dataclass(frozen=True, eq=False, kw_only=True)
class _ObservationModel:
    """Maps points of the search to predictions, on the scale where errors are Gaussian."""

    predictor: Predictor
    observed: Observed
    kind: ErrorKind
    unknowns: Unknowns
    # Of the choice of `kind`.
    warnings: list[AnswerWarning]

    @cached_property
    def scale(self) -> ErrorScale:
        return ErrorScale.of(self.observed, self.kind)

    def __call__(self, points: Floats) -> Floats:
        return self._scaled(self.predictor(self.unknowns.values(points)))

    def problem(self) -> EstimationProblem:
        likelihood = Likelihood(self.observed.counts, len(self.unknowns.names))
        lower, upper = self.unknowns.search_ends()
        return EstimationProblem(self, self._scaled(self.observed.values), likelihood, lower, upper)

    def _scaled(self, series: Mapping[str, Floats]) -> Floats:
        return self.scale.link(self.observed.flat(series)) / self.scale.units


@dataclass(frozen=True, kw_only=True)
class Estimation:
    """A finished search, with its intervals and replicates."""

    model: _ObservationModel
    options: FitOptions
    optima: Optima
    diagnosis: Diagnosis
    replicates: Replicates

    @property
    def values(self) -> Floats:
        return self.model.unknowns.values(self.optima.points[self.optima.best])

    def report(self, fitted_scenario: Scenario, curve: FittedCurve) -> Fit:
        """Return the answer, with the fields that every kind of fit has."""
        model, diagnosis, options = self.model, self.diagnosis, self.options
        problem, observed, scale = model.problem(), model.observed.values, model.scale
        likelihood, terms = problem.likelihood, problem.terms(self.optima.points[self.optima.best])
        in_time = dict(zip(observed, likelihood.split(terms.residuals), strict=True))
        fitted = {name: rows[0] for name, rows in model.predictor(self.values[None]).items()}
        sigmas = np.sqrt(terms.variances) * [units[0] for units in likelihood.split(scale.units)]
        nll = float(terms.nll + np.log(scale.units).sum())
        draws = model.unknowns.values(self.replicates.points).T
        return Fit(
            parameters=fitted_scenario.model.grouped(fitted_scenario.values),
            warnings=[
                *model.warnings,
                *diagnosis.warnings,
                *residual_warnings(likelihood, in_time),
                *self.replicates.warnings,
            ],
            summary=_summary(diagnosis, options.confidence),
            estimates=diagnosis.estimates,
            nll=nll,
            aic=2 * (nll + likelihood.parameter_count),
            converged=bool(self.optima.converged[self.optima.best]),
            identifiable=all(estimate.bounded for estimate in diagnosis.estimates.values()),
            error=model.kind,
            confidence=options.confidence,
            sigma=dict(zip(observed, sigmas.tolist(), strict=True)),
            correlation=diagnosis.correlation,
            time=model.observed.time,
            observed=dict(observed),
            fitted=fitted,
            residuals={n: scale.link(observed[n]) - scale.link(fitted[n]) for n in observed},
            curve=curve,
            samples=dict(zip(model.unknowns.names, draws, strict=True))
            if options.samples
            else None,
        )


def estimate(
    predictor: Predictor, observed: Observed, wanted: Mapping[str, Unknown], options: FitOptions
) -> Estimation:
    """Return the maximum-likelihood values of the `wanted` unknowns, with profile intervals."""
    kind, warnings = observed.error_kind(options.error)
    unknowns = Unknowns.of(wanted, options.bounds, observed.typical)
    model = _ObservationModel(
        predictor=predictor, observed=observed, kind=kind, unknowns=unknowns, warnings=warnings
    )
    _check_size(model.problem().likelihood, options)
    model, optima = _search(model, options)
    problem = model.problem()
    delta_nll = critical_delta_nll(problem.likelihood, options.confidence)
    optima, limits = profile_best(problem, optima, delta_nll, model.unknowns.profile_ends)
    point = optima.points[optima.best]
    return Estimation(
        model=model,
        options=options,
        optima=optima,
        diagnosis=diagnose(problem, model.unknowns, optima, limits, delta_nll),
        replicates=bootstrap(problem, point, options.samples, options.seed, progress=(0.5, 1.0)),
    )


def _check_size(likelihood: Likelihood, options: FitOptions) -> None:
    """Refuse a fit that has too few observations, or needs too much work."""
    if likelihood.degrees_of_freedom < likelihood.variance_count:
        raise InputError(
            f"{likelihood.size} observations cannot give {likelihood.unknowns} estimates and the "
            "size of the error as well. Add observations, or estimate less.",
            "observations",
        )
    context, each = current_context(), likelihood.size * likelihood.unknowns
    context.leave_event_loop()
    searches = 1 + options.restarts + 2 * likelihood.unknowns
    context.require(each * searches, "fitted values", "observations", **_MOST_VALUES)
    context.require(each * options.samples, "bootstrap values", "samples", **_MOST_VALUES)


def _search(model: _ObservationModel, options: FitOptions) -> tuple[_ObservationModel, Optima]:
    """Return the optima, in coordinates that suit the best of them."""
    unknowns = model.unknowns
    stages = [replace(model, observed=model.observed.first(share)) for share in _STAGES]
    optima = multistart(
        [stage.problem() for stage in stages], unknowns, options.restarts, options.seed
    )
    values = unknowns.values(optima.points)
    refined = replace(model, unknowns=unknowns.refined(values[optima.best]))
    if np.array_equal(refined.unknowns.linear_scale, unknowns.linear_scale):
        return model, optima
    return refined, minimise(refined.problem(), refined.unknowns.point(values))


def _summary(found: Diagnosis, confidence: float) -> str:
    values = listed([f"{name} {estimate}" for name, estimate in found.estimates.items()])
    doubts = "".join(f" {warning.message}" for warning in found.warnings)
    return f"The best fit, with {100 * confidence:g}% intervals, is {values}.{doubts}"
