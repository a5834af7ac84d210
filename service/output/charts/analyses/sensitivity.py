"""Elasticities, as bars in order of size."""

from collections.abc import Iterable
from dataclasses import replace

from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.theme import BLUE, VERMILION, Style
from service.output.charts.panels import MOST_PANELS, bar_panel, first_few
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.model.phrases import spawning_biomass
from solvers.stability.sensitivity.table import DECIMALS

_MOST_BARS = 8


def _bars(result: Result, quantities: Iterable[str]) -> Figure:
    known = {
        name: {parameter: value for parameter, value in row.items() if round(value or 0, DECIMALS)}
        for name in quantities
        if (row := result["elasticities"].get(name)) is not None
    }
    moved = [name for name in known if known[name]]
    # What a summary may name comes first: spawning biomass, then the state that responds most.
    states = [name for name in moved if name in result.model.states]
    lead = max(states, key=lambda name: _largest(known[name]), default=None)
    spawners = spawning_biomass(result.model)
    moved.sort(key=lambda name: (name != spawners, name != lead))
    names, notes = first_few(moved, MOST_PANELS, "quantities")
    notes.insert(0, "An elasticity is the % change for a 1% rise in the parameter.")
    if silent := [name for name in known if not known[name]]:
        listed = "; ".join(map(result.described, silent[:10]))
        notes.append(f"Every elasticity is zero or undefined for: {listed}.")
    if any(len(known[name]) > _MOST_BARS for name in names):
        notes.append(f"Each panel has its {_MOST_BARS} largest; the table has them all.")
    panels = []
    for name in names:
        ranked = sorted(known[name].items(), key=lambda item: -round(abs(item[1]), DECIMALS))
        largest = {result.described(parameter): value for parameter, value in ranked[:_MOST_BARS]}
        panel = bar_panel("Elasticity", largest, [Style(BLUE), Style(VERMILION)])
        title = "Stability margin" if name == "margin" else result.described(name)
        panels.append(replace(panel, title=title))
    return Figure(panels, columns=2, notes=notes)


def _largest(elasticities: dict[str, float]) -> float:
    return round(max(map(abs, elasticities.values())), DECIMALS)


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
        "states": View("Elasticities", lambda result: _bars(result, result.stocks)),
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
