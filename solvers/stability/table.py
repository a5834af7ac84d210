"""The equilibria of many cases in one table, however they were found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.rows import CaseRows
from solvers.equilibria.local.spectrum import periods_of
from solvers.equilibria.result import Equilibrium
from solvers.model.declaration import Model

# With this share of an e-folding time as its time scale, a run's window spans three of them.
_SHARE_OF_E_FOLDING = 0.25
# In the model's own horizons. Past this, a run is too long to tell a slow departure anyway.
_LONGEST_TIME_SCALE = 1e3


@dataclass(frozen=True, kw_only=True)
class EquilibriumTable(CaseRows):
    """A row for each equilibrium. Under seasons, those are the fixed points of one period."""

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

    @property
    def marginal(self) -> Bools:
        """Which are marginal and smooth. What happens at a jump is seen by running it."""
        marginal: Bools = (self.verdicts == "marginal") & self.smooth
        return marginal

    def least_margins(self, count: int) -> Floats:
        """Return the margin of each case's most stable equilibrium, or NaN."""
        margins = np.full(count, np.nan)
        np.fmin.at(margins, self.cases, self.margins)
        # A stock that a threshold holds is stable with no margin. An unstable state's is not its.
        held = self.cases[self.verdicts == "stable"]
        margins[held[margins[held] > 0]] = np.nan
        return margins

    def slowest_oscillations(self, count: int, discrete: bool) -> tuple[Floats, Floats]:
        """Return the longest period about any of each case's equilibria, and its growth rate."""
        periods, growths = np.zeros((2, count))
        own = periods_of(self.leading, discrete)
        np.maximum.at(periods, self.cases, own)
        longest = (own > 0) & (own == periods[self.cases])
        growths[self.cases[longest]] = self.margins[longest]
        return periods, growths

    def leading_periods(self, count: int, discrete: bool) -> Floats:
        """Return the period about each case's most stable equilibrium, or 0."""
        least = self.margins == self.least_margins(count)[self.cases]
        return self[least].slowest_oscillations(count, discrete)[0]

    def time_scales(self, count: int, model: Model) -> Floats:
        """Return how long each case takes to circle, reach or leave its most stable equilibrium."""
        margins = self.least_margins(count)
        periods = self.leading_periods(count, model.discrete)
        with np.errstate(divide="ignore"):
            e_folding = 1 / np.abs(margins)
        marginal = self[self.marginal & (self.margins == margins[self.cases])]
        e_folding[np.isnan(margins) | (marginal.counts(count) > 0)] = model.t_end
        e_folding = np.minimum(e_folding, _LONGEST_TIME_SCALE * np.maximum(model.t_end, periods))
        return np.where(
            periods > 0, np.maximum(periods, _SHARE_OF_E_FOLDING * e_folding), e_folding
        )

    def richest_first(self) -> Self:
        """Return the table by case, and in each the most species and then the largest first."""
        species, sizes = np.count_nonzero(self.states, axis=1), np.abs(self.states).sum(axis=1)
        return self[np.lexsort((-sizes, -species, self.cases))]

    def reference_equilibria(self, count: int) -> Floats:
        """Return each case's richest equilibrium, or zeros."""
        ranked = self.richest_first()
        cases, firsts = np.unique(ranked.cases, return_index=True)
        references = np.zeros((count, self.states.shape[1]))
        references[cases] = ranked.states[firsts]
        return references

    def scales(self, typical: Floats) -> Floats:
        """Return each state's greatest size at any of a case's equilibria, or else its typical."""
        scales = np.zeros(typical.shape)
        np.maximum.at(scales, self.cases, np.abs(self.states))
        return np.where(scales > 0, scales, typical)
