"""Attractors, and the rule for whether a run has reached one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.rows import CaseRows, first_matches, matching_pairs
from solvers.stability.table import EquilibriumTable


@dataclass(frozen=True)
class _Tolerances:
    # A run is at an equilibrium within this share of each state...
    present: float = 1e-2
    # ...or, for an absent state, of its scale. That is well below the level of a rare start.
    absent: float = 1e-7
    # A run that is not oscillating steadily, within this share of a stable equilibrium, is on
    # its way there. That will do for a trial that only looks for other ends.
    approaching: float = 0.1
    # Two sampled oscillations are one if their ranges agree within this share of the amplitude.
    # A few dozen samples of a spiky or chaotic one are no better.
    sampled: float = 0.3
    # A run keeps to a solved cycle if their ranges agree within this share of the amplitude.
    on_cycle: float = 0.15
    # Two cycles that were solved for are one if their ranges agree this well.
    solved: float = 1e-2


TOLERANCES = _Tolerances()


@dataclass(frozen=True, kw_only=True)
class Attractors(CaseRows):
    """The ends of several cases, a row for each. Under seasons, as seen once in each period."""

    # "equilibrium", "cycle", "irregular", "collapse" or "unbounded". An oscillation is "irregular"
    # until it has been solved for.
    kinds: NDArray[np.str_]
    low: Floats
    high: Floats
    # The start and the length of a run that ends there. For a stable equilibrium, itself and 0.
    starts: Floats
    horizons: Floats
    # Whether it lies outside the model's meaning: a map's overshoot to zero, or negative fish.
    spurious: Bools

    @classmethod
    def at(cls, table: EquilibriumTable) -> Self:
        """Return each equilibrium of the table as an end."""
        return cls(
            cases=table.cases,
            kinds=np.full(len(table), "equilibrium"),
            low=table.states,
            high=table.states,
            starts=table.states,
            horizons=np.zeros(len(table)),
            spurious=np.zeros(len(table), bool),
        )

    @property
    def oscillating(self) -> Bools:
        oscillating: Bools = (self.kinds == "cycle") | (self.kinds == "irregular")
        return oscillating

    def holding(
        self, cases: Ints, low: Floats, high: Floats, scales: Floats, shares: Floats | None = None
    ) -> Ints:
        """Return the equilibrium or solved cycle here at which each run stays, or −1.

        `shares` says how near an equilibrium each run must be, if not the usual.
        """
        runs, own = matching_pairs(cases, self.cases)
        lowest, highest, cycle = self.low[own], self.high[own], self.kinds[own] == "cycle"
        share = TOLERANCES.present if shares is None else shares[runs, None]
        allowed = np.where(
            cycle[:, None], TOLERANCES.on_cycle * (highest - lowest), share * np.abs(highest)
        )
        allowed = np.where(highest == 0, TOLERANCES.absent * scales[cases[runs]], allowed)
        near = np.maximum(np.abs(high[runs] - highest), np.abs(low[runs] - lowest)) <= allowed
        match = near.all(axis=1) & (cycle | (self.kinds[own] == "equilibrium"))
        return first_matches(len(cases), runs, own, match)

    def matching(self, ends: "Attractors", scales: Floats, loosely: bool = False) -> Ints:
        """Return the attractor here that is the same as each of the ends, or −1.

        Samples cannot show that two oscillations of the same species differ if their ranges
        overlap. Where no closer match exists, `loosely` takes those for one, unless both
        were solved for.
        """
        theirs, own = matching_pairs(ends.cases, self.cases)
        first, second = ends[theirs], self[own]
        solved = (first.kinds == "cycle") & (second.kinds == "cycle")
        share = np.where(solved, TOLERANCES.solved, TOLERANCES.sampled)[:, None]
        with np.errstate(invalid="ignore", over="ignore"):
            allowed = share * np.maximum(first.high - first.low, second.high - second.low)
            sizes = np.abs(first.high) * ~first.oscillating[:, None]
            allowed += TOLERANCES.present * sizes + TOLERANCES.absent * scales[first.cases]
            gaps = np.maximum(np.abs(first.low - second.low), np.abs(first.high - second.high))
            close = (gaps <= allowed).all(axis=1)
        overlap = (first.low <= second.high) & (second.low <= first.high)
        same_species = (first.high == 0) == (second.high == 0)
        same_kind = (first.kinds == second.kinds) | (first.oscillating & second.oscillating)
        found = first_matches(
            len(ends), theirs, own, same_kind & (close | (first.kinds == "unbounded"))
        )
        if not loosely:
            return found
        alike = same_kind & first.oscillating & ~solved & (overlap & same_species).all(axis=1)
        return np.where(found >= 0, found, first_matches(len(ends), theirs, own, alike))

    def distinct(self, scales: Floats, most: int, loosely: bool = False) -> Ints:
        """Return the first of each set of like ends, and at most so many for each case."""
        pending, kept = np.arange(len(self)), [np.empty(0, np.int64)]
        while len(pending) and len(kept) <= most:
            kept.append(pending[np.unique(self.cases[pending], return_index=True)[1]])
            pending = pending[self[kept[-1]].matching(self[pending], scales, loosely) < 0]
            pending = np.setdiff1d(pending, kept[-1])
        return np.concatenate(kept)
