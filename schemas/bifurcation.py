"""POST /v1/bifurcation."""

from typing import Literal

from schemas.base import Answer, Schema
from schemas.equilibria import Eigenvalue
from solvers.dynamics.equilibria import Kind
from solvers.dynamics.outcome import Outcome
from solvers.dynamics.verdict import Verdict


class Branch(Schema):
    """A curve of equilibria, in order along it. At a fold, `value` turns back."""

    kind: Kind
    value: list[float]
    state: dict[str, list[float]]
    outputs: dict[str, list[float | None]]
    margin: list[float | None]
    verdict: list[Verdict]
    ends: list[Literal["range", "boundary", "infinity", "closed", "lost"]]
    """Why it stops, at its first and its last value."""


class Evidence(Schema):
    residual: float
    """The largest imbalance of any equation, as a share of its gains and losses."""
    bracket: list[float]
    """The lowest and highest value of the parameter between which the point was confined."""
    unstable_before: int
    """The number of unstable eigenvalues just before the point, along its first branch."""
    unstable_after: int
    eigenvalue: Eigenvalue | None
    """The critical one. Null at a kink in the equations, where it jumps."""


class SpecialPoint(Schema):
    type: Literal["branch_point", "fold", "hopf", "flip", "neimark_sacker"]
    value: float
    state: dict[str, float]
    outputs: dict[str, float | None]
    frequency: float | None
    """Of the swings that begin here, in radians per unit of time or per step."""
    period: float | None
    branches: list[int]
    """The places in `branches` of those that it lies on."""
    changes_outcome: bool
    """False if the equilibrium is unstable on both sides, so that the fishery never feels it."""
    summary: str
    evidence: Evidence


class Range(Schema):
    min: float
    max: float


class Attractor(Schema):
    """What a long run does at a value where no equilibrium is stable."""

    value: float
    type: Literal["cycle", "quasi_periodic", "chaos", "irregular", "rest", "unbounded", "unknown"]
    range: dict[str, Range] | None
    """Of each state and output."""
    period: float | None
    orbit: dict[str, list[float]] | None
    """For a map, the successive values of each state: one period, or a sample."""
    lyapunov_exponent: float | None
    """For a map, the largest, per step. Positive in chaos."""


class Regime(Schema):
    """A stretch of the parameter with one outcome."""

    min: float
    max: float
    outcome: Outcome
    stable_branches: list[int]


class BifurcationAnswer(Answer):
    parameter: str
    scale: Literal["linear", "log"]
    summary: str
    branches: list[Branch]
    points: list[SpecialPoint]
    """In order of value, each once."""
    regimes: list[Regime]
    attractors: list[Attractor]
