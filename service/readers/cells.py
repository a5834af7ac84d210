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

# A status flag or a footnote. Letters that could be a unit, a multiplier or a slip for a digit
# (k, m, t, g, l, o) are left out.
_MARK = re.compile(
    r"(?P<value>.*?[\d:.]) ?(?P<mark>[*†‡§#]{1,3}|[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠᵖʳ⁽⁾]{1,4}|(?!bn)[a-finprsuvz]{1,3}"
    r"|[AEFIPRX]|[a-z]\)|(?i:prov|prel|est|rev)[a-z]{0,8}\.?"
    r"|[(\[](?:\d\d?|\*+|(?![kmtKMT][)\]])[A-Za-z]|(?i:prov|prel|est|rev)[a-z]{0,8}\.?)[)\]])"
)
# Stands in a workbook's cell, with its address, for a formula that was never calculated.
UNSAVED_FORMULA = "formula in "

_YEAR = r"(?P<year>[12]\d{3})"
_MONTH = r"(?i:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_CLOCK = r"(?:[T ]\d\d?:\d\d.*)?"
_SEASON = re.compile(rf"(?:FY ?)?{_YEAR} ?[-/_] ?(?P<end>\d{{4}}|\d\d?)\*?")
_SHORT_SEASON = re.compile(r"(?P<year>\d\d)[-/](?P<end>\d\d)")
# A year of two digits below this is of the 2000s.
_CENTURY_PIVOT = 40
_PERIODS = {
    "quarter": rf"{_YEAR}[-_/ ]?[QqTK][1-4]|[Qq][1-4][-_/ ]?[12]\d{{3}}",
    "half-year": rf"{_YEAR}[-_ ]?[SH][12]",
    "month": rf"{_YEAR}(?:[-_ ]?M|[-/])(?:0?[1-9]|1[0-2])(?:-01)?|(?:19|20)\d\d(?:0[1-9]|1[0-2])"
    rf"|(?:{_MONTH}[- ]?|\d\d?/)[12]\d{{3}}|[12]\d{{3}}[- ]{_MONTH}",
}
_YEAR_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:FY ?|\[|X)?{_YEAR}(?:[.,]\d+|\]| ?\*+| ?\(\w+\.?\)|年)?",
        rf"{_YEAR}[-/.](?:0?[1-9]|1[0-2])(?:[-/.]\d\d?{_CLOCK})?",
        rf"{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d(?:T\d+Z?)?",
        rf"(?:\d\d?[-/.] ?){{1,2}}{_YEAR}{_CLOCK}",
        rf"(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?{_YEAR}{_CLOCK}",
        r"(?P<year>[12][,. ']\d{3})",
        r"(?P<year>[12](?:[, ']\d{3}(?=\.)|[. ']\d{3}(?=,)))[.,]\d+",
        r"(?P<year>\d{1,3})(?:\.0)?",
    )
]


def unmarked(cell: Cell) -> Cell:
    """Return a cell without its flag or footnote mark: "23" for "23 p"."""
    if isinstance(cell, float) or cell[-1:].isdecimal() or len(cell) > _LONGEST_VALUE:
        return cell
    found = _MARK.fullmatch(cell)
    if found is None:
        return cell
    # ICES writes "0 c" for a catch that is confidential, and so not known.
    return ":" if (found["value"], found["mark"]) == ("0", "c") else found["value"]


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank or a usual sign for no data, with or without a flag."""
    if isinstance(cell, float):
        return False
    return cell.lower() in _MISSING or (cell[0] in ":.0" and unmarked(cell) in _MISSING)


def number(cell: Cell, decimal: str) -> float | None:
    """Return the finite number in a cell, given its decimal mark: "point" or "comma"."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else cell.translate(_PLAIN)
        if len(text) > _LONGEST_VALUE or not _NUMBER[decimal].fullmatch(text):
            return None
        cell = float(text.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def any_number(cell: Cell) -> float | None:
    """Return the number in a cell under either decimal mark, for judging what a column holds."""
    value = number(cell, "point")
    return number(cell, "comma") if value is None else value


def marked_number(cell: Cell) -> float | None:
    """Return the number in a cell under either decimal mark, whatever flag it has."""
    return any_number(unmarked(cell))


def is_unsaved(cell: Cell) -> bool:
    """Return whether a cell is a formula with no saved value."""
    return isinstance(cell, str) and cell.startswith(UNSAVED_FORMULA)


def looks_numeric(cell: Cell) -> bool:
    """Return whether a cell is a number, or was meant as one, as "<5" and "12 kg" were."""
    if isinstance(cell, float) or is_unsaved(cell):
        return True
    return cell.lstrip("<>~≈+-−.,")[:1].isdecimal() and not is_missing(cell)


def is_text(cell: Cell) -> bool:
    """Return whether a cell holds something other than a number."""
    return not is_missing(cell) and any_number(cell) is None


def is_season(cell: Cell) -> bool:
    """Return whether the cell names two successive years, as 1998/99 and 98/99 do."""
    text = cell.translate(_PLAIN) if isinstance(cell, str) else ""
    found = _SEASON.fullmatch(text) or _SHORT_SEASON.fullmatch(text)
    return bool(found and f"{int(found['year']) + 1:02}".endswith(found["end"]))


def period_of(cell: Cell) -> str:
    """Return "month", "quarter" or "half-year" for a cell that names one, and else ""."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(unmarked(cell))
    return next((kind for kind, form in _PERIODS.items() if re.fullmatch(form, text)), "")


def fraction_of(cell: Cell) -> float:
    """Return the part of the year gone at a decimal time: 0.25 for 1995.25, and 0 for a date."""
    year = year_of(cell)
    times = (number(unmarked(cell), mark) for mark in _NUMBER)
    return next((round(time % 1, 9) for time in times if time and int(time) == year), 0.0)


def year_of(cell: Cell) -> int | None:
    """Return the year of a number or a date, or the first year of a season."""
    if isinstance(cell, float):
        if cell >= 150_000 and period_of(cell):
            return int(cell) // 100
        return int(cell) if 1000 <= cell < 3000 or (0 <= cell < 1000 and cell % 1 == 0) else None
    return _year_in_text(cell) if len(cell) <= _LONGEST_VALUE else None


def is_calendar_year(cell: Cell) -> bool:
    """Return whether a cell is a year by itself. The 1, 2, 3 of a simulation need a heading."""
    return 1500 <= (year_of(cell) or 0) <= 2200


@lru_cache(maxsize=4096)
def _year_in_text(text: str) -> int | None:
    text = text.translate(_PLAIN)
    if (bare := unmarked(text)) != text and is_calendar_year(bare):
        return year_of(bare)
    if _SHORT_SEASON.fullmatch(text) and is_season(text):
        return int(text[:2]) + (2000 if int(text[:2]) < _CENTURY_PIVOT else 1900)
    if is_season(text):
        return int(text.removeprefix("FY").lstrip()[:4])
    for form in _YEAR_FORMS:
        if found := form.fullmatch(text):
            return int(re.sub(r"\D", "", found["year"]))
    if period_of(text) and (found := re.search(r"[12]\d{3}", text)):
        return int(found[0])
    in_exponent_form = any_number(text) if "e" in text.lower() else None
    return None if in_exponent_form is None else year_of(in_exponent_form)
