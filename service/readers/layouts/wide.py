"""Any table with the years along the top: a row for each series, or for each part of a catch."""

from itertools import pairwise

from schemas.series import SeriesChoice
from service.readers.cells import is_calendar_year, is_missing, looks_numeric, year_of
from service.readers.flags import apply_flags, are_flags, heads_flags
from service.readers.frame import MOST_ROWS_ABOVE_DATA, rows_not_read
from service.readers.grouping import StockColumns, by_stock, holds_text, rows_by, stock_columns
from service.readers.layouts.plain import describe, unit_of
from service.readers.names import column_named, key, label, some
from service.readers.reading import Contents, Reading, Series
from service.readers.table import Row, Table, check_size
from service.readers.vocabulary import Role, is_live_weight, role_of, split_unit
from solvers.core.errors import AnswerWarning, InputError, quoted

_FEWEST_YEARS = 3
_USUAL_LABELS = 5
_DIGITS_OF_A_MISTYPED_YEAR = 3


def read(table: Table, choice: SeriesChoice) -> Contents | None:
    """Return the stocks under a row of years, or None if there is no such row."""
    header = next(filter(_is_header, table.rows[:MOST_ROWS_ABOVE_DATA]), None)
    if header is None or choice.year_column:
        return None
    above = [row for row in table.rows[:MOST_ROWS_ABOVE_DATA] if row.number < header.number]
    header, *below = _unpacked([row for row in table.rows if row.number >= header.number])
    years = [column for column, cell in enumerate(header.cells) if is_calendar_year(cell)]
    # A note stands alone in its row.
    body = [row for row in below if any(row.at(column) != "" for column in years)]
    # A row of units has no name and no value.
    body = [row for row in body if not all(map(is_missing, row.cells))]
    body = [
        row
        for row in body
        if row.cells != header.cells
        and (len(row.cells) >= len(header.cells) or any(looks_numeric(row.at(c)) for c in years))
    ]
    if not any(looks_numeric(row.at(column)) for row in body for column in years):
        return None
    labels = [column for column in range(years[0]) if not _is_mistyped_year(header, body, column)]
    after = [c for c in range(years[-1] + 1, len(header.cells)) if holds_text(body, c)]
    described = labels + after
    # Text after the years is a note, unless nothing else names the rows.
    labels = labels or after
    headings = [label(cell) if c in described else "" for c, cell in enumerate(header.cells)]
    stock = stock_columns(headings, body, repeats=len(body) > 1)
    rows_named = (
        {key(split_unit(name)[0]) for name in rows_by(body, *labels)}
        if choice.catch or choice.index
        else set()
    )
    if choice.series_column or (
        not choice.stock and rows_named & {*map(key, choice.catch + choice.index)}
    ):
        namer = column_named(headings, choice.series_column)
        names = [column for column in stock.names if namer not in (None, column)]
        stock = StockColumns(names=names)
    warnings = columns_not_read(header, body, years)
    warnings += rows_not_read([r for r in above if sum(map(looks_numeric, map(r.at, years))) > 1])

    def read_stock(rows: list[Row]) -> Reading:
        return Reading(
            layout="wide",
            series=_series(rows, header, labels, years, bool(stock.names), choice),
            headings=headings,
            labels=described,
            value_columns=years,
            warnings=list(warnings),
        )

    return by_stock(headings, body, choice, stock, read_stock)


def _is_header(row: Row) -> bool:
    filled = [cell for cell in row.cells[1:] if cell != ""]
    years = [year_of(cell) or 0 for cell in filled if is_calendar_year(cell)]
    in_step = {later - earlier for earlier, later in pairwise(years)} in ({1}, {-1})
    is_mostly_years = len(years) >= max(_FEWEST_YEARS, len(filled) - _USUAL_LABELS)
    if is_calendar_year(row.cells[0]):
        labels = filled[len(years) :]
        return in_step and bool(labels) and not any(map(looks_numeric, labels))
    return in_step or is_mostly_years


def _unpacked(rows: list[Row]) -> list[Row]:
    r"""Return the rows with a column split, if it is headed like "unit,geo\TIME_PERIOD"."""
    headings = [label(cell).partition("\\") for cell in rows[0].cells]
    column = next((c for c, (names, mark, _) in enumerate(headings) if mark and "," in names), None)
    if column is None:
        return rows
    packed = [headings[column][0], *(label(row.at(column)) for row in rows[1:])]
    return [
        Row(row.number, [*row.cells[:column], *cell.split(","), *row.cells[column + 1 :]])
        for cell, row in zip(packed, rows, strict=True)
    ]


