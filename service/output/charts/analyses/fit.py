"""A fitted model over its observations, with the residuals."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Line, Points
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import BLUE, OBSERVED, Style
from service.output.charts.panels import MOST_PANELS, first_few, residual_panel
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, estimates_table, fields
from solvers.core.text import figure


def _figure(result: Result, *panels: Callable[[Result, str], Panel]) -> Figure:
    names, notes = first_few(result["residuals"], MOST_PANELS, "series")
    drawn = [panel(result, name) for name in names for panel in panels]
    return Figure(drawn, columns=1 if len(names) == 1 else 2, notes=notes)


def _time_axis(result: Result) -> Axis:
    span = extent(result["time"], [] if _is_stock_recruit(result) else result["curve"]["x"])
    title = "Time" if _is_stock_recruit(result) else result.time_title
    return Axis(title, include=span, whole=not any(t % 1 for t in result["time"]))


def _is_stock_recruit(result: Result) -> bool:
    return bool(result["curve"]["axis"] == "spawners")


def _fit(result: Result, name: str) -> Panel:
    curve = result["curve"]
    x_axis, x, title = _time_axis(result), result["time"], result.title(name)
    if _is_stock_recruit(result):
        x_axis, x, title = Axis("Spawners", include=(0,)), result["spawners"], "Recruits"
    fitted = floats(curve["values"][name])
    reach = NormalDist().inv_cdf((1 + result["confidence"]) / 2) * (result["sigma"][name] or 0)
    with np.errstate(over="ignore"):
        is_log = result["error"] == "lognormal"
        low, high = (fitted * np.exp(end) if is_log else fitted + end for end in (-reach, reach))
    scatter = f"{figure(100 * result['confidence'])}% range of observation error"
    marks = [
        Band(curve["x"], low, high, Style(BLUE, opacity=0.15), scatter),
        Line(curve["x"], fitted, Style(BLUE), "Fitted"),
        Points(x, result["observed"][name], OBSERVED, "Observed"),
    ]
    return Panel(x_axis, Axis(title, include=(0,)), marks, height=1.2)


def _residuals(result: Result, name: str) -> Panel:
    is_log = result["error"] == "lognormal"
    title = "Log residual" if is_log else with_unit("Residual", result.unit(name))
    title += f": {result.described(name)}" if len(result["residuals"]) > 1 else ""
    return residual_panel(_time_axis(result), result["time"], result["residuals"][name], title)


def _fitted_table(result: Result) -> Table:
    return Table(
        {"time": result["time"]},
        {"spawners": result["spawners"]} if _is_stock_recruit(result) else {},
        {
            f"{name}_{heading}": result[part][name]
            for name in result["residuals"]
            for part, heading in (("observed",) * 2, ("fitted",) * 2, ("residuals", "residual"))
        },
    )


def _correlation_table(result: Result) -> Table:
    rows = result["correlation"]
    return Table({"name": list(rows)}, fields(rows.values(), rows))


PRESENTATION = Presentation(
    charts={
        "overview": View("Fit and residuals", lambda result: _figure(result, _fit, _residuals)),
        "fit": View("Fit", lambda result: _figure(result, _fit), in_overview=True),
        "residuals": View(
            "Residuals", lambda result: _figure(result, _residuals), in_overview=True
        ),
    },
    tables={
        "estimates": View("Estimates", lambda result: estimates_table(result["estimates"])),
        "fitted": View("Observed and fitted", _fitted_table),
        "correlation": View("Correlation of the estimates", _correlation_table),
        "samples": View(
            "Joint samples", lambda r: Table(r["samples"]), lambda r: r["samples"], "'samples'"
        ),
    },
    verdict=("converged", "identifiable"),
)
