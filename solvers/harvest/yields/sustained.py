"""What a yield curve is read from: the fishery's lasting state at each value of the control."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import AnswerWarning
from solvers.equilibria.result import Verdict
from solvers.harvest.fishery import VANISHING
from solvers.harvest.species import species, species_lost
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.result import Flag, ReferencePoint
from solvers.harvest.yields.tally import BY_FLEET, PROFIT, YIELD

# A catch below this share of the largest is as good as none, though a Fox stock never reaches zero.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Gap:
    """A stretch of the control in which the yield is not known, and a clause that says why."""

    low: float
    high: float
    reason: str


@dataclass(frozen=True, kw_only=True)
class Levels:
    """Equilibria, or means over cycles. A row for each value, of NaN where nothing lasts."""

    states: Floats
    outputs: Floats
    # The tally's `quantities`.
    measured: Floats
    verdicts: list[Verdict | None]


class Sustained(ABC):
    """The state in which the fishery would be run, at each value from `start` to `stop`."""

    def __init__(self, control: YieldControl, nodes: Floats) -> None:
        """`nodes` are the increasing values between which reference points are sought."""
        self.control, self.model = control, control.scenario.model
        self.nodes, self.start, self.stop = nodes, float(nodes[0]), float(nodes[-1])
        self.warnings: list[AnswerWarning] = []
        self.gaps: list[Gap] = []

    @abstractmethod
    def levels(self, values: Floats) -> Levels:
        """Return what lasts at these values."""

    @abstractmethod
    def maximum(self, quantity: int) -> ReferencePoint | None:
        """Return the point at which a quantity is greatest. The lightest fishing wins a tie."""

    @abstractmethod
    def crash(self, msy: ReferencePoint | None) -> ReferencePoint | None:
        """Return the first point, from MSY on, at which what is fished dies out or falls away."""

    def spent_at(self) -> float | None:
        """Return the first node at which the catch has ended, or is negligible and falling."""
        catches = np.nan_to_num(self.levels(self.nodes).measured[:, YIELD])
        highest = np.maximum.accumulate(catches)
        spent = (catches[1:] < NEGLIGIBLE * highest[1:]) & (catches[1:] <= catches[:-1])
        for gap in self.gaps:
            spent &= (self.nodes[1:] < gap.low) | (self.nodes[1:] > gap.high)
        return float(self.nodes[1 + spent.argmax()]) if spent.any() else None

    def reference_point(
        self, value: float, levels: Levels, lighter: list[Floats], *, at_fold: bool, at_end: bool
    ) -> ReferencePoint:
        """Return one row of levels as it is reported. `lighter` has states under less fishing."""
        model, (verdict,) = self.model, levels.verdicts
        (state,), (measured,) = levels.states, levels.measured.tolist()
        lost = [label for before in lighter for label in self.lost(before, state)]
        # Nothing lies beyond no fishing at all.
        idle = self.control.kind == "effort" and value == 0
        flags: dict[Flag, bool] = {
            "unstable": verdict == "unstable",
            "at_range_end": (at_end or value in (self.start, self.stop)) and not (at_fold or idle),
            "species_lost": bool(lost),
            "at_fold": at_fold,
        }
        return ReferencePoint(
            value=value,
            yield_=measured[YIELD],
            profit=measured[PROFIT] if self.control.tally.profit else None,
            effort=dict(zip(model.fleets, measured[BY_FLEET:], strict=False)),
            state=dict(zip(model.states, state.tolist(), strict=True)),
            outputs=dict(zip(model.outputs, levels.outputs[0].tolist(), strict=True)),
            verdict=verdict,
            flags=[flag for flag, raised in flags.items() if raised],
            lost=list(dict.fromkeys(lost)),
        )

    def heavier(self, ends: Floats) -> int:
        """Return 1 if a higher value is harder on the stock, or else −1, from the ends' states."""
        if self.control.kind != "other":
            return -1 if self.control.kind == "tax" else 1
        first, last = (len(species(self.model, self.named(state))) for state in ends)
        return -1 if first < last else 1

    def named(self, state: Floats) -> dict[str, float]:
        """Return the state by name, with zeros where nothing lasts."""
        return dict(zip(self.model.states, np.nan_to_num(state).tolist(), strict=True))

    def lost(self, before: Floats, after: Floats) -> list[str]:
        """Return the species that are present in the first state, but not in the second."""
        after = np.where(np.abs(after) < VANISHING * np.abs(before), 0, after)
        return species_lost(self.model, self.named(before), self.named(after))
