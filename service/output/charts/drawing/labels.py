"""Places each label near its point, clear of the others and, where it can, of the lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schemas.base import Payload
from service.output.charts.drawing.scale import Frame
from service.output.charts.drawing.text import shortened, text_width
from service.output.charts.drawing.theme import GREY, INK, LABEL_SIZE
from solvers.core.arrays import Floats

_MOST_LABELS = 24
_GAPS = (6, 16, 30, 48, 70, 100)
_DIRECTIONS = ((1, 1), (-1, 1), (0, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, -1))
_HALF_HEIGHT = LABEL_SIZE / 2 + 1.5
# Covering a line costs as much as standing this many pixels further off.
_COST_OF_COVERING = 80


@dataclass(frozen=True)
class Label:
    """Text for a point, which is in pixels."""

    text: str
    x: float
    y: float


def label_layers(labels: Sequence[Label], ink: Floats, frame: Frame) -> list[Payload]:
    """Return the layers that draw the labels and their leader lines.

    `ink` has a row of x and y for each spot that is drawn on. Labels that fit nowhere go.
    """
    labels = [
        label
        for label in labels
        if -1 <= label.x <= frame.x.pixels + 1 and -1 <= label.y <= frame.y.pixels + 1
    ][:_MOST_LABELS]
    taken = [(label.x, label.y, 5.0, 5.0) for label in labels]
    texts, leaders = [], []
    for label in labels:
        text = shortened(label.text, 0.8 * frame.x.pixels, LABEL_SIZE)
        half_width = text_width(text, LABEL_SIZE) / 2 + 2
        place = _best_place(label, half_width, np.array(taken), ink, frame)
        if place is None:
            continue
        x, y = place
        taken.append((x, y, half_width, _HALF_HEIGHT))
        texts.append({"x": frame.x.value_at(x), "y": frame.y.value_at(y), "text": text})
        near_x = min(max(label.x, x - half_width), x + half_width)
        near_y = min(max(label.y, y - _HALF_HEIGHT), y + _HALF_HEIGHT)
        if np.hypot(near_x - label.x, near_y - label.y) > 12:
            xs, ys = np.linspace(label.x, near_x, 20), np.linspace(label.y, near_y, 20)
            ink = np.vstack([ink, np.column_stack([xs, ys])])
            leaders.append(
                {"x": frame.x.value_at(label.x), "x2": frame.x.value_at(near_x)}
                | {"y": frame.y.value_at(label.y), "y2": frame.y.value_at(near_y)}
            )
    lines = {"type": "rule", "color": GREY, "strokeWidth": 0.7}
    letters = {"type": "text", "fontSize": LABEL_SIZE, "color": INK}
    halo = letters | {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round", "opacity": 0.8}
    return [
        frame.layer(lines, leaders, x2="x2", y2="y2"),
        frame.layer(halo, texts, text="text"),
        frame.layer(letters, texts, text="text"),
    ]


def _best_place(
    label: Label, half_width: float, taken: Floats, ink: Floats, frame: Frame
) -> tuple[float, float] | None:
    """Return the label's centre of least cost, or None if every place is taken."""
    costs: dict[tuple[float, float], float] = {}
    half_size = np.array([half_width, _HALF_HEIGHT])
    room = np.array([frame.x.pixels, frame.y.pixels])
    for gap in _GAPS:
        for rank, direction in enumerate(_DIRECTIONS):
            centre = [label.x, label.y] + direction * (half_size + gap / np.hypot(*direction))
            centre = np.clip(centre, half_size, room - half_size)
            if (np.abs(taken[:, :2] - centre) < taken[:, 2:] + half_size).all(axis=1).any():
                continue
            covered = int((np.abs(ink - centre) < half_size).all(axis=1).sum())
            covering = _COST_OF_COVERING * bool(covered) + min(covered, 100) / 10
            costs.setdefault((float(centre[0]), float(centre[1])), gap + rank / 4 + covering)
    return min(costs, key=costs.__getitem__, default=None)
