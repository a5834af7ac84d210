"""Rows with more or fewer cells than there are headings.

Such a row is read only if it shows that the columns in use are in place: it needs a witness, a
cell at or beyond them that suits its own column and none that it could have slid from.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from service.readers.cells import any_number, is_missing, is_text
from service.readers.table import Cell, Row
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError

# How far outside a column's range, as a factor, a number is still likely or possible there.
_LIKELY = 2
_POSSIBLE = 10
# This many short rows, and none that spells out its last blank, show a habit rather than a slip.
_HABIT = 3
_MOST_SLIDE = 20
_SPLIT_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d+)?")


@dataclass
class _Content:
    """What a column holds in the rows that are whole."""

    has_text: bool
    span: tuple[float, float] | None

    @property
    def is_empty(self) -> bool:
        """Whether the column holds nothing."""
        return not self.has_text and self.span is None

    def suits(self, cell: Cell, leeway: float) -> bool:
        """Return whether a cell could be of this column, to within a factor of `leeway`."""
        value = any_number(cell)
        if value is None:
            return self.has_text
        if self.span is None:
            return False
        return value == 0 or self.span[0] / leeway <= abs(value) <= self.span[1] * leeway


class Alignment:
    """Judges a table's ragged rows by what its whole rows hold."""

    def __init__(self, rows: list[Row], width: int, separator: str, numeric: set[int]) -> None:
        self._width = width
        self._separator = separator
        self._numeric = numeric
        self._usual_length = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        self._whole = [row for row in rows if len(row.cells) == width]
        self._contents: dict[int, _Content] = {}
        self._omits_last_blanks = (
            separator != " "
            and sum(len(row.cells) < width for row in rows) >= _HABIT
            and all(row.cells[-1] != "" for row in rows)
        )

    def check(self, rows: list[Row], used: set[int]) -> list[AnswerWarning]:
        """Refuse the first row in which the `used` columns may have shifted."""
        ragged = [row for row in rows if len(row.cells) != self._width]
        for row in ragged:
            current_context().check()
            is_long = len(row.cells) > self._width
            if not (self._long_is_safe if is_long else self._short_is_safe)(row, used):
                remedy = (
                    "Put quotation marks round any value that contains the separator."
                    if is_long
                    else "Give every cell, with NA for a missing value."
                )
                raise InputError(
                    f"Row {row.number} has {len(row.cells)} cells for {self._width} headings, so "
                    f"its values may be in the wrong columns. {remedy}"
                )
        if all(len(row.cells) > self._width and not self._overflows(row) for row in ragged):
            return []
        message = (
            f"Rows with more or fewer cells than there are headings: {len(ragged)}, the first "
            f"being row {ragged[0].number}. The columns in use appear to be in place."
        )
        return [AnswerWarning(code="ragged_rows", message=message)]

    def _overflows(self, row: Row) -> bool:
        return any(cell != "" for cell in row.cells[self._width :])

    def _content(self, column: int) -> _Content:
        if column not in self._contents:
            cells = [row.at(column) for row in self._whole]
            sizes = [abs(value) for cell in cells if (value := any_number(cell)) is not None]
            span = (min(filter(None, sizes), default=0), max(sizes)) if sizes else None
            self._contents[column] = _Content(any(map(is_text, cells)), span)
        return self._contents[column]

    def _long_is_safe(self, row: Row, used: set[int]) -> bool:
        if not self._overflows(row) and (
            len(row.cells) <= self._usual_length or self._ends_in_stray_separator(row, used)
        ):
            return True
        surplus = len(row.cells) - self._width

        def is_witness(column: int) -> bool:
            cell = row.cells[column]
            origins = range(max(column - surplus, 0), min(column, self._width))
            if is_text(cell):
                return all(
                    origin in used
                    or origin in self._numeric
                    or (self._content(origin).span and not self._content(origin).has_text)
                    for origin in origins
                )
            return (
                not is_missing(cell)
                and self._content(column).suits(cell, _LIKELY)
                and not any(self._content(origin).suits(cell, _POSSIBLE) for origin in origins)
                # The tail of a split number can be of any size, so it proves nothing.
                and not (column <= max(used) + surplus and str(cell).isdigit())
            )

        beyond = range(max(used) + 1, len(row.cells))
        return surplus <= _MOST_SLIDE and any(map(is_witness, beyond))

    def _ends_in_stray_separator(self, row: Row, used: set[int]) -> bool:
        """The alternative is an extra separator further left, in a row whose last cell is blank."""
        cells = row.cells[: max(used) + 2]
        pairs = (f"{left}{self._separator}{right}" for left, right in pairwise(cells))
        all_filled = all(row.cells[column] != "" for column in used)
        return all_filled and not any(map(_SPLIT_THOUSANDS.fullmatch, pairs))

    def _short_is_safe(self, row: Row, used: set[int]) -> bool:
        filled = [column for column, cell in enumerate(row.cells) if cell != ""]
        if len(filled) == 1:
            return True
        lacking = self._width - len(row.cells)

        def is_witness(column: int) -> bool:
            cell, own = row.cells[column], self._content(column)
            origins = range(column + 1, column + lacking + 1)
            if self._omits_last_blanks and (own.is_empty or own.suits(cell, _POSSIBLE)):
                return True
            if any(self._content(origin).suits(cell, _POSSIBLE) for origin in origins):
                return False
            return self._omits_last_blanks or own.is_empty or own.suits(cell, _LIKELY)

        witnesses = [column for column in filled if column >= max(used)] or filled[-1:]
        return any(map(is_witness, witnesses[:_MOST_SLIDE]))
