"""Any long table: a column for each series, or a column that names the series of each row."""

from dataclasses import replace

from service.readers.cells import any_number, is_missing, is_text, looks_numeric, period_of, year_of
from service.readers.flags import apply_flags, are_flags, heads_flags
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
    is_weight,
    is_whole_catch,
    role_of,
    standard_spelling,
    unit_suffix,
)
from solvers.core.errors import AnswerWarning, quoted

_SERIES_NAME = (
    *("series", "variable", "parameter", "metric", "indicator", "measurement", "type"),
    *("survey", "index", "indexname", "fleet", "gear", "name"),
)
_FEWEST_PARTS_OF_A_YEAR = 4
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
    units = [column for column, name in enumerate(frame.names) if is_unit_column(name)]
    labels |= {column for column in (*units, *stock.places) if holds_text(frame.rows, column)}
    values = [c for c, name in enumerate(frame.names) if name and c not in labels]
    namers = _namers(frame, values)
    values = [column for column in values if column not in namers]
    if namers:
        series = _stacked(frame, namers, values)
    else:
        series = _parts_of_years(frame, [_of_column(frame, column) for column in values])
    series = apply_time_columns(frame, series)
    _find_unnamed_catch(frame, series, names_stock=bool(stock.names))
    _apply_flag_columns(frame, series)
    reading = frame.reading("table", series)
    reading.warnings += _unheaded_numbers(frame)
    return reading


def _apply_flag_columns(frame: Frame, everything: list[Series]) -> None:
    """Give each column of flags to the series that its heading names, or to those on its left."""
    start = 0
    for column, heading in enumerate(frame.names):
        subject, _, last = heading.replace("_", " ").rpartition(" ")
        # A bare S heads flags only beside years along the top.
        if key(last) == "s" or not (heads_flags(heading) or heads_flags(last)):
            continue
        if not are_flags(row.at(column) for row in frame.rows):
            continue
        owners = [s for s in everything if frame.keys[s.column] == key(subject)]
        for series in owners or [s for s in everything if start <= s.column < column]:
            apply_flags(series, [row.at(column) for row in series.rows])
        start = column + 1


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


def _parts_of_years(frame: Frame, everything: list[Series]) -> list[Series]:
    """Return the series, with columns headed Jan to Dec or Q1 to Q4 as one catch under `sum`."""
    parts = [series for series in everything if period_of(f"{series.name} 2000")]
    if len(parts) < _FEWEST_PARTS_OF_A_YEAR:
        return everything
    if not frame.choice.sum or {*map(key, frame.choice.catch)} - {"catch"}:
        for series in parts:
            series.role, series.reason = Role.OTHER, "part of a year, for `sum=true`"
        return everything
    years = [year_of(row.at(frame.year)) for row in frame.rows]
    catch = Series(
        name="catch",
        role=Role.CATCH,
        rows=frame.rows * len(parts),
        years=[
            cell if year is None else f"{part.name} {year}"
            for part in parts
            for year, cell in zip(years, part.years, strict=True)
        ],
        cells=[cell for part in parts for cell in part.cells],
        column=parts[-1].column,
    )
    for series in everything:
        if series.role is Role.UNKNOWN:
            series.role = Role.OTHER
    return [catch, *(series for series in everything if series not in parts)]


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
    usual = [column for column in usual if holds_text(rows, column)]
    has_value = any(is_value_column(frame.names[column]) for column in values)
    # A column of quantities, such as catch and abundance, comes before one of fleets.
    for column in [*usual, *values] if has_value else ():
        if _names_quantities(rows, column, column in usual, repeats):
            second = [c for c in frame.columns("description") if _repeats(frame, rows, column)]
            return [column, *second]
    for column in usual if repeats else ():
        has_index = any(role_of(frame.names[other]) is Role.INDEX for other in values)
        is_of_parts = frame.choice.sum and not has_index and not _names_indices(frame, column)
        if not is_of_parts and not _repeats(frame, rows, column):
            return [column]
    return []


