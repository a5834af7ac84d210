"""Anyone's own table with the years along the top, and a row for each series."""

from schemas.series import SeriesChoice
from service.readers.cells import any_number, is_calendar_year
from service.readers.frame import MOST_ROWS_ABOVE_DATA
from service.readers.layouts.plain import describe
from service.readers.names import label
from service.readers.reading import Reading, Series
from service.readers.table import Row, Table, check_size
from service.readers.vocabulary import Role, split_unit
from solvers.core.errors import InputError

_FEWEST_YEARS = 3


def read(table: Table, choice: SeriesChoice) -> Reading | None:
    header = next(filter(_is_header, table.rows[:MOST_ROWS_ABOVE_DATA]), None)
    if header is None or choice.year_column:
        return None
    columns = [column for column, cell in enumerate(header.cells) if is_calendar_year(cell)]
    years = [header.cells[column] for column in columns]
    series = []
    for row in table.rows:
        cells = [row.at(column) for column in columns] if row.number > header.number else []
        if not any(any_number(cell) is not None for cell in cells):
            continue
        if len(row.cells) != len(header.cells):
            raise InputError(
                f"Row {row.number} has {len(row.cells)} cells for {len(header.cells)} headings, so "
                "its values may be under the wrong years. Give every cell, with NA for missing."
            )
        heading = label(" ".join(map(label, row.cells[: columns[0]])))
        name, unit = split_unit(heading or f"row {row.number}")
        rows = [row] * len(columns)
        series.append(describe(Series(name, Role.UNKNOWN, rows, years, cells, unit=unit)))
        check_size(columns=len(series))
    values = (cell for found in series for cell in found.cells)
    return Reading("wide", series, all_values=values) if series else None


def _is_header(row: Row) -> bool:
    filled = [cell for cell in row.cells[1:] if cell != ""]
    years = sum(map(is_calendar_year, filled))
    return years >= max(_FEWEST_YEARS, len(filled) - 5) and not is_calendar_year(row.cells[0])
