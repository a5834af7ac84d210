"""POST /v1/stability."""

from typing import ClassVar

from schemas.base import Answer, Payload, Schema
from schemas.equilibria import Equilibrium
from schemas.model_request import ModelRequest
from solvers.model.scenario import Scenario
from solvers.stability.analysis import StabilityReport, examine_stability
from solvers.stability.outcome import Outcome

Matrix = list[list[float | None]]


class StabilityRequest(ModelRequest):
    """Whether the fishery holds.

    Judges each equilibrium from its exact Jacobian, and sums up in a sentence.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Too much bird culling": {"model": "reserve", "parameters": {"alpha2": 60}},
        "A cycling stock": {"model": "reserve", "preset": "cycling"},
        "A yearly map": {"model": "age-structured", "preset": "two-class"},
    }

    def solve(self, scenario: Scenario) -> StabilityReport:
        return examine_stability(scenario)


class Condition(Schema):
    condition: str
    value: float | None
    holds: bool


class DelayedJacobian(Schema):
    lag: float
    jacobian: Matrix


class Criteria(Schema):
    jacobian: Matrix
    """J, by the present states, in their order."""
    delayed_jacobians: list[DelayedJacobian]
    """J1, J2, …, by the delayed states."""
    characteristic_equation: str
    characteristic_polynomial: list[float | None] | None
    """1, a1, …, an, from the highest power down. Null for a delay equation or past degree 30."""
    routh_hurwitz: list[Condition] | None
    jury: list[Condition] | None
    global_result: str | None
    """What is proved beyond local stability, if anything."""


class ExaminedEquilibrium(Equilibrium):
    criteria: Criteria


class StabilityAnswer(Answer):
    outcome: Outcome
    summary: str
    equilibria: list[ExaminedEquilibrium]
    exhaustive: bool
    """True only if no other equilibrium can exist."""
    derived: dict[str, float | None]
    """The model's thresholds. Null where one does not exist at these values."""
