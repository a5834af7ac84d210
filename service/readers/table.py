"""The grid of cells that every file format is read into, and the limits on its size."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError

MOST_ROWS = 1_500_000
MOST_COLUMNS = 5_000
MOST_CELLS = 25_000_000
# A cell that repeats another costs 8 bytes, and one of its own about 60.
MOST_VALUES = 6_000_000
_ROWS_BETWEEN_POLLS = 4096
_MOST_SHARED_CELLS = 100_000

# Text is trimmed. A float is a number that the format itself marks as one.
Cell = str | float


class Row(NamedTuple):
    """One row of cells."""

    number: int
    """As an editor or a spreadsheet shows it."""
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """Return a cell, which is blank past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(kw_only=True)
class Table:
    """A file, or one sheet of a workbook."""

    rows: list[Row]
    """Without the blank ones."""
    format: str
    separator: str = ""
    sheet: str = ""
    warnings: list[AnswerWarning] = field(default_factory=list)


def check_size(rows: int = 0, columns: int = 0, cells: int = 0, values: int = 0) -> None:
    """Refuse a count that is past its limit."""
    for count, limit, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
        (values, MOST_VALUES, "separate values"),
    ):
        if count > limit:
            raise InputError(
                f"The upload has more than {limit:,} {what}, which is the limit. "
                "Export only the stock that you need."
            )


def collect_rows(numbered: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    """Return the rows that are not blank. Stops as soon as a limit is passed."""
    rows = []
    cells_seen = values_seen = 0
    # A long table repeats its labels in every row, so each is kept once.
    kept: dict[Cell, Cell] = {}
    for rows_seen, (number, cells) in enumerate(numbered, start=1):
        cells_seen += len(cells)
        if rows_seen > MOST_ROWS or len(cells) > MOST_COLUMNS or cells_seen > MOST_CELLS:
            check_size(rows_seen, len(cells), cells_seen)
        if rows_seen % _ROWS_BETWEEN_POLLS == 0:
            current_context().check()
        if len(kept) > _MOST_SHARED_CELLS:
            values_seen += len(kept)
            check_size(values=values_seen)
            kept.clear()
        if cells.count("") < len(cells):
            rows.append(Row(number=number, cells=list(map(kept.setdefault, cells, cells))))
    return rows
