"""A report's tables, cut to the width of a printed page."""

from service.output.charts.readable import TextColumn, as_written, blocks, spaced_rows, worded
from service.output.charts.result import Result
from service.output.charts.table import Table
from service.output.report.markup import Html, joined, tag

DIGITS = 4
# Inputs are shown as they were given.
_INPUT_DIGITS = 12
# A table is whole up to the first number of rows, about three pages, and else has the second.
_MOST_ROWS, _SAMPLED_ROWS = 160, 41
_MOST_BLOCKS = 6
# In characters: a printed line, the least that long text wraps to, and the gap between columns.
_LINE, _WRAPPED, _GAP = 108, 21, 2
# One row of more columns than this reads better down the page.
_WIDEST_SINGLE_ROW = 6


def answer_table(result: Result, title: str, table: Table, view: str) -> Html:
    """Return one of the answer's tables, with a note of where to find all that is left out."""
    # A sample of named rows would drop stocks or parameters, not thin a series.
    is_named = any(name in table.columns for name in ("stock", "name", "parameter"))
    rows = spaced_rows(len(table), len(table) if is_named else _MOST_ROWS, _SAMPLED_ROWS)
    columns = worded(result, table, rows, DIGITS)
    if len(table) == 1 and len(columns) > _WIDEST_SINGLE_ROW:
        columns = [
            TextColumn("Quantity", [column.heading for column in columns], is_text=True),
            TextColumn("Value", [column.cells[0] for column in columns], is_text=False),
        ]
    groups = blocks(columns, _LINE, _width)
    cuts = [f"{len(rows)} of {len(table):,} rows are shown."] if len(rows) < len(table) else []
    if left_out := sum(len(group) - 1 for group in groups[_MOST_BLOCKS:]):
        cuts.append(f"{left_out:,} more columns are left out.")
    note = tag("p", " ".join(cuts), f" The CSV of the view {view} has them all.", class_="note")
    return joined([_grids(title, groups[:_MOST_BLOCKS]), note if cuts else ""])


def input_table(title: str, table: Table) -> Html:
    """Return a table of inputs whole, under its own headings."""
    columns = as_written(table, range(len(table)), _INPUT_DIGITS)
    return _grids(title, blocks(columns, _LINE, _width))


def _width(column: TextColumn) -> int:
    """Return the characters that it needs. Headings, long text and intervals wrap."""
    longest = max(map(len, column.cells))
    word = max(map(len, column.heading.split()), default=0)
    return min(max(longest, word), _WRAPPED) + _GAP


def _grids(title: str, groups: list[list[TextColumn]]) -> Html:
    if not groups:
        return tag("p", tag("b", f"{title}: "), "none.")
    return joined(
        _grid(f"{title}, continued" if place else title, group)
        for place, group in enumerate(groups)
    )


def _grid(title: str, columns: list[TextColumn]) -> Html:
    kinds = ["text" if column.is_text else "" for column in columns]
    headings = (
        tag("th", column.heading, scope="col", class_=kind)
        for column, kind in zip(columns, kinds, strict=True)
    )
    rows = (
        tag("tr", *(tag("td", cell, class_=kind) for cell, kind in zip(row, kinds, strict=True)))
        for row in zip(*(column.cells for column in columns), strict=True)
        if len(row) == 1 or any(row[1:])
    )
    parts = tag("caption", title), tag("thead", tag("tr", *headings)), tag("tbody", *rows)
    is_short = len(columns[0].cells) <= _SAMPLED_ROWS // 2
    return tag("div", tag("table", *parts), class_="table short" if is_short else "table")
