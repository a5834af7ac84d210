"""Panels that several analyses draw."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Bars, Captions, Line, Mark, Points, Rule, Segments
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.text import in_words
from service.output.charts.drawing.theme import GUIDE, OBSERVED, PALETTE, Style, series_styles
from service.output.charts.result import Result, with_unit
from solvers.core.text import figure

MOST_PANELS = 6
# Series share a panel if the smallest reaches this share of the largest.
_COMPARABLE = 1 / 25
_KEYS_OF_A_RAMP = 5
# An axis takes one of these as its title if every series on it is called so. Else it lists them.
_QUANTITIES = ("Catch", "Biomass", "Effort", "Fish")
_LONGEST_LIST = 44
# The share of a bar chart's span that is added for the longest bar's caption.
_CAPTION_ROOM = 0.2
# A series that grows past this many times its start is drawn on a log scale.
_RUNAWAY = 1e6


def first_few(names: Iterable[str], most: int, what: str) -> tuple[list[str], list[str]]:
    """Return the names that a figure has room for, and a note if that is not all."""
    every = list(names)
    note = f"Showing {most} of {len(every):,} {what}; the tables have them all."
    return every[:most], [note] if len(every) > most else []


def level_axis(title: str, *series: Any) -> Axis:
    """Return an axis from zero, so that a small change does not look like a collapse."""
    return Axis(title, include=(0,)) if not _runs_away(series) else Axis(title, log=True)


def _runs_away(series: Sequence[Any]) -> bool:
    """Return whether growth by many powers of ten would flatten all that came before it."""
    if not series or extent(*series)[0] < 0:
        return False
    start = extent(*(values[: len(values) // 100 + 1] for values in series))[1]
    return start > 0 and extent(*series)[1] / _RUNAWAY > start


def profit_axis(title: str, *series: Any) -> Axis:
    """Return an axis off which deep losses run, rather than flatten the peak that matters."""
    low, high = extent(*series)
    if 0 < high < -low:
        return Axis(title, limits=(-0.6 * high, 1.25 * high))
    return Axis(title, include=(0, 1.2 * high))


def time_axis(result: Result) -> Axis:
    """Return the axis of the model's time."""
    return Axis(result.time_title, flush=True, whole=result.model.discrete)


def series_figure(
    result: Result,
    x_axis: Axis,
    series: Mapping[str, Any],
    draw: Callable[[str, Style, str], list[Mark]],
) -> Figure:
    """Return states or outputs along an axis, sharing a panel where units and sizes agree.

    `draw` gives the marks for a name, its style and its key.
    """
    styles = dict(zip(series, series_styles(len(series)), strict=True))
    keyed = set(series) if len(series) > 1 else set()
    notes = []
    if len(series) > len(PALETTE):
        places = np.linspace(0, len(series) - 1, _KEYS_OF_A_RAMP).round().astype(int)
        keyed = {list(series)[place] for place in places}
        notes.append(f"The colours of the {len(series)} series run in order; the key names a few.")
    panels = []
    for names in _groups(result, series):
        marks = []
        for name in names:
            key = result.described(name) if name in keyed else ""
            marks += draw(name, styles[name], key)
        y_axis = level_axis(level_title(result, names), *(series[name] for name in names))
        panels.append(Panel(x_axis, y_axis, marks))
    return Figure(panels, columns=1 if len(panels) < 4 else 2, notes=notes)


def line_figure(result: Result, x_axis: Axis, x: Any, series: Mapping[str, Any]) -> Figure:
    """Return a `series_figure` with a plain line for each series."""
    return series_figure(
        result, x_axis, series, lambda name, style, key: [Line(x, series[name], style, key, name)]
    )


