"""A stock's catch and indices, checked and put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.errors import AnswerWarning, InputError, quoted
from solvers.core.lazy import cached_property

Column = Sequence[float | None]

# Catchability uses up one value, so a single one says nothing of the stock.
_FEWEST_VALUES = 2
# Squares and ratios of such values are still floats.
_USABLE_RANGE = 1e-100, 1e100
# A factor of 150 either way. A larger error was surely given in the index's own unit.
_LARGEST_ERROR = 5.0


class Index(NamedTuple):
    """An index of abundance, in the years in which it has a value."""

    years: Ints
    values: Floats
    # Stated standard errors of ln(value), or zeros.
    errors: Floats
    # The fraction of the year at which it is taken.
    timing: float = 0.0

    def where(self, kept: Bools) -> "Index":
        return Index(self.years[kept], self.values[kept], self.errors[kept], self.timing)


@dataclass(frozen=True, eq=False)
class StockData:
    # Consecutive, each with a catch.
    years: Ints
    catch: Floats
    # An index may run one year past the catch, if it measures the start of its year.
    indices: Mapping[str, Index]

    @classmethod
    def of(
        cls,
        years: Sequence[int],
        catch: Column,
        indices: Mapping[str, Column],
        errors: Mapping[str, Column],
        timing: Mapping[str, float],
    ) -> tuple["StockData", list[AnswerWarning]]:
        """Return the usable data in order of year, and warnings of what was changed."""
        order = np.argsort(years)
        all_years = np.array(years)[order]
        catch_years, catches = _catch(all_years, _numbers(catch, "catch")[order])
        used, warnings = {}, []
        for name, column in indices.items():
            stated = _errors(errors.get(name, [None] * len(years)), name)
            values = _numbers(column, "indices", name)
            given = Index(all_years, values[order], stated[order], timing.get(name, 0.0))
            index, found = _usable(name, given, catch_years)
            warnings += found
            if len(index.years) >= _FEWEST_VALUES:
                used[name] = index
        if not used:
            lack = "No index has two values above zero in the years of the catch."
            raise InputError(
                f"{lack if indices else 'There is no abundance index.'} Catch alone cannot tell a "
                "large stock from a small one that is fished hard. Add an index for the same "
                'years, such as CPUE or a survey. Failing that, the method "catch-only" shows '
                "what an assumed depletion implies.",
                "indices",
            )
        return cls(catch_years, catches, used), warnings

    @classmethod
    def of_catch(cls, years: Sequence[int], catch: Column) -> "StockData":
        """Return the catch alone, in order of year."""
        order = np.argsort(years)
        return cls(*_catch(np.array(years)[order], _numbers(catch, "catch")[order]), {})

    @cached_property
    def index_times(self) -> Floats:
        """The years from the start to each index value, with the indices laid end to end."""
        times = [index.years + index.timing for index in self.indices.values()]
        since: Floats = np.concatenate(times) - self.years[0]
        return since

    @cached_property
    def index_places(self) -> tuple[Ints, Floats]:
        """For each index value, the year of catch in which it lies, and how far through it."""
        before = np.minimum(self.index_times, len(self.years) - 1).astype(np.int64)
        return before, self.index_times - before

    @property
    def last_year(self) -> int:
        """The last with a catch or an index value."""
        return int(max([self.years[-1], *(index.years[-1] for index in self.indices.values())]))

    def peeled(self, count: int) -> "StockData":
        """Return the data as they stood `count` years earlier."""
        last, end = self.last_year - count, self.years[-1] + 1 - count
        cut = {
            name: index.where((index.years <= last) & (index.years + index.timing <= end))
            for name, index in self.indices.items()
        }
        left = {name: index for name, index in cut.items() if len(index.years) >= _FEWEST_VALUES}
        return StockData(self.years[:-count], self.catch[:-count], left)


def _numbers(column: Column, *path: str) -> Floats:
    values = np.array(column, float)
    low, high = _USABLE_RANGE
    if len(extreme := np.flatnonzero((values > high) | ((values > 0) & (values < low)))):
        detail = f"Values must be 0 or lie between {low:g} and {high:g}. Change the unit."
        raise InputError(detail, *path, int(extreme[0]))
    return values


def _errors(column: Column, name: str) -> Floats:
    errors = np.array(column, float)
    if len(large := np.flatnonzero(errors > _LARGEST_ERROR)):
        raise InputError(
            f"{errors[large[0]]:g} is too large for the standard error of a log index, which is "
            "about its CV (0.2 for 20%). Divide errors in the index's own unit by the index.",
            *("errors", name, int(large[0])),
        )
    return errors


def _catch(years: Ints, catch: Floats) -> tuple[Ints, Floats]:
    """Return the years that have a catch, and their catches. A gap is refused."""
    if not np.any(catch > 0):
        raise InputError(
            "There is no catch above zero, and only catch can give the stock its scale. "
            "Add the removals in each year.",
            "catch",
        )
    known = ~np.isnan(catch)
    years, catch = years[known], catch[known]
    if len(missing := np.setdiff1d(np.arange(years[0], years[-1]), years)):
        raise InputError(
            f"There is no catch for {_listed(missing)}. Every year from {years[0]} to {years[-1]} "
            "needs one: give 0 if nothing was caught, or else your best estimate.",
            "catch",
        )
    return years, catch


def _usable(name: str, index: Index, catch_years: Ints) -> tuple[Index, list[AnswerWarning]]:
    """Return the part of an index that can be fitted, and warnings of the rest."""
    label, warnings = f"The index {quoted(name)}", []
    index = index.where(~np.isnan(index.values))
    outside = (index.years < catch_years[0]) | (index.years + index.timing > catch_years[-1] + 1)
    if outside.any():
        message = f"{label} is not used in {_listed(index.years[outside])}, for lack of catch data."
        if index.years[-1] > catch_years[-1] and outside[-1]:
            message += " To use its latest values, add your best estimate of those years' catch."
        warnings.append(AnswerWarning("index_outside_catch", message))
    index = index.where(~outside)
    if (zero := index.values == 0).any():
        message = (
            f"{label} is 0 in {_listed(index.years[zero])}, which lognormal error cannot give. "
            "It is left out there; if the zeros are real, the stock is lower than it appears."
        )
        warnings.append(AnswerWarning("zero_index", message))
    index = index.where(~zero)
    if len(index.years) < _FEWEST_VALUES:
        message = f"{label} has fewer than {_FEWEST_VALUES} usable values, and is left out."
        return index, [*warnings, AnswerWarning("index_unused", message)]
    unstated = np.isnan(index.errors)
    typical = 0.0 if unstated.all() else float(np.nanmedian(index.errors))
    if unstated.any() and not unstated.all():
        message = (
            f"{label} has no error in {_listed(index.years[unstated])}, so its median error, "
            f"{typical:.3g}, is used there."
        )
        warnings.append(AnswerWarning("missing_errors", message))
    return index._replace(errors=np.where(unstated, typical, index.errors)), warnings


def _listed(years: Ints, most: int = 6) -> str:
    more = f" and {len(years) - most} more years" if len(years) > most else ""
    return ", ".join(map(str, years[:most])) + more
