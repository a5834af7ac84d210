"""The charts and tables of the equilibria, with the criteria and thresholds behind the verdict."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from schemas.base import Payload
from service.output.charts.analyses.equilibria import PRESENTATION as EQUILIBRIA
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Mark, Points, Segments
from service.output.charts.drawing.scale import Axis
from service.output.charts.drawing.theme import series_styles
from service.output.charts.panels import first_few
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields, named_values
from solvers.core.text import listed

_MOST_PANELS = 4


def _criteria_table(result: Result) -> Table:
    conditions = [
        {"equilibrium": place, "test": test, **condition}
        for place, e in enumerate(result["equilibria"])
        for test in ("routh_hurwitz", "jury")
        for condition in e["criteria"][test] or ()
    ]
    return Table(fields(conditions, ["equilibrium", "test", "condition", "value", "holds"]))


def _ranges_figure(result: Result) -> Figure:
    """Return a panel for each state, with its range on each attractor and on each other cycle."""
    rows = [
        (attractor_key(result, place, each), each["range"], "stable")
        for place, each in enumerate(result["attractors"])
        if each["range"]
    ]
    rows += [
        (f"{each['verdict'].capitalize()} cycle", each["range"], each["verdict"])
        for each in result["cycles"]
        if each["verdict"] != "stable"
    ]
    names, notes = first_few(result.model.states, _MOST_PANELS, "states")
    panels = []
    for name in names:
        marks: list[Mark] = []
        for row, ((_, spans, verdict), style) in enumerate(
            zip(rows, series_styles(len(rows)), strict=True)
        ):
            ends, judged = (spans[name]["min"], spans[name]["max"]), style.judged(verdict)
            marks += [Segments(ends, (row, row), judged), Points(ends, (row, row), judged)]
        across = Axis(result.title(name), include=(0,))
        panels.append(Panel(across, Axis(rows=[key for key, *_ in rows]), marks))
    return Figure(panels, notes=notes)


def attractor_key(result: Result, place: int, attractor: Payload) -> str:
    """Return a short name for an attractor, for a legend."""
    lost = attractor["lost"]
    species = dict.fromkeys(map(result.model.label, lost))
    without = f" without {listed(species)}" if 0 < len(lost) < len(attractor["range"]) else ""
    kind = attractor["type"]
    if kind == "equilibrium" and lost and not without:
        kind = "extinction"
    losses = without if len(species) <= _MOST_PANELS else ", with losses"
    return f"{place}: {kind.capitalize()}{losses}"


def range_columns(result: Result, records: list[Payload]) -> dict[str, list[float | None]]:
    """Return the least and greatest value of each state, for attractors or cycles."""
    return {
        f"{name}_{end}": [each["range"].get(name, {}).get(end) for each in records]
        for name in result.model.states
        for end in ("min", "max")
    }


def attractor_columns(result: Result) -> dict[str, list[Any]]:
    """Return what each attractor is."""
    found = result["attractors"]
    return {
        "attractor": list(range(len(found))),
        "type": [each["type"] for each in found],
        "reached": [each["reached"] for each in found],
        "lost": [" ".join(each["lost"]) for each in found],
    }


def _cycles_table(result: Result) -> Table:
    cycles = result["cycles"]
    moduli = [[math.hypot(z["re"], z["im"]) for z in each["multipliers"]] for each in cycles]
    return Table(
        fields(cycles, ["verdict", "period"]),
        {"largest_multiplier": [max(each, default=None) for each in moduli]},
        range_columns(result, cycles),
    )


def _has(field: str) -> Callable[[Result], object]:
    """Return a test for a list that is not empty. An answer of an earlier release may lack it."""
    return lambda result: result.answer.get(field)


def _has_range(result: Result) -> bool:
    return any(each["range"] for each in result.answer.get("attractors", ()))


def _is_not_forced(result: Result) -> bool:
    """Return whether the equilibria are the thing to show, as they are without seasons."""
    return bool(result["equilibria"] or not (result.answer.get("cycles") and _has_range(result)))


_EQUILIBRIUM_CHARTS = {
    name: replace(view, applies=_is_not_forced, needs="a model without seasons")
    for name, view in EQUILIBRIA.charts.items()
}
_EQUILIBRIUM_TABLES = {
    name: replace(view, applies=_is_not_forced, needs="a model without seasons")
    for name, view in EQUILIBRIA.tables.items()
}

PRESENTATION = Presentation(
    charts={
        **_EQUILIBRIUM_CHARTS,
        "overview": replace(_EQUILIBRIUM_CHARTS["overview"], title="Stability"),
        "attractors": View("Attractors", _ranges_figure, _has_range, "an attractor"),
    },
    tables={
        **_EQUILIBRIUM_TABLES,
        "attractors": View(
            "Attractors",
            lambda result: Table(
                attractor_columns(result), range_columns(result, result["attractors"])
            ),
            _has("attractors"),
            "an attractor",
        ),
        "cycles": View("Cycles", _cycles_table, _has("cycles"), "a cycle"),
        "criteria": View("Routh-Hurwitz or Jury conditions", _criteria_table),
        "derived": View(
            "Thresholds",
            lambda result: named_values(result["derived"]),
            lambda result: result["derived"],
            "a model with known thresholds",
        ),
    },
    digest=("equilibria", "attractors", "derived"),
    verdict=("outcome",),
)
