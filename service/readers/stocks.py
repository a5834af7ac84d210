"""Choosing one stock among those in a file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Generic, TypeVar

from service.readers.names import key, label, listing, words
from service.readers.table import Cell
from solvers.core.errors import InputError, quoted

Member = TypeVar("Member")
_MOST_COMPARED = 2000


@dataclass
class Stock(Generic[Member]):
    name: str
    # What tells apart two of one name, such as the year of the assessment.
    edition: str
    # Every name and code that a request may use for it, alone or together.
    facets: list[str]
    members: list[Member] = field(default_factory=list)

    def is_named_by(self, wanted: str) -> bool:
        """Whether `wanted` is made up of this stock's names and codes, in any order."""
        rest = f" {' '.join(words(wanted))} "
        for facet in sorted(self.facets, key=len, reverse=True):
            rest = rest.replace(f" {' '.join(words(facet))} ", " ", 1)
        return bool(words(wanted)) and not rest.strip()

    def mentions(self, wanted: str) -> bool:
        return f" {' '.join(words(wanted))} " in f" {' '.join(words(self.name))} "


def group_stocks(
    described: Iterable[tuple[Member, tuple[Cell, ...], tuple[Cell, ...], tuple[Cell, ...]]],
) -> list[Stock[Member]]:
    """Gather members (rows or columns), each given with its names, editions and aliases."""
    stocks: dict[tuple[str, ...], Stock[Member]] = {}
    as_written: dict[tuple[Cell, ...], Stock[Member]] = {}
    for member, names, editions, aliases in described:
        cells = names + editions
        if cells not in as_written:
            facets = [label(cell).removesuffix(".0") for cell in cells + aliases if cell != ""]
            stock: Stock[Member] = Stock(_joined(names), _joined(editions), facets)
            as_written[cells] = stocks.setdefault(tuple(label(c).casefold() for c in cells), stock)
        as_written[cells].members.append(member)
    uses = Counter(stock.name for stock in stocks.values())
    for stock in stocks.values():
        if uses[stock.name] > 1 and stock.edition:
            stock.name += f" / {stock.edition}"
    return list(stocks.values())


def _joined(cells: tuple[Cell, ...]) -> str:
    return " / ".join(label(cell) for cell in cells if cell != "")


def matching(stocks: Sequence[Stock[Member]], wanted: str) -> list[Stock[Member]]:
    """The stocks that fit `wanted`, by the strictest test that any passes."""
    wanted_key = "".join(words(wanted))
    return (
        [stock for stock in stocks if stock.name == wanted]
        or [stock for stock in stocks if wanted_key and key(stock.name) == wanted_key]
        or [stock for stock in stocks if stock.is_named_by(wanted)]
        or [stock for stock in stocks if stock.mentions(wanted)]
    )


def choose_stock(stocks: Sequence[Stock[Member]], wanted: str | None) -> tuple[Stock[Member], bool]:
    """The stock to read, and whether `wanted` named it.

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
    if not names:
        return InputError("No stock is named in the file. Leave `stock` out.", "stock")
    nearest = get_close_matches(label(wanted), names[:_MOST_COMPARED], n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return InputError(
        f"Unknown stock {quoted(wanted)}.{hint} Set `stock` to one of: {listing(names)}.", "stock"
    )
