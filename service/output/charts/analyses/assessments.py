"""Many stocks' assessments: a row for each, and one Kobe plot of all."""

from typing import Any

import numpy as np

from schemas.base import Payload
from service.output.charts.analyses.assessment.kobe import kobe_panel, quadrant_boxes
from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.marks import Points
from service.output.charts.drawing.theme import INK, Style
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields

_RATIOS = ("b_over_b_msy", "f_over_f_msy")
# More names than this would hide the points.
_MOST_NAMED = 20
# A few extreme stocks are drawn at the edge, so that the rest are not squeezed into a corner.
_LONGEST_AXIS = 5.0
_STYLES = {"sound": Style(INK, size=45), "doubtful": Style(INK, size=35, hollow=True)}


def _kobe(result: Result) -> Figure:
    """Return each stock's latest status, unless that is undetermined."""
    shown = [row for row in result["stocks"] if row["verdict"] in _STYLES]
    ratios = np.array([[row["status"][name]["value"] for name in _RATIOS] for row in shown])
    ratios = ratios.reshape(-1, 2)
    right, top = 1.08 * np.clip(ratios.max(axis=0, initial=0), 2, _LONGEST_AXIS)
    quadrants = [row["status"]["quadrant"] for row in shown]
    marks = quadrant_boxes(right, top, lambda name: str(quadrants.count(name)))
    for verdict, style in _STYLES.items():
        if places := [place for place, row in enumerate(shown) if row["verdict"] == verdict]:
            names = [shown[place]["stock"] for place in places if len(shown) <= _MOST_NAMED]
            x, y = np.minimum(ratios[places], _LONGEST_AXIS).T
            marks.append(Points(x, y, style, verdict.title(), names))
    notes = ["Each point is the model's own estimate. The table has the intervals."]
    if ratios.max(initial=0) > _LONGEST_AXIS:
        notes.append(f"Ratios above {_LONGEST_AXIS:g} are drawn at {_LONGEST_AXIS:g}.")
    if missing := len(result["stocks"]) - len(shown):
        notes.append(f"Not shown, as unreliable or not assessed: {missing}.")
    if result["method"] == "catch-only":
        notes.append("From catch alone, status mostly repeats the assumed depletion.")
    return Figure([kobe_panel(right, top, marks)], notes=notes)


def _parts(result: Result, name: str) -> list[Payload]:
    return [row[name] or {} for row in result["stocks"]]


def _estimates(records: list[Payload], names: tuple[str, ...], prefix: str = "") -> Payload:
    return {
        f"{prefix}{name}{suffix}": [record.get(name, {}).get(part) for record in records]
        for name in names
        for part, suffix in (("value", ""), ("lower", "_lower"), ("upper", "_upper"))
    }


def _stocks(result: Result) -> Table:
    """Return all of each stock's numbers."""
    status, calibrated = _parts(result, "status"), _parts(result, "calibrated")
    return Table(
        fields(result["stocks"], ["stock", "verdict", "unit"]),
        fields(status, ["year", "quadrant"]),
        _estimates(status, _RATIOS),
        _estimates(_parts(result, "reference_points"), ("msy", "b_msy", "f_msy")),
        _estimates(calibrated, _RATIOS, "calibrated_"),
        fields(calibrated, ["overfished", "overfishing"], "calibrated_"),
        fields(_parts(result, "advice"), ["year", "catch"], "advice_"),
        fields(result["stocks"], ["problem"]),
    )


def _status(result: Result) -> Table:
    """Return what fits on a screen. An undetermined status is left blank."""
    rows = result["stocks"]

    def values(name: str) -> list[Any]:
        return [row["status"][name]["value"] if row["calibrated"] else None for row in rows]

    return Table(
        fields(rows, ["stock", "verdict"]),
        {name: values(name) for name in _RATIOS},
        fields(_parts(result, "calibrated"), ["overfished"], "calibrated_"),
        fields(_parts(result, "advice"), ["catch"], "advice_"),
    )


def _with_problems(result: Result) -> list[Payload]:
    return [row for row in result["stocks"] if row["problem"]]


PRESENTATION = Presentation(
    charts={"kobe": View("Kobe plot of all stocks", _kobe)},
    tables={
        "stocks": View("Stocks", _stocks),
        "status": View("Status and advice", _status),
        "problems": View(
            "Stocks not assessed",
            lambda result: Table(fields(_with_problems(result), ["stock", "problem"])),
            _with_problems,
            "a stock that could not be assessed",
        ),
    },
    digest=("status", "problems"),
)
