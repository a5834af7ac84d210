"""Any long table: a column for each series, or a column that names the series of each row."""

from dataclasses import replace

from service.readers.cells import any_number, is_missing, is_text, looks_numeric, year_of
from service.readers.frame import Frame
from service.readers.grouping import StockColumns, holds_text, rows_by, stock_columns
from service.readers.names import column_named, key, label, word_parts
from service.readers.reading import Contents, Reading, Series, landings_only, model_output
from service.readers.table import Row, check_size
from service.readers.timing import apply_time_columns
from service.readers.vocabulary import (
    Role,
    is_estimate,
    is_live_weight,
    is_unit_column,
    is_value_column,
    is_whole_catch,
    role_of,
    standard_spelling,
    unit_suffix,
)
from solvers.core.errors import AnswerWarning

_SERIES_NAME = (
    *("series", "variable", "parameter", "metric", "indicator", "type"),
    *("survey", "index", "indexname", "fleet", "gear", "name"),
)
_NAMES_AN_INDEX = {"survey", "index", "cpue"}


def read(frame: Frame) -> Contents:
    """Return the stocks of a table that no other layout knows."""
    columns = columns_of_stock(frame)
    return frame.by_stock(columns, lambda part: series_of(part, columns))


def columns_of_stock(frame: Frame) -> StockColumns:
    """Return the columns that name the stock, less one that the request has name the series."""
    namer = column_named(frame.names, frame.choice.series_column)
    headings = ["" if column == namer else name for column, name in enumerate(frame.names)]
    return stock_columns(headings, frame.rows, _repeats(frame, frame.rows))


def series_of(frame: Frame, stock: StockColumns) -> Reading:
    """Return the series in the rows of one stock."""
    labels = {frame.year, *stock.names, *stock.editions, *stock.aliases}
    labels |= {column_named(frame.names, frame.choice.stock_column) or frame.year}
    labels |= {column for column, name in enumerate(frame.names) if is_unit_column(name)}
    labels |= {column for column in stock.places if holds_text(frame.rows, column)}
    values = [c for c, name in enumerate(frame.names) if name and c not in labels]
    namers = _namers(frame, values)
    values = [column for column in values if column not in namers]
    if namers:
        series = _stacked(frame, namers, values)
    else:
        series = [_of_column(frame, column) for column in values]
    series = apply_time_columns(frame, series)
    _find_unnamed_catch(frame, series)
    reading = frame.reading("table", series)
    reading.warnings += _unheaded_numbers(frame)
    return reading


def describe(series: Series) -> Series:
    """Return the series, with the role that its name suggests."""
    series.name = standard_spelling(series.name)
    series.role = role_of(series.name) if any(map(looks_numeric, series.cells)) else Role.OTHER
    if series.role is Role.CATCH:
        series.rank = int(not is_whole_catch(series.name))
        series.unit = series.unit or unit_suffix(series.name)
    if series.role is Role.INDEX and is_estimate(series.name):
        series.rank, series.caveat = 1, model_output(series.name, "may be")
    return series


def unit_of(headings: list[str], rows: list[Row]) -> str:
    """Return the first unit that the rows give in a column of units."""
    columns = [column for column, heading in enumerate(headings) if is_unit_column(heading)]
    return next((label(r.at(c)) for c in columns for r in rows if is_text(r.at(c))), "")


def _of_column(frame: Frame, column: int) -> Series:
    series = describe(frame.series(column, Role.UNKNOWN))
    if column in frame.secondary:
        series.role, series.reason = Role.OTHER, "it is not marked as primary"
    if series.role is Role.CATCH:
        series.unit = series.unit or unit_of(frame.names, frame.rows)
        if frame.has("discards") and key(series.name).startswith("landing"):
            series.caveat = landings_only(series.name)
    return series


def _repeats(frame: Frame, rows: list[Row], *within: int) -> bool:
    years = [(year_of(row.at(frame.year)), *map(row.at, within)) for row in rows]
    dated = [year for year in years if year[0] is not None]
    return len(set(dated)) < len(dated)


