"""Flags and footnote marks: in a value's own cell, on its year, or in a column beside it."""

import re
from collections.abc import Iterable, Sequence

from service.readers.cells import any_number, is_missing, is_text, looks_numeric, unmarked, year_of
from service.readers.names import key, label, some
from service.readers.reading import Series
from service.readers.table import Cell
from solvers.core.errors import AnswerWarning, quoted

_HEADING = re.compile(r"\d*(s|(obs|value|data)?(flags?|symbol|status))\d*")
_FLAG = re.compile(r"[A-Z]|[bcdefinprsuz]{1,3}|\*+|(?i:prov|prel|est|rev|final|official).*")
# These say that nothing is the matter.
_ORDINARY = re.compile(r"A|(?i:final|official).*")
# FAO's flags for "not available", beside which it writes 0.
_NO_DATA = {"...", "…", "..", ".", "O", "M", "L", "Q"}
_MOST_NAMED = 40


def heads_flags(heading: Cell) -> bool:
    """Return whether a heading is one that columns of flags have."""
    return _HEADING.fullmatch(key(heading)) is not None


def are_flags(cells: Iterable[Cell]) -> bool:
    """Return whether cells hold flags, and not a fleet's flag state or a stock's status."""
    return all(is_missing(cell) or _FLAG.fullmatch(label(cell)) for cell in set(cells))


def apply_flags(series: Series, flags: Sequence[Cell]) -> None:
    """Give a series a flag for each cell. A 0 that is flagged as not available becomes missing."""
    series.flags = flags
    series.cells = [
        "" if flag in _NO_DATA and any_number(cell) == 0 else cell
        for cell, flag in zip(series.cells, flags, strict=True)
    ]


def flagged_values(series: Series, in_use: list[int]) -> list[AnswerWarning]:
    """Return the warning that names each flagged value and year of a series, the latest first."""
    marked: dict[str, int] = {}
    for place in in_use:
        year, cell = series.years[place], series.cells[place]
        flag = series.flags[place] if series.flags else ""
        if unmarked(year) != year and not is_missing(cell):
            marked[f"the year {quoted(label(year))}"] = year_of(year) or 0
        is_flagged = is_text(flag) and not _ORDINARY.fullmatch(label(flag))
        if is_flagged or (unmarked(cell) != cell and (is_missing(cell) or looks_numeric(cell))):
            written = f"{label(cell)} {label(flag)}".strip() if is_flagged else label(cell)
            row = f"row {series.rows[place].number}{', taken as missing' * is_missing(cell)}"
            marked[f"{quoted(written)} in {year_of(year)} ({row})"] = year_of(year) or 0
    named = some(sorted(marked, key=marked.__getitem__, reverse=True), _MOST_NAMED)
    message = (
        f"{quoted(series.name)} was read without its flags or footnote marks: {named}. "
        "Such figures are often provisional or estimated."
    )
    return [AnswerWarning(code="flagged_values", message=message)] if marked else []