def _names_quantities(rows: list[Row], column: int, is_usual: bool, repeats: bool) -> bool:
    """Return whether a column's words say what each row's value is: a catch, an index, a price."""
    names = {row.at(column) for row in rows}
    roles = {role_of(label(name)) for name in names if is_text(name)}
    if len(names) == 1:
        return is_usual and bool(roles & {Role.CATCH, Role.INDEX, Role.EFFORT})
    beside_catch = {Role.INDEX, Role.EFFORT, Role.OTHER} if is_usual else {Role.INDEX, Role.EFFORT}
    has_both = Role.CATCH in roles and bool(roles & beside_catch)
    return repeats and (has_both or (is_usual and Role.INDEX in roles))


def _names_indices(frame: Frame, column: int) -> bool:
    return bool(word_parts(frame.names[column]) & _NAMES_AN_INDEX)


def _is_one_series(frame: Frame, namer: int, groups: dict[str, list[Row]], column: int) -> bool:
    """Return whether a column of catch or effort is one series, whose parts the groups are."""
    choice, own = frame.choice, key(frame.names[column])
    asked = {key(name) for name in choice.catch}
    is_part_asked = any({key(group), key(group) + own} & asked for group in groups)
    if is_part_asked or (choice.series_column and not choice.sum):
        return False
    by_group = {
        frozenset((r.at(frame.year), r.at(column)) for r in rows if not is_missing(r.at(column)))
        for rows in groups.values()
    } - {frozenset()}
    # The rows of each survey may all repeat the one catch.
    return len(by_group) > 1 or (choice.sum and not _names_indices(frame, namer))


def _stacked(frame: Frame, namers: list[int], values: list[int]) -> list[Series]:
    groups = rows_by(frame.rows, *namers)
    roles = {column: role_of(frame.names[column]) for column in values}
    numeric = [c for c in values if any(looks_numeric(row.at(c)) for row in frame.rows)]
    asked = {*map(key, [*frame.choice.catch, frame.choice.effort or ""])}
    amounts = [
        c for c in numeric if roles[c] in (Role.CATCH, Role.EFFORT) or frame.keys[c] in asked
    ]
    whole = [column for column in amounts if _is_one_series(frame, namers[0], groups, column)]
    numeric = [column for column in numeric if column not in whole]
    check_size(columns=len(groups) * max(1, len(numeric)))
    indices = [column for column in numeric if roles[column] is Role.INDEX]
    is_observed = _names_indices(frame, namers[0])
    series = [_of_column(frame, column) for column in whole]
    for found in series:
        if found.role is Role.CATCH and is_observed and frame.choice.sum:
            message = f"{quoted(found.name)} was added up over surveys, which may each repeat it."
            found.caveat = AnswerWarning(code="catch_summed", message=message)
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


def _find_unnamed_catch(frame: Frame, everything: list[Series], names_stock: bool) -> None:
    """Take a lone column of amounts for the catch, where its unit or `sum` shows that it is."""
    unknown = [s for s in everything if s.role is Role.UNKNOWN and s.rows is frame.rows]
    amounts = [s for s in unknown if is_value_column(s.name) or unit_suffix(s.name)] or unknown
    is_added = frame.choice.sum and _repeats(frame, frame.rows)
    if len(amounts) == 1 and not any(series.role is Role.CATCH for series in everything):
        (amount,) = amounts
        unit = amount.unit or unit_of(frame.names, frame.rows) or unit_suffix(amount.name)
        if is_added or is_live_weight(unit):
            amount.role, amount.unit = Role.CATCH, unit
        elif names_stock and is_weight(unit):
            amount.is_likely_catch, amount.unit = True, unit
        is_added |= amount.role is Role.CATCH or amount.is_likely_catch
    for series in unknown:
        if key(series.name) == "value" and any(
            s.role is Role.CATCH and s is not series for s in everything
        ):
            series.role, series.reason = Role.OTHER, "beside a catch, it may be money"
    # The other numbers in a table of catches are codes, such as an area's.
    for series in unknown if is_added else ():
        if series.role is Role.UNKNOWN and not series.is_likely_catch:
            series.role = Role.OTHER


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
