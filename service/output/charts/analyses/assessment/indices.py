"""The fit to each index: observations with error bars, the fitted line with its band, residuals."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from schemas.assessment import AssessmentRequest
from schemas.base import Payload
from service.output.charts.analyses.assessment.axes import band_axis, interval_key, year_axis
from service.output.charts.analyses.assessment.diagnostics import caution
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Line, Mark, Points, Segments
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import FITTED, GREY, OBSERVED, PALETTE, Style
from service.output.charts.panels import first_few, residual_panel
from service.output.charts.result import Result, with_unit
from solvers.core.text import figure


def fit(result: Result) -> Figure:
    """Return each index with its fitted values and residuals."""
    indices = result["series"]["indices"]
    names, notes = first_few(indices, len(PALETTE), "indices")
    years = replace(year_axis(), include=extent(*(indices[name]["year"] for name in names)))
    panels = []
    for name in names:
        index = indices[name]
        residuals = residual_panel(years, index["year"], index["residuals"], "Log residual")
        residuals.title = f"Residuals, σ = {figure(index['sigma'], 2)}"
        panels += [_index_panel(result, name, years), residuals]
    if len(names) == 1:
        panels[0].height = 1.5
    return Figure(panels, 1 if len(names) == 1 else 2, [*caution(result), *notes])


def _index_panel(result: Result, name: str, years: Axis) -> Panel:
    index, level = result["series"]["indices"][name], interval_key(result)
    x, observed = index["year"], floats(index["observed"])
    line_x, line_y = _fitted(result, index)
    marks: list[Mark] = []
    tops = [observed]
    if (errors := index.get("fitted_se")) is not None:
        low, high = _interval(result, line_y, np.interp(line_x, x, floats(errors)))
        marks.append(Band(line_x, low, high, replace(FITTED, opacity=0.2), f"{level} of the fit"))
        tops.append(high)
    if (errors := _observed_errors(result, name)) is not None:
        low, high = _interval(result, observed, errors)
        style = Style(GREY, width=1)
        marks.append(Segments((x, x), (low, high), style, f"{level} of an observation"))
        tops.append(high)
    marks += [Line(line_x, line_y, FITTED, "Fitted"), Points(x, observed, OBSERVED, "Observed")]
    title = with_unit("Index", result["units"]["indices"].get(name))
    upper = np.concatenate(tops)
    y_axis = band_axis(title, {"value": observed, "lower": upper, "upper": upper}, line_y)
    return Panel(years, y_axis, marks, name)


def _interval(result: Result, values: Any, errors: Any) -> tuple[Any, Any]:
    """Return the ends of lognormal intervals."""
    with np.errstate(over="ignore"):
        factors = np.exp(NormalDist().inv_cdf((1 + result["confidence"]) / 2) * floats(errors))
    return floats(values) / factors, floats(values) * factors


def _observed_errors(result: Result, name: str) -> Any:
    """Return the errors of the log index. An older answer has them only if none were stated."""
    assert isinstance(result.request, AssessmentRequest)
    index = result["series"]["indices"][name]
    return index.get("observed_se", None if name in result.request.data.errors else index["sigma"])


def _fitted(result: Result, index: Payload) -> tuple[Any, Any]:
    """Return the years and the fitted index, through the years that the index skipped too."""
    if index.get("timing") or index.get("one_step_residuals"):
        return index["year"], index["fitted"]
    series = result["series"]
    by_year = dict(
        zip(series["year"], index["q"] * floats(series["biomass"]["value"]), strict=True)
    )
    by_year |= dict(zip(index["year"], index["fitted"], strict=True))
    years = range(index["year"][0], index["year"][-1] + 1)
    return years, [by_year.get(year) for year in years]
