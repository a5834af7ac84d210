"""Rows that share a year: what tells them apart, and when they may be added up."""

import math
import re
from collections import Counter
from dataclasses import dataclass

from service.readers.cells import is_missing, is_text, period_of
from service.readers.grouping import holds_text
from service.readers.names import key, label, offers, some, word_parts
from service.readers.reading import Series
from service.readers.table import Cell
from service.readers.totals import Amounts, find_totals, possible_total
from service.readers.vocabulary import Role, is_measure, is_unit_column, role_of
from solvers.core.errors import AnswerWarning, InputError, quoted
from solvers.core.lazy import cached_property

_MOST_COLUMNS_OFFERED = 8
_PERIODS_A_YEAR = {"month": 12, "quarter": 4, "half-year": 2}
_PERIOD_HEADINGS = {
    "month": {"month", "mon", "mm", "mes", "mois", "monat"},
    "quarter": {"quarter", "qtr", "qq", "trimestre", "quartal"},
}
_DATE = re.compile(r"\d{4}-\d\d(?=-\d\d)")
# A label that had this share of a year's sum is missed if the next year lacks it.
_LARGE_SHARE = 0.1


@dataclass(kw_only=True)
class Repeats:
    """A series with several rows in some year."""

    series: Series
    headings: list[str]
    labels: list[int]
    """The columns that may describe a row."""
    values: list[float | None]
    places: dict[int, list[int]]
    """By year, the positions in the series."""

    def refusal(self, can_add: bool) -> InputError:
        """Return the error that says what tells the rows apart, and offers the choices."""
        year, (first, second, *_) = next(p for p in self.places.items() if len(p[1]) > 1)
        rows, name = self.series.rows, quoted(self.series.name)
        detail = (
            f"The year {year} is repeated, in row {rows[first].number} and row "
            f"{rows[second].number}, for {name}."
        )
        if self._periods:
            detail += f" The rows are {self._periods[0]}s."
        if not self._differing and not self._periods:
            adding = ", or add them up with `sum=true`" if can_add else ""
            return InputError(f"{detail} No label tells the rows apart. Remove one{adding}.")
        if self._differing:
            detail += f" They differ in {some(quoted(self.headings[c]) for c in self._differing)}."
        if can_add:
            detail += " Add up each year's rows with `sum=true`."
        else:
            detail += " An index cannot be added up, though a catch and an `effort` can."
        if self._differing:
            shown = self._differing[:_MOST_COLUMNS_OFFERED]
            names = [self.headings[column] for column in shown if self._settles(column)]
            detail += f" Keep only some rows with {'; '.join(map(self._wheres, shown))}."
            if names:
                detail += (
                    f" Or read them apart with {offers('series_column', names)} or "
                    f"{offers('stock_column', names)}."
                )
        return InputError(detail, "where" if self._differing else "sum")

    def agreed(self) -> dict[int, float | None]:
        """Return each year's value, where the rows that give one give the same."""
        known = {year: set(self._known(places)) for year, places in self.places.items()}
        if any(len(values) > 1 for values in known.values()):
            raise self.refusal(can_add=False)
        return {year: next(iter(values), None) for year, values in known.items()}

    def added(self, use: Role) -> tuple[dict[int, float | None], list[AnswerWarning]]:
        """Return each year's sum, and what to know of it."""
        self._refuse_years_beside_their_parts()
        doubts = [warning for column in self._differing for warning in self._totals_under(column)]
        # Part of a year's effort under its whole catch would inflate the index.
        whole_only = use is Role.EFFORT
        known = {year: self._known(places) for year, places in self.places.items()}
        partial = [y for y, values in known.items() if 0 < len(values) < len(self.places[y])]
        totals = {year: sum(values) if values else None for year, values in known.items()}
        if math.inf in totals.values():
            raise InputError("The values are too large to add up. Use a larger unit.", "sum")
        over = some(quoted(self.headings[column]) for column in self._differing)
        message = (
            f"{quoted(self.series.name)} is the sum of up to "
            f"{max(map(len, self.places.values())):,} rows a year{over and ', over '}{over}."
        )
        if partial:
            outcome = "those years are left out" if whole_only else "the sum may be too low"
            message += f" In {some(map(str, partial))} some rows have no value, so {outcome}."
            totals |= dict.fromkeys(partial if whole_only else ())
        warnings = [AnswerWarning(code=f"{use.name.lower()}_summed", message=message), *doubts]
        if not whole_only:
            warnings += self._part_years() or self._late_reports()
        return totals, warnings + self._twins()

    def _known(self, places: list[int]) -> list[float]:
        return [value for place in places if (value := self.values[place]) is not None]

    def _cells(self, column: int, places: list[int]) -> list[Cell]:
        return [self.series.rows[place].at(column) for place in places]

    @cached_property
    def _differing(self) -> list[int]:
        """The labels that differ within a year. A number is one if it recurs, or none else is."""
        rows, found, codes = self.series.rows, [], []
        for column in self.labels:
            heading = self.headings[column]
            if not heading or all(len({*self._cells(column, p)}) < 2 for p in self.places.values()):
                continue
            recurs = 2 * len({row.at(column) for row in rows}) <= len(rows)
            if holds_text(rows, column) or (recurs and not is_measure(heading)):
                found.append(column)
            elif not is_measure(heading) and role_of(heading) is Role.OTHER:
                codes.append(column)
        return found or codes

    def _settles(self, column: int) -> bool:
        return all(len({*self._cells(column, p)}) == len(p) for p in self.places.values())

    def _wheres(self, column: int) -> str:
        values = dict.fromkeys(label(row.at(column)) for row in self.series.rows)
        return offers(f"where={self.headings[column]}", values)

    @cached_property
    def _periods(self) -> tuple[str, list[Cell]] | None:
        """The part of a year that the rows stand for, and which one each row is."""
        for column in self.labels:
            for kind, names in _PERIOD_HEADINGS.items():
                cells = [row.at(column) for row in self.series.rows]
                if word_parts(self.headings[column]) & names and len(set(cells)) > 1:
                    return kind, cells
        kinds = Counter(filter(None, map(period_of, set(self.series.years))))
        months = [found[0] for cell in self.series.years if (found := _DATE.match(label(cell)))]
        if len(months) == len(self.series.years):
            return "month", list(months)
        return (kinds.most_common(1)[0][0], list(self.series.years)) if kinds else None

    def _part_years(self) -> list[AnswerWarning]:
        if not self._periods:
            return []
        kind, cells = self._periods
        counts = {
            year: len({cells[place] for place in places if self.values[place] is not None})
            for year, places in self.places.items()
        }
        whole = _PERIODS_A_YEAR[kind]
        short = [f"{year} has {count}" for year, count in counts.items() if 0 < count < whole]
        message = (
            f"Some years are only part of a year: of {whole} {kind}s, {some(short)}. Their sums "
            "are too low, unless nothing was caught in the rest. `first_year` and `last_year` "
            "leave years out."
        )
        return [AnswerWarning(code="part_year", message=message)] if short else []

    def _late_reports(self) -> list[AnswerWarning]:
        """Return a warning if the last year lacks a large part of the year before it."""
        for column in self._differing if len(self.places) > 1 else ():
            *earlier, before, last = self._amounts[column]
            large = _LARGE_SHARE * sum(before.values())
            absent = [
                name
                for name, amount in before.items()
                if amount > large and name not in last and all(name in y for y in earlier[-2:])
            ]
            if absent and earlier and last:
                message = (
                    f"{max(self.places)} has nothing for {some(map(quoted, absent))} under "
                    f"{quoted(self.headings[column])}, unlike the years before it. If those are "
                    "still to be reported, its sum is too low; `last_year` leaves it out."
                )
                return [AnswerWarning(code="part_year", message=message)]
        return []

    def _twins(self) -> list[AnswerWarning]:
        for places in self.places.values():
            seen: dict[tuple[Cell, ...], int] = {}
            for row in (self.series.rows[place] for place in places if self.values[place]):
                if (first := seen.setdefault(tuple(row.cells), row.number)) != row.number:
                    message = f"Rows {first} and {row.number} are the same, and both were added."
                    return [AnswerWarning(code="identical_rows", message=message)]
        return []

    def _refuse_years_beside_their_parts(self) -> None:
        for year, places in self.places.items():
            cells = {self.series.years[place] for place in places if self.values[place]}
            kinds = set(map(period_of, cells))
            if len(kinds) > 1 and any(label(cell) == str(year) for cell in cells):
                raise InputError(
                    f"{year} has a row for the whole year and rows for parts of it, so their sum "
                    "would count the catch twice. Keep one kind with `where`.",
                    "where",
                )

    def _totals_under(self, column: int) -> list[AnswerWarning]:
        """Refuse to add a total to its parts, and return a warning of each that may be one."""
        heading = self.headings[column]
        evident, possible = find_totals(self._amounts[column])
        if evident:
            raise InputError(
                f"Under {quoted(heading)}, {some(map(quoted, evident))} appears to include "
                "other rows, so the sum would count them twice. Keep one total with "
                f"{offers(f'where={heading}', evident)}, or leave the totals out with "
                f"{offers(f'where={heading}!', evident)}.",
                "where",
            )
        return [
            possible_total(name, parts, f"leave it out with {offers(f'where={heading}!', [name])}")
            for name, parts in possible.items()
        ]

    @cached_property
    def _amounts(self) -> dict[int, Amounts]:
        """For each column that differs, each year's sum under each label, in order of years."""
        years = [places for _, places in sorted(self.places.items())]
        return {column: [self._by_label(column, p) for p in years] for column in self._differing}

    def _by_label(self, column: int, places: list[int]) -> dict[str, float]:
        sums: dict[str, float] = {}
        for place, cell in zip(places, self._cells(column, places), strict=True):
            if (value := self.values[place]) is not None:
                name = label(cell)
                sums[name] = sums.get(name, 0) + value
        return sums


def refuse_mixed_units(series: Series, headings: list[str], in_use: list[int]) -> None:
    """Refuse a catch whose rows at the positions `in_use` are in several units."""
    for column in (c for c, heading in enumerate(headings) if is_unit_column(heading)):
        rows = (series.rows[place] for place in in_use if not is_missing(series.cells[place]))
        spelled = {row.at(column): row for row in rows}
        units = {key(unit): row for unit, row in spelled.items() if is_text(unit)}
        if len(units) > 1:
            one, other, *_ = units.values()
            choices = offers(
                f"where={headings[column]}", (label(r.at(column)) for r in units.values())
            )
            raise InputError(
                f"Row {one.number} is in {quoted(label(one.at(column)))} but row {other.number} "
                f"in {quoted(label(other.at(column)))}. Use one unit, or keep one with {choices}.",
                "where",
            )