def _namers(frame: Frame, values: list[int]) -> list[int]:
    """Return the columns that name each row's series, if any do."""
    if (chosen := column_named(frame.names, frame.choice.series_column)) is not None:
        return [chosen]
    rows, repeats = frame.rows, _repeats(frame, frame.rows)
    usual = [column for column in frame.columns(*_SERIES_NAME) if column in values]
    usual += [c for c in values if word_parts(frame.names[c]) & {*_NAMES_AN_INDEX, "series"}]
    has_value = any(is_value_column(frame.names[column]) for column in values)
    candidates = [
        c for c in dict.fromkeys([*usual, *(values if has_value else ())]) if holds_text(rows, c)
    ]
    # A column of quantities, such as catch and abundance, comes before one of fleets.
    for column in candidates if has_value else ():
        roles = {role_of(name) for name in {label(row.at(column)) for row in rows}}
        names_one = not repeats and len(roles) == 1 and column in usual and roles != {Role.UNKNOWN}
        if names_one or (
            repeats and Role.INDEX in roles and (column in usual or Role.CATCH in roles)
        ):
            second = [c for c in frame.columns("description") if _repeats(frame, rows, column)]
            return [column, *second]
    for column in (c for c in candidates if repeats and c in usual):
        of_indices = bool(word_parts(frame.names[column]) & _NAMES_AN_INDEX)
        if frame.choice.sum and has_value and not of_indices:
            # Rows of catch and of effort must not be added to each other.
            roles = {role_of(name) for name in rows_by(rows, column)}
            if roles >= {Role.CATCH, Role.OTHER}:
                return [column]
        elif not _repeats(frame, rows, column):
            return [column]
    return []


def _stacked(frame: Frame, namers: list[int], values: list[int]) -> list[Series]:
    groups = rows_by(frame.rows, *namers)
    roles = {column: role_of(frame.names[column]) for column in values}
    numeric = [c for c in values if any(looks_numeric(row.at(c)) for row in frame.rows)]
    # Under `sum` a column of catch or effort is one series, whatever fleets its rows are of.
    is_whole = frame.choice.sum and not frame.choice.series_column
    whole = [c for c in numeric if is_whole and roles[c] in (Role.CATCH, Role.EFFORT)]
    numeric = [column for column in numeric if column not in whole]
    check_size(columns=len(groups) * max(1, len(numeric)))
    indices = [column for column in numeric if roles[column] is Role.INDEX]
    is_observed = bool(word_parts(frame.names[namers[0]]) & _NAMES_AN_INDEX)
    series = [_of_column(frame, column) for column in whole]
    for group, rows in groups.items():
        for column in numeric:
            heading, role = frame.names[column], roles[column]
            is_the_value = indices == [column] or is_value_column(heading)
            name = group if group and is_the_value else f"{group} {heading}".strip()
            found = describe(frame.series(column, role, rows, name=name, aliases=(group, heading)))
            if role is not Role.UNKNOWN:
                found.role = role
            elif not is_the_value and len(numeric) + len(whole) > 1:
                found.role = Role.OTHER
            found.unit = found.unit or unit_of(frame.names, rows)
            about = replace(frame, rows=rows).text("description")
            is_assessed = key(group).startswith("abundance") and frame.has("assessmentyear")
            if found.role is Role.INDEX and not is_observed and (is_assessed or is_estimate(about)):
                found.rank, found.caveat = 1, model_output(found.name)
            series.append(found)
    return series


def _find_unnamed_catch(frame: Frame, everything: list[Series]) -> None:
    """Take a lone column of amounts for the catch, if it is in live weight or is to be added up."""
    if any(series.role is Role.CATCH for series in everything):
        return
    unknown = [series for series in everything if series.role is Role.UNKNOWN]
    unknown = [s for s in unknown if is_value_column(s.name) or unit_suffix(s.name)] or unknown
    if len(unknown) != 1 or unknown[0].rows is not frame.rows:
        return
    unit = unit_of(frame.names, frame.rows) or unit_suffix(unknown[0].name)
    if is_live_weight(unit) or (frame.choice.sum and _repeats(frame, frame.rows)):
        unknown[0].role, unknown[0].unit = Role.CATCH, unknown[0].unit or unit


def _unheaded_numbers(frame: Frame) -> list[AnswerWarning]:
    warnings = []
    for column in (column for column, name in enumerate(frame.names) if not name):
        rows = [row for row in frame.rows if looks_numeric(row.at(column))]
        known = [
            any_number(row.at(column)) or 0 for row in frame.rows if not is_missing(row.at(column))
        ]
        # A first column without a heading holds row numbers.
        counts = column == 0 and known == sorted(set(known)) and all(n % 1 == 0 for n in known)
        if rows and not counts and column != frame.year:
            message = (
                f"Row {rows[0].number} has a number in column {column + 1}, which has no "
                "heading and was not read. Check that the row has not shifted."
            )
            warnings.append(AnswerWarning(code="unheaded_column", message=message))
    return warnings
