"""Choosing one stock among those in a file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from service.readers.names import key, label, listing, words
from service.readers.table import Cell, Row
from solvers.core.errors import InputError, quoted

_MOST_COMPARED = 2000


@dataclass(eq=False, kw_only=True)
class Stock:
    """One stock of a table, with its rows."""

    name: str
    # What tells apart two of one name, such as the year of the assessment.
    edition: str = ""
    # Every name and code that a request may use for it, alone or together.
    facets: list[str] = field(default_factory=list)
    members: list[Row] = field(default_factory=list)

    def is_named_by(self, wanted: str) -> bool:
        """Return whether `wanted` is made up of this stock's names and codes, in any order."""
        rest = f" {' '.join(words(wanted))} "
        for facet in sorted(self.facets, key=len, reverse=True):
            rest = rest.replace(f" {' '.join(words(facet))} ", " ", 1)
        return bool(words(wanted)) and not rest.strip()

    def has_words(self, wanted: str) -> bool:
        """Return whether each word of `wanted` is in one of this stock's names and codes."""
        return bool(words(wanted)) and set(words(wanted)) <= set(words(" ".join(self.facets)))

    def mentions(self, wanted: str) -> bool:
        """Return whether `wanted` is a run of words in this stock's name."""
        return f" {' '.join(words(wanted))} " in f" {' '.join(words(self.name))} "


def group_stocks(
    rows: Iterable[Row], names: Sequence[int], editions: Sequence[int], aliases: Sequence[int]
) -> list[Stock]:
    """Return the rows gathered into stocks, which the given columns describe."""
    stocks: dict[tuple[str, ...], Stock] = {}
    as_written: dict[tuple[Cell, ...], Stock] = {}
    telling = [*names, *editions]
    for row in rows:
        cells = tuple(map(row.at, telling))
        if cells not in as_written:
            described = (*cells, *map(row.at, aliases))
            stock = Stock(
                name=_joined(cells[: len(names)]),
                edition=_joined(cells[len(names) :]),
                facets=[label(cell).removesuffix(".0") for cell in described if cell != ""],
            )
            as_written[cells] = stocks.setdefault(tuple(label(c).casefold() for c in cells), stock)
        as_written[cells].members.append(row)
    uses = Counter(stock.name for stock in stocks.values())
    for stock in stocks.values():
        if stock.name and uses[stock.name] > 1 and stock.edition:
            stock.name += f" / {stock.edition}"
    return list(stocks.values())


def _joined(cells: tuple[Cell, ...]) -> str:
    return " / ".join(label(cell) for cell in cells if cell != "")


def matching(stocks: Sequence[Stock], wanted: str) -> list[Stock]:
    """Return the stocks that fit `wanted`, by the strictest test that any passes."""
    wanted_key = "".join(words(wanted))
    return (
        [stock for stock in stocks if stock.name == wanted]
        or [stock for stock in stocks if wanted_key and key(stock.name) == wanted_key]
        or [stock for stock in stocks if stock.is_named_by(wanted)]
        or [stock for stock in stocks if stock.name and stock.mentions(wanted)]
        or [stock for stock in stocks if stock.has_words(wanted)]
    )


def choose_stock(stocks: Sequence[Stock], wanted: str | None) -> tuple[Stock, bool]:
    """Return the stock to read, and whether `wanted` named it.

    A lone stock is read whatever its name, because `wanted` may be meant for another file.
    """
    found = matching(stocks, wanted) if wanted else []
    if len(found) == 1 or len(stocks) == 1:
        return (found or stocks)[0], bool(found)
    if wanted and not found:
        raise unknown_stock(wanted, [stock.name for stock in stocks])
    problem = f"{quoted(wanted)} fits {len(found):,}" if wanted else f"The file has {len(stocks):,}"
    names = listing(stock.name for stock in found or stocks)
    raise InputError(f"{problem} stocks. Set `stock` to one of: {names}.", "stock")


def unknown_stock(wanted: str, names: list[str]) -> InputError:
    """Return the error that lists the stocks that there are."""
    if not names:
        return InputError(
            "No stock is named in the file. Leave `stock` out, or give the heading of the stocks "
            "as `stock_column`.",
            "stock",
        )
    nearest = get_close_matches(label(wanted), names[:_MOST_COMPARED], n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(
        f"Unknown stock {quoted(wanted)}.{hint} Set `stock` to one of: {listing(names)}.", "stock"
    )
