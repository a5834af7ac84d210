"""Colours, lines and type. No meaning rests on red against green."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from schemas.base import Payload

# Okabe and Ito (2008), with their yellow, too faint for a line, kept for areas.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, YELLOW = "#cc79a7", "#56b4e9", "#f0e442"
INK, GREY, PALE, WHITE = "#1d2b36", "#66737d", "#c9d0d6", "#ffffff"
WARNING = "#9a4300"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, "#8c6d31")
SHAPES = (
    "circle",
    "square",
    "triangle-up",
    "diamond",
    "triangle-down",
    "cross",
    "triangle-right",
    "triangle-left",
)
# Stops of viridis, short of its palest end.
_RAMP = ("#440154", "#3b528b", "#21918c", "#5ec962", "#c2df23")

DASHED, DOTTED = (6, 4), (2, 3)
FONT_SIZE, TITLE_SIZE = 12, 15
LABEL_SIZE = 11
PADDING = 12


@dataclass(frozen=True)
class Style:
    """How a line, point or area looks."""

    colour: str = BLUE
    width: float = 2.0
    dash: tuple[int, ...] = ()
    opacity: float = 1.0
    # For points.
    shape: str = "circle"
    size: float = 60.0
    hollow: bool = False

    def judged(self, verdict: str) -> "Style":
        """Return this style solid if stable, dashed and hollow if unstable, and else dotted."""
        dash = {"stable": (), "unstable": DASHED}.get(verdict, DOTTED)
        return replace(self, dash=dash, hollow=verdict != "stable")


GUIDE = Style(GREY, width=1)
FITTED = Style(BLUE)
OBSERVED = Style(INK, size=22, hollow=True)
REFERENCE = Style(INK, width=1, dash=DOTTED)


def series_styles(count: int) -> list[Style]:
    """Return distinct colours and shapes for a few series, and an ordered ramp for many."""
    if count > len(PALETTE):
        return [Style(colour, width=1.2, size=25) for colour in ramp(count)]
    return [Style(c, shape=s) for c, s in zip(PALETTE[:count], SHAPES, strict=False)]


def ramp(count: int, stops: Sequence[str] = _RAMP) -> list[str]:
    """Return colours evenly spaced along the stops."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    places = np.linspace(0, len(stops) - 1, count)
    mixed = np.array([np.interp(places, range(len(stops)), channel) for channel in channels]).T
    return ["#" + bytes(colour).hex() for colour in mixed.round().astype(int).tolist()]


def tint(colour: str, strength: float) -> str:
    """Return the colour as it looks at this opacity on white."""
    return ramp(101, (WHITE, colour))[round(100 * strength)]


CONFIG: Payload = {
    # The renderer carries Liberation Sans, whose letters are as wide as Arial's.
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "view": {"stroke": None},
    # Vega-Lite would otherwise write titles into an expression that describes each mark.
    "mark": {"aria": False},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": FONT_SIZE,
        "subtitleColor": GREY,
        "subtitleFontSize": FONT_SIZE,
        "subtitleLineHeight": 16,
        "subtitlePadding": 6,
    },
    "axis": {
        "domainColor": GREY,
        "tickColor": GREY,
        "gridColor": "#f1f3f5",
        "labelColor": INK,
        "labelFontSize": LABEL_SIZE,
        "labelOverlap": True,
        "labelSeparation": 6,
        "titleColor": INK,
        "titleFontSize": FONT_SIZE,
        "titleFontWeight": "normal",
        "titlePadding": 6,
    },
    "legend": {
        "orient": "none",
        "direction": "horizontal",
        "labelColor": INK,
        "labelFontSize": FONT_SIZE,
        "labelLimit": 0,
        # Wide enough for a browser that falls back on a broader font.
        "columnPadding": 28,
        # Otherwise each entry is as high as its symbol is wide, and they fall out of line.
        "clipHeight": 16,
        "symbolOpacity": 1,
        "symbolStrokeWidth": 2,
    },
}
