"""Basins of attraction: where each start leads, the shares, and the survivable cuts."""

from dataclasses import replace

import numpy as np

from schemas.base import Payload
from service.output.charts.analyses.stability import attractor_columns, attractor_key, range_columns
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Bars, Dots, Line, Mark, Points, Segments
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import INK, PALE, Style, series_styles, tint
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields
from solvers.core.text import figure

_SPECK_SIZE = 26


def _keys(result: Result) -> list[str]:
    return [attractor_key(result, place, each) for place, each in enumerate(result["attractors"])]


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
    for label, key in [*enumerate(shares), (-1, "Undecided")]:
        if (chosen := labels == label).any():
            style = Style(tint(styles[label].colour, 0.6), size=_SPECK_SIZE)
            marks.append(Dots(x[chosen], y[chosen], style, key))
    for place, attractor in enumerate(attractors):
        marks += _attractor_marks(result, attractor, names[:2], place, styles[place].colour)
    rows = keys + ["Undecided"] * bool(result["undecided"])
    up_axis = Axis(result.title(names[1])) if len(names) > 1 else Axis(rows=rows)
    notes = ["Each dot is a start, in the colour of its attractor. Attractors are drawn in black."]
    if len(names) > 2:
        notes.append(f"The starts also vary in {len(names) - 2} more states, which are not shown.")
    panel = Panel(Axis(result.title(names[0])), up_axis, marks, height=1.25 if names[1:] else 2)
    return Figure([panel], notes=notes)


def _attractor_marks(
    result: Result, attractor: Payload, names: list[str], row: int, colour: str
) -> list[Mark]:
    """Return the attractor itself. With one name it lies along its own row."""
    if not attractor["range"]:
        return []
    path = attractor.get("path")
    spans = attractor["range"]
    x, *others = (path[n] if path else [spans[n]["min"], spans[n]["max"]] for n in names)
    y = others[0] if others else [row] * len(x)
    if np.ptp(extent(x)) == np.ptp(extent(y)) == 0:
        ring = Style(INK, size=170)
        return [
            Points(x[:1], y[:1], look) for look in (ring, replace(ring, colour=colour, size=50))
        ]
    if not path and others:
        # Only its range is known.
        middle_x, middle_y = np.mean(x), np.mean(y)
        across, up = ([x[0], middle_x], [x[1], middle_x]), ([middle_y, y[0]], [middle_y, y[1]])
        return [Segments(across, up, Style(INK, width=1.2), "Range of an attractor")]
    if path and attractor["type"] == "irregular":
        return [Dots(x, y, Style(INK, size=6))]
    if path and result.model.discrete:
        return [Points(x, y, Style(INK, size=30))]
    return [Line([*x, x[0]], [*y, y[0]], Style(INK))]


def _shares_figure(result: Result) -> Figure:
    attractors, marks = result["attractors"], list[Mark]()
    for row, (attractor, style) in enumerate(
        zip(attractors, series_styles(len(attractors)), strict=True)
    ):
        value, lower, upper = (100 * attractor["share"][end] for end in ("value", "lower", "upper"))
        marks.append(Bars([row], [value], Style(tint(style.colour, 0.6)), across=True))
        marks.append(Segments((lower, upper), (row, row), Style(INK, width=1.5)))
    across = Axis("Share of the starts (%), with its 95% interval", include=(0, 100), flush=True)
    return Figure([Panel(across, Axis(rows=_keys(result)), marks, height=1.5)])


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
