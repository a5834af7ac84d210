"""A table with a row of headings and a column of years, found among titles, units and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from schemas.series import SeriesChoice
from service.readers.cells import any_number, is_calendar_year, is_missing, is_text, year_of
from service.readers.names import key, label
from service.readers.ragged import Alignment
from service.readers.reading import Reading, Series
from service.readers.stocks import choose_stock, group_stocks
from service.readers.table import Cell, Row, Table, check_size
from service.readers.vocabulary import Role, split_unit, year_merit
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.lazy import cached_property

MOST_ROWS_ABOVE_DATA = 200
_SUMMARY = re.compile(r"(grand |sub)?totals?\b|(sum|summe|mean|average|median)\b", re.IGNORECASE)
_REMARK = re.compile(r"#(?![A-Z/0]+[!?A]$)|\*+(?![\d*])|(?i:sources?|notes?|citation)\b")


@dataclass
class Frame:
    table: Table
    choice: SeriesChoice
    names: list[str]
    units: list[str]
    year: int
    """The column of years."""
    rows: list[Row]
    stock: str | None = None
    stock_was_chosen: bool = False
    # Columns that the layout knows to hold no text, which helps to judge a ragged row.
    numeric: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._rows_of_all_stocks = self.rows

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.names]

    def has(self, *keys: str) -> bool:
        return all(wanted in self.keys for wanted in keys)

    def columns(self, *keys: str) -> list[int]:
        """The columns of those keys that are present, in the order of the keys."""
        return [self.keys.index(wanted) for wanted in keys if wanted in self.keys]

    def text(self, *keys: str) -> str:
        """The first text under any of the keys, for what is the same in every row."""
        cells = (row.at(column) for column in self.columns(*keys) for row in self.rows)
        return next((label(cell) for cell in cells if is_text(cell)), "")

    def rows_by(self, column: int) -> dict[str, list[Row]]:
        groups: dict[str, list[Row]] = {}
        for row in self.rows:
            groups.setdefault(label(row.at(column)), []).append(row)
        check_size(columns=len(groups))
        return groups

    def keep_one_stock(
        self, names: Sequence[int], editions: Sequence[int] = (), aliases: Sequence[int] = ()
    ) -> None:
        """Narrow the rows to the chosen stock, which the given columns describe."""
        stocks = group_stocks(
            (
                row,
                tuple(map(row.at, names)),
                tuple(map(row.at, editions)),
                tuple(map(row.at, aliases)),
            )
            for row in self.rows
        )
        named = [stock for stock in stocks if stock.name]
        if not named:
            return
        nameless = [row for stock in stocks if not stock.name for row in stock.members]
        if nameless and len(named) > 1:
            raise InputError(f"Row {nameless[0].number} names no stock. Name it in every row.")
        stock, self.stock_was_chosen = choose_stock(named, self.choice.stock)
        # A ragged row may have this stock's name in the wrong column. It is kept, to be judged.
        strays = [
            row
            for other in named
            if other is not stock
            for row in other.members
            if len(row.cells) != len(self.names) and stock.name in row.cells
        ]
        self.stock, self.rows = stock.name, sorted(stock.members + nameless + strays)

    def series(
        self, column: int, role: Role, rows: list[Row] | None = None, **details: Any
    ) -> Series:
        rows = self.rows if rows is None else rows
        years = [row.at(self.year) for row in rows]
        cells = [row.at(column) for row in rows]
        details = {"name": self.names[column], "unit": self.units[column]} | details
        return Series(role=role, rows=rows, years=years, cells=cells, column=column, **details)

    def reading(self, layout: str, series: list[Series]) -> Reading:
        # Other columns may hold codes that look like decimals, such as the area 27.4.
        columns = {found.column for found in series if found.role is not Role.OTHER}
        values = (row.at(column) for row in self._rows_of_all_stocks for column in columns)
        return Reading(
            layout,
            series,
            self.stock,
            self.stock_was_chosen,
            all_values=values,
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
    if year_of(below[0].at(year)) is None and _is_unit_row(below[0]):
        _add_second_row(names, units, below[0])
        below = below[1:]
    rows = [row for row in below if _is_data(row, year, header)]
    return Frame(table, choice, names, units, year, rows) if rows else None


def _by_heading(rows: list[Row], year_column: str | None) -> tuple[int, int] | None:
    """The last row of headings before the years begin, and their column."""
    found = None
    for position, row in enumerate(rows):
        if found and _starts_data(row, rows[found[0]], found[1]):
            return found
        column = _year_heading(row, year_column)
        # A row of units may say "year" again, right under the heading.
        repeats = found == (position - 1, column) and _is_unit_row(row) and not _names_series(row)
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


def _is_unit_row(row: Row) -> bool:
    # A unit may be "1" or "1000".
    return all(any_number(cell) in (None, 1, 1000) for cell in row.cells)


def is_summary(row: Row, year: int) -> bool:
    """A total or a mean, labelled so in place of its year."""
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
    return any(any_number(cell) is not None for cell in row.cells)
