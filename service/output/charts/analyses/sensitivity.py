"""Elasticities, as bars in order of size."""

from collections.abc import Iterable
from dataclasses import replace

from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.theme import BLUE, VERMILION, Style
from service.output.charts.panels import MOST_PANELS, bar_panel, first_few
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields

_MOST_BARS = 10


def _bars(result: Result, quantities: Iterable[str]) -> Figure:
    known = {
        name: {parameter: value for parameter, value in row.items() if value}
        for name in quantities
        if (row := result["elasticities"].get(name)) is not None
    }
    names, notes = first_few((name for name in known if known[name]), MOST_PANELS, "quantities")
    if silent := [name for name in known if not known[name]]:
        notes.append(f"Every elasticity is zero or undefined for: {', '.join(silent[:10])}.")
    if any(len(known[name]) > _MOST_BARS for name in names):
        notes.append(f"Each panel has its {_MOST_BARS} largest; the table has them all.")
    panels = []
    for name in names:
        largest = dict(sorted(known[name].items(), key=lambda item: -abs(item[1]))[:_MOST_BARS])
        panel = bar_panel("% change for a 1% rise", largest, [Style(BLUE), Style(VERMILION)])
        panels.append(replace(panel, title=result.described(name)))
    return Figure(panels, columns=2, notes=notes)


def _others(result: Result) -> list[str]:
    return [name for name in result["elasticities"] if name not in result.model.states]


def _elasticities_table(result: Result) -> Table:
    rows = result["elasticities"]
    parameters = list(dict.fromkeys(name for row in rows.values() for name in row))
    by_quantity = {name: [row.get(p) for p in parameters] for name, row in rows.items()}
    return Table({"parameter": parameters}, by_quantity)


def _undefined_table(result: Result) -> Table:
    rows = [row | {"parameters": " ".join(row["parameters"])} for row in result["undefined"]]
    return Table(fields(rows, ["quantity", "parameters", "reason"]))


PRESENTATION = Presentation(
    charts={
        "states": View("Elasticities", lambda result: _bars(result, result.model.states)),
        "outputs": View(
            "Elasticities of outputs and margin",
            lambda result: _bars(result, _others(result)),
            _others,
            "a model with outputs, or an equilibrium's margin",
        ),
    },
    tables={
        "elasticities": View("Elasticities", _elasticities_table),
        "undefined": View(
            "Undefined elasticities",
            _undefined_table,
            lambda result: result["undefined"],
            "an elasticity that does not exist",
        ),
    },
    digest=("elasticities", "undefined"),
)
