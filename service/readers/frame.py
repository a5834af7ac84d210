"""A table with a row of headings and a column of years, found among titles, units and notes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from typing import Any

from schemas.series import SeriesChoice
from service.readers.cells import (
    any_number,
    is_calendar_year,
    is_missing,
    is_text,
    is_unsaved,
    looks_numeric,
    marked_number,
    year_of,
)
from service.readers.grouping import StockColumns, by_stock
from service.readers.names import key, label, some
from service.readers.ragged import Alignment
from service.readers.reading import Contents, Reading, Series
from service.readers.table import Cell, Row, Table
from service.readers.vocabulary import Role, split_unit, year_merit
from solvers.core.errors import AnswerWarning, InputError, quoted

# A total is of figures that were rounded only afterwards.
_ROUNDING = 0.002
_DESCRIPTORS = {"unit", "units", "primary", "description"}
MOST_ROWS_ABOVE_DATA = 200
_SUMMARY = re.compile(r"(grand |sub)?totals?\b|(sum|summe|mean|average|median)\b", re.IGNORECASE)
_REMARK = re.compile(r"#(?![A-Z/0]+[!?A]$)|\*+(?![\d*])|(?i:sources?|notes?|citation)\b")


@dataclass(kw_only=True)
class Frame:
    """The rows of data in a long table, or those of one stock, under their headings."""

    table: Table
    choice: SeriesChoice
    names: list[str]
    keys: list[str]
    units: list[str]
    year: int
    """The column of years."""
    rows: list[Row]
    # Columns that the layout knows to hold no text, which helps to judge a ragged row.
    numeric: set[int] = field(default_factory=set)
    # Columns that the file marks as alternatives to a primary one.
    secondary: set[int] = field(default_factory=set)
    warnings: list[AnswerWarning] = field(default_factory=list)

    def has(self, *keys: str) -> bool:
        """Return whether every one of the keys heads a column."""
        return all(wanted in self.keys for wanted in keys)

    def columns(self, *keys: str) -> list[int]:
        """Return the columns of those keys that are present, in the order of the keys."""
        return [self.keys.index(wanted) for wanted in keys if wanted in self.keys]

    def text(self, *keys: str) -> str:
        """Return the first text under any of the keys, for what is the same in every row."""
        cells = (row.at(column) for column in self.columns(*keys) for row in self.rows)
        return next((label(cell) for cell in cells if is_text(cell)), "")

    def by_stock(self, columns: StockColumns, read: Callable[["Frame"], Reading]) -> Contents:
        """Return the stocks that the columns name. `read` gets a frame of one stock's rows."""
        return by_stock(
            self.names, self.rows, self.choice, columns, lambda rows: read(replace(self, rows=rows))
        )

    def series(
        self, column: int, role: Role, rows: list[Row] | None = None, **details: Any
    ) -> Series:
        """Return a column as a series, over all the rows or some."""
        rows = self.rows if rows is None else rows
        years = [row.at(self.year) for row in rows]
        cells = [row.at(column) for row in rows]
        details = {"name": self.names[column], "unit": self.units[column]} | details
        return Series(role=role, rows=rows, years=years, cells=cells, column=column, **details)

    def reading(self, layout: str, series: list[Series]) -> Reading:
        """Return the reading that holds the series."""
        # Other columns may hold codes that look like decimals, such as the area 27.4.
        columns = {found.column for found in series if found.role is not Role.OTHER}
        amounts = {found.column for found in series if found.role in (Role.CATCH, Role.INDEX)}
        return Reading(
            layout=layout,
            series=series,
            headings=self.names,
            labels=[c for c in range(len(self.names)) if c != self.year and c not in amounts],
            value_columns=sorted(columns),
            warnings=list(self.warnings),
            check_rows=self._check_rows,
        )

    def _check_rows(self, used: list[Series]) -> list[AnswerWarning]:
        if not self.table.separator or not used:
            return []
        columns = {self.year, *(series.column for series in used)}
        alignment = Alignment(self.rows, len(self.names), self.table.separator, self.numeric)
        in_use = {row.number for series in used for row in series.rows}
        rows = [row for row in self.rows if row.number in in_use and self._in_range(row)]
        return alignment.check(rows, columns)

    def _in_range(self, row: Row) -> bool:
        year = year_of(row.at(self.year))
        return year is None or self.choice.covers(year)


