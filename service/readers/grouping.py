"""Which rows of a table are kept, and which stock each belongs to."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from schemas.series import SeriesChoice
from service.readers.cells import any_number, is_missing, is_text
from service.readers.names import column_named, key, label, listing, offers
from service.readers.reading import Contents, Reading
from service.readers.stocks import Stock, choose_stock, group_stocks, matching
from service.readers.table import Cell, Row
from service.readers.vocabulary import names_species
from solvers.core.errors import InputError, quoted

_STOCK = ("stock", "stockname", "stockid", "stockcode", "fishstock", "species", "commonname")
_EDITION = ("assessmentyear", "assessmentid", "assessmentkey", "assessid")
_PLACE = ("area", "region", "zone", "country", "station", "site", "location", "lake", "river")


@dataclass(frozen=True, kw_only=True)
class StockColumns:
    """The columns that describe each row's stock."""

    names: Sequence[int] = ()
    editions: Sequence[int] = ()
    """What tells apart two of one name, whose rows are never added up."""
    aliases: Sequence[int] = ()
    places: Sequence[int] = ()
    """What `stock` may add to a name, to take only some of its rows."""


def holds_text(rows: Sequence[Row], column: int) -> bool:
    """Return whether most of a column's values are words rather than numbers."""
    cells = [cell for cell in {row.at(column) for row in rows} if not is_missing(cell)]
    return 2 * sum(map(is_text, cells)) > len(cells)


def rows_by(rows: Sequence[Row], *columns: int) -> dict[str, list[Row]]:
    """Return the rows under each value of the columns, in order of appearance."""
    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        name = " ".join(label(row.at(column)) for column in columns).strip()
        # "North", "NORTH" and "North." are one.
        folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        groups.setdefault(spellings.setdefault(folded, name), []).append(row)
    return groups


def stock_columns(headings: list[str], rows: list[Row], repeats: bool) -> StockColumns:
    """Return the columns that name the stock in anyone's table, in which years may repeat."""
    keys = [key(heading) for heading in headings]

    def present(wanted: Sequence[str]) -> list[int]:
        return [keys.index(name) for name in wanted if name in keys]

    def is_label(column: int) -> bool:
        # A numeric `stock` may be a code, or else the stock's size.
        count = len({row.at(column) for row in rows})
        return count == 1 or (repeats and (2 * count <= len(rows) or holds_text(rows, column)))

    species = [c for c, heading in enumerate(headings) if names_species(heading) and is_label(c)]
    codes = [c for c in present(_STOCK) if repeats and is_label(c)]
    names = [c for c in present(_STOCK) if holds_text(rows, c)]
    # "Stock" may hold only an area's code, as in ATN, beside a column of species.
    if not {keys[c] for c in names} - {"stock"}:
        names += [c for c in species if c not in names and holds_text(rows, c)][:1]
    names = names or codes or (species[:1] if repeats else [])
    editions = [c for c in present(_EDITION) if repeats] + [c for c in codes if c not in names]
    return StockColumns(
        names=names,
        editions=editions if names else (),
        aliases=[c for c in species if c not in names] if names else (),
        places=[c for c in present(_PLACE) if repeats or is_label(c)],
    )


def kept_rows(headings: list[str], rows: list[Row], choice: SeriesChoice) -> list[Row]:
    """Return the rows that meet `where`: any value given for a column, in every column given."""
    conditions: dict[tuple[int, bool], list[str]] = {}
    for name, is_kept, value in choice.conditions():
        if (column := column_named(headings, name)) is not None:
            conditions.setdefault((column, is_kept), []).append(value)
    everything = rows
    for (column, is_kept), values in conditions.items():
        present = list(dict.fromkeys(row.at(column) for row in everything))
        cells = {cell for value in values for cell in _spellings(value, present, headings[column])}
        usual = {row.at(column) for row in rows if len(row.cells) == len(headings)}
        # A ragged row may have the value in the wrong column. It is kept, to be judged.
        rows = [
            row
            for row in rows
            if is_kept
            == (
                row.at(column) in cells
                or (row.at(column) not in usual and not cells.isdisjoint(row.cells))
            )
        ]
    if not rows:
        raise InputError("No row meets all of `where` at once. Leave a condition out.", "where")
    return rows


def _spellings(value: str, present: list[Cell], heading: str) -> list[Cell]:
    """Return the cells that `value` stands for, by the strictest test that any passes."""
    exact, size, loose = label(value).casefold(), any_number(value), key(value)
    found = [cell for cell in present if label(cell).casefold() == exact]
    if not found and size is not None:
        found = [cell for cell in present if any_number(cell) == size]
    elif not found and loose:
        found = [cell for cell in present if key(cell) == loose]
    if not found:
        raise InputError(
            f"No row has {quoted(value)} under {quoted(heading)}. Choose from: "
            f"{offers(f'where={heading}', map(label, present), most=60)}.",
            "where",
        )
    return found


def by_stock(
    headings: list[str],
    rows: list[Row],
    choice: SeriesChoice,
    columns: StockColumns,
    read: Callable[[list[Row]], Reading],
) -> Contents:
    """Return the stocks among the rows that `where` keeps. `read` finds the series of one."""
    kept = kept_rows(headings, rows, choice)
    if (named := column_named(headings, choice.stock_column)) is not None:
        columns = StockColumns(names=[named], editions=columns.editions)
    whole = _stocks(kept, len(headings), columns.names, columns.editions, columns.aliases)

    def by_place() -> list[Stock]:
        if not columns.places:
            return whole
        if not columns.names:
            return _stocks(kept, len(headings), columns.places, (), (), strict=False)
        editions = [*columns.editions, *columns.places]
        return _stocks(kept, len(headings), columns.names, editions, columns.aliases)

    def choose(wanted: str | None) -> tuple[Stock, bool]:
        if wanted and not matching(whole, wanted):
            placed = by_place()
            if matching(placed, wanted) or not columns.names:
                return choose_stock(placed, wanted)
        return choose_stock(whole, wanted)

    def every_stock() -> list[Stock]:
        apart = not choice.sum and not choice.series_column
        return placed if apart and len(placed := by_place()) > len(whole) else whole

    return Contents(
        headings=headings,
        rows=rows,
        list_stocks=every_stock,
        choose=choose,
        read=lambda stock: read(stock.members),
    )


def _stocks(
    rows: list[Row],
    width: int,
    names: Sequence[int],
    editions: Sequence[int],
    aliases: Sequence[int],
    strict: bool = True,
) -> list[Stock]:
    stocks = group_stocks(rows, names, editions, aliases) if names else []
    named = [stock for stock in stocks if stock.name]
    nameless = [row for stock in stocks if not stock.name for row in stock.members]
    if nameless and len(named) > 1 and strict:
        raise InputError(
            f"Row {nameless[0].number} names no stock. Name it in every row, or leave such rows "
            f"out with `where`. The stocks are {listing(stock.name for stock in named)}."
        )
    if len(named) < 2:
        only = named[0] if named else Stock(name="")
        only.members = rows
        return [only]
    # A ragged row may have its stock's name in the wrong column. That stock keeps it, to be judged.
    by_name: dict[Cell, Stock] = {stock.name: stock for stock in named}
    strays = [
        (by_name[cell], row)
        for stock in named
        for row in stock.members
        if len(row.cells) != width
        for cell in set(row.cells)
        if by_name.get(cell, stock) is not stock
    ]
    for stock, row in strays:
        stock.members.append(row)
    return named
