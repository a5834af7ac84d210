"""The equilibria of many cases in one table, however they were found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.equilibria.local.spectrum import periods_of
from solvers.equilibria.result import Equilibrium
from solvers.model.declaration import Model

# With this share of an e-folding time as its time scale, a run's window spans three of them.
_SHARE_OF_E_FOLDING = 0.25
# In the model's own horizons. Past this, a run is too long to tell a slow departure anyway.
_LONGEST_TIME_SCALE = 1e3


@dataclass(frozen=True, kw_only=True)
class EquilibriumTable:
    """Every array has a row for each equilibrium."""

    # The case that it belongs to.
    cases: Ints
    states: Floats
    verdicts: NDArray[np.str_]
    # NaN where there is none, or where it is known not to be its case's least.
    margins: Floats
    # False where the equations kink, jump or are 0/0.
    smooth: Bools
    # The leading root, or 0 where there is no margin.
    leading: Complexes

    @classmethod
    def of(cls, cases: Sequence[Sequence[Equilibrium]], size: int) -> Self:
        """Return the table of each case's equilibria. `size` is the number of states."""
        found = [each for equilibria in cases for each in equilibria]
        judged = [each.stability for each in found]
        leading = [s.eigenvalues[0] if s.eigenvalues else None for s in judged]
        return cls(
            cases=np.repeat(np.arange(len(cases)), [len(equilibria) for equilibria in cases]),
            states=np.array([list(each.state.values()) for each in found]).reshape(-1, size),
            verdicts=np.array([s.verdict for s in judged], "U8"),
            margins=np.array([s.margin for s in judged], float),
            smooth=np.array([s.type != "not_smooth" for s in judged], bool),
            leading=np.array([complex(z.re, z.im) if z else 0 for z in leading], complex),
        )

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        return cls(
            **{name: np.concatenate([vars(t)[name] for t in tables]) for name in vars(tables[0])}
        )

    def __getitem__(self, rows: Bools | Ints) -> Self:
        return type(self)(**{name: part[rows] for name, part in vars(self).items()})

    def for_cases(self, cases: Ints) -> Self:
        """Return the table of these cases alone, given in rising order and numbered anew."""
        part = self[np.isin(self.cases, cases)]
        return replace(part, cases=np.searchsorted(cases, part.cases))

    def counts(self, count: int) -> Ints:
        """Return the number of equilibria in each of `count` cases."""
        return np.bincount(self.cases, minlength=count)

    def signatures(self, count: int) -> Ints:
        """Return each case's numbers of equilibria: of all, of the unstable and of the smooth."""
        parts = self, self[self.verdicts == "unstable"], self[self.smooth]
        return np.column_stack([part.counts(count) for part in parts])

    def least_margins(self, count: int) -> Floats:
        """Return the margin of each case's most stable equilibrium, or NaN."""
        margins = np.full(count, np.nan)
        np.fmin.at(margins, self.cases, self.margins)
        return margins

    def slowest_oscillations(self, count: int, discrete: bool) -> tuple[Floats, Floats]:
        """Return the longest period about any of each case's equilibria, and its growth rate."""
        periods, growths = np.zeros((2, count))
        own = periods_of(self.leading, discrete)
        np.maximum.at(periods, self.cases, own)
        longest = (own > 0) & (own == periods[self.cases])
        growths[self.cases[longest]] = self.margins[longest]
        return periods, growths

    def time_scales(self, count: int, model: Model) -> Floats:
        """Return how long each case takes to circle, reach or leave its most stable equilibrium."""
        margins = self.least_margins(count)
        periods, _ = self[self.margins == margins[self.cases]].slowest_oscillations(
            count, model.discrete
        )
        with np.errstate(divide="ignore"):
            e_folding = 1 / np.abs(margins)
        e_folding = np.nan_to_num(e_folding, nan=model.t_end)
        e_folding = np.minimum(e_folding, _LONGEST_TIME_SCALE * np.maximum(model.t_end, periods))
        return np.where(
            periods > 0, np.maximum(periods, _SHARE_OF_E_FOLDING * e_folding), e_folding
        )

    def reference_equilibria(self, count: int) -> Floats:
        """Return each case's equilibrium with the most species, and then the largest, or zeros."""
        species, sizes = np.count_nonzero(self.states, axis=1), np.abs(self.states).sum(axis=1)
        order = np.lexsort((sizes, species))[::-1]
        cases, firsts = np.unique(self.cases[order], return_index=True)
        references = np.zeros((count, self.states.shape[1]))
        references[cases] = self.states[order[firsts]]
        return references
