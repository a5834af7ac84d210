"""Columns of times beside the years: whose they are, and when in the year an index is taken."""

import re
from statistics import fmean

from service.readers.cells import any_number, fraction_of, is_calendar_year, is_missing, year_of
from service.readers.frame import Frame
from service.readers.names import key, word_parts
from service.readers.reading import Series
from service.readers.table import Cell
from service.readers.vocabulary import Role, role_of, time_subject, year_merit
from solvers.core.errors import AnswerWarning, InputError, quoted

# A survey's date moves by a month or so from year to year without mattering.
_USUAL_DRIFT = 0.1


def apply_time_columns(frame: Frame, everything: list[Series]) -> list[Series]:
    """Return the series without the columns of times that were given to one of them."""
    times = [series for series in everything if _holds_times(series)]
    others = [series for series in everything if series not in times]
    spent = []
    for time in times:
        time.role, time.reason = Role.OTHER, "it holds times"
        following = min(
            (t.column for t in times if t.column > time.column), default=len(frame.names)
        )
        beside = [series for series in others if series.rows is time.rows]
        to_the_right = [series for series in beside if time.column < series.column < following]
        subject = time_subject(frame.names[time.column])
        owners = [
            s
            for s in beside
            if subject and key(frame.names[s.column]) in (subject, f"obs{subject}")
        ]
        owners += [
            series
            for series in to_the_right
            if owners and series.role is Role.ERROR and series.column == owners[-1].column + 1
        ]
        known = [
            (y, cell)
            for y, cell in zip(time.years, time.cells, strict=True)
            if not is_missing(cell)
        ]
        dated = [(year, cell) for year, cell in known if is_calendar_year(cell)]
        if not dated:
            for series in owners or beside:
                series.fractions = [any_number(cell) or 0 for _, cell in known]
            spent.append(time)
        elif all(year_of(cell) == year_of(year) for year, cell in dated):
            if any(fractions := [fraction_of(cell) for _, cell in dated]):
                for series in owners or to_the_right or beside:
                    series.fractions = fractions
                if len(dated) < len(known):
                    time.reason = "its times gave `timing`, but some cells in it are no times"
                else:
                    spent.append(time)
        elif not frame.choice.year_column and not _is_one_year(known):
            # Series side by side repeat the heading of the years, perhaps with a number.
            is_repeat = re.sub(r"\d+$", "", frame.keys[time.column]) == frame.keys[frame.year]
            if owners := owners or (to_the_right if is_repeat else []):
                for series in owners:
                    series.years = time.cells
                spent.append(time)
            else:
                _refuse_rival(frame, time)
    return [series for series in everything if series not in spent]


def _is_one_year(known: list[tuple[Cell, Cell]]) -> bool:
    """Return whether rows all have one time, such as the year in which they were published."""
    return len(known) > 1 and len({cell for _, cell in known}) == 1


def _holds_times(series: Series) -> bool:
    cells = [cell for cell in series.cells if not is_missing(cell)]
    if not cells or series.role is Role.CATCH:
        return False
    if time_subject(series.name) is not None:
        if 2 * sum(map(is_calendar_year, cells)) > len(cells):
            return True
        is_fraction = (value is not None and 0 <= value <= 1 for value in map(any_number, cells))
        parts = word_parts(series.name)
        is_of_index = role_of(time_subject(series.name) or "") is Role.INDEX
        is_timing = "timing" in key(series.name) or (
            "time" in parts and (is_of_index or "year" in parts)
        )
        return is_timing and all(is_fraction)
    pairs = zip(series.years, series.cells, strict=True)
    is_own_year = (year_of(cell) == year_of(year) for year, cell in pairs if not is_missing(cell))
    return len(cells) > 1 and is_calendar_year(cells[0]) and all(is_own_year)


def _refuse_rival(frame: Frame, time: Series) -> None:
    # A date may fall outside its fishing year, so it is no rival to a year.
    own, name = frame.names[frame.year], frame.names[time.column]
    if year_merit(name) < min(2, max(1, year_merit(own))):
        return
    row = next(
        row
        for row, year, cell in zip(time.rows, time.years, time.cells, strict=True)
        if not is_missing(cell) and year_of(cell) != year_of(year)
    )
    raise InputError(
        f"Row {row.number} has different years under {quoted(own)} and {quoted(name)}. If one "
        f"holds for every series, choose `year_column={own}` or `year_column={name}`; otherwise "
        "send each as a file of its own.",
        "year_column",
    )


def timing_of(series: Series) -> tuple[float, list[AnswerWarning]]:
    """Return the fraction of the year at which an index is taken, and a warning if that varies."""
    pairs = zip(series.years, series.cells, strict=True)
    fractions = series.fractions or [fraction_of(y) for y, cell in pairs if not is_missing(cell)]
    if not any(fractions):
        return 0, []
    mean = round(fmean(fractions), 6)
    message = (
        f"{quoted(series.name)} is taken from {min(fractions):.2f} to {max(fractions):.2f} of the "
        f"way through the year. Its `timing` is the mean, {mean:.2f}."
    )
    varies = max(fractions) - min(fractions) > _USUAL_DRIFT
    return mean, [AnswerWarning(code="timing_varies", message=message)] if varies else []
