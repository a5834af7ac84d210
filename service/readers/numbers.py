"""From cells to numbers: settling the decimal mark, and refusing what is not a number."""

from collections.abc import Iterable, Sequence

from schemas.series import SeriesChoice
from service.readers.cells import (
    any_number,
    is_missing,
    is_unsaved,
    number,
    unmarked,
    year_of,
)
from service.readers.names import label
from service.readers.reading import Series
from service.readers.table import Cell, Row, Table
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError, quoted

# The other mark is suspected if it would narrow a series' range this much, of the 1,000 at stake.
_SUSPICIOUS_NARROWING = 30
_MARKS = ("point", "comma")


class NumberReader:
    """Reads the series of one table, any of which may show which decimal mark the others use."""

    def __init__(self, table: Table, rows: list[Row], choice: SeriesChoice) -> None:
        self._table = table
        self._rows = rows
        self._marks_by_column: dict[int, set[str]] = {}
        self.choice = choice
        self._missing_texts = {code.strip().lower() for code in choice.missing}
        self._missing_numbers = {any_number(code.strip()) for code in choice.missing} - {None}

    def read(
        self, series: Series, neighbours: Sequence[int]
    ) -> tuple[list[float | None], list[AnswerWarning]]:
        """Return a value for each cell, and any doubt. `neighbours` are the columns of values.

        A missing value is None, and so is one in a year outside the chosen range.
        """
        current_context().check()
        cells = [
            unmarked(cell) if self._is_wanted(year, cell) else ""
            for year, cell in zip(series.years, series.cells, strict=True)
        ]
        mark = self._decimal_mark(series, cells, neighbours)
        values = [
            None if cell == "" else self._value(series, row, cell, mark)
            for row, cell in zip(series.rows, cells, strict=True)
        ]
        return values, [] if self.choice.decimal else _doubt_of_mark(series, cells, mark)

    def _is_wanted(self, year_cell: Cell, cell: Cell) -> bool:
        year = year_of(year_cell)
        if is_missing(cell) or not (year is None or self.choice.covers(year)):
            return False
        return not self.choice.missing or not (
            label(cell).lower() in self._missing_texts or any_number(cell) in self._missing_numbers
        )

    def _value(self, series: Series, row: Row, cell: Cell, mark: str) -> float:
        value = number(cell, mark)
        if value is not None and value >= 0:
            return value + 0.0  # Turns -0 into 0.
        refuse_unsaved(cell)
        fault = "is not a number" if value is None else "is negative"
        # A table at age has no years, and takes no missing values.
        remedy = (
            " or, if it is a code for no data, give it as `missing`" if any(series.years) else ""
        )
        if value is None and any_number(cell) is not None:
            fault += f" with a decimal {mark}"
        raise InputError(
            f"Row {row.number} has {quoted(label(cell))} for {quoted(series.name)}, which {fault}. "
            f"Correct it{remedy}."
        )

    def _decimal_mark(self, series: Series, cells: list[Cell], neighbours: Sequence[int]) -> str:
        shown = _marks_shown(cells)
        doubtful = [i for i, cell in enumerate(cells) if _is_doubtful(cell)]
        # The choice settles doubt. A column that leaves none may differ from the rest.
        if self.choice.decimal and (doubtful or len(shown) != 1):
            return self.choice.decimal
        if len(shown) > 1:
            point, comma = (series.rows[shown[mark]].number for mark in _MARKS)
            raise InputError(
                f"{quoted(series.name)} has a decimal point in row {point} but a decimal comma in "
                f"row {comma}. Use one mark throughout."
            )
        if shown:
            return next(iter(shown))
        if not doubtful:
            return "point"
        if len(marks := set().union(*map(self._marks_of_column, neighbours))) == 1:
            return marks.pop()
        cell = str(cells[doubtful[0]])
        # Where commas separate values, as in CSV and JSON, the point is the decimal mark.
        if "." in cell and (self._table.separator == "," or self._table.format == "json"):
            return "point"
        raise InputError(
            f"Row {series.rows[doubtful[0]].number} has {quoted(cell)} for {quoted(series.name)}, "
            f"which is {number(cell, 'point'):g} with a decimal point but "
            f"{number(cell, 'comma'):g} with a decimal comma. Set `decimal` to 'point' or 'comma'.",
            "decimal",
        )

    def _marks_of_column(self, column: int) -> set[str]:
        if column not in self._marks_by_column:
            cells = {row.at(column) for row in self._rows}
            self._marks_by_column[column] = set(_marks_shown(cells))
        return self._marks_by_column[column]


def refuse_unsaved(cell: Cell) -> None:
    """Refuse a formula that was never calculated."""
    if is_unsaved(cell):
        raise InputError(
            f"The {cell} has no saved value. Open the workbook in a spreadsheet program and save "
            "it, which calculates its formulas."
        )


def _is_doubtful(cell: Cell) -> bool:
    if isinstance(cell, float) or cell.isdigit():
        return False
    point, comma = (number(cell, mark) for mark in _MARKS)
    return None not in (point, comma) and point != comma


def _doubt_of_mark(series: Series, cells: list[Cell], mark: str) -> list[AnswerWarning]:
    """Return a warning if the other mark would make far more sense, as for 1.200 beside 820."""
    first = next((place for place, cell in enumerate(cells) if _is_doubtful(cell)), None)
    if first is None or _marks_shown(cells):
        return []
    other = "comma" if mark == "point" else "point"
    read, rival = ([v for cell in cells if (v := number(cell, m))] for m in (mark, other))
    if max(read) / min(read) < _SUSPICIOUS_NARROWING * max(rival) / min(rival):
        return []
    cell = cells[first]
    message = (
        f"Row {series.rows[first].number} has {quoted(label(cell))} for {quoted(series.name)}, "
        f"read as {number(cell, mark):g}, although the series runs from {min(read):g} to "
        f"{max(read):g}. If it is {number(cell, other):g}, set `decimal` to '{other}'."
    )
    return [AnswerWarning(code="decimal_mark_doubtful", message=message)]


def _marks_shown(cells: Iterable[Cell]) -> dict[str, int]:
    """Each mark that some cell cannot be read without, with the position of the first such cell."""
    shown: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and not cell.isdigit():
            possible = [mark for mark in _MARKS if number(cell, mark) is not None]
            if len(possible) == 1:
                shown.setdefault(possible[0], position)
    return shown
