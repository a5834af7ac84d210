"""POST /v1/equilibria."""

from typing import ClassVar

from schemas.base import Payload
from schemas.model_request import ModelRequest
from solvers.equilibria.find import find_equilibria
from solvers.equilibria.result import Equilibria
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
        return find_equilibria(scenario, prove=True)
