"""What a layout's adapter finds in a table: series whose cells are not yet numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from service.readers.cells import is_missing
from service.readers.names import listing
from service.readers.stocks import Stock
from service.readers.table import Cell, Row
from service.readers.vocabulary import Role
from solvers.core.errors import AnswerWarning
from solvers.core.lazy import cached_property


@dataclass(eq=False, kw_only=True)
class Series:
    """One quantity over the years. `rows`, `years` and `cells` run in step."""

    name: str
    role: Role
    rows: Sequence[Row]
    years: Sequence[Cell]
    cells: Sequence[Cell]
    column: int = 0
    unit: str = ""
    # Among the series of one role, those of the lowest rank are used unless others are asked for.
    rank: int = 0
    aliases: tuple[str, ...] = ()
    # Given when the series is used in its role.
    caveat: AnswerWarning | None = None
    # For an error: the name of its index, where the file states that outright.
    error_of: str = ""
    # Why it is no index, where its heading alone would not say.
    reason: str = ""
    # The flag of each cell, where another column gives that.
    flags: Sequence[Cell] = ()
    # When in the year its values were taken, where another column gives that.
    fractions: Sequence[float] = ()
    # It is an index only because nothing says what it is.
    is_assumed: bool = False
    # It is the catch, unless its file is known to hold something else.
    is_likely_catch: bool = False

    @cached_property
    def count(self) -> int:
        """How many of its cells hold something."""
        return sum(not is_missing(cell) for cell in self.cells)


@dataclass(kw_only=True)
class Reading:
    """The series of one stock in one table."""

    layout: str
    series: list[Series]
    headings: list[str] = field(default_factory=list)
    # The columns that may tell apart the rows of one year.
    labels: list[int] = field(default_factory=list)
    # The rows of a year are added up even without `sum`.
    adds_up: bool = False
    # Its indices may be of different species, so an assessment must not take them all unasked.
    mixes_species: bool = False
    warnings: list[AnswerWarning] = field(default_factory=list)
    # The columns whose cells, of any stock, may show the decimal mark.
    value_columns: Sequence[int] = ()
    # Refuses a ragged row that shifts any of the given series.
    check_rows: Callable[[list[Series]], list[AnswerWarning]] = lambda _: []


@dataclass(kw_only=True)
class Contents:
    """The stocks in a table, grouped once, and how to read any of them."""

    headings: list[str]
    rows: list[Row]
    list_stocks: Callable[[], list[Stock]]
    # Gives the stock for a request's `stock`, and whether that named it.
    choose: Callable[[str | None], tuple[Stock, bool]]
    read: Callable[[Stock], Reading]

    @cached_property
    def stocks(self) -> list[Stock]:
        """Every stock. A table that names none has one, with no name."""
        return self.list_stocks()


def model_output(name: str, verb: str = "is") -> AnswerWarning:
    """Return the warning that an index is an assessment's estimate."""
    message = (
        f"The index '{name}' {verb} the output of a stock assessment, not an observation. A fit to "
        "it echoes that assessment, and its intervals are too narrow. Prefer a survey or CPUE."
    )
    return AnswerWarning(code="index_is_model_output", message=message)


def indices_assumed(names: Iterable[str]) -> AnswerWarning:
    """Return the warning that series were taken as indices for want of a better guess."""
    message = (
        f"Taken as abundance indices: {listing(names)}. If any is something else, choose with "
        "`index`, `catch` and `effort`."
    )
    return AnswerWarning(code="indices_assumed", message=message)


def landings_only(name: str) -> AnswerWarning:
    """Return the warning that a catch has no discards in it."""
    message = f"The catch is '{name}', which leaves out any fish that were discarded."
    return AnswerWarning(code="landings_only", message=message)
