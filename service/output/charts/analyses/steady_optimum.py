"""The optimal steady state, on the curves of what each fleet could catch and earn for ever."""

from typing import Any

from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis, extent
from service.output.charts.drawing.theme import (
    BLUE,
    GREEN,
    GUIDE,
    INK,
    ORANGE,
    PURPLE,
    REFERENCE,
    SKY,
    VERMILION,
    Style,
)
from service.output.charts.panels import (
    alike,
    first_few,
    judged_lines,
    level_title,
    profit_axis,
    verdict_keys,
)
from service.output.charts.result import Result, with_unit
from solvers.core.errors import InputError
from solvers.core.text import figure
from solvers.harvest.yields.control import choose_control
from solvers.harvest.yields.curve import yield_curve
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES, YieldCurve

_MOST_FLEETS, _MOST_STOCKS = 3, 4
_OPTIMUM = Style(VERMILION, shape="diamond", size=130)


def steady_state(result: Result) -> Figure:
    """Return each fleet's curve with the optimum on it, and the stocks that it leaves."""
    steady = result["steady_state"]
    if steady is None:
        return Figure([], notes=["There is no optimal steady state to draw."])
    fleets, notes = first_few(steady["effort"], _MOST_FLEETS, "fleets")
    curves, panels = {fleet: _sustained(result, fleet) for fleet in fleets}, []
    for fleet, found in curves.items():
        panels.append(_catch_panel(result, fleet, found))
        if found and len(fleets) == 1 and found.curve.profit is not None:
            panels.append(_profit_panel(result, fleet, found))
    if len(fleets) > 1:
        notes.append("Each curve holds the other fleets at their optimal efforts.")
    fishing = next((fleet for fleet in fleets if steady["effort"][fleet]), fleets[0])
    if found := curves[fishing]:
        panels.append(_stock_panel(result, fishing, found))
    return Figure(panels, 2, notes)


def _sustained(result: Result, fleet: str) -> YieldCurve | None:
    """Return the fleet's yield curve with all others at their optimum, if it has one."""
    steady, model, values = result["steady_state"], result.model, {}
    for name, each in model.fleets.items():
        if each.effort in model.scalars:
            values[each.effort] = steady["effort"][name]
        elif each.tax and steady["tax"][name] is not None:
            values[each.tax] = steady["tax"][name]
        elif name != fleet:
            return None
    try:
        return yield_curve(choose_control(result.scenario.changed(values), None, fleet, None), None)
    except InputError:
        return None


def _catch_panel(result: Result, fleet: str, found: YieldCurve | None) -> Panel:
    steady, declared = result["steady_state"], result.model.fleets[fleet]
    catch, tax = steady["catch"][fleet], steady["tax"][fleet]
    label = f"Effort {figure(steady['effort'][fleet])}"
    label += f", tax {figure(tax)}" if tax is not None and steady["effort"][fleet] else ""
    marks = _curve(fleet, found, found.curve.yield_, "msy", BLUE) if found else []
    marks += _optimum(result, fleet, catch, label)
    title = with_unit("Sustained catch", result.catch_unit(fleet))
    y_axis = Axis(title, include=(0, 1.25 * extent(*(mark.y for mark in marks))[1]))
    heading = f"Fleet: {fleet}" if len(result.model.fleets) > 1 else "Catch"
    return Panel(Axis(result.title(declared.effort), include=(0,)), y_axis, marks, heading, 1.2)


def _profit_panel(result: Result, fleet: str, found: YieldCurve) -> Panel:
    profit, curve = result["steady_state"]["profit"], found.curve.profit
    marks = [Rule("y", 0, GUIDE), *_curve(fleet, found, curve, "mey", GREEN)]
    marks += _optimum(result, fleet, profit, "" if profit is None else f"Profit {figure(profit)}")
    x_axis = Axis(result.title(result.model.fleets[fleet].effort), include=(0,))
    title = f"Profit per {result.model.time_unit or 'unit of time'}, before tax"
    return Panel(x_axis, profit_axis(title, curve, [profit]), marks, "Profit", 1.2)


def _stock_panel(result: Result, fleet: str, found: YieldCurve) -> Panel:
    """Return the spawning stock, or else the first few states, against the fleet's effort."""
    steady, curve, model = result["steady_state"], found.curve, result.model
    levels, at_optimum = curve.states | curve.outputs, steady["state"] | steady["outputs"]
    efforts = {each.effort for each in model.fleets.values()}
    names = [name for name in result.stocks if name not in efforts]
    names = names[: _MOST_STOCKS if names[0] in model.states else 1]
    marks: list[Mark] = []
    for name, colour in zip(names, (INK, ORANGE, PURPLE, SKY), strict=False):
        lines = judged_lines(curve.effort[fleet], levels[name], curve.verdict, alike(Style(colour)))
        key = result.described(name) if len(names) > 1 else ""
        marks += [Line([], [], Style(colour), key), *lines.values()]
        marks += _optimum(result, fleet, at_optimum[name], figure(at_optimum[name] or 0))
    x_axis = Axis(result.title(model.fleets[fleet].effort), include=(0,))
    return Panel(x_axis, Axis(level_title(result, names), include=(0,)), marks, "Stock", 1.2)


def _curve(fleet: str, found: YieldCurve, levels: Any, peak: Any, colour: str) -> list[Mark]:
    """Return levels against the fleet's effort, with the reference point at their `peak`."""
    curve = found.curve
    lines = judged_lines(curve.effort[fleet], levels, curve.verdict, alike(Style(colour)))
    marks = list(lines.values())
    if set(lines) - {"stable"}:
        marks += verdict_keys(lines, alike(Style(INK, width=1.5)))
    point = found.reference_points.get(peak)
    if point and "at_range_end" not in point.flags:
        level, name = point.yield_ if peak == "msy" else point.profit, REFERENCE_POINT_NAMES[peak]
        marks.append(Points([point.effort[fleet]], [level], Style(INK, size=30), labels=[name]))
    return marks


def _optimum(result: Result, fleet: str, level: float | None, label: str) -> list[Mark]:
    effort = result["steady_state"]["effort"][fleet]
    key = "Optimal steady state" if result["status"] == "optimal" else "Best steady state found"
    stem = Line([effort, effort], [0, level], REFERENCE)
    return [stem, Points([effort], [level], _OPTIMUM, key, [label])]
