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


AttractorKind = Literal["equilibrium", "cycle", "irregular", "collapse", "unbounded"]


class FisheryAttractor(Result):
    """An attractor: a long-run state that some initial states lead to."""

    type: AttractorKind
    """"collapse" is a stock driven to zero where zero is no equilibrium, as under a fixed quota."""
    range: dict[str, Range]
    """Of each state. Empty if they grow without limit."""
    lost: list[str]
    """The states that are zero there."""
    reached: bool
    """Whether `initial`, or else the model's own start, leads to it."""


class StabilityReport(Result):
    outcome: Outcome
    summary: str
    equilibria: list[ExaminedEquilibrium]
    exhaustive: bool
    """True only if it is proved that no other equilibrium exists, within any `proof_range`."""
    proof_range: list[float] | None
    """The least and greatest stock, besides zero, that an interval proof covers. Else null."""
    derived: Annotated[Mapping[str, float | None], AsJson(dict[str, float | None])]
    """The model's thresholds. Null where one does not exist at these values."""
    cycles: list[Cycle]
    """Every periodic orbit found, free or forced, stable or not."""
    attractors: list[FisheryAttractor]
    """Every attractor found. With two or more, the outcome is "multistable"."""
    warnings: list[AnswerWarning]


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
    """Of the most stable equilibrium, so negative where one is stable. Indexed [y][x]."""
    shares: dict[Outcome, float]
    """The share of the cells that has each outcome."""
    warnings: list[AnswerWarning]
