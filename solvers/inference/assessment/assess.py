"""From a stock's record to its status, with the evidence for trusting it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import listed
from solvers.inference.assessment import checks
from solvers.inference.assessment.data import Record
from solvers.inference.assessment.production import Form, Production
from solvers.inference.assessment.projection import project
from solvers.inference.assessment.retrospective import retrospective
from solvers.inference.assessment.status import Histories, Status, missing_bounds, open_ends
from solvers.inference.assessment.stock_fit import StockFit
from solvers.inference.bootstrap import bootstrap
from solvers.inference.estimate import Estimate
from solvers.inference.profile import profile, threshold

_MOST_SEARCHED_YEARS = {"request": 100_000, "job": 5_000_000}
_MOST_REFIT_VALUES = {"request": 2_500_000, "job": 25_000_000}
_MOST_PROJECTED_VALUES = {"request": 20_000_000, "job": 200_000_000}
# The checks judge the data, so they do not follow the confidence that a request asks for.
_CHECKED_CONFIDENCE = 0.95
# The profile only has to show whether there is a bound, not exactly where.
_PROFILE_PRECISION = 0.05
_MOST_PROFILES = 3
_SHARE_OF_YOUNG_FISHERY = 0.5

_STANDING = {
    "green": "was not overfished, and there was no overfishing",
    "yellow": "was overfished, but there was no overfishing",
    "orange": "was not overfished, but there was overfishing",
    "red": "was overfished, and there was overfishing",
}


@dataclass(frozen=True)
class Plan:
    refits: int
    confidence: float
    seed: int
    peels: int
    # Years to project, with any catches to try.
    horizon: int
    catches: Sequence[float] | None
    samples: int
    # Of the catch, for the summary.
    unit: str | None
    # Whether an index is known to be another assessment's estimate.
    modelled_index: bool


@dataclass(frozen=True)
class IndexFit:
    year: Ints
    observed: Floats
    fitted: Floats
    residuals: Floats
    q: float
    sigma: float


def assess(record: Record, form: Form, plan: Plan) -> dict[str, Any]:
    """The fields of the answer."""
    production = Production(record, form)
    _check_work(production, plan)
    fit, rise, limits = _profiled(StockFit.of(production))
    refits = bootstrap(fit.problem, fit.point, plan.refits, plan.seed, progress=(0.1, 0.8))

    at_bounds = fit.at_bounds(refits.points)
    runaways = at_bounds.sum(axis=1) > len(refits.points) * (1 - plan.confidence) / 2
    ends = open_ends(production.names, runaways | ~np.isfinite(limits))
    points = np.vstack([fit.point, refits.points])
    histories = Histories(fit.production, points, plan.confidence, ends)
    stocks, status, indices = histories.stocks, histories.status(), _index_fits(fit)
    estimated = {name: getattr(stocks, name) for name in production.names}
    if form.initial_depletion is None:
        estimated["initial_biomass"] = histories.biomass[:, 0]
    estimates = histories.estimates(estimated)
    reference_points = histories.estimates(stocks.reference_points)
    peeled = retrospective(histories, plan.peels)

    findings = [
        checks.convergence(fit),
        checks.bounds(fit),
        checks.identifiability(production.names, limits),
        checks.start_agreement(fit, rise),
        checks.residual_runs({name: index.residuals for name, index in indices.items()}),
        checks.outliers(fit),
        checks.retrospective_bias(peeled, plan.peels),
        checks.interval_width(estimates | reference_points | vars(status), refits),
        checks.one_way_trip(histories),
        checks.observed_index(plan.modelled_index),
    ]
    joint = {"r": stocks.r, "K": stocks.K, "m": stocks.m, "biomass": histories.biomass[:, -1]}
    return {
        "parameters": {name: float(joint[name][0]) for name in ("r", "K", "m")},
        "warnings": [
            *fit.problem.likelihood.warnings(list(indices)),
            *_fished_at_start(production),
            *refits.warnings,
            *_few_refits(len(refits.points), plan.confidence),
            *(_open_intervals(ends) if len(refits.points) else []),
            *_fewer_peels(len(peeled.peels) if peeled else 0, plan.peels),
            *(
                AnswerWarning("unreliable_fit", f"{check.message} {check.advice}")
                for check in findings
                if check.critical and not check.passed
            ),
        ],
        "summary": _summary(status, reference_points["msy"], findings, plan.unit),
        "verdict": checks.verdict_of(findings),
        "estimates": estimates,
        "reference_points": reference_points,
        "status": status,
        "nll": fit.nll,
        "aic": 2 * (fit.nll + fit.problem.likelihood.parameter_count),
        "converged": fit.converged,
        "confidence": plan.confidence,
        "checks": findings,
        "series": {
            "year": record.years,
            "catch": record.catch,
            **{name: histories.band(name, rows) for name, rows in histories.series.items()},
            "indices": indices,
        },
        "bootstrap": {
            "requested": refits.requested,
            "failed": refits.failed,
            "at_bound": int(at_bounds.any(axis=(0, 2)).sum()),
        },
        "retrospective": peeled,
        "projection": project(histories, plan.horizon, plan.catches) if plan.horizon else None,
        "samples": {n: v[1 : plan.samples + 1] for n, v in joint.items()} if plan.samples else None,
    }


def _check_work(production: Production, plan: Plan) -> None:
    context = current_context()
    context.leave_event_loop()
    if plan.samples > plan.refits:
        detail = (
            f"Samples are bootstrap refits. Raise 'bootstrap' to {plan.samples}, or ask for less."
        )
        raise InputError(detail, "samples")
    years = len(production.record.years)
    searched = years * production.start_count * (1 + plan.peels)
    context.require(searched, "searched years", "retrospective", **_MOST_SEARCHED_YEARS)
    values = plan.refits * (years + production.size)
    context.require(values, "refitted values", "bootstrap", **_MOST_REFIT_VALUES)
    projected = plan.refits * plan.horizon * len(plan.catches or [0])
    context.require(projected, "projected values", "projection", **_MOST_PROJECTED_VALUES)


def _profiled(fit: StockFit) -> tuple[StockFit, float, Floats]:
    """The fit, improved if the profile finds a better one, with the profile's rise and limits."""
    problem = fit.problem
    rise = threshold(problem.likelihood, _CHECKED_CONFIDENCE)
    ends = np.array([problem.lower, problem.upper])
    for _ in range(_MOST_PROFILES):
        limits, better = profile(problem, fit.point, rise, ends, _PROFILE_PRECISION)
        if better is None:
            break
        fit = fit.restarted(better)
    return fit, rise, limits


