"""From uploaded files to sources: the tables in them that hold series."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from schemas.series import SeriesChoice
from service.readers.cells import is_missing, is_season, looks_numeric, year_of
from service.readers.flags import flagged_values
from service.readers.formats import read_tables
from service.readers.layouts import read_layout
from service.readers.names import column_named, key, label, listing
from service.readers.numbers import NumberReader, refuse_unsaved
from service.readers.reading import Contents, Reading, Series
from service.readers.repeats import Repeats, refuse_mixed_units
from service.readers.stocks import Stock
from service.readers.table import Table, check_size
from service.readers.vocabulary import Role
from solvers.core.errors import AnswerWarning, InputError, quoted, unknown_name

MOST_FILES = 20
# A sheet of notes has a date or two in it.
_NUMBERS_OF_A_TABLE = 3

ByYear = dict[int, float | None]


@dataclass(frozen=True)
class SeriesFile:
    """One uploaded file."""

    name: str
    content: bytes
    field: str = "file"
    """The form field that it came in. "catch", "index", "errors" and "effort" say what it holds."""


@dataclass(eq=False, kw_only=True)
class Source:
    """One stock's series in one table."""

    name: str
    form_field: str
    reading: Reading
    numbers: NumberReader
    holds_effort: bool = False
    """Whether it was sent as the effort."""
    noticed: dict[Series, list[AnswerWarning]] = field(default_factory=dict)
    """The warnings from reading each series."""
    _read: dict[tuple[Series, Role], ByYear] = field(default_factory=dict)

    def by_year(self, series: Series, use: Role) -> ByYear:
        """Return a series' values in the chosen years, as fits the `use` that is made of it."""
        if (series, use) not in self._read:
            with blaming(self.name, self.form_field):
                self._read[series, use] = self._values(series, use)
        return self._read[series, use]

    def _values(self, series: Series, use: Role) -> ByYear:
        places = self._places(series)
        in_use = [place for of_year in places.values() for place in of_year]
        values, warnings = self.numbers.read(series, self.reading.value_columns)
        self.noticed[series] = warnings + flagged_values(series, in_use) + _seasons(series)
        if use is Role.CATCH:
            refuse_mixed_units(series, self.reading.headings, in_use)
        if len(in_use) == len(places):
            return {year: values[place] for year, (place,) in places.items()}
        repeats = Repeats(
            series=series,
            headings=self.reading.headings,
            labels=self.reading.labels,
            values=values,
            places=places,
        )
        if not (self.numbers.choice.sum or self.reading.adds_up):
            raise repeats.refusal(
                can_add=use in (Role.CATCH, Role.EFFORT)
                or series.role is Role.UNKNOWN
                or series.is_assumed
            )
        if use not in (Role.CATCH, Role.EFFORT):
            return repeats.agreed()
        totals, remarks = repeats.added(use)
        self.noticed[series] += remarks
        return totals

    def _places(self, series: Series) -> dict[int, list[int]]:
        """Return the positions in a series of each chosen year."""
        places: dict[int, list[int]] = {}
        for place, cell in enumerate(series.years):
            year = year_of(cell)
            if year is None and not (is_missing(cell) and is_missing(series.cells[place])):
                refuse_unsaved(cell)
                found = "no year" if cell == "" else f"{quoted(label(cell))} for its year"
                raise InputError(
                    f"Row {series.rows[place].number} has {found}. Write it as 1998, 1998/99 or "
                    "1998-07-01, or remove the row."
                )
            if year is not None and self.numbers.choice.covers(year):
                places.setdefault(year, []).append(place)
        return places

    def check_rows(self, used: list[Series]) -> list[AnswerWarning]:
        """Return what was noticed in the table, or refuse a row that shifts a series in use."""
        with blaming(self.name, self.form_field):
            return self.reading.warnings + self.reading.check_rows(used)


def _seasons(series: Series) -> list[AnswerWarning]:
    # One month in a column of months, 2006-07, also looks like a season.
    cells = set(series.years)
    if 2 * sum(map(is_season, cells)) <= len(cells):
        return []
    first = next(filter(is_season, series.years))
    example = "1998/99 as 1998" if len(str(first)) > 5 else f"{first} as {year_of(first)}"
    message = f"Each season is counted as the year in which it starts: {example}."
    return [AnswerWarning(code="seasons_as_years", message=message)]