def find_frame(table: Table, choice: SeriesChoice) -> Frame | None:
    """Return the table's rows of data under their headings, or None if no column has years."""
    top = table.rows[:MOST_ROWS_ABOVE_DATA]
    found = _by_heading(top, choice.year_column)
    if found is None and choice.year_column is None:
        found = _by_first_column(top)
    if found is None:
        return None
    position, year = found
    header, below = table.rows[position], table.rows[position + 1 :]
    headings = [label(cell) for cell in header.cells]
    if _has_unheaded_row_numbers(header, below):
        headings, year = ["", *headings], year + 1
    names, units = (list(part) for part in zip(*map(split_unit, headings), strict=True))
    described = list(takewhile(lambda row: _describes_columns(row, year), below))
    secondary = _add_descriptions(names, units, described)
    if not described and year_of(below[0].at(year)) is None and _is_unit_row(below[0], year):
        _add_second_row(names, units, below[0])
        described = below[:1]
    rows: list[Row] = []
    skipped = [row for row in top[:position] if _is_dated_number(row, year)]
    for row in below[len(described) :]:
        if _is_data(row, year, header):
            rows.append(row)
        elif row.cells != header.cells and (looks_numeric(row.at(year)) or _has_number(row)):
            skipped.append(row)
    if len(rows) > 2 and _is_unlabelled_total(rows[-1], rows[:-1], year):
        skipped.append(rows.pop())
    if not rows:
        return None
    return Frame(
        table=table,
        choice=choice,
        names=names,
        keys=[key(name) for name in names],
        units=units,
        year=year,
        rows=rows,
        secondary=secondary,
        warnings=rows_not_read(skipped),
    )


def rows_not_read(rows: list[Row]) -> list[AnswerWarning]:
    """Return the warning that names rows which hold numbers and were passed over."""
    named = (f"row {r.number} ({quoted(' '.join(map(label, r.cells[:4])).strip())})" for r in rows)
    message = f"Taken as totals, titles or notes, and not read: {some(named)}."
    return [AnswerWarning(code="rows_not_read", message=message)] if rows else []


def _has_number(row: Row) -> bool:
    return any(marked_number(cell) is not None or is_unsaved(cell) for cell in row.cells)


def _is_dated_number(row: Row, year: int) -> bool:
    return is_calendar_year(row.at(year)) and sum(map(looks_numeric, row.cells)) > 1


def _is_unlabelled_total(row: Row, above: list[Row], year: int) -> bool:
    """Return whether a row without a year has the sum of a column above it."""
    if row.at(year) != "":
        return False
    for column, cell in enumerate(row.cells):
        parts = [marked_number(other.at(column)) or 0 for other in above]
        total = any_number(cell)
        if total and max(parts) < total and abs(sum(parts) - total) <= _ROUNDING * total:
            return True
    return False


def _describes_columns(row: Row, year: int) -> bool:
    return key(row.cells[0]) in _DESCRIPTORS and year_of(row.at(year)) is None


def _add_descriptions(names: list[str], units: list[str], rows: list[Row]) -> set[int]:
    """Take in rows labelled Unit, Primary or Description. Return the columns not primary."""
    about = {key(row.cells[0]).removesuffix("s"): row for row in rows}
    secondary = set()
    for column in range(1, len(names)):
        said = {kind: label(row.at(column)) for kind, row in about.items()}
        units[column] = said.get("unit") or units[column]
        if key(said.get("primary", "")) in ("n", "no", "false"):
            secondary.add(column)
            names[column] = label(f"{names[column]} ({said.get('description') or 'secondary'})")
    return secondary


