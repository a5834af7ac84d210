"""What a layout's adapter finds in a table: series whose cells are not yet numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from service.readers.cells import is_missing
from service.readers.names import listing
from service.readers.table import Cell, Row
from service.readers.vocabulary import Role
from solvers.core.errors import AnswerWarning
from solvers.core.lazy import cached_property


@dataclass(eq=False)
class Series:
    """`rows`, `years` and `cells` run in step."""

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

    @cached_property
    def count(self) -> int:
        return sum(not is_missing(cell) for cell in self.cells)


@dataclass
class Reading:
    layout: str
    series: list[Series]
    stock: str | None = None
    # Whether `stock` is the one that the request named.
    stock_was_chosen: bool = False
    # Its indices may be of different species, so an assessment must not take them all unasked.
    mixes_species: bool = False
    warnings: list[AnswerWarning] = field(default_factory=list)
    # The values of every stock in the file, which may show its decimal mark.
    all_values: Iterable[Cell] = ()
    # Refuses a ragged row that shifts any of the given series.
    check_rows: Callable[[list[Series]], list[AnswerWarning]] = lambda _: []


def model_output(name: str, verb: str = "is") -> AnswerWarning:
    return AnswerWarning(
        "index_is_model_output",
        f"The index '{name}' {verb} the output of a stock assessment, not an observation. A fit to "
        "it echoes that assessment, and its intervals are too narrow. Prefer a survey or CPUE.",
    )


def indices_assumed(names: Iterable[str]) -> AnswerWarning:
    return AnswerWarning(
        "indices_assumed",
        f"Taken as abundance indices: {listing(names)}. If any is something else, choose with "
        "`index` and `catch`.",
    )


def landings_only(name: str) -> AnswerWarning:
    return AnswerWarning(
        "landings_only", f"The catch is '{name}', which leaves out any fish that were discarded."
    )
