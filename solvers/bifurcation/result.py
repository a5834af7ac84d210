"""The answer of `bifurcation`."""

from solvers.bifurcation.criticality import Criticality
from solvers.bifurcation.cycle_detection import CyclePointType
from solvers.bifurcation.cycle_tracing import CycleEnd
from solvers.bifurcation.detection import PointType
from solvers.bifurcation.junctions import End
from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.equilibria.result import Eigenvalue, EquilibriumKind, Verdict
from solvers.longrun.result import Attractor, Range
from solvers.model.sweep import Scale
from solvers.stability.result import Outcome


class Branch(Result):
    """A curve of equilibria, in order along it. At a fold, `value` turns back."""

    kind: EquilibriumKind
    value: Vector
    state: dict[str, Vector]
    outputs: dict[str, NullableVector]
    margin: NullableVector
    verdict: list[Verdict]
    ends: list[End]
    """Why it stops, at its first and its last value."""


class Evidence(Result):
    residual: float
    """The largest imbalance of any equation, as a share of its gains and losses."""
    bracket: list[float]
    """The lowest and highest value of the parameter between which the point was confined."""
    unstable_before: int
    """The number of unstable eigenvalues just before the point, along its first branch."""
    unstable_after: int
    eigenvalue: Eigenvalue | None
    """The critical one. Null at a kink in the equations, where it jumps."""


class SpecialPoint(Result):
    type: PointType
    value: float
    state: dict[str, float]
    outputs: dict[str, NullableFloat]
    frequency: float | None
    """Of the oscillations that begin here, in radians per unit of time or per step."""
    period: float | None
    branches: list[int]
    """The places in `branches` of those that it lies on."""
    changes_outcome: bool
    """False if the equilibrium is unstable on both sides, or stays stable on a threshold."""
    summary: str
    evidence: Evidence
    criticality: Criticality | None
    """Of a Hopf point. If "supercritical", small cycles grow from it that attract. If
    "subcritical", they repel, so the fishery leaves abruptly for a large cycle or another state."""
    lyapunov_coefficient: float | None
    """Of a Hopf point, the first: negative if supercritical. Its size depends on the units."""


class RangeAlong(Result):
    """The least and the greatest value over each cycle of a branch."""

    min: NullableVector
    max: NullableVector


class CycleBranch(Result):
    """A curve of periodic orbits, free or forced, in order along it."""

    value: Vector
    period: Vector
    range: dict[str, RangeAlong]
    """Of each state and output."""
    verdict: list[Verdict]
    ends: list[CycleEnd]
    """Why it stops, at its first and its last value: the "range" ends; it shrinks to an
    "equilibrium"; it joins the cycle of half its period at a "period_doubling"; a species dies out
    ("boundary"); a stock grows to "infinity"; it reaches an equilibrium, with an "infinite_period";
    the curve is "closed"; or it was "lost"."""


class CyclePoint(Result):
    """A value at which a cycle's multiplier crosses the unit circle."""

    type: CyclePointType
    """"invasion" is where a species dies out from a cycle, or enters it."""
    value: float
    period: float
    range: dict[str, Range]
    """Of each state and output, over the cycle there."""
    branch: int
    """The place in `cycle_branches` of the one that it lies on."""
    changes_outcome: bool
    """False if the cycle is unstable on both sides."""
    summary: str


class Regime(Result):
    """An interval of the parameter with one outcome."""

    min: float
    max: float
    outcome: Outcome
    stable_branches: list[int]


class Bifurcation(Result):
    parameter: str
    scale: Scale
    summary: str
    branches: list[Branch]
    points: list[SpecialPoint]
    """In order of value, each once."""
    cycle_branches: list[CycleBranch]
    cycle_points: list[CyclePoint]
    """In order of value."""
    regimes: list[Regime]
    attractors: list[Attractor]
    warnings: list[AnswerWarning]
