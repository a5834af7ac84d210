"""Totals among the amounts that are to be added up, known by their labels or by their values."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from service.readers.names import some
from service.readers.sums import MOST_IN_RUNS, ROUNDING, Values, half_digit, parts_of
from solvers.core.errors import AnswerWarning, quoted

# For each year, the amount under each label.
Amounts = Sequence[Mapping[str, float]]

_TOTAL = re.compile(
    r"(grand |sub-?)?totals?\b.*|.* total|world|(eu|eea|ea)\d*(_\d{4})?|european union\b.*",
    re.IGNORECASE,
)
_PERHAPS_TOTAL = re.compile(r"all\b.*|sum|annual|combined", re.IGNORECASE)
# A published total is rounded, so it may fall this far short of its parts.
_SHORTFALL = 0.99
# A column with more labels than these numbers its rows.
_MOST_LABELS = 5_000
# Parts in fixed shares, such as 1, 2 and 3, add up in every year if they do in one.
_SHARES_VARY = 4 * ROUNDING


def find_totals(amounts: Amounts) -> tuple[list[str], dict[str, list[str]]]:
    """Return the labels that are evidently totals, and those that may be, with their parts."""
    evident, possible = _by_label(amounts), {}
    names = list(dict.fromkeys(name for year in amounts for name, size in year.items() if size))
    if evident or not 1 < len(names) <= _MOST_LABELS:
        return evident, {}
    table = np.array([[year.get(name, np.nan) for year in amounts] for name in names])
    with np.errstate(all="ignore"):
        for whole, parts in _by_value(table):
            is_of_all = len(parts) == len(names) - 1
            shares_vary = _shares_vary(table[parts], table[whole])
            if is_of_all and shares_vary:
                evident.append(names[whole])
            elif is_of_all or shares_vary:
                possible[names[whole]] = [names[part] for part in parts]
    return evident, possible


def possible_total(name: str, parts: list[str], remedy: str) -> AnswerWarning:
    """Return the warning that one of the amounts added equals the sum of others."""
    message = (
        f"{quoted(name)} looks like the total of {some(map(quoted, parts))}. If it is, the sum "
        f"counts the same amounts twice: {remedy}."
    )
    return AnswerWarning(code="possible_total", message=message)


def _by_label(amounts: Amounts) -> list[str]:
    covers: dict[str, bool] = {}
    for year in amounts:
        largest_part: dict[str, float] = {}
        for name, amount in year.items():
            # 27.4.a lies within 27.4, and that within 27.
            for mark in re.finditer(r"[._]", name if name[:1].isdigit() else ""):
                parent = name[: mark.start()]
                largest_part[parent] = max(largest_part.get(parent, 0), amount)
        everything = sum(year.values())
        for name, amount in year.items():
            rest = everything - amount
            if rest and amount and _TOTAL.fullmatch(name):
                covers[name] = True
            elif parts := rest if _PERHAPS_TOTAL.fullmatch(name) else largest_part.get(name):
                covers[name] = covers.get(name, True) and amount >= _SHORTFALL * parts
    return [name for name, is_total in covers.items() if is_total]


def _by_value(table: Values) -> Iterator[tuple[int, list[int]]]:
    """Yield each row that is the sum of others, with those. Of many, only the largest is tried."""
    largest_first = [int(row) for row in np.argsort(-np.nanmean(table, axis=1), kind="stable")]
    # A total that is found is no part of another, so a copy is named once.
    rest = table.copy()
    for whole in largest_first[: 1 if len(table) > MOST_IN_RUNS else None]:
        rest[whole] = np.nan
        # The total and its parts are each rounded, which matters where they are small.
        slack = min(2 * half_digit(table[whole]), 2 * ROUNDING * float(np.nanmean(table[whole])))
        if parts := parts_of(table[whole], rest, slack):
            yield whole, parts
        else:
            rest[whole] = table[whole]


def _shares_vary(parts: Values, whole: Values) -> bool:
    shares = np.nan_to_num(parts[:, whole > 0]) / whole[whole > 0]
    return bool(np.ptp(shares, axis=1).max() > _SHARES_VARY)
