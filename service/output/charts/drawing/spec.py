"""A figure, laid out at a given width as a Vega-Lite spec."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing import theme
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.hover import MOST_READINGS, hover_layers
from service.output.charts.drawing.labels import label_layers
from service.output.charts.drawing.marks import Mark
from service.output.charts.drawing.scale import Frame, Scale
from service.output.charts.drawing.text import printable, shortened, text_width, wrapped
from service.output.charts.drawing.theme import FONT_SIZE, LABEL_SIZE, PADDING, TITLE_SIZE
from solvers.core.context import current_context

SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"
# The points in a spec, in all. It is shared out among the marks that have more than their share.
MOST_POINTS = 16_000
_MOST_WARNINGS = 6
_NARROWEST_COLUMN = 280
_LARGEST_SQUARE = 440
# Room for a tick's label that hangs over a plot's right edge, and between panels.
_OVERHANG, _SPACING = 10, 20
_ROW_HEIGHT = 26
# How much wider bold letters are than plain ones.
_BOLD_WIDTH = 1.08
_LEGEND_SYMBOL_ROOM = 58
_LEGEND_CHANNELS = ("stroke", "fill", "shape", "size", "strokeDash")


def vega_lite(
    figure: Figure,
    *,
    title: str,
    summary: str,
    warnings: Sequence[str],
    width: int,
    caption: bool = True,
    hover: bool = False,
) -> Payload:
    """Return the figure's spec with its legend, and with a `caption` its title and warnings."""
    # With no panels, the words are all that there is to show.
    caption = caption or not figure.panels
    inner = width - 2 * PADDING
    paragraphs = [text for text in (summary, *figure.notes) if text]
    subtitle = [line for text in paragraphs for line in wrapped(text, inner, FONT_SIZE, 20)]
    grid, indent = _grid(figure, inner, hover) if figure.panels else (None, 0)
    parts = [grid] if grid else []
    if keyed := [mark for panel in figure.panels for mark in panel.marks if mark.key]:
        parts.insert(0, _legend(keyed, inner, indent))
    if (warnings and caption) or not grid:
        parts.append(_warnings(warnings, inner, indent))
    heading = {
        "text": wrapped(title, inner, _BOLD_WIDTH * TITLE_SIZE, most_lines=3),
        **({"subtitle": subtitle} if subtitle else {}),
        "fontSize": TITLE_SIZE,
        "offset": 14,
    }
    return {
        "$schema": SCHEMA,
        "description": printable(" ".join([f"{title}.", *paragraphs])),
        "background": theme.WHITE,
        "padding": PADDING,
        **({"title": heading} if caption else {}),
        "vconcat": parts,
        "spacing": 12,
        "resolve": {"legend": dict.fromkeys(_LEGEND_CHANNELS, "independent")},
        "config": theme.CONFIG,
    }


