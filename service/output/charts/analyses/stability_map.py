"""The outcome, or the margin of stability, over a plane of two parameters."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Boxes, Mark, Points
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.spec import MOST_POINTS
from service.output.charts.drawing.theme import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    VERMILION,
    YELLOW,
    Style,
    tint,
)
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table
from service.output.charts.words import code_words
from solvers.core.arrays import Floats, Ints
from solvers.core.text import figure

_OUTCOMES = {
    "coexistence": BLUE,
    "multistable": GREEN,
    "oscillation": YELLOW,
    "partial_extinction": ORANGE,
    "extinction": "#7a2e00",
    "unbounded": PURPLE,
    "undetermined": PALE,
}
_SHADES = (0.25, 0.5, 0.75, 1.0)


def _outcomes(result: Result) -> Figure:
    place = {outcome: place for place, outcome in enumerate(_OUTCOMES)}
    classes = np.array([[place[outcome] for outcome in row] for row in result["outcome"]])
    return _map(
        result,
        classes,
        {code_words(result, name): tint(colour, 0.8) for name, colour in _OUTCOMES.items()},
    )


def _margins(result: Result) -> Figure:
    """Blues where an equilibrium is stable and reds where none is, each cut near its quartiles."""
    margin = floats(result["margin"])
    decaying, growing = _cuts(-margin[margin < 0]), _cuts(margin[margin > 0])
    cuts = [*(-cut for cut in reversed(decaying)), 0.0, *growing]
    keys = [
        f"Below {figure(cuts[0])}",
        *(f"{figure(low)} to {figure(high)}" for low, high in pairwise(cuts)),
        f"{figure(cuts[-1])} or more",
    ]
    colours = [tint(BLUE, shade) for shade in _SHADES[len(decaying) :: -1]]
    colours += [tint(VERMILION, shade) for shade in _SHADES[: len(growing) + 1]]
    classes = np.where(np.isnan(margin), len(keys), np.digitize(margin, cuts))
    drawn = _map(result, classes, dict(zip(keys, colours, strict=True)) | {"No margin": PALE})
    drawn.notes = [*drawn.notes, "The margin is negative where an equilibrium is stable."]
    return drawn


def _cuts(sizes: Floats) -> list[float]:
    quartiles = np.quantile(sizes, [0.25, 0.5, 0.75]) if sizes.size else sizes
    return sorted({float(f"{quartile:.2g}") for quartile in quartiles})


def _map(result: Result, classes: Ints, colours: Mapping[str, str]) -> Figure:
    """`classes` gives each cell's place in `colours`. Like neighbours in a row are one box."""
    stride = 1
    while (starts := np.diff(classes[::stride, ::stride], prepend=-1) != 0).sum() > MOST_POINTS:
        stride += 1
    rows, first = np.nonzero(starts)
    past = np.append(first[1:], 0)
    past[past == 0] = starts.shape[1]
    (x_axis, x_edges), (y_axis, y_edges) = (_axis(result, name, stride) for name in "xy")
    marks: list[Mark] = []
    for place, (key, colour) in enumerate(colours.items()):
        if (chosen := classes[rows * stride, first * stride] == place).any():
            x = x_edges[first[chosen]], x_edges[past[chosen]]
            y = y_edges[rows[chosen]], y_edges[rows[chosen] + 1]
            marks.append(Boxes(x, y, Style(colour), key))
    x_now, y_now = (result.scenario.values[result["axes"][name]["parameter"]] for name in "xy")
    if x_edges[0] <= x_now <= x_edges[-1] and y_edges[0] <= y_now <= y_edges[-1]:
        marks.append(Points([x_now], [y_now], Style(INK, hollow=True), "Current parameters"))
    note = f"One cell in {stride} is drawn each way; the table has them all."
    return Figure([Panel(x_axis, y_axis, marks, height=1.25)], notes=[note] if stride > 1 else [])


def _axis(result: Result, name: str, stride: int) -> tuple[Axis, Floats]:
    """Cells meet half way between their values, and stop at the ends of the range."""
    every, about = floats(result[name]), result["axes"][name]
    values, log = every[::stride], about["scale"] == "log"
    between = np.sqrt(values[:-1] * values[1:]) if log else (values[:-1] + values[1:]) / 2
    edges = np.r_[every[0], between, every[-1]]
    return Axis(result.title(about["parameter"]), log, flush=True), edges


def _cells_table(result: Result) -> Table:
    x, y = np.meshgrid(floats(result["x"]), floats(result["y"]))
    return Table(
        [(result["axes"][name]["parameter"], v.ravel()) for name, v in (("x", x), ("y", y))],
        {name: [cell for row in result[name] for cell in row] for name in ("outcome", "margin")},
    )


def _shares_table(result: Result) -> Table:
    return Table({"outcome": list(result["shares"]), "share": list(result["shares"].values())})


PRESENTATION = Presentation(
    charts={
        "outcome": View("Stability map", _outcomes),
        "margin": View("Stability margin", _margins),
    },
    tables={
        "cells": View("Cells", _cells_table),
        "shares": View("Share of the cells", _shares_table),
    },
    digest=("shares",),
)
