"""From what a method found to the answer, which has one shape for every method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from solvers.catalog import surplus_production
from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.inference.assessment import checks, priors, series_checks, summary
from solvers.inference.assessment.calibration import calibrate, trend_of
from solvers.inference.assessment.hindcast import hindcast
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.projection import advise, project
from solvers.inference.assessment.result import (
    AssessedSeries,
    Assessment,
    BootstrapCount,
    Check,
    IndexFit,
)
from solvers.inference.assessment.retrospective import Estimator, refit_peels, retrospective
from solvers.inference.assessment.trajectories import BiomassTrajectories
from solvers.inference.assessment.uncertainty import status_draws, with_errors

# These are shown as the status and the reference points.
_NOT_ESTIMATES = ("msy", "final_depletion")
_NO_BOOTSTRAP = BootstrapCount(requested=0, failed=0, at_bound=0)


@dataclass(frozen=True, kw_only=True)
class Findings:
    trajectories: BiomassTrajectories
    # What was estimated, with a value in each row of the trajectories.
    quantities: Mapping[str, Floats]
    indices: dict[str, IndexFit]
    nll: float
    parameter_count: int
    converged: bool
    # The method's own. Those that suit any fit to an index are added.
    checks: Sequence[Check]
    warnings: Sequence[AnswerWarning] = ()
    priors: "priors.Priors" = field(default_factory=dict)
    effective_samples: int | None = None
    bootstrap: BootstrapCount = _NO_BOOTSTRAP


def report(found: Findings, options: AssessmentOptions, estimator: Estimator | None) -> Assessment:
    """Return the answer. A method with no `estimator` for its peels uses no index."""
    trajectories, data, form = found.trajectories, found.trajectories.data, options.form
    made, warnings = [*found.checks, series_checks.catch_outlier(data)], list(found.warnings)
    peeled = skill = None
    if estimator:
        refits = refit_peels(data, max(options.peels, options.hindcast), estimator)
        peeled = retrospective(trajectories, refits[: options.peels])
        skill = hindcast(data, refits[: options.hindcast])
        short_lived = checks.is_short_lived(trajectories, options.resilience)
        made += [
            checks.index_contrast(trajectories),
            series_checks.index_coverage(data),
            checks.retrospective_bias(peeled, options.peels, short_lived),
            *([checks.prediction_skill(skill)] if options.hindcast else []),
            checks.one_way_trip(trajectories),
            checks.observed_index(options.modelled_index),
        ]
        warnings += summary.fewer_peels(peeled, options.peels)
    verdict, status = checks.verdict_of(made), trajectories.status()
    points = trajectories.reference_points()
    bands = {name: trajectories.band(name, rows) for name, rows in trajectories.series.items()}
    indices = with_errors(found.indices, trajectories, options.error_floor)
    series = AssessedSeries(year=data.years, catch=data.catch, **bands, indices=indices)
    calibrated = advice = None
    if verdict != "unreliable":
        trend = trend_of(series, float(trajectories.centre(trajectories.parameters.K)))
        calibrated = calibrate(options.method, status, trend, options.confidence)
        advice = advise(trajectories)
    fixed = {"m": form.m, "initial_depletion": form.initial_depletion}
    estimated = {name: rows for name, rows in found.quantities.items() if fixed.get(name) is None}
    declared = {n: estimated.get(n, rows) for n, rows in trajectories.parameters.declared.items()}
    return Assessment(
        model=surplus_production.ENTRY.id,
        parameters={name: float(trajectories.centre(rows)) for name, rows in declared.items()},
        warnings=[*warnings, *summary.unreliable_fit(made)],
        stock=options.stock,
        units=options.units,
        method=options.method,
        form=form.name,
        summary=summary.summarise(options, status, points.msy, calibrated, advice, made, data),
        verdict=verdict,
        estimates=trajectories.estimates(
            {name: rows for name, rows in estimated.items() if name not in _NOT_ESTIMATES}
        ),
        reference_points=points,
        status=status,
        status_draws=status_draws(trajectories),
        calibrated=calibrated,
        advice=advice,
        nll=found.nll,
        aic=2 * (found.nll + found.parameter_count),
        converged=found.converged,
        confidence=options.confidence,
        checks=made,
        series=series,
        priors=priors.described(found.priors),
        densities=priors.densities(found.priors, estimated),
        effective_samples=found.effective_samples,
        bootstrap=found.bootstrap,
        retrospective=peeled,
        hindcast=skill,
        projection=project(trajectories, options.projection, options.seed)
        if options.projection
        else None,
        samples=trajectories.samples(options.samples) if options.samples else None,
    )