def _index_fits(fit: StockFit) -> dict[str, IndexFit]:
    score, indices = fit.problem.score(fit.point), fit.production.record.indices
    residuals = fit.problem.likelihood.split(score.residuals)
    catchabilities, sigmas = np.exp(score.offsets).tolist(), np.sqrt(score.variances).tolist()
    return {
        name: IndexFit(index.years, index.values, index.values / np.exp(misfit), misfit, q, sigma)
        for (name, index), misfit, q, sigma in zip(
            indices.items(), residuals, catchabilities, sigmas, strict=True
        )
    }


def _fished_at_start(production: Production) -> list[AnswerWarning]:
    share = production.record.catch[0] / production.record.catch.max()
    if production.form.initial_depletion != 1 or share <= _SHARE_OF_YOUNG_FISHERY:
        return []
    message = (
        f"The stock is taken as unfished at first, yet the first catch is {share:.0%} of the "
        "largest. If fishing began earlier, lower 'initial_depletion' or estimate it."
    )
    return [AnswerWarning("fished_at_start", message)]


def _few_refits(count: int, confidence: float) -> list[AnswerWarning]:
    needed = round(2 / (1 - confidence))
    message = (
        f"The range of {count} refits is narrower than a {100 * confidence:g}% interval. "
        f"Raise 'bootstrap' well above {needed}."
    )
    return [AnswerWarning("few_refits", message)] if 0 < count < needed else []


def _open_intervals(ends: list[tuple[str, str]]) -> list[AnswerWarning]:
    message = (
        f"With {missing_bounds(ends)}, some intervals are open on one side. "
        "Probabilities count refits that stopped at a limit of the search."
    )
    return [AnswerWarning("open_interval", message)] if ends else []


def _fewer_peels(made: int, asked: int) -> list[AnswerWarning]:
    message = f"The data allow only {made} of the {asked} retrospective peels."
    return [AnswerWarning("short_retrospective", message)] if made < asked else []


def _summary(status: Status, msy: Estimate, findings: list[checks.Check], unit: str | None) -> str:
    verdict = checks.verdict_of(findings)
    if verdict == "unreliable":
        reason = next(c.message for c in findings if c.critical and not c.passed)
        return f"The stock's status is undetermined; do not base advice on this fit. {reason}"
    chance = ""
    if status.kobe:
        share = status.kobe[status.quadrant]
        chance = f" ({share if share == 1 else min(share, 0.99):.0%} of refits agree)"
    trust = ["Every check passed."] if verdict == "sound" else []
    for outcome, opening in (
        (False, "Use with care, as these checks failed"),
        (None, "Not checked"),
    ):
        if names := [c.name.replace("_", " ") for c in findings if c.passed is outcome]:
            trust.append(f"{opening}: {listed(names)}.")
    return (
        f"In {status.year} the stock {_STANDING[status.quadrant]}{chance}: biomass was "
        f"{status.b_over_b_msy} times B_MSY, and fishing {status.f_over_f_msy} times F_MSY. "
        f"MSY is {msy}{f' {unit}' if unit else ''} a year. {' '.join(trust)}"
    )
