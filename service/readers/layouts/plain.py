"""Anyone's own table: a column for each series, or a column that names the series of each row."""

from service.readers.cells import any_number, is_calendar_year, is_missing, is_text, year_of
from service.readers.frame import Frame
from service.readers.names import key, label
from service.readers.reading import Reading, Series, landings_only, model_output
from service.readers.table import check_size
from service.readers.vocabulary import (
    Role,
    is_estimate,
    is_whole_catch,
    role_of,
    standard_spelling,
    unit_suffix,
    year_merit,
)
from solvers.core.errors import AnswerWarning, InputError, quoted

_STOCK = ("stock", "stockname", "stockid", "stockcode", "fishstock", "species", "commonname")
# These tell stocks apart only where years repeat. Otherwise they are notes.
_PLACE = ("area", "region", "zone", "country", "station", "site", "location", "lake", "river")
_SERIES_NAME = (
    *("series", "variable", "parameter", "metric", "indicator", "type"),
    *("survey", "index", "indexname", "fleet", "gear", "name"),
)
_UNIT = ("unit", "units")


def read(frame: Frame) -> Reading:
    _check_one_column_of_years(frame)
    repeats = _years_repeat(frame)
    stock = [c for c in frame.columns(*_STOCK) if repeats and _is_code(frame, c)]
    stock = stock or [c for c in frame.columns(*_STOCK) if _holds_text(frame, c)]
    places = frame.columns(*_PLACE)
    if not repeats:
        # A file of one place can still be asked for by that name.
        places = [c for c in places if frame.choice.stock and len(frame.rows_by(c)) == 1]
    frame.keep_one_stock(stock or places, editions=places if stock else [])
    namers = [c for c in frame.columns(*_SERIES_NAME) if _holds_text(frame, c)]
    labels = {frame.year, *stock, *places, *namers, *frame.columns(*_UNIT)}
    values = [c for c, name in enumerate(frame.names) if name and c not in labels]
    if namers and _years_repeat(frame):
        series = _stacked(frame, namers[0], values)
    else:
        series = [describe(frame.series(column, Role.UNKNOWN)) for column in values]
        for found in series:
            if found.role is Role.CATCH:
                found.unit = found.unit or frame.text(*_UNIT)
                if frame.has("discards") and key(found.name).startswith("landing"):
                    found.caveat = landings_only(found.name)
    _check_units(frame, series)
    reading = frame.reading("table", series)
    reading.warnings += _unheaded_numbers(frame)
    return reading


def describe(series: Series) -> Series:
    """Give a series the role that its name suggests."""
    series.name = standard_spelling(series.name)
    series.role = role_of(series.name)
    if series.role is Role.UNKNOWN and not any(any_number(c) is not None for c in series.cells):
        series.role = Role.OTHER
    if series.role is Role.CATCH:
        series.rank = int(not is_whole_catch(series.name))
        series.unit = series.unit or unit_suffix(series.name)
    if series.role is Role.INDEX and is_estimate(series.name):
        series.rank, series.caveat = 1, model_output(series.name, "may be")
    return series


def _check_one_column_of_years(frame: Frame) -> None:
    """Series that stand side by side may each have their own years."""
    if frame.choice.year_column:
        return
    # A date may fall outside its fishing year, so it is no rival to a year.
    least = min(2, max(1, year_merit(frame.names[frame.year])))
    for column, name in enumerate(frame.names):
        if column != frame.year and year_merit(name) >= least:
            for row in frame.rows:
                other = row.at(column)
                if is_calendar_year(other) and year_of(other) != year_of(row.at(frame.year)):
                    raise InputError(
                        f"Row {row.number} has different years under "
                        f"{quoted(frame.names[frame.year])} and {quoted(name)}. Set `year_column` "
                        "if one holds for every series; otherwise send each as a file of its own.",
                        "year_column",
                    )


def _years_repeat(frame: Frame) -> bool:
    return len({year_of(row.at(frame.year)) for row in frame.rows}) < len(frame.rows)


def _holds_text(frame: Frame, column: int) -> bool:
    cells = [row.at(column) for row in frame.rows if not is_missing(row.at(column))]
    return 2 * sum(map(is_text, cells)) > len(cells)


def _is_code(frame: Frame, column: int) -> bool:
    """Whether a column labels groups of rows. A numeric `stock` may instead be a stock's size."""
    distinct = {row.at(column) for row in frame.rows}
    return _holds_text(frame, column) or 2 * len(distinct) <= len(frame.rows)


def _stacked(frame: Frame, namer: int, values: list[int]) -> list[Series]:
    groups = frame.rows_by(namer)
    check_size(columns=len(groups) * len(values))
    series = []
    for group, rows in groups.items():
        for column in values:
            heading = frame.names[column]
            role = role_of(heading)
            is_the_value = role is Role.INDEX or key(heading) in ("value", "obs", "estimate")
            name = group if group and is_the_value else f"{group} {heading}".strip()
            found = describe(frame.series(column, role, rows, name=name, aliases=(group,)))
            if role is not Role.UNKNOWN:
                found.role = role
            elif not is_the_value and len(values) > 1:
                found.role = Role.OTHER
            units = (rows[0].at(unit) for unit in frame.columns(*_UNIT))
            found.unit = found.unit or next((label(unit) for unit in units if is_text(unit)), "")
            series.append(found)
    return series


def _check_units(frame: Frame, series: list[Series]) -> None:
    for column in frame.columns(*_UNIT):
        for found in series:
            units = {key(row.at(column)): row for row in found.rows if is_text(row.at(column))}
            if found.role is Role.CATCH and len(units) > 1:
                one, other, *_ = units.values()
                raise InputError(
                    f"Row {one.number} is in {quoted(label(one.at(column)))} but row "
                    f"{other.number} in {quoted(label(other.at(column)))}. Use one unit."
                )


def _unheaded_numbers(frame: Frame) -> list[AnswerWarning]:
    # A first column without a heading holds row numbers.
    for column, name in enumerate(frame.names):
        if column > frame.year and not name:
            for row in frame.rows:
                if any_number(row.at(column)) is not None:
                    message = (
                        f"Row {row.number} has a number in column {column + 1}, which has no "
                        "heading and was not read. Check that the row has not shifted."
                    )
                    return [AnswerWarning("unheaded_column", message)]
    return []
