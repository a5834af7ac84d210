"""What a column's values show that it is, whatever its heading: the reasons for being no index."""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations

import numpy as np

from service.readers.cells import marked_number, year_of
from service.readers.names import key
from service.readers.reading import Series
from service.readers.sums import MOST_COMBINED, YEARS_FOR_A_SUM, Values, equal, half_digit, parts_of
from service.readers.vocabulary import Role
from solvers.core.context import current_context
from solvers.core.errors import quoted

# Fewer years than these fit a proportion, with its free factor, by chance.
_YEARS_FOR_A_PROPORTION = 5
# A proportion counts only if the series themselves vary this many times more than their ratio.
_COPY_CONTRAST = 20
# Prices vary less than catches, so a value in money follows the catch, if more loosely.
_MONEY_CONTRAST = 5
_MOST_COPIES_SOUGHT = 120


def set_aside_non_indices(everything: list[Series], stated: Role) -> None:
    """Mark as something else each would-be index of one table whose values show that it is.

    `stated` is what the file is known to hold. A heading that names an index is believed,
    unless the values leave no doubt.
    """
    numbers = {series: _by_year(series) for series in everything[:_MOST_COPIES_SOUGHT]}
    years = sorted({year for values in numbers.values() for year in values})
    table = {
        series: np.array([values.get(year, np.nan) for year in years])
        for series, values in numbers.items()
        if values and series.role is not Role.ERROR
    }
    doubted = [series for series in table if series.role in (Role.UNKNOWN, Role.INDEX)]
    unknown = [series for series in doubted if series.role is Role.UNKNOWN]

    def set_aside(findings: Iterator[tuple[Series, str]]) -> None:
        for series, reason in findings:
            if series.role in (Role.UNKNOWN, Role.INDEX):
                series.role, series.reason = Role.OTHER, reason

    with np.errstate(all="ignore"):
        few = dict(list(table.items())[:MOST_COMBINED])
        if unknown:
            set_aside(_parts(few, unknown))
            set_aside(_shares(few, unknown))
            set_aside(_efforts(few, unknown))
        set_aside(_alone(doubted, numbers, unknown if stated is Role.UNKNOWN else []))
        set_aside(_copies(table, doubted))


def _by_year(series: Series) -> dict[int, float]:
    """Return the numbers by year, or none if years repeat."""
    pairs = zip(map(year_of, series.years), map(marked_number, series.cells), strict=True)
    known = [(year, value) for year, value in pairs if year is not None and value is not None]
    return by_year if len(by_year := dict(known)) == len(known) else {}


def _alone(
    doubted: list[Series], numbers: dict[Series, dict[int, float]], unnamed: list[Series]
) -> Iterator[tuple[Series, str]]:
    for series in doubted:
        values = list(numbers[series].values())
        steps = {later - earlier for earlier, later in pairwise(values)}
        is_long = len(values) >= _YEARS_FOR_A_PROPORTION
        # pandas heads its row numbers "index".
        may_count = (series in unnamed and is_long) or key(series.name) == "index"
        if len(values) >= YEARS_FOR_A_SUM and may_count and steps == {1} and values[0] in (0, 1):
            yield series, "it numbers the rows"
        elif len(values) > 1 and all(
            y > 1000 and abs(v - y) <= 2 for y, v in numbers[series].items()
        ):
            yield series, "it holds times"
        elif len({value for value in values if value < 0}) > 1:
            yield series, "it has negative values"
        elif series in unnamed and is_long and steps == {0}:
            yield series, "it never changes"
        elif series in unnamed and _is_code(values):
            yield series, "it looks like a code"


def _is_code(values: list[float]) -> bool:
    """Return whether a few whole numbers recur throughout, as those of gears or areas do."""
    distinct = set(values)
    return len(distinct) <= min(4, len(values) / 4) and all(v.is_integer() for v in distinct)


