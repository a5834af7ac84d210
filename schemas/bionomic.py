"""POST /v1/bionomic."""

from typing import ClassVar

from schemas.base import Answer, Payload, Schema
from schemas.model_request import ModelRequest
from solvers.equilibria.result import Verdict
from solvers.harvest.open_access import OpenAccess, open_access
from solvers.model.scenario import Scenario


class BionomicRequest(ModelRequest):
    """Where open access leads.

    For each set of fleets, the steady state at which every one of them just breaks even after tax.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A taxed fishery": {"model": "stage-delay", "parameters": {"s": 8}},
        "Three fleets": {"model": "toxic-predator-prey"},
    }

    def solve(self, scenario: Scenario) -> OpenAccess:
        return open_access(scenario)


class BreakEven(Schema):
    feasible: bool
    """Whether it exists, with no negative state or effort."""
    consistent: bool
    """Whether, besides, no idle fleet could profit."""
    invadable: bool
    """Whether an absent species could grow there."""
    state: dict[str, float] | None
    """Null, like the next three, where the equations have no solution."""
    effort: dict[str, float] | None
    catch: dict[str, float | None] | None
    outputs: dict[str, float | None] | None
    verdict: Verdict | None
    """Its stability under the model's own equations, with these efforts."""
    reason: str | None
    """Why open access would not stay here. Null if it would."""


class BionomicCase(BreakEven):
    active: list[str]
    """The fleets that fish."""
    alternatives: list[BreakEven]
    """Other feasible solutions for the same fleets."""


class BionomicAnswer(Answer):
    summary: str
    cases: list[BionomicCase]
