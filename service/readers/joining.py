"""The chosen series, joined on year."""

import math
from collections.abc import Container, Iterable

from schemas.base import Payload
from schemas.series import MOST_YEARS
from service.readers.cells import year_of
from service.readers.names import listing, some, word_parts
from service.readers.reading import Series
from service.readers.selection import Selection
from service.readers.sources import ByYear, Source, blaming
from service.readers.timing import timing_of
from service.readers.totals import find_totals, possible_total
from service.readers.vocabulary import Role
from solvers.core.errors import AnswerWarning, InputError, quoted

# A standard error of 2 on the log scale is a factor of 50 either way. No index is that poor.
_LARGEST_LOG_ERROR = 2


def join(
    selection: Selection, source_of: dict[Series, Source]
) -> tuple[Payload, list[AnswerWarning]]:
    """Return the fields of `data`, and what was noticed on the way."""
    uses = dict.fromkeys(selection.used, Role.INDEX) | dict.fromkeys(selection.catch, Role.CATCH)
    uses |= dict.fromkeys(selection.errors.values(), Role.ERROR)
    if selection.effort:
        uses[selection.effort] = Role.EFFORT
    values = {series: source_of[series].by_year(series, use) for series, use in uses.items()}
    for series in selection.catch:
        with blaming(source_of[series].name, source_of[series].form_field):
            _refuse_gap(series, values[series])
    catch = _total_catch(selection.catch, values)
    indices = {series.name: values[series] for series in selection.indices}
    units = {series.name: series.unit or None for series in selection.indices}
    warnings = _totals_among(selection.catch, values, catch)
    for series in selection.catch:
        warnings += _left_over(series, values[series], catch, "another part of the catch has none")
    if selection.effort:
        name = "catch per effort" if "cpue" in indices else "cpue"
        indices[name], units[name] = _catch_rate(catch, values[selection.effort]), None
        spent = {
            year: value
            for year, value in values[selection.effort].items()
            if value or catch.get(year)
        }
        warnings += _left_over(
            selection.effort, spent, indices[name], "there is no catch, or the effort is 0"
        )
    years = _span(catch, list(indices.values()))
    warnings += _catch_warnings(catch, years)
    timing = {}
    for series in selection.indices:
        timing[series.name], remarks = timing_of(series)
        warnings += remarks
    errors = {}
    for index, error in selection.errors.items():
        on_log_scale, remarks = _log_errors(error, values[error])
        warnings += remarks
        if on_log_scale:
            errors[index.name] = [on_log_scale.get(year) for year in years]
    data = {
        "year": list(years),
        "catch": [catch.get(year) for year in years],
        "indices": {name: [index.get(year) for year in years] for name, index in indices.items()},
        "errors": errors,
        "timing": {name: fraction for name, fraction in timing.items() if fraction},
        "units": {
            "catch": next((series.unit for series in selection.catch if series.unit), None),
            "indices": units,
        },
    }
    return data, warnings


def _known(values: ByYear) -> dict[int, float]:
    return {year: value for year, value in values.items() if value is not None}


def _left_over(
    series: Series, values: ByYear, used: Container[int], why: str
) -> list[AnswerWarning]:
    years = [str(year) for year in sorted(_known(values)) if year not in used]
    message = f"The values of {quoted(series.name)} for {some(years)} were not used, since {why}."
    return [AnswerWarning(code="years_not_used", message=message)] if years else []


def _refuse_gap(series: Series, values: ByYear) -> None:
    known = _known(values)
    span = range(min(known, default=0), max(known, default=0))
    gaps = [year for year in span if year not in known]
    if not gaps:
        return
    rows = (
        row for row, cell in zip(series.rows, series.years, strict=True) if year_of(cell) == gaps[0]
    )
    place = next((f"row {row.number}" for row in rows), "no row")
    more = f" and {len(gaps) - 1} more years, up to {gaps[-1]}" if len(gaps) > 1 else ""
    raise InputError(
        f"The catch {quoted(series.name)} has a gap: no value for {gaps[0]} ({place}){more}. Fill "
        f"it in, with 0 if nothing was caught, or set `first_year` to {gaps[-1] + 1} or "
        f"`last_year` to {gaps[0] - 1}."
    )