def _parts(table: dict[Series, Values], unknown: list[Series]) -> Iterator[tuple[Series, str]]:
    """Yield series that add up to another, or to 1 or 100."""
    pool = [s for s in table if s.role is not Role.INDEX and not s.reason]

    def adding_up_to(total: Values, among: list[Series]) -> list[Series]:
        rows = parts_of(total, np.array([table[s] for s in among])) if len(among) > 1 else []
        return [among[row] for row in rows] if len(rows) > 1 else []

    for whole, values in table.items():
        group = adding_up_to(values, [series for series in pool if series is not whole])
        yield from ((s, f"it is a part of {quoted(whole.name)}") for s in group if s in unknown)
        if whole in unknown and any(series.role is Role.CATCH for series in group):
            yield whole, "it is a sum of catches"
    for size in (1, 100) if pool else ():
        group = adding_up_to(np.full_like(table[pool[0]], size), pool)
        yield from ((series, "it is a share") for series in group if series in unknown)


def _shares(table: dict[Series, Values], unknown: list[Series]) -> Iterator[tuple[Series, str]]:
    """Yield a series that is one series as a share of another, and that part too."""
    slack = {series: half_digit(values) for series, values in table.items()}
    varying = {series: values for series, values in table.items() if np.nanstd(values) > 0}
    for part, whole in permutations(table, 2):
        ratio = table[part] / table[whole]
        # A catch over an effort or a biomass is a rate, and no share.
        if part.role is Role.CATCH or whole.role is Role.OTHER or np.any(ratio > 1):
            continue
        for share, values in varying.items():
            if share in (part, whole):
                continue
            is_percentage = equal(values, 100 * ratio, slack[share])
            is_stated = whole.role is Role.CATCH or share.role is Role.OTHER
            if is_percentage or (is_stated and equal(values, ratio, slack[share])):
                reasons = {share: "it is a share", part: f"it is a part of {quoted(whole.name)}"}
                yield from ((s, reason) for s, reason in reasons.items() if s in unknown)


def _efforts(table: dict[Series, Values], unknown: list[Series]) -> Iterator[tuple[Series, str]]:
    """Yield series whose product is the catch. One is the effort, but values cannot say which."""
    for catch in (series for series in table if series.role is Role.CATCH):
        for one, other in combinations([s for s in table if s in unknown], 2):
            if _follows(table[one] * table[other], table[catch], _COPY_CONTRAST):
                for series, partner in ((one, other), (other, one)):
                    yield series, f"it or {quoted(partner.name)} is the `effort`"


def _follows(one: Values, other: Values, contrast: float) -> bool:
    """Return whether two series are in proportion, to within a `contrast`-th of their variation."""
    both = (one > 0) & (other > 0)
    if np.count_nonzero(both) < _YEARS_FOR_A_PROPORTION:
        return False
    logs = np.log(other[both])
    return bool(np.ptp(logs) > 0 and contrast * np.std(np.log(one[both]) - logs) < np.std(logs))


def _copies(table: dict[Series, Values], doubted: list[Series]) -> Iterator[tuple[Series, str]]:
    """Yield series that repeat the catch or an index, perhaps in another unit."""
    originals = [series for series in table if series.role is Role.CATCH]
    # Of two copies, the one that is headed as an index stays, and else the longer.
    for series in sorted(doubted, key=lambda s: (s.role is not Role.INDEX, s.rank, -s.count)):
        current_context().check()
        values = table[series]
        for original in originals:
            other = table[original]
            if original.role is Role.CATCH:
                if series.role is Role.UNKNOWN and _follows(values, other, _MONEY_CONTRAST):
                    yield series, f"it follows {quoted(original.name)}, as its value in money would"
                elif equal(values, np.nancumsum(other)):
                    yield series, f"it is the running total of {quoted(original.name)}"
                elif np.nanstd(other) > 0 and (
                    equal(values, other) or equal(values[1:], other[:-1])
                ):
                    yield series, f"it is a copy of {quoted(original.name)}"
            elif series.column != original.column and _is_rescaled(values, other):
                yield series, f"it is a copy of {quoted(original.name)}"
        if series.role is not Role.OTHER:
            originals.append(series)


def _is_rescaled(values: Values, other: Values) -> bool:
    """Return whether one series is the other times a factor, to within the digits shown."""
    if np.any(np.isfinite(values) & np.isnan(other)):
        return False
    if np.nanstd(other) > 0 and np.array_equal(values, other, equal_nan=True):
        return bool(np.count_nonzero(np.isfinite(values)) >= YEARS_FOR_A_SUM)
    if not _follows(values, other, _MONEY_CONTRAST):
        return False
    factor = float(np.nansum(values) / np.sum(other[np.isfinite(values)]))
    return equal(values, factor * other, half_digit(values) + factor * half_digit(other))
