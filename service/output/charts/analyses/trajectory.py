"""A run: time series with their equilibria, and phase portraits."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from schemas.trajectory import TrajectoryRequest
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Dots, Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import (
    BLUE,
    GREY,
    GUIDE,
    INK,
    PALE,
    PALETTE,
    VERMILION,
    Style,
)
from service.output.charts.panels import alike, first_few, series_figure, time_axis, verdict_keys
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.core.errors import InputError
from solvers.equilibria.find import find_equilibria
from solvers.equilibria.result import Equilibrium
from solvers.simulate.trajectory import solve_trajectory

_MOST_STATES_SEARCHED = 12
_MOST_EQUILIBRIA = 6
_MOST_EVENTS_MARKED = 40
# Up to this many, each reported value gets a point.
_FEW_STEPS, _FEW_TIMES = 41, 13
# An equilibrium is drawn if it is within this many times the reach of the run.
_WITHIN_SIGHT = 2.5
# A finer run is drawn through about this many points, within this many values in all.
_SERIES_POINTS, _PORTRAIT_POINTS, _MOST_VALUES = 820, 5000, 200_000
# Two runs that differ by less than this share of a state's size look the same.
_SAME_RUN = 2e-3
# A series whose second differences pass this share of its range shows its corners.
_JAGGED = 0.1


def _equilibria(result: Result) -> list[Equilibrium]:
    """Those that the run could rest at. There are none if its parameters change on the way."""
    request, model = result.request, result.model
    assert isinstance(request, TrajectoryRequest)
    resets = any(name not in model.states for event in request.events for name in event.set)
    if request.schedules or resets or len(model.states) > _MOST_STATES_SEARCHED:
        return []
    try:
        found = find_equilibria(result.scenario).equilibria
    except InputError:
        return []
    return sorted(found, key=lambda e: (e.stability.verdict != "stable", e.kind != "interior"))


def _time_series(result: Result, group: str) -> Figure:
    time, series = result["time"], result[group]
    # An unstable state with a species missing says little about a run that has them all.
    levels = [
        (e.state | e.outputs, e.stability.verdict)
        for e in _equilibria(result)[:_MOST_EQUILIBRIA]
        if e.stability.verdict == "stable" or e.kind == "interior"
    ]
    few = _FEW_STEPS if result.model.discrete else _FEW_TIMES
    if len(time) > few and any(map(_is_jagged, series.values())):
        time, series = _finer(result, group, _SERIES_POINTS)
    drawn = []

    def draw(name: str, style: Style, key: str) -> list[Mark]:
        marks: list[Mark] = []
        reach = _WITHIN_SIGHT * max(map(abs, extent(series[name])))
        for values, verdict in levels:
            if abs(values[name]) <= reach:
                drawn.append(verdict)
                thin = replace(style, width=1, opacity=0.75).judged(verdict)
                marks.append(Rule("y", values[name], thin))
        if len(time) <= few and len(series) <= len(PALETTE):
            marks.append(Points(time, series[name], replace(style, size=16)))
        crowded = len(time) > 1000 or result.model.discrete
        style = replace(style, width=min(style.width, 1.3), opacity=0.85) if crowded else style
        return [*marks, Line(time, series[name], style, key, result.described(name))]

    figure = series_figure(result, time_axis(result), series, draw)
    firings = sorted({firing["time"] for firing in result["events"]})
    for panel in figure.panels:
        if len(firings) <= _MOST_EVENTS_MARKED:
            panel.marks[:0] = [Rule("x", at, Style(PALE, width=1), "Event") for at in firings]
    figure.panels[-1].marks += verdict_keys(drawn, alike(GUIDE))
    return figure


def _phase(result: Result) -> Figure:
    states = result["states"]
    if len(states) == 1:
        return Figure([_return_map(result)])
    names, notes = first_few(states, 3, "states")
    equilibria = _equilibria(result)
    _, path = _finer(result, "states", _PORTRAIT_POINTS)
    panels = [_portrait(result, path, x, y, equilibria) for x, y in combinations(names, 2)]
    return Figure(panels, columns=2, notes=notes)


def _is_jagged(values: Any) -> bool:
    return bool(extent(np.abs(np.diff(floats(values), 2)))[1] > _JAGGED * np.ptp(extent(values)))


def _finer(result: Result, group: str, points: int) -> tuple[Any, Mapping[str, Any]]:
    """Return more times than those reported, which alone would give a polygon, and their series."""
    request, time, reported = result.request, floats(result["time"]), result[group]
    assert isinstance(request, TrajectoryRequest)
    width = len(result["states"]) + len(result["outputs"])
    parts = min(points, _MOST_VALUES // width) // max(len(time), 1)
    if result.model.discrete or parts < 2 or len(time) < 2:
        return time, reported
    finer = np.interp(np.arange((len(time) - 1) * parts + 1) / parts, range(len(time)), time)
    try:
        run = solve_trajectory(result.scenario, request.spec_at(finer))
    except InputError:
        return time, reported
    # A chaotic run, or one stored by another release, may not repeat. Then the answer stands.
    repeats = len(run.time) == len(finer) and all(
        np.abs(run.states[name][::parts] - floats(values)).max()
        <= _SAME_RUN * np.ptp(extent(values, [0]))
        for name, values in result["states"].items()
    )
    return (finer, getattr(run, group)) if repeats else (time, reported)


def _portrait(
    result: Result, states: Mapping[str, Any], across: str, up: str, equilibria: list[Equilibrium]
) -> Panel:
    x, y = states[across], states[up]
    path = Line(x, y, Style(BLUE, width=1.4), "Trajectory")
    dots = Dots(x, y, Style(BLUE, size=14 if len(x) < 500 else 3), "Trajectory")
    marks: list[Mark] = [dots if result.model.discrete else path]
    near = [e for e in equilibria if _in_sight(e, across, x) and _in_sight(e, up, y)]
    # The stable ones go on top.
    for e in reversed(near[: 2 * _MOST_EQUILIBRIA]):
        style = Style(VERMILION).judged(e.stability.verdict)
        style = replace(style, colour=GREY) if e.stability.verdict == "marginal" else style
        key = f"{e.stability.verdict.capitalize()} equilibrium"
        marks.append(Points([e.state[across]], [e.state[up]], style, key))
    marks.append(Points(x[:1], y[:1], Style(INK, shape="square", size=35), labels=["Start"]))
    return Panel(Axis(result.title(across)), Axis(result.title(up)), marks, height=1.2)


def _in_sight(equilibrium: Equilibrium, name: str, values: Any) -> bool:
    """Return whether it is near the path. One that the run cannot end at must be nearer."""
    (low, high), level = extent(values), equilibrium.state[name]
    if equilibrium.stability.verdict == "stable" or equilibrium.kind == "interior":
        return abs(level) <= _WITHIN_SIGHT * max(abs(low), abs(high))
    return low - (high - low) <= level <= high + (high - low)


def _return_map(result: Result) -> Panel:
    ((name, values),) = result["states"].items()
    ends = extent(values, [0])
    marks = [
        Line(ends, ends, GUIDE, "No change"),
        Dots(values[:-1], values[1:], Style(BLUE, size=14), "Trajectory"),
    ]
    later = Axis(f"{result.title(name)} at the next reported time")
    return Panel(Axis(result.title(name)), later, marks, square=True)


def _series_table(result: Result) -> Table:
    return Table({"time": result["time"]}, result["states"], result["outputs"])


def _events_table(result: Result) -> Table:
    firings = result["events"]
    groups = [fields(firings, ["time", "event"])]
    for part in ("before", "after", "recorded"):
        records = [firing[part] for firing in firings]
        names = dict.fromkeys(name for record in records for name in record)
        groups.append(fields(records, names, f"{part}_"))
    return Table(*groups)


PRESENTATION = Presentation(
    charts={
        "states": View("Trajectory", lambda result: _time_series(result, "states")),
        "outputs": View(
            "Outputs through time",
            lambda result: _time_series(result, "outputs"),
            lambda result: result["outputs"],
            "a model with outputs",
        ),
        "phase": View(
            "Phase portrait",
            _phase,
            lambda result: len(result["states"]) > 1 or result.model.discrete,
            "a map, or a model with two states or more",
        ),
    },
    tables={
        "series": View("States and outputs", _series_table),
        "events": View("Events", _events_table, lambda r: r["events"], "an event that fired"),
    },
    digest=("series", "events"),
)
