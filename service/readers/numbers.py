"""From cells to numbers: settling the decimal mark, and refusing what is not a number."""

from collections.abc import Iterable

from schemas.series import SeriesChoice
from service.readers.cells import any_number, is_missing, number, year_of
from service.readers.names import label
from service.readers.reading import Series
from service.readers.table import Cell, Row, Table
from solvers.core.context import current_context
from solvers.core.errors import InputError, quoted
from solvers.core.lazy import cached_property

_MARKS = ("point", "comma")


class NumberReader:
    """Reads the series of one table, any of which may show which decimal mark the others use."""

    def __init__(self, table: Table, all_values: Iterable[Cell], choice: SeriesChoice) -> None:
        self._table = table
        self._all_values = all_values
        self.choice = choice
        self._missing_texts = {code.strip().lower() for code in choice.missing}
        self._missing_numbers = {any_number(code.strip()) for code in choice.missing} - {None}

    def read(self, series: Series) -> list[float | None]:
        """A value for each cell; None for missing, and for a year outside the chosen range."""
        current_context().check()
        cells = [
            cell if self._is_wanted(year, cell) else ""
            for year, cell in zip(series.years, series.cells, strict=True)
        ]
        mark = self.choice.decimal or self._decimal_mark(series, cells)
        return [
            None if cell == "" else self._value(series, row, cell, mark)
            for row, cell in zip(series.rows, cells, strict=True)
        ]

    def _is_wanted(self, year_cell: Cell, cell: Cell) -> bool:
        if is_missing(cell) or not self.choice.covers(year_of(year_cell) or 0):
            return False
        return not self.choice.missing or not (
            label(cell).lower() in self._missing_texts or any_number(cell) in self._missing_numbers
        )

    def _value(self, series: Series, row: Row, cell: Cell, mark: str) -> float:
        value = number(cell, mark)
        if value is not None and value >= 0:
            return value + 0.0  # Turns -0 into 0.
        fault = "is not a number" if value is None else "is negative"
        if value is None and any_number(cell) is not None:
            fault += f" with a decimal {mark}"
        raise InputError(
            f"Row {row.number} has {quoted(label(cell))} for {quoted(series.name)}, which {fault}. "
            "Correct it or, if it is a code for no data, give it as `missing`."
        )

    def _decimal_mark(self, series: Series, cells: list[Cell]) -> str:
        shown = _marks_shown(cells)
        if len(shown) > 1:
            point, comma = (series.rows[shown[mark]].number for mark in _MARKS)
            raise InputError(
                f"{quoted(series.name)} has a decimal point in row {point} but a decimal comma in "
                f"row {comma}. Use one mark throughout."
            )
        if shown:
            return next(iter(shown))
        doubtful = [i for i, c in enumerate(cells) if number(c, "point") != number(c, "comma")]
        if not doubtful:
            return "point"
        if len(self._marks_of_table) == 1:
            return next(iter(self._marks_of_table))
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

    @cached_property
    def _marks_of_table(self) -> set[str]:
        return set(_marks_shown(self._all_values))


def _marks_shown(cells: Iterable[Cell]) -> dict[str, int]:
    """Each mark that some cell cannot be read without, with the position of the first such cell."""
    shown: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if isinstance(cell, str) and not cell.isdigit():
            possible = [mark for mark in _MARKS if number(cell, mark) is not None]
            if len(possible) == 1:
                shown.setdefault(possible[0], position)
    return shown
