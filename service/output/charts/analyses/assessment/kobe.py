"""The frame of a Kobe plot, for one stock or for many."""

from collections.abc import Callable

from service.output.charts.drawing import theme
from service.output.charts.drawing.figure import Panel
from service.output.charts.drawing.marks import Boxes, Mark
from service.output.charts.drawing.scale import Axis
from service.output.charts.drawing.theme import Style

# Kobe's four colours, in shades that stay apart without red-green vision: colour, side, top.
_QUADRANTS = {
    "green": ("Healthy", Style(theme.GREEN, opacity=0.3), 1, 0),
    "yellow": ("Overfished", Style(theme.YELLOW, opacity=0.35), 0, 0),
    "orange": ("Overfishing", Style(theme.ORANGE, opacity=0.45), 1, 1),
    "red": ("Overfished and overfishing", Style(theme.VERMILION, opacity=0.62), 0, 1),
}


def quadrant_boxes(right: float, top: float, remark: Callable[[str], str]) -> list[Mark]:
    """Return the four quadrants, each keyed with any remark on its colour."""
    return [
        Boxes(
            (1, right) if column else (0, 1),
            (1, top) if row else (0, 1),
            style,
            f"{words} ({remark(name)})" if remark(name) else words,
        )
        for name, (words, style, column, row) in _QUADRANTS.items()
    ]


def kobe_panel(right: float, top: float, marks: list[Mark]) -> Panel:
    """Return the marks on axes that reach this far."""
    x_axis, y_axis = Axis("B / Bmsy", limits=(0, right)), Axis("F / Fmsy", limits=(0, top))
    return Panel(x_axis, y_axis, marks, height=1.3)
