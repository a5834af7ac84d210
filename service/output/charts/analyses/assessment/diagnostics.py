"""The figures that show how far to trust an assessment: its priors and its hindcast."""

from dataclasses import replace

from service.output.charts.drawing import theme
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Line, Points
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.theme import BLUE, GREY, OBSERVED, Style
from service.output.charts.panels import first_few
from service.output.charts.result import Result, with_unit
from service.output.charts.words import heading

# A hindcast is drawn after this many earlier values of its index.
_VALUES_BEFORE = 10


def caution(result: Result) -> list[str]:
    """Return notes of the failed checks, since a picture travels without its JSON."""
    failed = [
        check["name"].replace("_", " ") for check in result["checks"] if check["passed"] is False
    ]
    notes = [f"Failed checks: {', '.join(failed)}."] if failed else []
    if result["verdict"] == "unreliable":
        return ["Unreliable: the status is undetermined. Base no advice on this.", *notes]
    if result.answer.get("method") == "catch-only":
        return ["From catch alone, status mostly repeats the assumed depletion.", *notes]
    return notes


def priors(result: Result) -> Figure:
    """Return each quantity's prior beside its posterior."""
    panels = []
    for name, curves in result["densities"].items():
        values = floats(curves["value"]) + (name == "m")
        marks = [
            Band(values, 0 * values, curves["posterior"], Style(BLUE, opacity=0.18)),
            Line(values, curves["prior"], Style(GREY, dash=theme.DASHED), "Prior"),
            Line(values, curves["posterior"], Style(BLUE), "Posterior"),
        ]
        x_axis = Axis("Shape, 1 + m" if name == "m" else heading(result, name), log=True)
        panels.append(Panel(x_axis, Axis("Density", include=(0,)), marks, height=0.8))
    note = "Where the two curves coincide, the data have added nothing to the assumption."
    return Figure(panels, 2, [*caution(result), note])


def hindcast(result: Result) -> Figure:
    """Return the end of each index, with what was predicted for it a year before."""
    found = result["hindcast"]
    names, notes = first_few(found["indices"], len(theme.PALETTE), "indices")
    panels = []
    for name in names:
        index, predicted = result["series"]["indices"][name], found["indices"][name]
        recent = slice(-len(predicted["year"]) - _VALUES_BEFORE, None)
        years, observed = index["year"][recent], index["observed"][recent]
        marks = [
            Line(years, observed, Style(GREY, width=1)),
            Points(years, observed, OBSERVED, "Observed"),
            Points(
                predicted["year"],
                predicted["predicted"],
                replace(theme.FITTED, shape="square", size=45),
                "Predicted a year ahead",
            ),
        ]
        mase = found["mase"][name]
        y_axis = Axis(with_unit("Index", result["units"]["indices"].get(name)), include=(0,))
        title = name if mase is None else f"{name}: MASE {mase:.2f}"
        panels.append(Panel(Axis("Year", whole=True), y_axis, marks, title))
    note = "With MASE below 1, the model predicts better than repeating the last value."
    return Figure(panels, min(len(names), 2), [*caution(result), *notes, note])
