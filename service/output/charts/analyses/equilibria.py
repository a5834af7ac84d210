"""Equilibria: their levels, and their eigenvalues against the axis or the unit circle."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Boxes, Line, Mark, Points, Rule, Segments
from service.output.charts.drawing.scale import Axis, extent
from service.output.charts.drawing.theme import GREEN, GUIDE, INK, PALETTE, Style, series_styles
from service.output.charts.panels import level_title, shared_unit
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_MOST_ROWS, _MOST_OSCILLATIONS = 10, 3
_OSCILLATIONS = {"cycle": "Range of a stable cycle", "irregular": "Range of an irregular attractor"}
_STABLE_SIDE = Style(GREEN, opacity=0.09)


@dataclass(frozen=True)
class _Shown:
    equilibrium: Payload
    key: str
    style: Style


def _figure(result: Result, *panels: Callable[[Result, list[_Shown]], Panel]) -> Figure:
    found = result["equilibria"]
    notes = [] if result["exhaustive"] else ["A search found these, so others may exist."]
    if not found:
        cause = (
            "No equilibrium exists." if result["exhaustive"] else "A search found no equilibrium."
        )
        return Figure([], notes=[cause])
    stable_first = sorted(
        range(len(found)),
        key=lambda place: (found[place]["stability"]["verdict"] != "stable", -place),
    )
    places = sorted(stable_first[: len(PALETTE)])
    if len(places) < len(found):
        notes.append(f"Showing {len(places)} of {len(found)} equilibria, the stable ones first.")
    styles = dict(zip(stable_first, series_styles(len(places)), strict=False))
    shown = []
    for place in places:
        verdict, margin = (found[place]["stability"][field] for field in ("verdict", "margin"))
        key = f"{place}: {found[place]['kind'].capitalize()}, {verdict}"
        key += "" if margin is None else f" (margin {figure(margin, 2)})"
        shown.append(_Shown(found[place], key, styles[place].judged(verdict)))
    return Figure([panel(result, shown) for panel in panels], columns=2, notes=notes)


def _levels(result: Result, shown: list[_Shown]) -> Panel:
    names = list(result.model.states)
    marks: list[Mark] = []
    if len(names) > _MOST_ROWS:
        numbers = range(1, len(names) + 1)
        for one in shown:
            levels = list(one.equilibrium["state"].values())
            marks.append(Line(numbers, levels, one.style, one.key))
        first, last = map(result.described, (names[0], names[-1]))
        across = Axis(f"Class, from {first} to {last}", whole=True)
        return Panel(across, Axis(level_title(result, names), include=(0,)), marks, "Levels")
    # Where a summary of `stability` is about an oscillation, its chart must show that too.
    ends = result.answer.get("attractors", ())
    oscillations = [end for end in ends if end["type"] in _OSCILLATIONS][:_MOST_OSCILLATIONS]
    count = len(shown) + len(oscillations)
    lanes = np.arange(len(names)) + 0.7 * ((np.arange(count)[:, None] + 0.5) / count - 0.5)
    for end, rows in zip(oscillations, lanes[len(shown) :], strict=True):
        spans = fields(end["range"].values(), ["min", "max"]).values()
        marks.append(Segments(spans, (rows, rows), Style(INK, width=5), _OSCILLATIONS[end["type"]]))
    for one, rows in zip(shown, lanes, strict=False):
        levels = list(one.equilibrium["state"].values())
        marks.append(Segments((0, levels), (rows, rows), replace(one.style, width=1.2)))
        marks.append(Points(levels, rows, replace(one.style, size=50), one.key))
    common = shared_unit(result, names)
    labels = list(map(result.title if common is None else result.described, names))
    height = max(0.62 * count, 9.5 / len(names))
    return Panel(Axis(level_title(result, names)), Axis(rows=labels), marks, "Levels", height)


def _spectrum(result: Result, shown: list[_Shown]) -> Panel:
    roots: list[Mark] = []
    for one in sorted(shown, key=lambda one: not one.style.hollow):
        parts = fields(one.equilibrium["stability"]["eigenvalues"], ["re", "im"])
        style = replace(one.style, size=80 if one.style.hollow else 40)
        roots.append(Points(parts["re"], parts["im"], style, one.key))
    left, right = extent([0], *(mark.x for mark in roots))
    top = extent(*(mark.y for mark in roots))[1]
    if result.model.discrete:
        return _unit_circle(roots, 1.12 * max(1, -left, right, top))
    span = right - left or 1.0
    left, right, top = left - 0.08 * span, right + 0.08 * span, 1.15 * top or span / 2
    unit = f"per {result.model.time_unit}" if result.model.time_unit else ""
    guides = [
        Boxes((left, 0), (-top, top), _STABLE_SIDE),
        Rule("y", 0, GUIDE),
        Rule("x", 0, Style(INK, width=1.2)),
    ]
    return Panel(
        Axis(with_unit("Real part", unit), flush=True, include=(right,)),
        Axis(with_unit("Imaginary part", unit), flush=True),
        [*guides, *roots],
        "Eigenvalues: stable left of zero",
    )


def _unit_circle(roots: list[Mark], reach: float) -> Panel:
    angle = np.linspace(0, 2 * np.pi, 121)
    x, y = np.cos(angle), np.sin(angle)
    guides = [
        Band(x[60::-1], -y[:61], y[:61], _STABLE_SIDE),
        Rule("x", 0, GUIDE),
        Rule("y", 0, GUIDE),
        Line(x, y, Style(INK, width=1.2)),
    ]
    return Panel(
        Axis("Real part", flush=True, include=(-reach, reach)),
        Axis("Imaginary part", flush=True, include=(-reach, reach)),
        [*guides, *roots],
        "Eigenvalues: stable inside the circle",
        square=True,
    )


def _equilibria_table(result: Result) -> Table:
    found = result["equilibria"]
    stability = [e["stability"] for e in found]
    return Table(
        {"equilibrium": list(range(len(found)))},
        fields(found, ["kind"]),
        fields(stability, ["verdict", "type"]),
        fields((e["state"] for e in found), result.model.states),
        fields(stability, ["margin", "return_time", "period"]),
        fields((e["outputs"] for e in found), result.model.outputs),
        fields(found, ["residual"]),
        fields(stability, ["proved"]),
    )


def _eigenvalues_table(result: Result) -> Table:
    roots = [
        {"equilibrium": place, **root}
        for place, e in enumerate(result["equilibria"])
        for root in e["stability"]["eigenvalues"]
    ]
    return Table(fields(roots, ["equilibrium", "re", "im"]))


PRESENTATION = Presentation(
    charts={
        "overview": View("Equilibria", lambda result: _figure(result, _levels, _spectrum)),
        "states": View(
            "Equilibrium levels", lambda result: _figure(result, _levels), in_overview=True
        ),
        "eigenvalues": View(
            "Eigenvalues", lambda result: _figure(result, _spectrum), in_overview=True
        ),
    },
    tables={
        "equilibria": View("Equilibria", _equilibria_table),
        "eigenvalues": View("Eigenvalues", _eigenvalues_table),
    },
)
