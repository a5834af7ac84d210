"""POST /v1/bifurcation."""

from typing import ClassVar, Literal

from schemas.base import Answer, Payload, Schema
from schemas.model_request import ModelRequest
from schemas.vary import Vary
from solvers.bifurcation.analysis import Bifurcation, analyse_bifurcation
from solvers.bifurcation.detection import PointType
from solvers.bifurcation.junctions import End
from solvers.equilibria.result import Eigenvalue, EquilibriumKind, Verdict
from solvers.longrun.result import AttractorType
from solvers.model.scenario import Scenario
from solvers.stability.result import Outcome

DEFAULT_POINTS = 101


class BifurcationRequest(ModelRequest):
    """Where the tipping points are.

    Follows every branch of equilibria over one parameter, locates the points at which stability
    changes, and describes the cycles or chaos where nothing is stable.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Culling the birds": {
            "model": "reserve",
            "vary": {"parameter": "alpha2", "from": 0, "to": 80, "points": 17},
        },
        "The onset of cycles": {
            "model": "reserve",
            "preset": "cycling",
            "vary": {"parameter": "beta1", "from": 0, "to": 30, "points": 31},
        },
        "A longer delay": {
            "model": "stage-delay",
            "vary": {"parameter": "tau", "from": 0, "to": 12},
        },
        "A map's road to chaos": {
            "model": {
                "time": "discrete",
                "states": {"x": {"equation": "x*exp(r*(1 - x))", "initial": 0.5}},
                "parameters": {"r": 1},
            },
            "vary": {"parameter": "r", "from": 1.5, "to": 3.5},
        },
    }

    vary: Vary
    """By default at 101 points."""

    def solve(self, scenario: Scenario) -> Bifurcation:
        return analyse_bifurcation(scenario, self.vary.sweep(scenario, "vary", DEFAULT_POINTS))


class Branch(Schema):
    """A curve of equilibria, in order along it. At a fold, `value` turns back."""

    kind: EquilibriumKind
    value: list[float]
    state: dict[str, list[float]]
    outputs: dict[str, list[float | None]]
    margin: list[float | None]
    verdict: list[Verdict]
    ends: list[End]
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
    type: PointType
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
    type: AttractorType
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
