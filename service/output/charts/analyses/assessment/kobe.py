"""The Kobe plot of one stock, and the frame that it shares with the plot of many."""

from collections.abc import Callable

import numpy as np

from service.output.charts.analyses.assessment.axes import closed, interval_key, reach_of
from service.output.charts.analyses.assessment.diagnostics import caution
from service.output.charts.drawing.contours import density_contours
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Boxes, Dots, Line, Mark, Points, Rule, Segments
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.theme import DASHED, INK, Style
from service.output.charts.result import Result
from solvers.core.text import listed
from solvers.inference.assessment.summary import percent

_RATIOS = ("b_over_b_msy", "f_over_f_msy")
# The conventional colours, each with its column and row. Position, not colour, carries the meaning.
_QUADRANTS = {
    "green": ("Not overfished, no overfishing", "#7ccb72", 1, 0),
    "yellow": ("Overfished, no overfishing", "#fbe95c", 0, 0),
    "orange": ("Overfishing, not overfished", "#fbb04b", 1, 1),
    "red": ("Overfished and overfishing", "#f0655a", 0, 1),
}
# The shares of the draws that JABBA's plot also outlines.
_REGIONS = (0.5, 0.8, 0.95)
_UNCERTAIN = "#123a8c"


def kobe(result: Result) -> Figure:
    """Return the stock's path through B / Bmsy and F / Fmsy, and the uncertainty at its end."""
    series, now = result["series"], result["status"]
    b, f = (list(series[name]["value"]) for name in _RATIOS)
    years, last = list(series["year"]), str(now["year"])
    if now.get("timing"):
        # The status is at the year's end, so it is a further point on the path.
        for path, name in zip((b, f), _RATIOS, strict=True):
            path.append(now[name]["value"])
        years.append(now["year"])
        last = f"End of {last}"
    b_now, f_now = (
        {part: ends[0] for part, ends in closed({p: [v] for p, v in now[name].items()}).items()}
        for name in _RATIOS
    )
    right = 1.1 * max(2, reach_of(b, [b_now["upper"]]))
    top = 1.1 * max(2, reach_of(f, [f_now["upper"]]))
    # The summary gives no probability for an undetermined status, so nor does its picture.
    shares = None if result["verdict"] == "unreliable" else now["kobe"]
    marks = quadrant_boxes(right, top, lambda name: percent(shares.get(name, 0)) if shares else "")
    x, y = b_now["value"], f_now["value"]
    if cloud := _cloud(result):
        marks += cloud
    elif now["kobe"]:
        across = [b_now["lower"], x], [b_now["upper"], x]
        up = [y, f_now["lower"]], [y, f_now["upper"]]
        marks.append(Segments(across, up, Style(_UNCERTAIN), interval_key(result)))
    stride = 5 * (len(years) // 30 + 1)
    dated = [p for p, year in enumerate(years) if p and not year % stride and year != now["year"]]
    dates = [str(years[place]) for place in dated]
    first_look = Style(INK, shape="square", size=60, hollow=True)
    marks += [
        Line(b, f, Style(INK, width=1.2)),
        Points(b[1:-1], f[1:-1], Style(INK, size=7), names=years[1:-1]),
        Points(floats(b)[dated], floats(f)[dated], Style(INK, size=30, hollow=True), labels=dates),
        Points(b[:1], f[:1], first_look, str(years[0])),
        Points([x], [y], Style(INK, shape="triangle-up", size=150, hollow=True), last),
    ]
    notes = [f"Percentages are for {now['year']}, if the model is right."] if shares else []
    return Figure([kobe_panel(right, top, marks)], notes=[*caution(result), *notes])


def _cloud(result: Result) -> list[Mark]:
    """Return the draws of the status and their contours. An older answer has no draws."""
    draws = result.answer.get("status_draws")
    if not draws:
        return []
    points = np.column_stack([floats(draws[name]) for name in _RATIOS])
    kind = "Bootstrap replicates" if result["method"] == "observation-error" else "Draws"
    regions = f"{listed(f'{share:.0%}' for share in _REGIONS)} regions"
    style = Style(_UNCERTAIN, size=7, opacity=0.2)
    marks: list[Mark] = [Dots(points[:, 0], points[:, 1], style, kind)]
    # In logarithms the cloud is nearly an ellipse.
    with np.errstate(divide="ignore", invalid="ignore"):
        outlines = density_contours(np.log(points), _REGIONS)
    for outline in outlines:
        x, y = np.exp(outline).T
        marks.append(Segments(x, y, Style(_UNCERTAIN, width=1.1), regions))
    return marks


def quadrant_boxes(right: float, top: float, remark: Callable[[str], str]) -> list[Mark]:
    """Return the four quadrants, each keyed with any remark on its colour."""
    boxes = [
        Boxes(
            (1, right) if column else (0, 1),
            (1, top) if row else (0, 1),
            Style(colour),
            f"{words} ({remark(name)})" if remark(name) else words,
        )
        for name, (words, colour, column, row) in _QUADRANTS.items()
    ]
    border = Style(INK, width=0.8, dash=DASHED)
    return [*boxes, Rule("x", 1, border), Rule("y", 1, border)]


def kobe_panel(right: float, top: float, marks: list[Mark]) -> Panel:
    """Return the marks on axes that reach this far."""
    x_axis, y_axis = Axis("B / Bmsy", limits=(0, right)), Axis("F / Fmsy", limits=(0, top))
    return Panel(x_axis, y_axis, marks, height=1.3)
