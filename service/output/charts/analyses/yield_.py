"""Equilibrium yield, profit and stock against the control, with the reference points."""

from typing import Any

import numpy as np

from schemas.yield_ import YieldRequest
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import BLUE, GREEN, GUIDE, INK, ORANGE, REFERENCE, Style
from service.output.charts.panels import (
    alike,
    judged_lines,
    profit_axis,
    series_figure,
    verdict_keys,
)
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, fields
from solvers.core.text import figure
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES


def _control_axis(result: Result) -> Axis:
    assert isinstance(result.request, YieldRequest)
    vary = result.request.vary
    log = vary is not None and vary.scale == "log"
    return Axis(result.title(result["parameter"]), log, flush=True)


def _kind(result: Result) -> str:
    return "Mean" if result.answer.get("cycle_means") else "Equilibrium"


def _curve(result: Result, values: Any, style: Style, key: str = "") -> list[Mark]:
    curve = result["curve"]
    lines = judged_lines(curve["value"], values, curve["verdict"], alike(style))
    return [Line([], [], style, key), *lines.values()]


def _with_verdicts(result: Result, figure: Figure) -> Figure:
    """Dashes need a key only if there are any."""
    curve = result["curve"]
    drawn = judged_lines(curve["value"], curve["value"], curve["verdict"], alike(GUIDE))
    if set(drawn) - {"stable"}:
        style = Style(INK, width=1.5)
        keys = verdict_keys(drawn, alike(style))
        if result.answer.get("cycle_means"):
            keys = [Line([], [], style.judged(v), f"{v.capitalize()} cycle") for v in drawn if v]
        figure.panels[-1].marks += keys
    return figure


def _marked(result: Result, levels: dict[str, float | None]) -> list[Mark]:
    """Reference points by name, each at its level and with a line down to its value."""
    points = result["reference_points"]
    marks: list[Mark] = []
    together: dict[str, list[str]] = {}
    for name in levels:
        together.setdefault(figure(points[name]["value"], 6), []).append(name)
    for names in together.values():
        point, level = points[names[0]], levels[names[0]]
        value = point["value"]
        label = f"{', '.join(REFERENCE_POINT_NAMES[name] for name in names)} at {figure(value)}"
        if "at_range_end" in point["flags"]:
            label += " (end of range)"
        style = Style(INK, size=45).judged(point["verdict"] or "stable")
        marks.append(Line([value, value], [0, level], REFERENCE))
        marks.append(Points([value], [level], style, labels=[label]))
    return marks


def _yield_panel(result: Result) -> Panel:
    units = {result.catch_unit(name) for name in result["fleets"]}
    levels = {name: point["yield"] for name, point in result["reference_points"].items()}
    marks = [*_curve(result, result["curve"]["yield"], Style(BLUE, 2.4)), *_marked(result, levels)]
    assert isinstance(result.request, YieldRequest)
    # What events catch need not be in the unit of a fleet's own catch.
    unit = units.pop() if len(units) == 1 and not result.request.events else ""
    title = with_unit(f"{_kind(result)} yield", unit)
    headroom = 1.2 * extent(result["curve"]["yield"])[1]
    return Panel(_control_axis(result), Axis(title, include=(0, headroom)), marks, height=1.35)


def _profit_panel(result: Result) -> Panel:
    curve, points = result["curve"], result["reference_points"]
    taxed = curve["profit_after_tax"] is not None
    marks = [
        Rule("y", 0, GUIDE),
        *_curve(result, curve["profit"], Style(GREEN), "Before tax" * taxed),
    ]
    if taxed:
        marks += _curve(result, curve["profit_after_tax"], Style(ORANGE), "After tax")
    marks += _marked(result, {n: points[n]["profit"] for n in ("mey", "msy") if n in points})
    return Panel(
        _control_axis(result), profit_axis(f"{_kind(result)} profit", curve["profit"]), marks
    )


def _levels(result: Result) -> Figure:
    every = result["curve"]["states"] | result["curve"]["outputs"]
    series = {name: every[name] for name in result.stocks if name in every}
    return series_figure(
        result,
        _control_axis(result),
        series,
        lambda name, style, key: _curve(result, series[name], style, key),
    )


def _overview(result: Result) -> Figure:
    panels = [_yield_panel(result)]
    if _has_profit(result):
        panels.append(_profit_panel(result))
    return _with_verdicts(result, Figure(panels))


def _per_recruit(result: Result) -> Figure:
    curve, points = result["curve"], result["reference_points"]
    panels = []
    for field, title, names in (
        ("yield_per_recruit", "Yield per recruit", ("f01", "fmax")),
        ("spawning_potential_ratio", "Spawning potential ratio", ("spr30",)),
    ):
        if curve[field] is not None:
            x, y = floats(curve["value"]), floats(curve[field])
            levels = {n: float(np.interp(points[n]["value"], x, y)) for n in names if n in points}
            marks = [Line(x, y, Style(BLUE)), *_marked(result, dict(levels))]
            panels.append(Panel(_control_axis(result), Axis(title, include=(0,)), marks))
    return Figure(panels)


def _has_profit(result: Result) -> bool:
    return result["curve"]["profit"] is not None


def _curve_table(result: Result) -> Table:
    curve = result["curve"]
    optional = ("profit", "profit_after_tax", "yield_per_recruit", "spawning_potential_ratio")
    return Table(
        {result["parameter"]: curve["value"]},
        {name: curve[name] for name in ("yield", "verdict", *optional) if curve[name] is not None},
        curve["states"],
        curve["outputs"],
        {f"{part}_{name}": v for part in ("effort", "catch") for name, v in curve[part].items()},
    )


def _points_table(result: Result) -> Table:
    points = result["reference_points"].values()
    return Table(
        {"point": list(result["reference_points"])},
        fields(points, ["value", "yield", "profit", "verdict"]),
        {"flags": [" ".join(point["flags"]) for point in points]},
        fields((point["state"] for point in points), result.model.states),
    )


PRESENTATION = Presentation(
    charts={
        "overview": View("Yield curve", _overview),
        "yield": View(
            "Yield", lambda r: _with_verdicts(r, Figure([_yield_panel(r)])), in_overview=True
        ),
        "profit": View(
            "Profit",
            lambda result: _with_verdicts(result, Figure([_profit_panel(result)])),
            _has_profit,
            "fleets with prices and costs",
            in_overview=True,
        ),
        "states": View("Equilibrium stock", lambda r: _with_verdicts(r, _levels(r))),
        "per-recruit": View(
            "Per recruit",
            _per_recruit,
            lambda result: result["curve"]["yield_per_recruit"] is not None,
            "a model with recruits",
        ),
    },
    tables={
        "curve": View("Yield curve", _curve_table),
        "reference-points": View("Reference points", _points_table),
    },
    digest=("reference-points",),
)
