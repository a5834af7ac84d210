"""A stock assessment, shown as an advice sheet shows one."""

from collections.abc import Callable

from service.output.charts.analyses.assessment import diagnostics, figures, indices, kobe, tables
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields


def _has_peels(result: Result) -> bool:
    return bool(result["retrospective"] and result["retrospective"]["peels"])


def _has_projection(result: Result) -> bool:
    return bool(result["projection"])


def _has_indices(result: Result) -> bool:
    return bool(result["series"]["indices"])


def _has(field: str) -> Callable[[Result], object]:
    """Return a test for a field that answers stored by an earlier version lack."""
    return lambda result: result.answer.get(field)


_INDICES, _PRIORS, _HINDCAST = "an index", "a 'method' with priors", "a 'hindcast'"
_PEELS, _PROJECTION = "'retrospective' peels that could be fitted", "a 'projection'"

PRESENTATION = Presentation(
    verdict=("verdict",),
    charts={
        "overview": View("Stock assessment", figures.overview),
        "status": View("Stock status", figures.status),
        "fit": View("Fit to the indices", indices.fit, _has_indices, _INDICES),
        "kobe": View("Kobe plot", kobe.kobe),
        "production": View("Surplus production", figures.production),
        "retrospective": View("Retrospective", figures.retrospective, _has_peels, _PEELS),
        "projection": View("Projection", figures.projection, _has_projection, _PROJECTION),
        "priors": View("Prior and posterior", diagnostics.priors, _has("densities"), _PRIORS),
        "hindcast": View("Hindcast", diagnostics.hindcast, _has("hindcast"), _HINDCAST),
    },
    tables={
        "series": View("Stock by year", tables.series),
        "estimates": View("Estimates, reference points and latest status", tables.estimates),
        "fit": View("Fit to the indices", tables.fit, _has_indices, _INDICES),
        "checks": View(
            "Checks",
            lambda r: Table(
                fields(r["checks"], ["name", "passed", "critical", "message", "advice"])
            ),
        ),
        "retrospective": View("Retrospective", tables.retrospective, _has_peels, _PEELS),
        "projection": View("Projection by year", tables.projection, _has_projection, _PROJECTION),
        "catch-options": View("Catch options", tables.catch_options, _has_projection, _PROJECTION),
        "samples": View(
            "Joint samples", lambda r: Table(r["samples"]), lambda r: r["samples"], "'samples'"
        ),
        "priors": View("Priors and estimates", tables.priors, _has("priors"), _PRIORS),
        "hindcast": View("Hindcast", tables.hindcast, _has("hindcast"), _HINDCAST),
    },
    digest=("estimates", "priors", "catch-options", "checks"),
)
