"""Text with separated values: CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from service.readers.cells import any_number, is_calendar_year
from service.readers.table import MOST_COLUMNS, Cell, Table, check_size, collect_rows
from solvers.core.errors import InputError

# A comma may also be a decimal mark, and a space part of a title, so a tie goes to the earlier.
_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 300
_SAMPLE_WIDTH = 400
_COMMENT_MARK = re.compile(r"^([#%]+) +(?=[^\W\d])")
# io.StringIO would copy the text at four bytes a character.
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_EXCEL_HINT = re.compile(r'"?sep=([^\w"\n])"?[,;\t]*\n', re.IGNORECASE)


def read_delimited(text: str) -> Table:
    """Return the table in a text, whose separator is found from its first lines."""
    hint = _EXCEL_HINT.match(text)
    separator = hint[1] if hint else _find_separator(text)
    return Table(rows=collect_rows(_records(text, separator)), format="text", separator=separator)


def _find_separator(text: str) -> str:
    """The separator that sets most years apart, and then most numbers.

    csv.Sniffer goes by how evenly a character occurs, which titles and decimal commas defeat.
    """
    lines = [line[0][:_SAMPLE_WIDTH] for line in islice(_LINE.finditer(text), _SAMPLE_LINES)]

    def merit(separator: str) -> tuple[float, float]:
        split = [_loose_cells(line, separator) for line in lines if separator in line]
        years = sum(any(map(is_calendar_year, cells)) for cells in split)
        numbers = sum(any_number(cell) is not None for cells in split for cell in cells)
        weight = 0.25 if separator == " " else 1
        # Spaces also set apart the date in a title, above a table that may have no years.
        if separator == " " and years < weight * len(lines):
            years = 0
        return weight * years, weight * numbers

    return max(_SEPARATORS, key=merit)


def _loose_cells(line: str, separator: str) -> list[str]:
    return [cell.strip('" \t\n') for cell in line.split(separator)]


def _lines(text: str, separator: str) -> Iterator[str]:
    for found in _LINE.finditer(text):
        line = found[0]
        if separator == " ":
            line = line.replace("\t", " ").strip() + "\n"
            # The mark before a commented heading stands above no column.
            line = _COMMENT_MARK.sub(r"\1", line)
        elif len(line) > MOST_COLUMNS:
            # Checked here because csv would build the whole row first.
            check_size(columns=line.count(separator))
        yield line


def _records(text: str, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Row {number} opens a quotation mark that it does not close, or has a cell that is "
            "far too long. Correct the row."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell of several lines holds rows of data, rather than a note."""
    return any(
        separator in line and any(map(is_calendar_year, _loose_cells(line, separator)))
        for cell in cells
        for line in cell.split("\n")[1:]
    )
