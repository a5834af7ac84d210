"""The cycles of a bifurcation diagram, as marks and tables. A stored answer may have none."""

from dataclasses import replace
from typing import Any

from service.output.charts.drawing.marks import Line, Mark, Points
from service.output.charts.drawing.theme import GREEN, GREY, INK, PURPLE, Style
from service.output.charts.panels import judged_lines
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_BRANCHES = {
    "unstable": Style(PURPLE, width=1.4),
    "marginal": Style(GREY, width=1.4),
    "stable": Style(GREEN, width=2.2),
}
_POINTS = {
    "fold_of_cycles": ("Fold of cycles", "triangle-left"),
    "period_doubling": ("Period doubling", "triangle-right"),
    "torus": ("Torus", "cross"),
    "invasion": ("Invasion", "square"),
}


def branches_of(result: Result) -> list[Any]:
    return list(result.answer.get("cycle_branches", ()))


def points_of(result: Result) -> list[Any]:
    return list(result.answer.get("cycle_points", ()))


def cycle_lines(result: Result, name: str) -> list[Mark]:
    """Return the least and the greatest value over each cycle: solid if stable, else dashed."""
    edges = [(branch, edge) for branch in branches_of(result) for edge in ("min", "max")]
    if not edges:
        return []
    x = [value for branch, _ in edges for value in (*branch["value"], None)]
    y = [level for branch, edge in edges for level in (*branch["range"][name][edge], None)]
    verdicts = [verdict for branch, _ in edges for verdict in (*branch["verdict"], None)]
    lines = judged_lines(x, y, verdicts, _BRANCHES)
    keys = [
        Line([], [], _BRANCHES[verdict].judged(verdict), f"{verdict.capitalize()} cycle")
        for verdict in reversed(lines)
    ]
    return [*keys, *lines.values()]


def cycle_marks(result: Result, name: str) -> list[Mark]:
    """Return the special points, each at the top of its cycle. A cascade has only one label."""
    marks: list[Mark] = []
    points = [point for point in points_of(result) if name in point["range"]]
    for felt in (True, False):
        for kind, (words, shape) in _POINTS.items():
            chosen = [p for p in points if p["type"] == kind and p["changes_outcome"] == felt]
            if not chosen:
                continue
            chosen.sort(key=lambda point: point["period"])
            x, y = [p["value"] for p in chosen], [p["range"][name]["max"] for p in chosen]
            labels = [
                f"{words} {figure(point['value'])}"
                for point in chosen
                if felt and (kind != "period_doubling" or point is chosen[0])
            ]
            style = Style(INK, shape=shape, size=55)
            style = style if felt else replace(style, colour=GREY, size=35, hollow=True)
            marks.append(Points(x, y, style, words, labels))
    return marks


def branches_table(result: Result) -> Table:
    branches, model = branches_of(result), result.model

    def joined(*path: str) -> list[Any]:
        series = branches
        for key in path:
            series = [each[key] for each in series]
        return [value for values in series for value in values]

    return Table(
        {
            "branch": [place for place, branch in enumerate(branches) for _ in branch["value"]],
            "verdict": joined("verdict"),
            "period": joined("period"),
        },
        {result["parameter"]: joined("value")},
        {
            f"{name}_{edge}": joined("range", name, edge)
            for name in (*model.states, *model.outputs)
            for edge in ("min", "max")
        },
    )


def points_table(result: Result) -> Table:
    return Table(
        fields(points_of(result), ["type", "value", "changes_outcome", "period", "branch"])
    )
