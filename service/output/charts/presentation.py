"""What a module in analyses/ declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from service.output.charts.drawing.figure import Figure
from service.output.charts.result import Result
from service.output.charts.table import Table

Shown = TypeVar("Shown", covariant=True)


@dataclass(frozen=True)
class View(Generic[Shown]):
    """One chart or table that an analysis offers."""

    title: str
    build: Callable[[Result], Shown]
    # True for the answers that have this view, and the same in words.
    applies: Callable[[Result], object] = lambda _: True
    needs: str = ""
    # Whether the chart named "overview" holds all of this one, so that a report need not.
    in_overview: bool = False


@dataclass(frozen=True)
class Presentation:
    """The first view that applies to an answer is its default, and one always must."""

    charts: Mapping[str, View[Figure]]
    tables: Mapping[str, View[Table]]
    # The tables to print at a terminal, if not just the default.
    digest: tuple[str, ...] = ()
    # The answer's fields that say how far to trust it. They end each row of a CSV.
    verdict: tuple[str, ...] = ()
