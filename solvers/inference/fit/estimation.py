"""The search, intervals and report that every fit shares, whatever makes its predictions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import listed
from solvers.inference.bootstrap import bootstrap
from solvers.inference.estimate import Estimate
from solvers.inference.fit import diagnosis
from solvers.inference.fit.observations import ErrorKind, ErrorScale, Observed
from solvers.inference.fit.restarts import explore
from solvers.inference.fit.unknowns import Bounds, Unknown, Unknowns
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import Optima, Problem, minimise
from solvers.inference.profile import profile, threshold

# From values [row, unknown] to each observed series [row, time]. It must pickle.
Predictor = Callable[[Floats], Mapping[str, Floats]]

CURVE_POINTS = 201
_MOST_PROFILES = 4
_STAGES = (0.25, 0.5, 1.0)
# Observations × unknowns × (starts, profiles and samples).
_MOST_VALUES = {"request": 5_000_000, "job": 500_000_000}


@dataclass(frozen=True)
class Search:
    error: ErrorKind | None
    bounds: Bounds
    restarts: int
    confidence: float
    seed: int
    samples: int


@dataclass(frozen=True)
class Curve:
    axis: Literal["time", "spawners"]
    x: Floats
    values: Mapping[str, Floats]


@dataclass(frozen=True)
class Fit:
    warnings: list[AnswerWarning]
    summary: str
    estimates: dict[str, Estimate]
    nll: float
    aic: float
    converged: bool
    identifiable: bool
    error: ErrorKind
    confidence: float
    sigma: dict[str, float]
    correlation: dict[str, dict[str, float]]
    time: Floats
    observed: Mapping[str, Floats]
    fitted: dict[str, Floats]
    residuals: dict[str, Floats]
    samples: dict[str, Floats] | None

    @property
    def values(self) -> Floats:
        return np.array([estimate.value for estimate in self.estimates.values()])


@dataclass(frozen=True, eq=False)
class _Misfit:
    predictor: Predictor
    observed: Observed
    kind: ErrorKind
    unknowns: Unknowns

    @cached_property
    def scale(self) -> ErrorScale:
        return ErrorScale.of(self.observed, self.kind)

    def __call__(self, points: Floats) -> Floats:
        return self._scaled(self.predictor(self.unknowns.values(points)))

    def problem(self) -> Problem:
        likelihood = Likelihood(self.observed.counts, len(self.unknowns.names))
        lower, upper = self.unknowns.search_ends()
        return Problem(self, self._scaled(self.observed.values), likelihood, lower, upper)

    def _scaled(self, series: Mapping[str, Floats]) -> Floats:
        return self.scale.link(self.observed.flat(series)) / self.scale.units


def estimate(
    predictor: Predictor, observed: Observed, wanted: Mapping[str, Unknown], search: Search
) -> Fit:
    kind, warnings = observed.error_kind(search.error)
    misfit = _Misfit(
        predictor, observed, kind, Unknowns.of(wanted, search.bounds, observed.typical)
    )
    _check_size(misfit.problem().likelihood, search)
    misfit, optima = _search(misfit, search)
    problem, unknowns, scale = misfit.problem(), misfit.unknowns, misfit.scale
    likelihood, rise = problem.likelihood, threshold(problem.likelihood, search.confidence)
    for _ in range(_MOST_PROFILES):
        point = optima.points[optima.best]
        limits, better = profile(problem, point, rise, unknowns.profile_ends(point))
        if better is None:
            break
        optima = optima.joined(minimise(problem, better[None]))

    point, converged = optima.points[optima.best], bool(optima.converged[optima.best])
    found = diagnosis.diagnose(problem, unknowns, optima, limits, rise)
    refits = bootstrap(problem, point, search.samples, search.seed, progress=(0.5, 1.0))
    score, names = problem.score(point), list(observed.values)
    in_time = dict(zip(names, likelihood.split(score.residuals), strict=True))
    warnings += [
        *found.warnings,
        *diagnosis.residual_warnings(likelihood, in_time),
        *refits.warnings,
    ]
    fitted = {name: rows[0] for name, rows in predictor(unknowns.values(point)[None]).items()}
    sigmas = np.sqrt(score.variances) * [units[0] for units in likelihood.split(scale.units)]
    nll = float(score.nll + np.log(scale.units).sum())
    samples = dict(zip(unknowns.names, unknowns.values(refits.points).T, strict=True))
    return Fit(
        warnings=warnings,
        summary=_summary(found, search.confidence),
        estimates=found.estimates,
        nll=nll,
        aic=2 * (nll + likelihood.parameter_count),
        converged=converged,
        identifiable=all(estimate.bounded for estimate in found.estimates.values()),
        error=kind,
        confidence=search.confidence,
        sigma=dict(zip(names, sigmas.tolist(), strict=True)),
        correlation=found.correlation,
        time=observed.time,
        observed=observed.values,
        fitted=fitted,
        residuals={n: scale.link(observed.values[n]) - scale.link(fitted[n]) for n in names},
        samples=samples if search.samples else None,
    )


def _check_size(likelihood: Likelihood, search: Search) -> None:
    if likelihood.freedom < likelihood.variance_count:
        raise InputError(
            f"{likelihood.size} observations cannot give {likelihood.unknowns} estimates and the "
            "size of the error as well. Add observations, or estimate less.",
            "observations",
        )
    context, each = current_context(), likelihood.size * likelihood.unknowns
    context.leave_event_loop()
    searches = 1 + search.restarts + 2 * likelihood.unknowns
    context.require(each * searches, "fitted values", "observations", **_MOST_VALUES)
    context.require(each * search.samples, "refitted values", "samples", **_MOST_VALUES)


def _search(misfit: _Misfit, search: Search) -> tuple[_Misfit, Optima]:
    """The optima, in coordinates that suit the best of them."""
    unknowns = misfit.unknowns
    stages = [replace(misfit, observed=misfit.observed.first(share)) for share in _STAGES]
    optima = explore([stage.problem() for stage in stages], unknowns, search.restarts, search.seed)
    values = unknowns.values(optima.points)
    refined = replace(misfit, unknowns=unknowns.refined(values[optima.best]))
    if np.array_equal(refined.unknowns.knee, unknowns.knee):
        return misfit, optima
    return refined, minimise(refined.problem(), refined.unknowns.point(values))


def _summary(found: diagnosis.Diagnosis, confidence: float) -> str:
    values = listed([f"{name} {estimate}" for name, estimate in found.estimates.items()])
    doubts = "".join(f" {warning.message}" for warning in found.warnings)
    return f"The best fit, with {100 * confidence:g}% intervals, is {values}.{doubts}"