def _is_mistyped_year(header: Row, body: list[Row], column: int) -> bool:
    digits = sum(map(str.isdigit, label(header.cells[column])))
    return digits >= _DIGITS_OF_A_MISTYPED_YEAR and not holds_text(body, column)


def columns_not_read(header: Row, body: list[Row], years: list[int]) -> list[AnswerWarning]:
    """Return a warning of the columns of numbers whose heading is no year."""
    others = set(range(len(header.cells))) - set(years)
    lost = [
        quoted(label(header.cells[column])) if header.cells[column] else f"column {column + 1}"
        for column in sorted(others)
        # Left of the years, numbers are codes, unless the heading is a mistyped year.
        if column > years[0] or _is_mistyped_year(header, body, column)
        if not holds_text(body, column) and any(looks_numeric(row.at(column)) for row in body)
    ]
    message = f"Not read, since the heading is no year: {some(lost)}."
    return [AnswerWarning(code="columns_not_read", message=message)] if lost else []


def series_along(rows: list[Row], header: Row, years: list[int], name: str) -> Series:
    """Return the rows' values under the years as one series, with any flags beside them."""
    for row in rows:
        # With every column in use, any extra or lost cell shifts some of them.
        if len(row.cells) != len(header.cells) and not all(map(is_missing, map(row.at, years))):
            raise InputError(
                f"Row {row.number} has {len(row.cells)} cells for {len(header.cells)} headings, so "
                "its values may be under the wrong years. Give every cell, with NA for missing."
            )
    series = Series(
        name=name,
        role=Role.UNKNOWN,
        rows=[row for row in rows for _ in years],
        years=[header.cells[column] for column in years] * len(rows),
        cells=[row.at(column) for row in rows for column in years],
        column=rows[0].number,
    )
    # Flags follow their years, unless the first year has a column of them before it.
    is_before = all(heads_flags(header.at(column - 1)) for column in years)
    side = -1 if is_before and not heads_flags(header.at(years[-1] + 1)) else 1
    beside = [column + side for column in years]
    flagging = {
        column
        for column in beside
        if heads_flags(header.at(column))
        or (header.at(column) == "" and are_flags(row.at(column) for row in rows))
    }
    apply_flags(series, [row.at(c) if c in flagging else "" for row in rows for c in beside])
    return series


def _series(
    rows: list[Row],
    header: Row,
    labels: list[int],
    years: list[int],
    names_stock: bool,
    choice: SeriesChoice,
) -> list[Series]:
    headings = [label(cell) for cell in header.cells]

    def of_rows(heading: str, members: list[Row]) -> Series:
        name, unit = split_unit(label(heading) or f"row {members[0].number}")
        series = series_along(members, header, years, name)
        series.unit = unit or unit_of(headings, members)
        series.aliases = tuple(label(members[0].at(column)) for column in labels)
        return describe(series)

    check_size(rows=len(rows) * len(years))
    if (namer := column_named(headings, choice.series_column)) is not None:
        groups = list(rows_by(rows, namer).items())
    else:
        groups = [(" ".join(label(row.at(column)) for column in labels), [row]) for row in rows]
        roles = [role_of(name) for name, _ in groups]
        says_nothing = not {Role.CATCH, Role.INDEX, Role.EFFORT} & set(roles)
        of_a_catch = choice.sum or names_stock or is_live_weight(unit_of(headings, rows))
        is_named = {key(name) for name, _ in groups} & {*map(key, choice.catch + choice.index)}
        if says_nothing and of_a_catch and not is_named:
            series = of_rows("value", rows)
            # Under a stock's name alone, the file's own name may yet say that these are indices.
            if choice.sum or is_live_weight(series.unit):
                series.name, series.role = "catch", Role.CATCH
            series.is_likely_catch, series.aliases = True, ("catch", "value")
            return [series]
        catches = [row for row, role in zip(rows, roles, strict=True) if role is Role.CATCH]
        if choice.sum and len(catches) > 1 and not is_named:
            others = [g for g, role in zip(groups, roles, strict=True) if role is not Role.CATCH]
            groups = [("catch", catches), *others]
    check_size(columns=len(groups))
    return [of_rows(name, members) for name, members in groups]
