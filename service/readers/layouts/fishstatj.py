"""FAO's FishStatJ: a row for each country, species and area; a value and a flag for each year."""

import re

from schemas.series import SeriesChoice
from service.readers.cells import any_number, is_calendar_year
from service.readers.flags import apply_flags, heads_flags
from service.readers.frame import MOST_ROWS_ABOVE_DATA
from service.readers.grouping import kept_rows
from service.readers.layouts.wide import columns_not_read, series_along
from service.readers.names import column_named, key, label, listing, words
from service.readers.reading import Contents, Reading, Series
from service.readers.stocks import Stock, group_stocks, matching, unknown_stock
from service.readers.table import Cell, Row, Table
from service.readers.vocabulary import Role
from solvers.core.errors import InputError

# Older exports put the flag in the value's cell; there "-" is nil and "0 0" under half a unit.
_VALUE_AND_FLAG = re.compile(r"(.*\d) ([A-Z]|\.\.\.)|(0) 0")


def read(table: Table, choice: SeriesChoice) -> Contents | None:
    """Return the rows as stocks, or under `sum` the species, or None for another layout."""
    header = next(filter(_is_header, table.rows[:MOST_ROWS_ABOVE_DATA]), None)
    if header is None:
        return None
    years = [column for column, cell in enumerate(header.cells) if is_calendar_year(cell)]
    about = {
        column: key(cell)
        for column, cell in enumerate(header.cells)
        if cell != "" and not is_calendar_year(cell) and not heads_flags(cell)
    }
    names = [c for c, name in about.items() if "name" in name] or list(about)
    species = [c for c, name in about.items() if "species" in name][:1]
    units = [c for c, name in about.items() if name.startswith(("unit", "measure"))][:1]
    # The foot holds totals and a citation.
    body = [
        row
        for row in table.rows
        if row.number > header.number
        and any(cell != "" for cell in map(row.at, years))
        and not any(key(row.at(column)).startswith("total") for column in about)
    ]
    if not body:
        return None
    headings = [label(cell) if c in about else "" for c, cell in enumerate(header.cells)]
    kept = kept_rows(headings, body, choice)
    named = column_named(headings, choice.stock_column)
    if named is None:
        stocks = group_stocks(kept, names, (), list(about))
    else:
        stocks = group_stocks(kept, [named], (), ())

    def list_stocks() -> list[Stock]:
        by_species = choice.sum and species and named is None
        return group_stocks(kept, species, (), ()) if by_species else stocks

    def choose(wanted: str | None) -> tuple[Stock, bool]:
        if not wanted and len(whole := list_stocks()) == 1:
            return whole[0], False
        chosen = _choose(stocks, species if named is None else [], wanted)
        rows = [row for stock in chosen for row in stock.members]
        name = chosen[0].name if len(chosen) == 1 else wanted or ""
        return Stock(name=name, members=rows), bool(wanted and matching(chosen, wanted))

    def read_stock(stock: Stock) -> Reading:
        unit_names = {label(row.at(column)) for row in stock.members for column in units}
        if len(unit_names) > 1:
            raise InputError(
                f"The rows differ in unit. Add one to `stock`: {listing(sorted(unit_names))}.",
                "stock",
            )
        catch = series_along(stock.members, header, years, "catch")
        _take_flags_from_cells(catch)
        catch.role = Role.CATCH
        catch.unit = unit_names.pop() if unit_names else _unit_of_totals(table)
        return Reading(
            layout="fishstatj",
            series=[catch],
            headings=headings,
            labels=list(about),
            adds_up=True,
            value_columns=years,
            warnings=list(unread),
        )

    flags = [
        c
        for c in range(years[0], len(headings))
        if not header.cells[c] or heads_flags(header.cells[c])
    ]
    unread = columns_not_read(header, body, sorted(years + flags))
    return Contents(
        headings=headings, rows=body, list_stocks=list_stocks, choose=choose, read=read_stock
    )


def _is_header(row: Row) -> bool:
    headings = [label(cell) for cell in row.cells[:40]]
    in_brackets = any(text.startswith("[") and is_calendar_year(text) for text in headings)
    from_fao = any({"asfis", "fao"} & {*words(text)} for text in headings)
    described = sum(map(is_calendar_year, headings)) > 1 and not is_calendar_year(headings[0])
    return described and (in_brackets or from_fao)


def _choose(stocks: list[Stock], species: list[int], wanted: str | None) -> list[Stock]:
    """One row, or all the rows of one species that fit: a stock is fished by many countries."""
    if len(stocks) == 1:
        return stocks
    found = matching(stocks, wanted) if wanted else stocks
    if wanted and not found:
        raise unknown_stock(wanted, [stock.name for stock in stocks])
    kinds = sorted({label(stock.members[0].at(c)) for stock in found for c in species})
    if wanted and (len(found) == 1 or len(kinds) == 1):
        return found
    by_species = (
        f"to a species, with an area or a country if you wish, to add up its rows: {listing(kinds)}"
        "; or "
    )
    raise InputError(
        f"There are {len(found):,} series to choose from. Set `stock` {by_species if kinds else ''}"
        f"to one of: {listing(stock.name for stock in found)}.",
        "stock",
    )


def _take_flags_from_cells(series: Series) -> None:
    cells: list[Cell] = []
    flags = list(series.flags)
    for place, cell in enumerate(series.cells):
        if isinstance(cell, str) and (found := _VALUE_AND_FLAG.fullmatch(cell)):
            cell, flags[place] = found[1] or found[3], found[2] or ""
        cells.append(0.0 if cell == "-" else cell)
    series.cells = cells
    apply_flags(series, flags)


def _unit_of_totals(table: Table) -> str:
    """Without a column of units, the totals at the foot tell, if only one of them is not nil."""
    units = [
        label(row.cells[0]).partition(" - ")[2]
        for row in table.rows[-10:]
        if key(row.cells[0]).startswith("totals") and any(map(any_number, row.cells))
    ]
    return units[0] if len(units) == 1 else ""
