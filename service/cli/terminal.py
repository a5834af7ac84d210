"""Answers, warnings and errors for a person to read. Nothing here is parsed as markup."""

import io
import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from typing import IO, Any
from urllib.parse import unquote

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from schemas.answer import Answer
from schemas.base import Payload
from service.output import charts
from service.output.charts.drawing.text import printable
from service.output.charts.table import Table

_WIDTH_OFF_SCREEN = 120
# A digest shows a table whole up to the first number of rows, and otherwise the second.
_MOST_ROWS, _SAMPLED_ROWS = 40, 21
_MOST_BLOCKS = 3
# Text wraps to this; a number never does.
_NARROWEST_TEXT = 30
_GAP = 3
_TABLE_DIGITS = 6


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
        title = ": ".join(filter(None, [result.analysis, result.subject]))
        say(out, title[0].upper() + title[1:], "bold")
        if result.answer.get("summary"):
            say(out, result["summary"])
        if facts := _facts(result.answer):
            say(out, facts, "dim")
        tables = charts.tables_by_title(result, view)
        for heading, table in tables.items():
            print_table(out, heading, table, whole=view is not None)
        if view is None and len(views := charts.table_views(result)) > 1:
            out.print()
            say(out, f"For a whole table, add --view and one of: {', '.join(views)}.", "dim")
        if result["warnings"]:
            out.print()
            print_warnings(out, result["warnings"])

    return page(write, on_screen)


def _facts(answer: Payload) -> str:
    """Return the answer's single values, such as its status, on one line."""
    said = {*(field.name for field in fields(Answer)), "summary"}
    return "   ".join(
        f"{name}: {_cell(value)}"
        for name, value in answer.items()
        if name not in said and isinstance(value, str | int | float)
    )


def say(out: Console, text: str, style: str = "") -> None:
    """Print a paragraph."""
    out.print(Text(printable(text), style))


def print_warnings(out: Console, warnings: Iterable[Payload]) -> None:
    """Print each warning after its code."""
    for warning in warnings:
        heading = (f"Warning ({printable(warning['code'])}): ", "yellow")
        line = Text.assemble(heading, printable(warning["message"]))
        out.print(line, soft_wrap=not out.is_terminal)


def print_problem(problem: Payload) -> None:
    """Print each fault on stderr, after the field that it is in."""
    out = console(sys.stderr)
    for fault in problem.get("errors") or [{"pointer": "#", "detail": problem["detail"]}]:
        field = unquote(fault["pointer"]).removeprefix("#").removeprefix("/")
        heading = f"Error at {printable(field)}: " if field else "Error: "
        out.print(Text.assemble((heading, "bold red"), printable(fault["detail"])))


def print_table(out: Console, title: str, table: Table, whole: bool = True) -> None:
    """Print a table. Columns that do not fit go on below, after the first column again."""
    count = len(table)
    rows: Sequence[int] = range(count)
    if count > _MOST_ROWS and not whole:
        rows = [round(row * (count - 1) / (_SAMPLED_ROWS - 1)) for row in range(_SAMPLED_ROWS)]
        title += f" ({len(rows)} of {count:,} rows)"
    out.print()
    say(out, title if count else f"{title}: none", "bold")
    columns = [_Column(name, [cells[row] for row in rows]) for name, cells in table.columns.items()]
    blocks = _blocks([column for column in columns if any(column.cells)], out.width)
    shown = blocks if whole else blocks[:_MOST_BLOCKS]
    for place, block in enumerate(shown):
        if place:
            out.print()
        out.print(_grid(block))
    if left_out := sum(len(block) - 1 for block in blocks[len(shown) :]):
        say(out, f"… and {left_out:,} more columns, which --format csv has.", "dim")


class _Column:
    def __init__(self, heading: str, values: list[Any]) -> None:
        self.heading = printable(heading)
        self.cells = [_cell(value) for value in values]
        self.is_text = any(isinstance(value, str | bool) for value in values)
        longest = max(map(cell_len, [self.heading, *self.cells]))
        self.wraps = longest > _NARROWEST_TEXT
        self.width = min(longest, _NARROWEST_TEXT) + _GAP


def _blocks(columns: list[_Column], width: int) -> list[list[_Column]]:
    blocks = [columns[:2]] if columns else []
    for column in columns[2:]:
        if sum(other.width for other in blocks[-1]) + column.width > width + _GAP:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def _grid(columns: list[_Column]) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="cyan")
    for column in columns:
        grid.add_column(
            Text(column.heading),
            justify="left" if column.is_text else "right",
            no_wrap=not column.wraps,
            overflow="fold",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    return grid


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _digits(value) if math.isfinite(value) else ""
    return "" if value is None else printable(str(value))


def _digits(value: float) -> str:
    """Return a number for a table, which unlike a sentence keeps all of its whole digits."""
    if 10 ** (_TABLE_DIGITS - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{_TABLE_DIGITS}g}"