def _totals_among(
    parts: list[Series], values: dict[Series, ByYear], years: Iterable[int]
) -> list[AnswerWarning]:
    """Return a warning of each part of the catch that may be the total of others."""
    amounts = [{part.name: values[part].get(year) or 0 for part in parts} for year in years]
    evident, possible = find_totals(amounts)
    possible |= {name: [part.name for part in parts if part.name != name] for name in evident}
    return [possible_total(*total, "leave it out of `catch`") for total in possible.items()]


def _total_catch(parts: list[Series], values: dict[Series, ByYear]) -> dict[int, float]:
    """The sum, in the years for which every part is known."""
    units = sorted({series.unit.lower() for series in parts if series.unit})
    if len(units) > 1:
        raise InputError(f"Catches in {listing(units)} cannot be added. Choose one.", "catch")
    known = [_known(values[series]) for series in parts]
    years = set.intersection(*map(set, known)) if known else set()
    total = {year: sum(part[year] for part in known) for year in years}
    if math.inf in total.values():
        raise InputError("The catches are too large to add up. Use a larger unit.", "catch")
    return total


def _catch_rate(catch: dict[int, float], effort: ByYear) -> ByYear:
    rates = {year: caught / spent for year, caught in catch.items() if (spent := effort.get(year))}
    return {year: rate for year, rate in rates.items() if math.isfinite(rate)}


def _span(catch: dict[int, float], indices: list[ByYear]) -> range:
    """Consecutive years. Beside a catch, years that hold nothing are trimmed from the ends."""
    years = {*catch, *(year for index in indices for year in _known(index))}
    if not years:
        raise InputError(
            "No year has a value. Check `first_year`, `last_year` and `missing`.", "first_year"
        )
    if not catch:
        years.update(*indices)
    span = range(min(years), max(years) + 1)
    if len(span) > MOST_YEARS:
        raise InputError(
            f"The years run from {span[0]} to {span[-1]}; the limit is {MOST_YEARS:,} years. "
            "Correct any mistyped year, or set `first_year` and `last_year`.",
            "first_year",
        )
    return span


def _catch_warnings(catch: dict[int, float], years: range) -> list[AnswerWarning]:
    if not catch:
        message = "No catch was found. An assessment needs one: add its file, or set `catch`."
        return [AnswerWarning(code="no_catch", message=message)]
    if len(catch) < len(years):
        message = (
            f"The catch covers {min(catch)} to {max(catch)}, and the series as a whole "
            f"{years[0]} to {years[-1]}. It is null in the other years."
        )
        return [AnswerWarning(code="years_without_catch", message=message)]
    return []


def _log_errors(error: Series, values: ByYear) -> tuple[dict[int, float], list[AnswerWarning]]:
    """Standard errors of the log index. For a lognormal index, σ² = ln(1 + CV²)."""
    known, parts, name = _known(values), word_parts(error.name), quoted(error.name)
    if error.error_of or parts & {"log", "ln", "logse", "selog"}:
        return known, []
    if max(known.values(), default=0) > _LARGEST_LOG_ERROR:
        message = (
            f"{name} was not used: it is too large for a CV or a standard error of the log index. "
            "Divide a standard error by its index, and a percentage by 100."
        )
        return {}, [AnswerWarning(code="errors_not_used", message=message)]
    if "cv" in parts:
        return {year: math.sqrt(math.log1p(cv**2)) for year, cv in known.items()}, []
    message = (
        f"{name} was read as the standard error of the log index. If it is in the index's own "
        "unit, divide it by the index."
    )
    return known, [AnswerWarning(code="errors_read_as_log", message=message)]
