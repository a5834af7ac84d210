"""The answers of `stability` and `stability-map`."""

from collections.abc import Mapping
from typing import Annotated, Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import AsJson, NullableMatrix, Result, Vector
from solvers.cycles.result import Cycle
from solvers.equilibria.local.criteria import Criteria
from solvers.equilibria.result import Equilibrium
from solvers.longrun.result import Range
from solvers.model.sweep import Scale

Outcome = Literal[
    "coexistence",
    "partial_extinction",
    "extinction",
    "multistable",
    "oscillation",
    "unbounded",
    "undetermined",
]


class ExaminedEquilibrium(Equilibrium):
    criteria: Criteria
    """The Jacobians, the characteristic equation, the Routh-Hurwitz or Jury conditions up to degree
    30, and any global result.
    """


AttractorKind = Literal["equilibrium", "cycle", "irregular", "collapse", "unbounded"]


class FisheryAttractor(Result):
    """An attractor: a long-run state that some initial states lead to."""

    type: AttractorKind
    """One of these. "collapse" is a stock driven to zero where zero is no equilibrium, as under a
    fixed quota. "irregular" oscillates without repeating, as in chaos. An origin where the
    equations are 0/0 counts as an "equilibrium".
    """
    range: dict[str, Range]
    """Of each state. Empty if they grow without limit."""
    lost: list[str]
    """The states that are zero there."""
    reached: bool
    """Whether `initial`, or else the model's own start, leads to it."""


class StabilityReport(Result):
    outcome: Outcome
    """With one steady or seasonal attractor, whether all ("coexistence", even for a single stock),
    some or none of the states are positive. "oscillation" is one attractor that oscillates by
    itself, and "multistable" is two or more of any type.
    """
    summary: str
    equilibria: list[ExaminedEquilibrium]
    """Where a total is conserved, the equilibrium for the start's own total is last."""
    exhaustive: bool
    """True only if it is proved that no other equilibrium exists, within any `proof_range`."""
    proof_range: list[float] | None
    """The least and greatest stock, besides zero, that an interval proof covers. Else null."""
    derived: Annotated[Mapping[str, float | None], AsJson(dict[str, float | None])]
    """The model's thresholds. Null where one does not exist at these values."""
    cycles: list[Cycle]
    """Every periodic orbit found, free or forced, stable or not."""
    attractors: list[FisheryAttractor]
    """Every attractor found. With two or more, the outcome is "multistable". A map's overshoot to
    zero, and a run with negative states, count only where there is no other.
    """
    warnings: list[AnswerWarning]
    """Those of `equilibria`, and these:

    - `start_goes_elsewhere`: the start leads elsewhere than to the one stable equilibrium, or to no
      attractor.
    - `lasting_cycle`: a cycle was found beside the stable equilibrium.
    - `long_transient`: a much longer run left an oscillation that is listed.
    - `start_not_followed`: the run from the start was given up, as when its swings fade very
      slowly. If it was still circling the only attractor, that is marked as `reached`.
    - `cycle_not_solved`: runs show a cycle that shooting could not solve, so `cycles` lacks it.
    - `cycles_approximate`: an event changes a delayed state, so cycles have about three digits.
    - `negative_state`: the run behind the outcome took a state with `if_negative` below zero.
    """


class Axis(Result):
    parameter: str
    scale: Scale


class StabilityMap(Result):
    summary: str
    x: Vector
    y: Vector
    axes: dict[Literal["x", "y"], Axis]
    outcome: list[list[Outcome]]
    """Indexed [y][x]."""
    margin: NullableMatrix
    """Of the most stable equilibrium, so negative where one is stable. Indexed [y][x]. Null where
    the outcome is undetermined, or there is no equilibrium.
    """
    shares: dict[Outcome, float]
    """The share of the cells that has each outcome."""
    warnings: list[AnswerWarning]
    """By `code`:

    - `refused_cells`: some are undetermined because the model has no meaning there.
    - `undetermined_cells`: some are undetermined because an equilibrium is marginal, or a long run
      was inconclusive.
    - `negative_state`: a run went below zero.
    """
