"""A table as people read it, in a report or at a terminal: words, units and rounded numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from service.output.charts.drawing.text import printable
from service.output.charts.result import Result
from service.output.charts.table import Table
from service.output.charts.words import code_words, heading

# The columns that hold Shoal's own codes, and those that hold names of quantities.
_CODED = {
    "outcome",
    "type",
    "kind",
    "verdict",
    "status",
    "criticality",
    "test",
    "point",
    "policy",
    "method",
    "form",
}
_NAMING = {"name", "parameter", "quantity", "state"}
_LISTING = {"flags": code_words, "lost": Result.described}
_SAID_ELSEWHERE = {"model", "version", "summary", "stock"}
_ALL_DIGITS = 8
# Of an answer that names no level of its own, as that of `basins`.
_USUAL_CONFIDENCE = 0.95


@dataclass(frozen=True)
class TextColumn:
    heading: str
    cells: list[str]
    is_text: bool

    @classmethod
    def of(cls, title: str, values: Sequence[Any], digits: int) -> "TextColumn":
        is_text = any(isinstance(value, str | bool) for value in values)
        return cls(printable(title), [cell_text(value, digits) for value in values], is_text)


def cell_text(value: Any, digits: int) -> str:
    """Return a value for a table, which unlike a sentence keeps all of a number's whole digits."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    if not math.isfinite(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def spaced_rows(count: int, most: int, sampled: int) -> Sequence[int]:
    """Return every row, or past `most` of them, `sampled` at even steps with both ends."""
    if count <= most:
        return range(count)
    return [round(row * (count - 1) / (sampled - 1)) for row in range(sampled)]


def as_written(table: Table, rows: Sequence[int], digits: int) -> list[TextColumn]:
    """Return the columns that have any value, under the headings that they have."""
    columns = (
        TextColumn.of(name, [cells[row] for row in rows], digits)
        for name, cells in table.columns.items()
    )
    return [column for column in columns if any(column.cells)]


def worded(result: Result, table: Table, rows: Sequence[int], digits: int) -> list[TextColumn]:
    """Return the columns in words. An estimate and the ends of its interval become one column."""
    values = {name: [cells[row] for row in rows] for name, cells in table.columns.items()}
    columns = []
    for name in list(values):
        if name not in values:
            continue
        # Where a model's own name is also one of Shoal's headings, words could swap the two.
        clashes = f"{name}_2" in values and f"{name}_1" not in values
        title = name if clashes else heading(result, name)
        # Rounding must not make two times one.
        kept = _ALL_DIGITS if name == "time" else digits
        column = TextColumn.of(title, _in_words(result, name, values[name]), kept)
        ends = ("lower", "upper") if name == "value" else (f"{name}_lower", f"{name}_upper")
        if all(end in values for end in ends):
            lower, upper = map(values.pop, ends)
            # An estimate with an interval has no use for its last digit.
            column = TextColumn.of(title, values[name], digits - 1)
            column = _with_interval(result, column, lower, upper, digits - 1)
        columns.append(column)
    return [column for column in columns if any(column.cells)]


def _in_words(result: Result, name: str, cells: list[Any]) -> list[Any]:
    def each(words: Callable[[str], str]) -> list[Any]:
        return [words(cell) if isinstance(cell, str) else cell for cell in cells]

    if name in _CODED:
        return each(lambda code: code_words(result, code))
    if name in _NAMING:
        return each(lambda named: heading(result, named))
    if name in _LISTING:
        return each(lambda text: "; ".join(_LISTING[name](result, part) for part in text.split()))
    return cells


def _with_interval(
    result: Result, column: TextColumn, lower: list[Any], upper: list[Any], digits: int
) -> TextColumn:
    lows, highs = ([cell_text(end, digits) for end in ends] for ends in (lower, upper))
    if not any([*lows, *highs]):
        return column
    cells = [
        f"{value} ({low or 'no bound'} to {high or 'no bound'})" if low or high else value
        for value, low, high in zip(column.cells, lows, highs, strict=True)
    ]
    level = 100 * result.answer.get("confidence", _USUAL_CONFIDENCE)
    return TextColumn(f"{column.heading}, with {level:g}% interval", cells, is_text=False)


def blocks(
    columns: list[TextColumn], room: int, width: Callable[[TextColumn], int]
) -> list[list[TextColumn]]:
    """Return the columns in groups that fit. Each group starts with the first column again."""
    groups = [columns[:2]] if columns else []
    for column in columns[2:]:
        if sum(map(width, groups[-1])) + width(column) > room:
            groups.append(columns[:1])
        groups[-1].append(column)
    return groups


def single_values(result: Result, digits: int) -> dict[str, str]:
    """Return the answer's own single values, such as its status, under their headings."""
    return {
        heading(result, name): cell_text(_in_words(result, name, [value])[0], digits)
        for name, value in result.answer.items()
        if name not in _SAID_ELSEWHERE and isinstance(value, str | int | float)
    }
