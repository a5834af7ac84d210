"""Unseen targets over a panel's marks, which show their values under the pointer."""

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing import thinning
from service.output.charts.drawing.figure import Panel
from service.output.charts.drawing.marks import Mark, Points
from service.output.charts.drawing.scale import Frame, Scale
from service.output.charts.drawing.text import printable
from solvers.core.text import figure

# In a whole figure. Each is an element in the page, and a line of text in the spec.
MOST_READINGS = 1000
_TARGET_AREA = 170


def hover_layers(panel: Panel, frame: Frame, budget: int) -> list[Payload]:
    """Return the layer of targets, if any mark has values to show. Points lie on top."""
    marks = [mark for mark in panel.marks if mark.readings().size]
    marks.sort(key=lambda mark: isinstance(mark, Points))
    rows = [row for mark in marks for row in _rows(mark, frame, max(budget // len(marks), 2))]
    if not rows:
        return []
    look = {"type": "square", "size": _TARGET_AREA, "opacity": 0}
    # The text is a value, since Vega-Lite would write a tooltip's title into an expression.
    return [frame.layer(look, rows, tooltip="reading") | {"description": "Values on hovering"}]


def _rows(mark: Mark, frame: Frame, budget: int) -> list[Payload]:
    x, y = mark.readings()
    across, up = frame.x.to_pixels(x), frame.y.to_pixels(y)
    within = (across > -1) & (across < frame.x.pixels + 1) & (up > -1) & (up < frame.y.pixels + 1)
    seen = np.flatnonzero(within)
    kept = seen[thinning.spread(across[seen], up[seen], budget)]
    rows = []
    for place, a, b in zip(kept.tolist(), x[kept].tolist(), y[kept].tolist(), strict=True):
        parts = mark.name_at(place), _value(frame.x, a), _value(frame.y, b)
        rows.append({"x": a, "y": b, "reading": printable("; ".join(filter(None, parts)))})
    return rows


def _value(scale: Scale, value: float) -> str:
    axis = scale.axis
    if axis.rows:
        return axis.rows[min(max(round(value), 0), len(axis.rows) - 1)]
    # A narrow range far from zero needs more digits for its values to differ.
    digits = 4 if abs(value) < 10 * abs(scale.end - scale.start) else 7
    number = f"{value:.7g}" if axis.whole else figure(value, digits)
    return f"{axis.title}: {number}" if axis.title else number