def _by_heading(rows: list[Row], year_column: str | None) -> tuple[int, int] | None:
    """The last row of headings before the years begin, and their column."""
    found = None
    for position, row in enumerate(rows):
        if found and _starts_data(row, rows[found[0]], found[1]):
            return found
        column = _year_heading(row, year_column)
        # A row of units may say "year" again, right under the heading.
        repeats = found == (position - 1, column) and _is_unit_row(row, column or 0)
        repeats = repeats and not _names_series(row)
        if column is not None and not repeats:
            found = position, column
    return None


def _starts_data(row: Row, header: Row, year: int) -> bool:
    one_cell_longer = len(row.cells) == len(header.cells) + 1
    return year_of(row.at(year)) is not None or (
        one_cell_longer and is_calendar_year(row.at(year + 1))
    )


def _names_series(row: Row) -> bool:
    headings = (label(cell) for cell in row.cells)
    return any(key(name).startswith(("catch", "cpue", "landing")) for name in headings)


def _year_heading(row: Row, year_column: str | None) -> int | None:
    """The column of years, if this is a row of headings."""
    filled = [cell for cell in row.cells if cell != ""]
    if len(filled) < 2 or 2 * sum(map(_is_value, filled)) >= len(filled):
        return None
    if year_column is None:
        merits = [year_merit(label(cell)) for cell in row.cells]
    else:
        merits = [key(cell) == key(year_column) for cell in row.cells]
    return merits.index(max(merits)) if any(merits) else None


def _is_value(cell: Cell) -> bool:
    return any_number(cell) is not None or is_calendar_year(cell)


def _by_first_column(rows: list[Row]) -> tuple[int, int] | None:
    """Headings in an unknown language still stand right above a first column of years."""
    for position, (header, row) in enumerate(pairwise(rows)):
        if is_calendar_year(row.at(0)):
            headed = len(header.cells) == len(row.cells) and any(map(is_text, header.cells[1:]))
            return (position, 0) if headed and not is_calendar_year(header.at(0)) else None
    return None


def _has_unheaded_row_numbers(header: Row, rows: list[Row]) -> bool:
    """R's write.table numbers the rows, and gives that column no heading."""
    return all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(number)
        for number, row in enumerate(rows, start=1)
    )


def _add_second_row(names: list[str], units: list[str], row: Row) -> None:
    """Under a heading of its own a cell is a unit; under one that spans several, part of a name."""
    second = ["" if is_missing(row.at(c)) else label(row.at(c)) for c in range(len(names))]
    continues = [bool(text) and not name for name, text in zip(names, second, strict=True)]
    group = ""
    for column, text in enumerate(second):
        starts_group = bool(text and names[column]) and any(continues[column + 1 : column + 2])
        if not continues[column]:
            group = names[column] if starts_group else ""
        if starts_group or continues[column]:
            names[column] = label(f"{group} {text}")
        elif text:
            units[column] = text.strip("()[]")


def _is_unit_row(row: Row, year: int) -> bool:
    # A unit may be "1" or "1000".
    is_dated = looks_numeric(row.at(year)) and any_number(row.at(year)) != 1
    return not is_dated and all(marked_number(cell) in (None, 1, 1000) for cell in row.cells)


def is_summary(row: Row, year: int) -> bool:
    """Return whether a row is a total or a mean, labelled so in place of its year."""
    labels = [row.at(year), row.cells[0]] if row.at(year) != "" else row.cells
    return any(isinstance(cell, str) and _SUMMARY.match(cell) for cell in labels)


def _is_data(row: Row, year: int, header: Row) -> bool:
    """A row with numbers but no year counts as data, so that it is refused and not lost."""
    if year_of(row.at(year)) is not None:
        return not str(row.cells[0]).startswith("# ")
    if key(row.at(year)) == key(header.at(year)) != "" and len(row.cells) > 1:
        if [*filter(None, map(key, row.cells))] != [*filter(None, map(key, header.cells))]:
            raise InputError(
                f"Row {row.number} starts a second table. Send each table as a file of its own."
            )
        return False
    first = next(cell for cell in row.cells if cell != "")
    if is_summary(row, year) or _REMARK.match(label(first)):
        return False
    return _has_number(row)