def _grid(figure: Figure, width: int, hover: bool) -> tuple[Payload, int]:
    """Return the panels, and how far from the left their plots start."""
    columns = max(min(figure.columns, len(figure.panels), width // _NARROWEST_COLUMN), 1)
    column_width = (width - _SPACING * (columns - 1)) // columns
    height = min(max(column_width * (0.5 if columns == 1 else 0.7), 220), 520)
    if len(figure.panels) > columns:
        height = max(height * (0.55 if columns == 1 else 0.75), 170)
    marks = [mark for panel in figure.panels for mark in panel.marks]
    budget = _fair_share([mark.x.size for mark in marks])
    y_scales = [_y_scale(panel, height) for panel in figure.panels]
    lefts = [
        min(max(scale.room() for scale in y_scales[column::columns]), int(0.45 * column_width))
        for column in range(columns)
    ]
    panels = []
    for panel, y, left in zip(figure.panels, y_scales, cycle(lefts)):
        x = Scale.fitted(panel.x, [mark.x for mark in panel.marks], column_width - left - _OVERHANG)
        if panel.square:
            x, y = (replace(s, pixels=min(x.pixels, _LARGEST_SQUARE)) for s in (x, y))
        frame = Frame(x, y, budget)
        panels.append(_panel(panel, frame, left))
        if hover:
            panels[-1]["layer"] += hover_layers(panel, frame, MOST_READINGS // len(figure.panels))
    return {"concat": panels, "columns": columns, "spacing": _SPACING}, lefts[0]


def _fair_share(sizes: list[int]) -> int:
    """Return the most points that a mark may have, for all to stay within `MOST_POINTS`."""
    left = MOST_POINTS
    for place, size in enumerate(sorted(sizes)):
        share = left // (len(sizes) - place)
        if size > share:
            return max(share, 20)
        left -= size
    return MOST_POINTS


def _y_scale(panel: Panel, usual_height: float) -> Scale:
    height = _ROW_HEIGHT * len(panel.y.rows) or usual_height
    pixels = max(int(height * panel.height), 50)
    return Scale.fitted(panel.y, [mark.y for mark in panel.marks], pixels)


def _panel(panel: Panel, frame: Frame, left: int) -> Payload:
    width, height = frame.x.pixels, frame.y.pixels
    layers = []
    for mark in panel.marks:
        current_context().check()
        layers.append(mark.layer(frame))
    if labels := [label for mark in panel.marks for label in mark.labels(frame)]:
        layers += label_layers(labels, np.vstack([mark.ink(frame) for mark in panel.marks]), frame)
    layers = [_axes(frame, left), *(layer for layer in layers if layer["data"]["values"])]
    spec: Payload = {"width": width, "height": height, "layer": layers}
    if panel.title:
        text = wrapped(panel.title, width, _BOLD_WIDTH * FONT_SIZE, most_lines=2)
        spec["title"] = {"text": text, "frame": "group", "offset": 6}
    return spec


def _axes(frame: Frame, left: int) -> Payload:
    """Return the layer that sets the scales for the rest, and writes the names of any rows."""
    names, rows = [], frame.y.axis.rows
    # A line of text, as a share of a row's height.
    line = (LABEL_SIZE + 0.5) * len(rows) / frame.y.pixels
    for row, name in enumerate(rows):
        lines = wrapped(name, left - 9, LABEL_SIZE, most_lines=2 if line <= 0.5 else 1)
        names += [
            {"x": frame.x.start, "y": row + line * (place - (len(lines) - 1) / 2), "text": text}
            for place, text in enumerate(lines)
        ]
    mark = {"type": "text", "align": "right", "dx": -8, "fontSize": LABEL_SIZE, "color": theme.INK}
    layer = frame.layer(mark, names, text="text")
    layer["encoding"] |= {"x": frame.x.encoding("x", 75), "y": frame.y.encoding("y", 45)}
    return layer


def _legend(keyed: list[Mark], width: int, indent: int) -> Payload:
    """Return an empty view, whose scales give each key the look of its first mark."""
    marks: dict[str, Mark] = {}
    for mark in keyed:
        marks.setdefault(mark.key, mark)
    symbols: dict[str, Payload] = {}
    for key, mark in marks.items():
        label = shortened(key, width - _LEGEND_SYMBOL_ROOM, FONT_SIZE)
        # Keys that were cut to the same text must stay apart.
        while label in symbols:
            label += " "
        symbols[label] = mark.symbol()
    legend = {"title": None, "columns": _legend_columns(list(symbols), width)}
    legend |= {"legendX": -indent, "legendY": 0}
    encoding = {
        channel: {
            "field": "key",
            "type": "ordinal" if channel == "size" else "nominal",
            "scale": {
                "type": "ordinal",
                "domain": list(symbols),
                "range": [s[channel] for s in symbols.values()],
            },
            "legend": legend,
        }
        for channel in _LEGEND_CHANNELS
    }
    empty = {"name": "legend", "width": 1, "height": 1, "data": {"values": []}}
    return empty | {"mark": "point", "encoding": encoding}


def _legend_columns(labels: list[str], width: int) -> int:
    room = [text_width(label, FONT_SIZE) + _LEGEND_SYMBOL_ROOM for label in labels]
    for columns in range(len(labels), 1, -1):
        if sum(max(room[column::columns]) for column in range(columns)) <= width:
            return columns
    return 1


def _warnings(messages: Sequence[str], width: int, indent: int) -> Payload:
    texts = [f"Warning: {message}" for message in messages[:_MOST_WARNINGS]]
    if len(messages) > _MOST_WARNINGS:
        texts.append(f"The JSON answer has {len(messages) - _MOST_WARNINGS} more warnings.")
    lines = [line for text in texts for line in wrapped(text, width, LABEL_SIZE, 20)]
    mark = {"type": "text", "align": "left", "baseline": "top", "x": -indent, "y": 0}
    return {
        "name": "warnings",
        "width": width - 2 * indent,
        "height": 1,
        "data": {"values": [{"text": lines or ""}]},
        "mark": mark | {"fontSize": LABEL_SIZE, "lineHeight": 15, "color": theme.WARNING},
        "encoding": {"text": {"field": "text"}},
    }
