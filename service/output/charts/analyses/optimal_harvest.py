"""The best policy: its path through time, its steady state, or its rotation."""

from dataclasses import replace

from schemas.base import Payload
from service.output.charts.analyses.steady_optimum import steady_state
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis
from service.output.charts.drawing.theme import DOTTED, GUIDE, INK, PALETTE, REFERENCE, Style
from service.output.charts.panels import (
    first_few,
    profit_axis,
    series_figure,
    shared_unit,
    time_axis,
)
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result, with_unit
from service.output.charts.table import Table, fields, named_values
from solvers.core.text import figure

_MOST_LEVELS_MARKED = 4
_BY_FLEET = {"effort": "Effort", "tax": "Tax on the catch", "catch": "Catch"}


def _steady_level(result: Result, part: str, name: str, style: Style) -> list[Mark]:
    level = (result["steady_state"] or {}).get(part, {}).get(name)
    return [] if level is None else [Rule("y", level, replace(style, width=1, dash=DOTTED))]


def _path(result: Result) -> Figure:
    path = result["path"]
    efforts = {fleet.effort for fleet in result.model.fleets.values()}
    time, states = path["time"], {n: v for n, v in path["states"].items() if n not in efforts}

    def draw(name: str, style: Style, key: str) -> list[Mark]:
        steady = _steady_level(result, "state", name, style) * (len(states) <= _MOST_LEVELS_MARKED)
        return [Line(time, states[name], style, key, result.described(name)), *steady]

    figure = series_figure(result, time_axis(result), states, draw)
    fleets, notes = first_few(path["effort"], len(PALETTE), "fleets")
    panels = list(figure.panels)
    for part, title in _BY_FLEET.items():
        marks: list[Mark] = []
        for name, colour in zip(fleets, _fleet_colours(len(states), len(fleets)), strict=True):
            key = f"Fleet: {name}" * (len(fleets) > 1)
            marks.append(Line(time, path[part][name], Style(colour), key))
            marks += _steady_level(result, part, name, Style(colour))
        panels.append(
            Panel(time_axis(result), Axis(_titled(result, part, title), include=(0,)), marks)
        )
    profit: list[Mark] = [Rule("y", 0, GUIDE), Line(time, path["profit"], Style(INK))]
    if result["steady_state"]:
        profit.append(Line([], [], replace(GUIDE, dash=DOTTED), "Optimal steady state"))
    panels.append(Panel(time_axis(result), Axis("Profit before tax"), profit))
    return Figure(panels, 2, [*figure.notes, *notes])


def _titled(result: Result, part: str, title: str) -> str:
    """Return the title with the unit that all fleets have for their effort, tax or catch."""
    names = [getattr(fleet, part) or "" for fleet in result.model.fleets.values()]
    return with_unit(title, shared_unit(result, names))


def _fleet_colours(states: int, fleets: int) -> list[str]:
    """Those that the states have not taken, as far as they go."""
    return [INK] if fleets == 1 else list((2 * PALETTE)[min(states, len(PALETTE)) :][:fleets])


def _rotation(result: Result) -> Figure:
    best = result["rotation"]
    period, rate = best["curve"]["period"], best["curve"]["profit_rate"]
    marks: list[Mark] = [Rule("y", 0, GUIDE), Line(period, rate, Style(width=2.4))]
    if best["period"] is not None:
        x, y = best["period"], best["profit_rate"]
        label = f"Harvest after {figure(x)}, earning {figure(y)}"
        marks += [Line([x, x], [0, y], REFERENCE), Points([x], [y], Style(INK), labels=[label])]
    unit = result.model.time_unit
    y_axis = profit_axis(f"Level profit per {unit or 'unit of time'}", rate)
    x_axis = Axis(result.time_title.replace("Time", "Time from stocking to harvest", 1), flush=True)
    return Figure(
        [Panel(x_axis, y_axis, marks)],
        notes=[f"The curve is for a stocking of {figure(best['restock'])}."],
    )


def _path_table(result: Result) -> Table:
    path = result["path"]
    by_fleet = {f"{part}_{name}": v for part in _BY_FLEET for name, v in path[part].items()}
    return Table(
        {"time": path["time"]},
        path["states"],
        by_fleet,
        {"profit": path["profit"]},
        path["outputs"],
    )


def _steady_table(result: Result) -> Table:
    """The optimum, and then any other steady state that meets the conditions for one."""
    found: list[Payload] = [s for s in (result["steady_state"], *result["alternatives"]) if s]
    model = result.model
    return Table(
        {"optimal": [s is result["steady_state"] for s in found]},
        *(fields((s[part] for s in found), model.fleets, f"{part}_") for part in _BY_FLEET),
        fields(found, ["profit", "present_value", "verdict"]),
        fields((s["state"] for s in found), model.states),
        fields((s["shadow_prices"] for s in found), model.states, "shadow_price_"),
    )


def _has_path(result: Result) -> bool:
    return result["path"] is not None


def _rotates(result: Result) -> bool:
    return result["rotation"] is not None


def _holds_steady(result: Result) -> bool:
    return not _rotates(result)


_PATH, _STEADY, _ROTATION = "a 'horizon'", "a request without 'rotation'", "a 'rotation'"

PRESENTATION = Presentation(
    charts={
        "path": View("Optimal path", _path, _has_path, _PATH),
        "steady-state": View("Optimal steady state", steady_state, _holds_steady, _STEADY),
        "rotation": View("Best rotation", _rotation, _rotates, _ROTATION),
    },
    tables={
        "path": View("Optimal path", _path_table, _has_path, _PATH),
        "steady-state": View("Optimal steady state", _steady_table, _holds_steady, _STEADY),
        "rotation": View(
            "Best rotation",
            lambda r: named_values({n: v for n, v in r["rotation"].items() if n != "curve"}),
            _rotates,
            _ROTATION,
        ),
        "curve": View(
            "Other periods", lambda r: Table(r["rotation"]["curve"]), _rotates, _ROTATION
        ),
    },
    digest=("steady-state", "path", "rotation"),
    verdict=("status",),
)
