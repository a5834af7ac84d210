"""What a report says of an assessment's data, method and priors."""

from collections.abc import Iterator

from schemas.base import Payload
from schemas.series import SeriesData
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table
from service.output.charts.words import heading
from service.output.report.markup import Html, bullets, tag
from service.output.report.tables import input_table
from solvers.core.text import figure

ANALYSES = ("assessment", "assessments")
# Past this many stocks, their series are left to the request at the report's end.
_MOST_STOCKS = 12
_PRODUCTION = (
    "Biomass B grows by its surplus production, (r / m) B (1 − (B / K)ᵐ), and falls by the catch. "
    "Schaefer's form has m = 1, and Fox's is the limit at m = 0."
)
_METHODS = {
    "observation-error": "The fit is by maximum likelihood. Each index is proportional to biomass, "
    "with lognormal error. There is no process error and there are no priors. Any intervals come "
    "from bootstrap replicates.",
    "state-space": "The model runs in continuous time, as SPiCT's does, with process error in "
    "biomass, a random walk in ln F, and lognormal error in the catch and the indices.",
    "bayesian": "The model has yearly steps, with process error in biomass and lognormal error in "
    "the indices. Estimates are posterior medians, and intervals are credible intervals.",
    "catch-only": "No index is used. The results are the prior draws that agree with the catches "
    "and with the assumed depletion, so they depend heavily on the priors.",
}


def data(result: Result) -> Iterator[Html]:
    """Yield each stock's series, as the request holds them."""
    fields = dict(result.request)
    every = fields.get("stocks") or {"Catch and indices": fields["data"]}
    if len(every) > _MOST_STOCKS:
        yield tag("p", f"The request below holds the series of all {len(every):,} stocks.")
        return
    for title, series in every.items():
        if isinstance(series, SeriesData):
            yield input_table(title, _series(series))
            if series.errors:
                errors = Table({"Year": series.year}, series.errors)
                yield input_table("Standard errors of the log indices", errors)
            if timing := [f"{name} {share:g}" for name, share in series.timing.items()]:
                note = f"Fraction of the year at which each index is taken: {'; '.join(timing)}."
                yield tag("p", note, class_="note")


def _series(series: SeriesData) -> Table:
    units = series.units
    return Table(
        {"Year": series.year},
        {with_unit("Catch", units.catch): series.catch},
        [(with_unit(name, units.indices.get(name)), v) for name, v in series.indices.items()],
    )


def model(result: Result) -> Iterator[Html]:
    """Yield the model and the method. Answers of the first release name no method."""
    method, form = result.answer.get("method", "observation-error"), result.answer.get("form")
    named = f" This assessment has the {form.title()} form." if form else ""
    yield tag("p", _PRODUCTION, named)
    yield tag("p", tag("b", f"Method: {method}. "), _METHODS[method])
    if priors := result.answer.get("priors"):
        yield tag("h3", "Priors")
        yield bullets(f"{heading(result, name)}: {_prior(name, p)}." for name, p in priors.items())
    if result.answer.get("calibrated"):
        yield tag(
            "p",
            "A calibrated value is what a full assessment would probably find, judged by this "
            "method's record on real stocks. All other intervals assume that the model is right.",
        )


def _prior(name: str, prior: Payload) -> str:
    """Return a distribution with the numbers that define it."""
    spread = "SD of ln(1 + m)" if name == "m" else "SD of the logarithm"
    numbers = {"median": prior["median"], spread: prior["sigma"], **prior["parameters"]}
    given = [f"{words} {figure(value)}" for words, value in numbers.items() if value is not None]
    of_square = " on the variance" if prior["distribution"] == "inverse-gamma" else ""
    return ", ".join([prior["distribution"] + of_square, *given])
