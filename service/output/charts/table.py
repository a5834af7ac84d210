"""A table of an answer, and its CSV form (RFC 4180)."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from service.core.encoding import encode
from solvers.core.arrays import Floats
from solvers.core.context import current_context

Column = Sequence[Any] | Floats
# Columns by heading, or as pairs.
Columns = Mapping[str, Column] | Iterable[tuple[str, Column]]

_CELLS_AT_ONCE = 50_000
# Where a spreadsheet would start a formula. Some split cells at semicolons, tabs and line ends.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])')
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


class Table:
    """Columns of equal length. A heading that is taken, as by a state named time, gets a number."""

    def __init__(self, *groups: Columns) -> None:
        self.columns: dict[str, Column] = {}
        for group in groups:
            for name, column in group.items() if isinstance(group, Mapping) else group:
                heading, count = name, 1
                while heading in self.columns:
                    count += 1
                    heading = f"{name}_{count}"
                self.columns[heading] = column

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))


def fields(
    records: Iterable[Mapping[str, Any] | None], names: Iterable[str], prefix: str = ""
) -> dict[str, list[Any]]:
    """Return a column for each name. A missing record, or name, gives an empty cell."""
    rows = [record or {} for record in records]
    return {prefix + name: [row.get(name) for row in rows] for name in names}


def named_values(values: Mapping[str, Any]) -> Table:
    """Return a row for each name and its value."""
    return Table({"name": list(values), "value": list(values.values())})


def estimates_table(estimates: Mapping[str, Mapping[str, Any]]) -> Table:
    """Return a row for each estimate and its interval."""
    return Table({"name": list(estimates)}, fields(estimates.values(), ["value", "lower", "upper"]))


def to_csv(table: Table) -> bytes:
    """Return the table as CSV, in which no text can start a spreadsheet's formula."""
    # It grows in place, where joining pieces would hold the table twice.
    written = io.BytesIO()
    written.writelines(csv_pieces(table))
    return written.getvalue()


def csv_pieces(table: Table) -> Iterator[bytes]:
    """Yield the bytes of `to_csv`, some rows at a time."""
    yield ",".join(map(_text_cell, table.columns)).encode() + b"\r\n"
    rows_at_once = _CELLS_AT_ONCE // max(len(table.columns), 1) + 1
    for start in range(0, len(table), rows_at_once):
        current_context().check()
        cells = [_cells(column[start : start + rows_at_once]) for column in table.columns.values()]
        yield "\r\n".join(map(",".join, zip(*cells, strict=True))).encode() + b"\r\n"


def _cells(column: Column) -> list[str]:
    """Return a column's cells. Numbers have the digits that they have in JSON."""
    if isinstance(column, np.ndarray) or not any(isinstance(cell, str) for cell in column):
        return encode(column)[1:-1].decode().replace("null", "").split(",")
    return [_text_cell(cell) if isinstance(cell, str) else _cells([cell])[0] for cell in column]


def _text_cell(text: str) -> str:
    text = _FORMULA_START.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
