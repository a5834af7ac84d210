"""What one cell holds: a number, a year, text or nothing."""

import math
import re
from functools import lru_cache

from service.readers.table import Cell

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing"}
    | {"no data", "-", "--", "–", "—", ".", "..", "...", "…", ":", "?"}
)
_LONGEST_VALUE = 60
# Full-width forms, the minus sign, and the spaces and apostrophes that group digits.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–\u00a0\u202f\u2009’", "--   '"
)


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+"
    if "," in grouping:
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # The Indian way: 12,34,567.
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_NUMBER = {"point": _number_pattern(".", ", '"), "comma": _number_pattern(",", ". '")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}

_YEAR = r"(?P<year>[12]\d{3})"
_MONTH = r"(?i:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CLOCK = r"(?:[T ]\d\d?:\d\d.*)?"
_SEASON = re.compile(rf"(?:FY ?)?{_YEAR} ?[-/_] ?(?P<end>\d{{4}}|\d\d?)\*?")
_YEAR_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:FY ?|\[|X)?{_YEAR}(?:[.,]\d+|\]| ?\*+| ?\(\w+\.?\)|年)?",
        rf"{_YEAR}[-/.](?:0?[1-9]|1[0-2])(?:[-/.]\d\d?{_CLOCK})?",
        rf"{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d(?:T\d+Z?)?",
        rf"(?:\d\d?[-/.] ?){{1,2}}{_YEAR}{_CLOCK}",
        rf"(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?{_YEAR}{_CLOCK}",
        r"(?P<year>[12][,. ']\d{3})",
        r"(?P<year>\d{1,3})(?:\.0)?",
    )
]


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def number(cell: Cell, decimal: str) -> float | None:
    """The finite number in a cell, given its decimal mark: "point" or "comma"."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else cell.translate(_PLAIN)
        if len(text) > _LONGEST_VALUE or not _NUMBER[decimal].fullmatch(text):
            return None
        cell = float(text.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def any_number(cell: Cell) -> float | None:
    """The number in a cell under either decimal mark, for judging what a column holds."""
    value = number(cell, "point")
    return number(cell, "comma") if value is None else value


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and any_number(cell) is None


def is_season(cell: Cell) -> bool:
    """Whether the cell names two successive years, as 1998/99 does."""
    found = isinstance(cell, str) and _SEASON.fullmatch(cell.translate(_PLAIN))
    return bool(found and str(int(found["year"]) + 1).endswith(found["end"]))


def year_of(cell: Cell) -> int | None:
    """The year of a number or a date, or the first year of a season."""
    if isinstance(cell, float):
        return int(cell) if 1000 <= cell < 3000 or (0 <= cell < 1000 and cell % 1 == 0) else None
    return _year_in_text(cell) if len(cell) <= _LONGEST_VALUE else None


def is_calendar_year(cell: Cell) -> bool:
    """Unlike the years 1, 2, 3 of a simulation, which need a heading to be known as years."""
    return 1500 <= (year_of(cell) or 0) <= 2200


@lru_cache(maxsize=4096)
def _year_in_text(text: str) -> int | None:
    text = text.translate(_PLAIN)
    if is_season(text):
        return int(text.removeprefix("FY").lstrip()[:4])
    for form in _YEAR_FORMS:
        if found := form.fullmatch(text):
            return int(re.sub(r"\D", "", found["year"]))
    in_exponent_form = any_number(text) if "e" in text.lower() else None
    return None if in_exponent_form is None else year_of(in_exponent_form)