def judged_lines(
    x: Any, y: Any, verdicts: Sequence[str | None], styles: Mapping[str, Style]
) -> dict[str, Mark]:
    """Return a curve of equilibria by verdict: solid where stable, and dashed where unstable."""
    x, y, ends = floats(x), floats(y), np.array(verdicts, dtype=str)
    # A step takes the verdict of an end that has one, since a bifurcation itself is marginal.
    steps = np.where(ends[:-1] == "marginal", ends[1:], ends[:-1])
    steps[np.isnan(x[1:])] = ""
    lines: dict[str, Mark] = {}
    for verdict, style in styles.items():
        on_it = np.r_[steps == verdict, False] | np.r_[False, steps == verdict]
        # Two ends that are on it may have a step between them that is not.
        breaks = np.flatnonzero(steps != verdict) + 1
        if on_it.any():
            xs, ys = (np.insert(np.where(on_it, v, np.nan), breaks, np.nan) for v in (x, y))
            lines[verdict] = Line(xs, ys, style.judged(verdict), name=in_words(verdict))
    return lines


def verdict_keys(verdicts: Iterable[str | None], styles: Mapping[str, Style]) -> list[Mark]:
    """Return marks that draw nothing, and put the verdicts in the legend."""
    present = set(verdicts)
    return [
        Line([], [], style.judged(verdict), f"{in_words(verdict)} equilibrium")
        for verdict, style in styles.items()
        if verdict in present
    ]


def alike(style: Style) -> dict[str, Style]:
    """Return one style for every verdict, so that only a curve's dashes tell them apart."""
    return dict.fromkeys(("stable", "unstable", "marginal"), style)


def _groups(result: Result, series: Mapping[str, Any]) -> list[list[str]]:
    """Return the names that share each panel."""
    sizes = {name: max(map(abs, extent(values))) for name, values in series.items()}
    by_size = len(series) <= len(PALETTE)
    groups: list[list[str]] = []
    for name in series:
        for group in groups:
            known = [sizes[member] for member in (*group, name) if sizes[member]] or [1]
            comparable = not by_size or min(known) >= _COMPARABLE * max(known)
            if comparable and result.unit(group[0]) == result.unit(name):
                group.append(name)
                break
        else:
            groups.append([name])
    if len(groups) > MOST_PANELS:
        groups[MOST_PANELS - 1 :] = [[n for group in groups[MOST_PANELS - 1 :] for n in group]]
    return groups


def level_title(result: Result, names: Sequence[str]) -> str:
    """Return the title of an axis that several names share. A legend tells them apart."""
    unit, labels = shared_unit(result, names), [result.described(name) for name in names]
    if len(names) == 1:
        return result.title(names[0])
    if unit is None:
        return "Level (mixed units)"
    if unit in ("biomass", "effort"):
        return unit.capitalize()
    for quantity in _QUANTITIES:
        if all(quantity.lower() in label.lower().split() for label in labels):
            return with_unit(quantity, unit)
    every = ", ".join(labels)
    return with_unit(every if len(every) <= _LONGEST_LIST else "Level", unit)


def shared_unit(result: Result, names: Iterable[str]) -> str | None:
    """Return the unit of all these names, or None if their units differ."""
    units = {result.unit(name) for name in names}
    return units.pop() if len(units) == 1 else None


def bar_panel(title: str, values: Mapping[str, float | None], styles: Sequence[Style]) -> Panel:
    """Return a bar for each name, in the first style if positive and the last if negative."""
    lengths, rows = floats(list(values.values())), np.arange(len(values))
    bars: list[Mark] = [
        Bars(rows[chosen], lengths[chosen], style, across=True)
        for chosen, style in ((lengths >= 0, styles[0]), (lengths < 0, styles[-1]))
    ]
    texts = ["none" if value is None else figure(value, 3) for value in values.values()]
    captions = Captions(np.fmax(lengths, 0), rows, texts)
    low, high = extent(lengths, [0])
    x_axis = Axis(title, include=(high + _CAPTION_ROOM * (high - low or 1),))
    return Panel(x_axis, Axis(rows=list(values)), [*bars, Rule("x", 0, GUIDE), captions])


def residual_panel(x_axis: Axis, x: Any, residuals: Any, title: str) -> Panel:
    """Return residuals on stems from zero, which show runs of one sign at a glance."""
    reach = max(map(abs, extent(residuals)))
    stems = Segments((x, x), (0, residuals), Style(OBSERVED.colour, width=1, opacity=0.6))
    marks = [Rule("y", 0, GUIDE), stems, Points(x, residuals, OBSERVED)]
    return Panel(x_axis, Axis(title, include=(-reach, reach)), marks)
