"""Basins of attraction: where each start leads, the shares, and the survivable cuts."""

from dataclasses import replace

import numpy as np

from service.output.charts.analyses.stability import attractor_columns, attractor_key, range_columns
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Boxes, Dots, Mark, Points, Segments
from service.output.charts.drawing.scale import Axis, floats
from service.output.charts.drawing.theme import INK, PALE, Style, series_styles, tint
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_SPECK_SIZE = 26


def _keys(result: Result) -> list[str]:
    return [attractor_key(place, each) for place, each in enumerate(result["attractors"])]


def _basins_figure(result: Result) -> Figure:
    """Return the starts in the plane of the first two states, or along the only one."""
    sample, attractors, keys = result["sample"], result["attractors"], _keys(result)
    names = [name for name, (low, high) in result["region"].items() if low < high]
    names = names or list(result["region"])
    labels = np.array([-1 if label is None else label for label in sample["attractor"]])
    styles = [*series_styles(len(attractors)), Style(PALE)]
    x = floats(sample["starts"][names[0]])
    y = floats(sample["starts"][names[1]]) if len(names) > 1 else labels % len(styles)
    shares = [
        f"{key} ({figure(100 * a['share']['value'], 3)}%)"
        for key, a in zip(keys, attractors, strict=True)
    ]
    marks: list[Mark] = []
    for label, key in [*enumerate(shares), (-1, "undecided")]:
        if (chosen := labels == label).any():
            style = Style(tint(styles[label].colour, 0.6), size=_SPECK_SIZE)
            marks.append(Dots(x[chosen], y[chosen], style, key))
    for place, attractor in enumerate(attractors):
        if spans := attractor["range"]:
            across, up = ([spans[name]["min"], spans[name]["max"]] for name in (names * 2)[:2])
            up = up if len(names) > 1 else [place, place]
            marks += _attractor_marks(across, up, styles[place].colour)
    rows = keys + ["undecided"] * bool(result["undecided"])
    up_axis = Axis(f"Start of {result.title(names[1])}") if len(names) > 1 else Axis(rows=rows)
    notes = [
        "Each speck is a start. A black point is an attractor, and a box the range of a cycle."
    ]
    if len(names) > 2:
        notes.append(f"The starts also vary in {len(names) - 2} more states, which are not shown.")
    across_axis = Axis(f"Start of {result.title(names[0])}")
    return Figure([Panel(across_axis, up_axis, marks, height=1.25)], notes=notes)


def _attractor_marks(x: list[float], y: list[float], colour: str) -> list[Mark]:
    if x[0] == x[1] and y[0] == y[1]:
        ring = Style(INK, size=170)
        return [
            Points(x[:1], y[:1], ring),
            Points(x[:1], y[:1], replace(ring, colour=colour, size=50)),
        ]
    starts_x, ends_x = [x[0], x[1], x[1], x[0]], [x[1], x[1], x[0], x[0]]
    starts_y, ends_y = [y[0], y[0], y[1], y[1]], [y[0], y[1], y[1], y[0]]
    return [Segments((starts_x, ends_x), (starts_y, ends_y), Style(INK, width=1.2))]


def _shares_figure(result: Result) -> Figure:
    attractors, marks = result["attractors"], list[Mark]()
    for row, (attractor, style) in enumerate(
        zip(attractors, series_styles(len(attractors)), strict=True)
    ):
        value, lower, upper = (100 * attractor["share"][end] for end in ("value", "lower", "upper"))
        marks.append(Boxes((0, value), (row - 0.35, row + 0.35), Style(tint(style.colour, 0.6))))
        marks.append(Segments((lower, upper), (row, row), Style(INK, width=1.5)))
    across = Axis("Share of the starts (%), with its 95% interval", include=(0, 100), flush=True)
    return Figure([Panel(across, Axis(rows=_keys(result)), marks)])


def _attractors_table(result: Result) -> Table:
    found = result["attractors"]
    shares = fields((each["share"] for each in found), ["value", "lower", "upper"])
    return Table(
        attractor_columns(result),
        dict(zip(("share", "share_lower", "share_upper"), shares.values(), strict=True)),
        range_columns(result, found),
    )


def _cuts_table(result: Result) -> Table:
    rows = [
        {"attractor": place, "state": name, "survivable_cut": cut}
        for place, attractor in enumerate(result["attractors"])
        for name, cut in (attractor["survivable_cut"] or {}).items()
    ]
    return Table(fields(rows, ["attractor", "state", "survivable_cut"]))


PRESENTATION = Presentation(
    charts={
        "basins": View("Basins of attraction", _basins_figure),
        "shares": View(
            "Share of the starts", _shares_figure, lambda r: r["attractors"], "an attractor"
        ),
    },
    tables={
        "attractors": View("Attractors", _attractors_table),
        "cuts": View("Largest survivable cuts", _cuts_table),
        "starts": View(
            "Starts",
            lambda r: Table(r["sample"]["starts"], {"attractor": r["sample"]["attractor"]}),
        ),
    },
    digest=("attractors", "cuts"),
    verdict=("undecided",),
)
