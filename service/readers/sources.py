"""From uploaded files to sources: the tables in them that hold series."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from schemas.series import SeriesChoice
from service.readers.cells import is_season, year_of
from service.readers.formats import read_tables
from service.readers.layouts import read_layout
from service.readers.names import key, label, listing
from service.readers.numbers import NumberReader
from service.readers.reading import Reading, Series
from service.readers.table import Table, check_size
from solvers.core.errors import AnswerWarning, InputError, quoted


@dataclass(frozen=True)
class SeriesFile:
    name: str
    content: bytes
    field: str = "file"
    """The form field that it came in. "catch", "index" and "errors" say what it holds."""


@dataclass(eq=False)
class Source:
    name: str
    """Of the file, or of its sheet if several are read."""
    field: str
    reading: Reading
    numbers: NumberReader

    def by_year(self, series: Series) -> dict[int, float | None]:
        with blaming(self.name, self.field):
            years = self._years(series)
            values = self.numbers.read(series)
        wanted = self.numbers.choice.covers
        return {year: value for year, value in zip(years, values, strict=True) if wanted(year)}

    def _years(self, series: Series) -> list[int]:
        years = []
        first_row: dict[int, int] = {}
        for row, cell in zip(series.rows, series.years, strict=True):
            year = year_of(cell)
            if year is None:
                found = "no year" if cell == "" else f"{quoted(label(cell))} for its year"
                raise InputError(
                    f"Row {row.number} has {found}. Write it as 1998, 1998/99 or 1998-07-01, or "
                    "remove the row."
                )
            if year in first_row and self.numbers.choice.covers(year):
                raise InputError(
                    f"The year {year} is repeated, in row {first_row[year]} and row {row.number}. "
                    "Give one value a year: remove one, or combine them."
                )
            first_row[year] = row.number
            years.append(year)
        return years

    def warnings(self, used: list[Series]) -> list[AnswerWarning]:
        """Check the rows of the series in use, and report what was noticed."""
        with blaming(self.name, self.field):
            warnings = self.reading.warnings + self.reading.check_rows(used)
        # One month in a column of months, 2006-07, also looks like a season.
        if used and 2 * sum(map(is_season, used[0].years)) > len(used[0].years):
            message = "Each season is counted as the year in which it starts: 1998/99 as 1998."
            warnings.append(AnswerWarning("seasons_as_years", message))
        return warnings


@contextmanager
def blaming(name: str, field: str) -> Iterator[None]:
    """Name the file in any error, and point at its field unless a choice is at fault."""
    try:
        yield
    except InputError as error:
        detail = f"{label(name)}: {error.detail}" if name else error.detail
        raise InputError(detail, *(error.path or (field,))) from None


def open_files(files: list[SeriesFile], choice: SeriesChoice) -> list[Source]:
    sources = []
    sheets = []
    cells = 0
    for file in files:
        with blaming(file.name, file.field):
            tables = read_tables(file.content, choice.encoding)
            cells += sum(len(row.cells) for table in tables for row in table.rows)
            check_size(cells=cells)
            sheets += [table.sheet for table in tables if table.sheet]
            sources += _sources(file, tables, choice)
    for wanted in choice.sheet:
        if key(wanted) not in map(key, sheets):
            remedy = f"Set `sheet` to one of: {listing(sheets)}" if sheets else "Leave `sheet` out"
            raise InputError(f"There is no sheet {quoted(wanted)}. {remedy}.", "sheet")
    return sources


def _sources(file: SeriesFile, tables: list[Table], choice: SeriesChoice) -> list[Source]:
    wanted = {key(sheet) for sheet in choice.sheet}
    asked_for = [table for table in tables if table.sheet and key(table.sheet) in wanted]
    if not asked_for and len(tables) > 1:
        with_series = [table for table in tables if _holds_series(table, choice)]
        if len(with_series) > 1:
            raise InputError(
                "Several sheets hold series. Set `sheet` to one, or repeat it to join them on "
                f"year: {listing(table.sheet for table in with_series)}.",
                "sheet",
            )
        tables = with_series or tables[:1]
    sources = []
    for table in asked_for or tables:
        reading = read_layout(table, choice)
        if reading is None:
            raise _no_series(table, choice)
        reading.warnings += table.warnings
        name = table.sheet if len(asked_for) > 1 else file.name
        numbers = NumberReader(table, reading.all_values, choice)
        sources.append(Source(name, file.field, reading, numbers))
    return sources


def _holds_series(table: Table, choice: SeriesChoice) -> bool:
    try:
        return read_layout(table, choice) is not None
    except InputError:
        return True


def _no_series(table: Table, choice: SeriesChoice) -> InputError:
    if not table.rows:
        return InputError("The table is empty. Export it again.")
    first = table.rows[0]
    start = quoted((table.separator or ", ").join(map(label, first.cells[:20])))
    if choice.year_column:
        return InputError(
            f"There are no years under {quoted(choice.year_column)}. The first row is {start}.",
            "year_column",
        )
    if len(table.rows) == 1:
        return InputError(
            f"The file has only one row, {start}. It needs headings and then a row for each year. "
            "With curl, use --data-binary @FILE, since -d drops line ends."
        )
    return InputError(
        f"No column of years was found; the first row is {start}. Put headings such as year, catch "
        "and cpue above the values, write years with four digits, or name their heading with "
        "`year_column`."
    )
