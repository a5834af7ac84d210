"""For an analysis with no module of its own: its series if it has any, and otherwise its values."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from schemas.answer import Answer
from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.scale import Axis
from service.output.charts.drawing.theme import Style
from service.output.charts.panels import bar_panel, first_few, line_figure
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, named_values

_MOST_SERIES, _MOST_BARS = 100, 30


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each single value, and each list of them, under its dotted path."""
    if isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def _own(result: Result) -> dict[str, Any]:
    common = {*Answer.__annotations__, "summary"}
    return dict(_leaves({name: v for name, v in result.answer.items() if name not in common}))


def _series(result: Result) -> dict[str, Any]:
    """The lists of the commonest length."""
    lists = {n: v for n, v in _own(result).items() if isinstance(v, list | np.ndarray) and len(v)}
    lengths = Counter(map(len, lists.values())).most_common(1)
    return {name: values for name, values in lists.items() if len(values) == lengths[0][0]}


def _values(result: Result) -> dict[str, Any]:
    """All that is not among the series."""
    series, values = _series(result), {}
    for name, value in _own(result).items():
        if not isinstance(value, list | np.ndarray):
            values[name] = value
        elif name not in series:
            values |= {f"{name}.{place}": item for place, item in enumerate(value)}
    return values


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _figure(result: Result) -> Figure:
    series = {
        name: values
        for name, values in _series(result).items()
        if all(value is None or _is_number(value) for value in values)
    }
    if series:
        across = next(iter(series)) if len(series) > 1 else "Place in the list"
        x = series.pop(across) if len(series) > 1 else range(len(*series.values()))
        names, notes = first_few(series, _MOST_SERIES, "series")
        figure = line_figure(result, Axis(across), x, {name: series[name] for name in names})
        figure.notes = [*figure.notes, *notes]
        return figure
    numbers = {name: value for name, value in _values(result).items() if _is_number(value)}
    if not numbers:
        return Figure([], notes=["This answer has no numbers to draw."])
    names, notes = first_few(numbers, _MOST_BARS, "values")
    return Figure([bar_panel("Value", {n: numbers[n] for n in names}, [Style()])], notes=notes)


PRESENTATION = Presentation(
    charts={"overview": View("Results", _figure)},
    tables={
        "series": View("Series", lambda r: Table(_series(r)), _series, "an answer with lists"),
        "values": View("Values", lambda result: named_values(_values(result))),
    },
    digest=("values", "series"),
)
