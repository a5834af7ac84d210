"""The answer of `bifurcation`."""

from solvers.bifurcation.detection import PointType
from solvers.bifurcation.junctions import End
from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.equilibria.result import Eigenvalue, EquilibriumKind, Verdict
from solvers.longrun.result import Attractor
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
    """Of the swings that begin here, in radians per unit of time or per step."""
    period: float | None
    branches: list[int]
    """The places in `branches` of those that it lies on."""
    changes_outcome: bool
    """False if the equilibrium is unstable on both sides, or stays stable on a threshold."""
    summary: str
    evidence: Evidence


class Regime(Result):
    """A stretch of the parameter with one outcome."""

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
    regimes: list[Regime]
    attractors: list[Attractor]
    warnings: list[AnswerWarning]
