"""A fitted model over its observations, with the residuals."""

from collections.abc import Callable

from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Line, Points
from service.output.charts.drawing.scale import Axis, extent
from service.output.charts.drawing.theme import BLUE, OBSERVED, Style
from service.output.charts.panels import MOST_PANELS, first_few, residual_panel
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, estimates_table, fields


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
    x_axis, x = _time_axis(result), result["time"]
    if _is_stock_recruit(result):
        x_axis, x = Axis("Spawners", include=(0,)), result["spawners"]
    marks = [
        Points(x, result["observed"][name], OBSERVED, "Observed"),
        Line(curve["x"], curve["values"][name], Style(BLUE), "Fitted"),
    ]
    return Panel(x_axis, Axis(result.title(name), include=(0,)), marks, height=1.2)


def _residuals(result: Result, name: str) -> Panel:
    title = f"Log residual of {name}" if result["error"] == "lognormal" else f"Residual of {name}"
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
