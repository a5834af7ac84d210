"""POST /v1/equilibria."""

from typing import ClassVar

from schemas.base import Answer, Payload, Schema
from schemas.model_request import ModelRequest
from solvers.equilibria.find import Equilibria, EquilibriumKind, find_equilibria
from solvers.equilibria.local.verdict import EquilibriumType, Verdict
from solvers.model.scenario import Scenario


class EquilibriaRequest(ModelRequest):
    """Where the stock can settle.

    Lists every feasible equilibrium once, boundary ones included, with its stability.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A taxed fishery": {"model": "stage-delay", "parameters": {"tau": 3}},
        "Your own model": {
            "model": {
                "states": {"N": {"equation": "r*N*(N/A - 1)*(1 - N/K)", "initial": 500}},
                "parameters": {"r": 0.4, "A": 200, "K": 1000},
            }
        },
    }

    def solve(self, scenario: Scenario) -> Equilibria:
        return find_equilibria(scenario)


class Eigenvalue(Schema):
    re: float
    im: float


class Stability(Schema):
    verdict: Verdict
    """"marginal" when the linearisation cannot decide; `type` then says why."""
    type: EquilibriumType
    eigenvalues: list[Eigenvalue]
    """The leading one first. For a delay equation, the rightmost roots."""
    margin: float | None
    """Negative when stable: the leading real part, or for a map the leading modulus less 1."""
    return_time: float | None
    """The time in which a small disturbance shrinks by a factor of e."""
    period: float | None


class Equilibrium(Schema):
    state: dict[str, float]
    outputs: dict[str, float | None]
    kind: EquilibriumKind
    residual: float
    """The largest imbalance of any equation, as a share of its gains and losses."""
    stability: Stability


class EquilibriaAnswer(Answer):
    equilibria: list[Equilibrium]
    exhaustive: bool
    """True only if no other equilibrium can exist."""
