"""Fan charts of many runs, and the risk of falling below each threshold."""

from collections.abc import Iterable

from schemas.ensemble import EnsembleRequest
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Line, Mark, Rule
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.theme import (
    BLUE,
    DASHED,
    INK,
    PALETTE,
    VERMILION,
    Style,
    series_styles,
    tint,
)
from service.output.charts.panels import MOST_PANELS, first_few, level_axis, time_axis
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_MOST_BANDS = 4


def _thresholds(result: Result) -> dict[str, float]:
    assert isinstance(result.request, EnsembleRequest)
    return result.request.thresholds


def _percent(share: float | str) -> str:
    return f"{figure(100 * float(share), 6)}%"


def _fans(result: Result, names: Iterable[str]) -> Figure:
    shown, notes = first_few(dict.fromkeys(names), MOST_PANELS, "quantities")
    if result["failed"] == result["runs"]:
        return Figure([], notes=["No run gave a result."])
    return Figure([_fan(result, name) for name in shown], 1 if len(shown) < 3 else 2, notes)


def _fan(result: Result, name: str) -> Panel:
    time, quantiles = result["time"], result["quantiles"][name]
    shares = sorted(quantiles, key=float)
    pairs = list(zip(shares[: len(shares) // 2], reversed(shares), strict=False))
    pairs = pairs[:: (len(pairs) - 1) // _MOST_BANDS + 1] if pairs else []
    marks: list[Mark] = []
    for depth, (low, high) in enumerate(pairs):
        style = Style(tint(BLUE, 0.18 + 0.42 * depth / len(pairs)))
        key = f"{_percent(low)} to {_percent(high)} of runs"
        marks.append(Band(time, quantiles[low], quantiles[high], style, key))
    if len(shares) % 2:
        middle = shares[len(shares) // 2]
        key = "Median" if float(middle) == 0.5 else f"{_percent(middle)} quantile"
        marks.append(Line(time, quantiles[middle], Style(INK, width=1.8), key))
    else:
        marks.append(Line(time, result["mean"][name], Style(INK, width=1.8), "Mean"))
    if (risk := result["risk"].get(name)) is not None:
        label = f"{figure(100 * risk, 3)}% of runs ever fall below"
        style = Style(VERMILION, width=1.5, dash=DASHED)
        marks.append(Rule("y", _thresholds(result)[name], style, "Threshold", label))
    return Panel(time_axis(result), level_axis(result.title(name), *quantiles.values()), marks)


def _risks(result: Result) -> Figure:
    names, notes = first_few(result["risk_by_time"], len(PALETTE), "thresholds")
    marks: list[Mark] = []
    for name, style in zip(names, series_styles(len(names)), strict=True):
        key = f"{result.described(name)} below {figure(_thresholds(result)[name], 6)}"
        marks.append(Line(result["time"], 100 * floats(result["risk_by_time"][name]), style, key))
    y_axis = Axis("Runs below the threshold at that time (%)", include=(0, 100))
    return Figure([Panel(time_axis(result), y_axis, marks)], notes=notes)


def _quantiles_table(result: Result) -> Table:
    columns = [("time", result["time"])]
    for name, quantiles in result["quantiles"].items():
        columns += [(f"{name}_q{share}", values) for share, values in quantiles.items()]
        columns.append((f"{name}_mean", result["mean"][name]))
    return Table(columns, {f"{name}_risk": risk for name, risk in result["risk_by_time"].items()})


def _final_table(result: Result) -> Table:
    ends = [
        {f"q{q}": values[-1] for q, values in by.items()} for by in result["quantiles"].values()
    ]
    return Table(
        {"name": list(result["quantiles"])},
        fields(ends, ends[0]),
        {"mean": [result["mean"][name][-1] for name in result["quantiles"]]},
    )


def _risk_table(result: Result) -> Table:
    risk = result["risk"]
    levels = [_thresholds(result)[name] for name in risk]
    return Table({"name": list(risk), "threshold": levels, "risk": list(risk.values())})


def _totals_table(result: Result) -> Table:
    totals = [("catch", name, catch["total"]) for name, catch in result["catch"].items()]
    totals += [("recorded", name, total) for name, total in result["recorded"].items()]
    rows = [
        {"kind": kind, "name": name, "mean": total["mean"], "sd": total["sd"]}
        | {f"q{share}": value for share, value in total["quantiles"].items()}
        for kind, name, total in totals
    ]
    return Table(fields(rows, rows[0]))


PRESENTATION = Presentation(
    charts={
        "states": View("Ensemble", lambda r: _fans(r, [*r["risk"], *r.stocks])),
        "outputs": View(
            "Ensemble of the outputs",
            lambda result: _fans(result, result.model.outputs),
            lambda result: result.model.outputs,
            "a model with outputs",
        ),
        "risk": View("Risk", _risks, lambda result: result["risk"], "'thresholds'"),
    },
    tables={
        "quantiles": View("Quantiles", _quantiles_table),
        "final": View("At the last time", _final_table),
        "risk": View("Risk", _risk_table, lambda result: result["risk"], "'thresholds'"),
        "totals": View(
            "Totals over a run",
            _totals_table,
            lambda result: result["catch"] or result["recorded"],
            "a fleet, or an event that records",
        ),
    },
    digest=("final", "risk", "totals"),
)
