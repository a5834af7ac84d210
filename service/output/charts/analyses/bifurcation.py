"""A bifurcation diagram: branches, special points, and what happens where nothing is stable."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from schemas.base import Payload
from schemas.bifurcation import BifurcationRequest
from service.output.charts.analyses import bifurcation_cycles as cycles
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Dots, Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.spec import MOST_POINTS
from service.output.charts.drawing.theme import BLUE, GREEN, GREY, GUIDE, INK, VERMILION, Style
from service.output.charts.panels import first_few, judged_lines, verdict_keys
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_MOST_PANELS = 4
_DWARFED = 4
_BRANCHES = {
    "unstable": Style(VERMILION, width=1.4),
    "marginal": Style(GREY, width=1.6),
    "stable": Style(BLUE, width=2.6),
}
_POINTS = {
    "branch_point": ("Branch point", "square"),
    "fold": ("Fold", "circle"),
    "hopf": ("Hopf", "diamond"),
    "flip": ("Period doubling", "triangle-up"),
    "neimark_sacker": ("Neimark–Sacker", "triangle-down"),
}
# A value below this share of the range is rounding error, and is labelled as 0.
_ROUNDING = 1e-10


def _diagram(result: Result, names: Iterable[str]) -> Figure:
    shown, notes = first_few(names, _MOST_PANELS, "quantities")
    panels = [_panel(result, name) for name in shown]
    if any(panel.y.limits for panel in panels):
        notes.append("Some equilibria lie far off the scale; the table has them.")
    if cycles.branches_of(result):
        notes.append("A cycle is drawn as its least and its greatest value.")
    elif not result["branches"]:
        notes.append("No equilibrium was found in this range.")
        panels = [panel for panel in panels if panel.marks]
    if not all(
        point["changes_outcome"] for point in (*result["points"], *cycles.points_of(result))
    ):
        notes.append("A hollow point lies between unstable states, so the fishery never feels it.")
    return Figure(panels, columns=1 if len(panels) < 4 else 2, notes=notes)


def _range(result: Result) -> tuple[float, float]:
    assert isinstance(result.request, BifurcationRequest)
    return result.request.vary.start, result.request.vary.stop


def _parameter_axis(result: Result) -> Axis:
    title, log = result.title(result["parameter"]), result["scale"] == "log"
    return Axis(title, log, include=_range(result), flush=True)


def _quantity(record: Payload, name: str) -> Any:
    return (record["state"] | record["outputs"])[name]


def _panel(result: Result, name: str) -> Panel:
    levels = [_quantity(branch, name) for branch in result["branches"]]
    swings = _swings(result, name)
    points = _special_points(result, [_quantity(point, name) for point in result["points"]])
    orbits = cycles.cycle_lines(result, name)
    y_axis = Axis(result.title(name), include=(0,), limits=_focus(result, name, swings + orbits))
    marks = [
        *swings,
        *orbits,
        *_branches(result, levels),
        *points,
        *cycles.cycle_marks(result, name),
    ]
    return Panel(_parameter_axis(result), y_axis, marks)


def _focus(result: Result, name: str, swings: list[Mark]) -> tuple[float, float] | None:
    """Limits, if a far unstable branch or a climb to infinity would flatten the rest."""
    every, bounded, visited = [], [], [mark.y for mark in swings]
    visited.append(floats([_quantity(p, name) for p in result["points"] if p["changes_outcome"]]))
    for branch in result["branches"]:
        value, level = floats(branch["value"]), floats(_quantity(branch, name))
        poles = value[[0, -1]][np.array(branch["ends"]) == "infinity"]
        clear = (np.abs(value[:, None] - poles) > 0.05 * np.ptp(value)).all(axis=1)
        every.append(level)
        bounded.append(level[clear])
        visited.append(level[clear & (np.array(branch["verdict"]) == "stable")])
    low, high = extent([0], *visited)
    if low == high:
        low, high = extent([0], *bounded)
    if not 0 < _DWARFED * (high - low) < np.ptp(extent([0], *every)):
        return None
    return low - 0.05 * (high - low), high + 0.25 * (high - low)


def _branches(result: Result, levels: list[Any]) -> list[Mark]:
    """All as one curve with gaps, so that a thousand branches are still three layers."""
    branches = result["branches"]
    x = [value for branch in branches for value in (*branch["value"], None)]
    y = [value for level in levels for value in (*level, None)]
    verdicts = [verdict for branch in branches for verdict in (*branch["verdict"], None)]
    lines = judged_lines(x, y, verdicts, _BRANCHES)
    return [*verdict_keys(lines, dict(reversed(_BRANCHES.items()))), *lines.values()]


def _special_points(result: Result, levels: list[float | None]) -> list[Mark]:
    marks: list[Mark] = []
    # A value that is zero but for roundoff is labelled 0.
    noise = 0 if result["scale"] == "log" else _ROUNDING * np.ptp(_range(result))
    for felt in (True, False):
        for kind, (words, shape) in _POINTS.items():
            chosen = [
                (point["value"], level)
                for point, level in zip(result["points"], levels, strict=True)
                if point["type"] == kind and point["changes_outcome"] == felt
            ]
            if chosen:
                x, y = zip(*chosen, strict=True)
                style = Style(INK, shape=shape) if felt else Style(GREY, shape=shape, hollow=True)
                labels = (
                    [f"{words} {figure(value if abs(value) > noise else 0)}" for value in x]
                    if felt
                    else []
                )
                marks.append(Points(x, y, replace(style, size=55 if felt else 35), words, labels))
    return marks


def _swings(result: Result, name: str) -> list[Mark]:
    attractors = [a for a in result["attractors"] if a["range"] and name in a["range"]]
    orbits = [a for a in attractors if name in (a["orbit"] or ())]
    if orbits:
        x = np.repeat([a["value"] for a in orbits], [len(a["orbit"][name]) for a in orbits])
        y = np.concatenate([a["orbit"][name] for a in orbits])
        return [Dots(x, y, Style(INK, size=5 if len(x) < MOST_POINTS / 2 else 2), "Long-run orbit")]
    if not attractors:
        return []
    x = floats([a["value"] for a in attractors])
    stretch = np.searchsorted([regime["max"] for regime in result["regimes"]], x)
    breaks = np.flatnonzero(np.diff(stretch)) + 1
    ends = fields((a["range"][name] for a in attractors), ["min", "max"]).values()
    x, low, high = (np.insert(floats(values), breaks, np.nan) for values in (x, *ends))
    edge = Style(GREEN, width=0.8)
    band = Band(x, low, high, Style(GREEN, opacity=0.16), "Long-run range")
    return [band, Line(x, low, edge), Line(x, high, edge)]


def _margins(result: Result) -> Figure:
    model = result.model
    rate = with_unit("Leading eigenvalue's real part", model.time_unit and f"per {model.time_unit}")
    marks = [
        Rule("y", 0, GUIDE),
        *_branches(result, [branch["margin"] for branch in result["branches"]]),
        *_special_points(result, [0.0 if p["changes_outcome"] else None for p in result["points"]]),
    ]
    y_axis = Axis("Leading eigenvalue's modulus − 1" if model.discrete else rate)
    return Figure([Panel(_parameter_axis(result), y_axis, marks)])


def _branches_table(result: Result) -> Table:
    branches, model = result["branches"], result.model

    def joined(series: Iterable[Any]) -> list[Any]:
        return [value for values in series for value in values]

    return Table(
        {
            "branch": joined([place] * len(b["value"]) for place, b in enumerate(branches)),
            "kind": joined([b["kind"]] * len(b["value"]) for b in branches),
            "verdict": joined(b["verdict"] for b in branches),
            "margin": joined(b["margin"] for b in branches),
        },
        {result["parameter"]: joined(b["value"] for b in branches)},
        {n: joined(_quantity(b, n) for b in branches) for n in (*model.states, *model.outputs)},
    )


def _points_table(result: Result) -> Table:
    points = result["points"]
    return Table(
        fields(points, ["type", "value", "changes_outcome", "frequency", "period"]),
        fields((point["state"] for point in points), result.model.states),
        fields(points, ["criticality", "lyapunov_coefficient"]),
    )


def _attractors_table(result: Result) -> Table:
    attractors = result["attractors"]
    ranges = [
        fields(((a["range"] or {}).get(name) for a in attractors), ["min", "max"], f"{name}_")
        for name in (*result.model.states, *result.model.outputs)
    ]
    return Table(fields(attractors, ["value", "type", "period", "lyapunov_exponent"]), *ranges)


def _is_unforced(result: Result) -> bool:
    """Return whether it is not a diagram of forced cycles alone."""
    return bool(result["branches"]) or not cycles.branches_of(result)


PRESENTATION = Presentation(
    charts={
        "states": View("Bifurcation diagram", lambda r: _diagram(r, r.stocks)),
        "outputs": View(
            "Bifurcation diagram of the outputs",
            lambda result: _diagram(result, result.model.outputs),
            lambda result: result.model.outputs,
            "a model with outputs",
        ),
        "margin": View("Stability margin", _margins, _is_unforced, "a model without seasons"),
    },
    tables={
        "branches": View("Branches", _branches_table, _is_unforced, "a model without seasons"),
        "cycle_branches": View("Cycles", cycles.branches_table, cycles.branches_of, "cycles"),
        "points": View("Special points", _points_table),
        "cycle_points": View(
            "Special points of cycles",
            cycles.points_table,
            cycles.points_of,
            "special points of cycles",
        ),
        "regimes": View(
            "Outcome by range", lambda r: Table(fields(r["regimes"], ["min", "max", "outcome"]))
        ),
        "attractors": View("Where nothing is stable", _attractors_table),
    },
    digest=("points", "cycle_points", "regimes"),
)
