"""Open access: the effort and the stocks at which each set of fleets breaks even."""

from dataclasses import replace

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Bars, Mark, Rule
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.theme import GUIDE, PALETTE, Style
from service.output.charts.panels import first_few, shared_unit
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, fields
from solvers.model.declaration import Model

_MOST_CASES = 16
_MOST_SERIES = len(PALETTE) // 2


def _solutions(result: Result) -> list[Payload]:
    """Every case, each followed by its alternatives."""
    return [
        {
            **solution,
            "active": " + ".join(case["active"]) or "no fleet",
            "alternative": solution is not case,
        }
        for case in result["cases"]
        for solution in (case, *case["alternatives"])
    ]


def _lasts(solution: Payload) -> bool:
    return bool(solution["consistent"] and not solution["invadable"])


def _feasible(result: Result) -> list[Payload]:
    return sorted((s for s in _solutions(result) if s["feasible"]), key=lambda s: not _lasts(s))


def _figure(result: Result) -> Figure:
    # Extinction that would not last is an empty row.
    worth_a_row = [s for s in _feasible(result) if _lasts(s) or any(s["state"].values())]
    solutions, shown = _solutions(result), worth_a_row[:_MOST_CASES]
    notes = [f"Showing {len(shown)} of {len(solutions)} cases: the table has the rest, and why."]
    notes *= len(shown) < len(solutions)
    if not shown:
        return Figure([], notes=["No case is feasible."])
    notes.append("Each row names the fleets that fish.")
    if not all(map(_lasts, shown)):
        notes.append("Pale bars would not last: an idle fleet or an absent species would enter.")
    fleets, fleets_note = first_few(shown[0]["effort"], _MOST_SERIES, "fleets")
    efforts = {f"Fleet: {name}": [s["effort"][name] for s in shown] for name in fleets}
    stocks = _stocks(result.model)
    labels, stocks_note = first_few(stocks, _MOST_SERIES, "stocks")
    levels = {
        result.described(stocks[label][0]) if len(stocks[label]) == 1 else label.capitalize(): [
            sum(s["state"][n] for n in stocks[label]) for s in shown
        ]
        for label in labels
    }
    unit = shared_unit(result, (name for label in labels for name in stocks[label]))
    rows = Axis(rows=[_row_name(solution, stocks) for solution in shown])
    height = max(0.55 * len(efforts), 0.55 * len(levels), 1.4)
    panels = [
        Panel(Axis("Effort"), rows, _bars(shown, efforts, PALETTE), height=height),
        Panel(
            Axis(with_unit("Stock", unit)),
            rows,
            _bars(shown, levels, PALETTE[len(fleets) :]),
            height=height,
        ),
    ]
    return Figure(panels, 2, [*notes, *fleets_note, *stocks_note])


def _stocks(model: Model) -> dict[str, list[str]]:
    """The states of each species, such as its age classes. A fleet's effort is none."""
    efforts = {fleet.effort for fleet in model.fleets.values()}
    stocks: dict[str, list[str]] = {}
    for name in model.states:
        if name not in efforts:
            stocks.setdefault(model.label(name), []).append(name)
    return stocks


def _row_name(solution: Payload, stocks: dict[str, list[str]]) -> str:
    state = solution["state"]
    absent = [label for label, names in stocks.items() if not any(state[name] for name in names)]
    if not absent:
        return str(solution["active"])
    lack = f"no {absent[0]}" if len(absent) == 1 else f"{len(absent)} stocks absent"
    return f"{solution['active']}; {lack}"


def _bars(shown: list[Payload], series: Payload, colours: tuple[str, ...]) -> list[Mark]:
    lasts = np.array(list(map(_lasts, shown)))
    thickness = 0.76 / max(len(series), 1)
    marks: list[Mark] = []
    for place, (name, values) in enumerate(series.items()):
        top, style = np.arange(len(shown)) - 0.38 + place * thickness, Style(colours[place])
        for rows, look in ((lasts, style), (~lasts, replace(style, opacity=0.35))):
            places, lengths = top[rows] + thickness / 2, floats(values)[rows]
            marks.append(Bars(places, lengths, look, name, thickness=thickness, across=True))
    return [*marks, Rule("x", 0, GUIDE)]


def _cases_table(result: Result) -> Table:
    solutions, fleets = _solutions(result), result.model.fleets
    return Table(
        fields(
            solutions, ["active", "alternative", "feasible", "consistent", "invadable", "verdict"]
        ),
        fields((s["effort"] for s in solutions), fleets, "effort_"),
        fields((s["state"] for s in solutions), result.model.states),
        fields((s["catch"] for s in solutions), fleets, "catch_"),
        fields(solutions, ["reason"]),
    )


def _levels_table(result: Result) -> Table:
    feasible = _feasible(result)
    return Table(
        fields(feasible, ["active"]),
        {"lasts": list(map(_lasts, feasible))},
        fields((s["effort"] for s in feasible), result.model.fleets, "effort_"),
        fields((s["state"] for s in feasible), result.model.states),
    )


def _reasons_table(result: Result) -> Table:
    return Table(fields((s for s in _solutions(result) if s["reason"]), ["active", "reason"]))


PRESENTATION = Presentation(
    charts={"cases": View("Open-access equilibria", _figure)},
    tables={
        "cases": View("Cases", _cases_table),
        "levels": View("Feasible cases, the lasting ones first", _levels_table),
        "reasons": View("Why the others would not last", _reasons_table),
    },
    digest=("levels", "reasons"),
)
