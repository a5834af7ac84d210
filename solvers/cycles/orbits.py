"""Periodic orbits in batches, as the analyses pass them to each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.rows import CaseRows
from solvers.cycles.flow import Flow, Shots, flow_of
from solvers.model.scenario import Scenario

# A delay equation has endless multipliers, of which this many more than its states are kept.
FURTHER_MULTIPLIERS = 4
# Two readings of one orbit agree to the first share of its period and its levels. Samples can miss
# the moment before an event, so they may differ by the second share of its swing as well.
_SAME_LEVEL, _SAME_SWING = 1e-5, 1e-2


@dataclass(frozen=True, kw_only=True)
class Orbits(CaseRows):
    """Every array has a row for each orbit. Its case is its row of parameters."""

    # A point on it. For a forced orbit, that at the start of a period, after any events there.
    states: Floats
    periods: Floats
    # The largest first, padded with NaN. All are NaN where they failed their checks.
    multipliers: Complexes
    # The logarithm of the largest modulus, over the period: negative when stable.
    margins: Floats
    verdicts: NDArray[np.str_]
    # The same for the absent species alone: positive if one can invade, and −∞ if none is absent.
    invasion_margins: Floats
    # The least and greatest value of each state. An absent one has zeros.
    low: Floats
    high: Floats
    # Whether an absent stock stays at zero only because more is taken than there is.
    depleted: Bools
    # Each one's `Shots.nodes`, and the `Flow.order` to which they belong.
    nodes: NDArray[np.object_]
    orders: Ints

    @classmethod
    def none(cls, size: int) -> Self:
        """Return no orbits, of a model with so many states."""
        return cls(
            cases=np.empty(0, np.int64),
            states=np.empty((0, size)),
            periods=np.empty(0),
            multipliers=np.empty((0, size + FURTHER_MULTIPLIERS), complex),
            margins=np.empty(0),
            verdicts=np.empty(0, "U8"),
            invasion_margins=np.empty(0),
            low=np.empty((0, size)),
            high=np.empty((0, size)),
            depleted=np.empty(0, bool),
            nodes=np.empty(0, object),
            orders=np.empty(0, np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of at least one batch, in order of case."""
        whole = super().joined(parts)
        return whole[np.argsort(whole.cases, kind="stable")]

    @property
    def present(self) -> Bools:
        """Which states are other than zero at some time."""
        present: Bools = (self.low != 0) | (self.high != 0)
        return present

    def renumbered(self, cases: Ints) -> Self:
        """Return the orbits with each case replaced by its entry in `cases`."""
        return replace(self, cases=cases[self.cases])

    def distinct(self) -> Self:
        """Return the first of each set with one case, period and range, wherever each starts."""
        ordered = self[np.argsort(self.cases, kind="stable")]
        marks = np.column_stack([ordered.low, ordered.high, ordered.periods])
        swings = np.column_stack([*[ordered.high - ordered.low] * 2, np.zeros(len(self))])
        allowed = _SAME_SWING * swings + _SAME_LEVEL * np.abs(marks)
        repeated = np.zeros(len(self), bool)
        for gap in range(1, int(np.bincount(self.cases).max(initial=0))):
            alike = (np.abs(marks[gap:] - marks[:-gap]) <= allowed[gap:]).all(axis=1)
            repeated[gap:] |= alike & (ordered.cases[gap:] == ordered.cases[:-gap])
        return ordered[~repeated]

    def as_shots(
        self, scenario: Scenario, parameters: Floats
    ) -> Iterator[tuple[Ints, Flow, Shots]]:
        """Yield the rows whose nodes have one shape, with their flow and their shots."""
        shapes = [(int(o), len(n)) for o, n in zip(self.orders, self.nodes, strict=True)]
        for shape in sorted(set(shapes)):
            rows = np.flatnonzero([each == shape for each in shapes])
            shots = Shots(
                parameters[self.cases[rows]], np.stack(list(self.nodes[rows])), self.periods[rows]
            )
            yield rows, flow_of(scenario, shape[0]), shots
