"""Answers, warnings and errors for a person to read. Nothing here is parsed as markup."""

import io
import os
import sys
import textwrap
from collections.abc import Callable, Iterable
from typing import IO, Any
from urllib.parse import unquote

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from schemas.base import Payload
from service.output import charts
from service.output.charts.drawing.text import printable
from service.output.charts.readable import (
    TextColumn,
    as_written,
    blocks,
    single_values,
    spaced_rows,
    worded,
)
from service.output.charts.table import Table
from service.output.charts.words import analysis_title

_WIDTH_OFF_SCREEN = 120
# A digest shows a table whole up to the first number of rows, and otherwise the second.
_MOST_ROWS, _SAMPLED_ROWS = 40, 21
_MOST_BLOCKS = 3
# Text wraps to this; a number never does.
_NARROWEST_TEXT = 30
_GAP = 3
_NARROWEST_HEADING = 14
_DIGITS = 6


def is_screen() -> bool:
    """Return whether stdout is a terminal."""
    return os.isatty(1)


def console(file: IO[str], **settings: Any) -> Console:
    """Return a console that takes no text as markup."""
    return Console(file=file, markup=False, emoji=False, highlight=False, **settings)


def page(write: Callable[[Console], None], on_screen: bool) -> bytes:
    """Return what `write` prints: in the terminal's width, colours and encoding, or else plain."""
    if not on_screen:
        out = console(io.StringIO(), width=_WIDTH_OFF_SCREEN, force_terminal=False)
    else:
        out = console(sys.stdout)
    with out.capture() as captured:
        write(out)
    lines = [line.rstrip() + "\n" for line in captured.get().splitlines()]
    return "".join(lines).encode(out.encoding, errors="replace")


def answer_text(result: charts.Result, view: str | None, on_screen: bool) -> bytes:
    """Return a digest of the answer, or all of one table."""

    def write(out: Console) -> None:
        say(out, analysis_title(result), "bold")
        if result.answer.get("summary"):
            say(out, result["summary"])
        if facts := single_values(result, _DIGITS):
            say(out, "   ".join(f"{name}: {value}" for name, value in facts.items()), "dim")
        tables = charts.tables_by_title(result, view)
        for heading, table in tables.items():
            print_table(out, heading, table, whole=view is not None, of=result)
        if view is None and len(views := charts.table_views(result)) > 1:
            out.print()
            say(out, f"For a whole table, add --view and one of: {', '.join(views)}.", "dim")
        if result["warnings"]:
            out.print()
            print_warnings(out, result["warnings"])

    return page(write, on_screen)


def say(out: Console, text: str, style: str = "") -> None:
    """Print a paragraph."""
    out.print(Text(printable(text), style))


def print_warnings(out: Console, warnings: Iterable[Payload]) -> None:
    """Print each warning after its code."""
    for warning in warnings:
        heading = (f"Warning ({printable(warning['code'])}): ", "yellow")
        line = Text.assemble(heading, printable(warning["message"]))
        out.print(line, soft_wrap=not out.is_terminal)


def print_notice(text: str) -> None:
    """Print one line on stderr."""
    console(sys.stderr).print(Text(printable(text)), soft_wrap=True)


def print_problem(problem: Payload) -> None:
    """Print each fault on stderr, after the field that it is in."""
    out = console(sys.stderr)
    for fault in problem.get("errors") or [{"pointer": "#", "detail": problem["detail"]}]:
        field = unquote(fault["pointer"]).removeprefix("#").removeprefix("/")
        heading = f"Error at {printable(field)}: " if field else "Error: "
        out.print(Text.assemble((heading, "bold red"), printable(fault["detail"])))


def print_table(
    out: Console, title: str, table: Table, whole: bool = True, of: charts.Result | None = None
) -> None:
    """Print a table, in words if it is `of` an answer. Columns that do not fit go on below."""
    count = len(table)
    rows = spaced_rows(count, count if whole else _MOST_ROWS, _SAMPLED_ROWS)
    if len(rows) < count:
        title += f" ({len(rows)} of {count:,} rows)"
    out.print()
    say(out, title if count else f"{title}: none", "bold")
    columns = worded(of, table, rows, _DIGITS) if of else as_written(table, rows, _DIGITS)
    groups = blocks(columns, out.width + _GAP, lambda column: _width(column) + _GAP)
    shown = groups if whole else groups[:_MOST_BLOCKS]
    for place, group in enumerate(shown):
        if place:
            out.print()
        out.print(_grid(group))
    if left_out := sum(len(group) - 1 for group in groups[len(shown) :]):
        say(out, f"… and {left_out:,} more columns, which --format csv has.", "dim")


def _width(column: TextColumn) -> int:
    longest = max(map(cell_len, [*_heading_lines(column), *column.cells]))
    return min(longest, _NARROWEST_TEXT) if column.is_text else longest


def _heading_lines(column: TextColumn) -> list[str]:
    room = max(_NARROWEST_HEADING, *map(cell_len, column.cells))
    return textwrap.wrap(column.heading, room, break_long_words=False)


def _grid(columns: list[TextColumn]) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="cyan")
    for column in columns:
        grid.add_column(
            Text("\n".join(_heading_lines(column))),
            justify="left" if column.is_text else "right",
            no_wrap=not column.is_text or _width(column) < _NARROWEST_TEXT,
            overflow="fold",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    return grid