@dataclass(eq=False, kw_only=True)
class Sheet:
    """One table of an upload, with all its stocks."""

    name: str
    """Of the file, or of its sheet if several are read."""
    form_field: str
    contents: Contents
    numbers: NumberReader
    warnings: list[AnswerWarning]

    def choose(self, wanted: str | None) -> tuple[Stock, bool]:
        """Return the stock to read, and whether `wanted` named it."""
        with blaming(self.name, self.form_field):
            try:
                return self.contents.choose(wanted)
            except InputError as error:
                # Garbled names are the likeliest reason why none fits.
                guess = [w.message for w in self.warnings if w.code == "encoding_guessed"]
                raise InputError(" ".join([error.detail, *guess]), *error.path) from None

    def source(self, stock: Stock) -> Source:
        """Return the series of one of its stocks."""
        with blaming(self.name, self.form_field):
            reading = self.contents.read(stock)
        reading.warnings += self.warnings
        return Source(
            name=self.name, form_field=self.form_field, reading=reading, numbers=self.numbers
        )


@contextmanager
def blaming(name: str, field: str) -> Iterator[None]:
    """Name the file in any error, and point at its field unless a choice is at fault."""
    try:
        yield
    except InputError as error:
        detail = f"{label(name)}: {error.detail}" if name else error.detail
        raise InputError(detail, *(error.path or (field,))) from None


def open_files(
    files: Sequence[SeriesFile], choice: SeriesChoice, every_sheet: bool = False
) -> list[Sheet]:
    """Return the tables that hold series. Of several in a workbook, one must be chosen or all."""
    if not 1 <= len(files) <= MOST_FILES:
        raise InputError(f"Send from 1 to {MOST_FILES} files; there are {len(files)}.", "file")
    opened = []
    sheets = []
    cells = 0
    for file in files:
        with blaming(file.name, file.field):
            tables = read_tables(file.content, choice.encoding)
            cells += sum(len(row.cells) for table in tables for row in table.rows)
            check_size(cells=cells)
            sheets += [table.sheet for table in tables if table.sheet]
            opened += _sheets(file, tables, choice, every_sheet)
    for wanted in choice.sheet:
        if key(wanted) not in map(key, sheets):
            remedy = f"Set `sheet` to one of: {listing(sheets)}" if sheets else "Leave `sheet` out"
            raise InputError(f"There is no sheet {quoted(wanted)}. {remedy}.", "sheet")
    headings = [name for sheet in opened for name in sheet.contents.headings if name]
    named = [("stock_column", choice.stock_column), ("series_column", choice.series_column)]
    for choice_name, column in named + [("where", name) for name, _, _ in choice.conditions()]:
        if column and column_named(headings, column) is None:
            raise InputError(unknown_name("column", column, dict.fromkeys(headings)), choice_name)
    return opened


def _sheets(
    file: SeriesFile, tables: list[Table], choice: SeriesChoice, every_sheet: bool
) -> list[Sheet]:
    wanted = {key(sheet) for sheet in choice.sheet}
    asked_for = [table for table in tables if table.sheet and key(table.sheet) in wanted]
    found: list[tuple[Table, Contents | InputError]] = []
    passed_over = []
    for table in asked_for or tables:
        try:
            contents: Contents | InputError | None = read_layout(table, choice)
        except InputError as error:
            contents = error
        if contents is not None:
            found.append((table, contents))
        elif asked_for:
            raise _no_series(table, choice)
        elif sum(looks_numeric(c) for row in table.rows for c in row.cells) >= _NUMBERS_OF_A_TABLE:
            passed_over.append(table.sheet)
    if not found:
        raise _no_series(tables[0], choice)
    if len(found) > 1 and not (asked_for or every_sheet):
        raise InputError(
            "Several sheets hold series. Set `sheet` to one, or repeat it to join them on "
            f"year: {listing(table.sheet for table, _ in found)}.",
            "sheet",
        )
    message = f"These sheets have numbers but no years, and were not read: {listing(passed_over)}."
    warnings = [AnswerWarning(code="sheets_not_read", message=message)] if passed_over else []
    sheets = []
    for table, contents in found:
        if isinstance(contents, InputError):
            raise contents
        sheets.append(
            Sheet(
                name=table.sheet if len(found) > 1 else file.name,
                form_field=file.field,
                contents=contents,
                numbers=NumberReader(table, contents.rows, choice),
                warnings=table.warnings + warnings,
            )
        )
    return sheets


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
