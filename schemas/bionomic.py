"""POST /v1/bionomic."""

from typing import ClassVar

from schemas.base import Payload
from schemas.model_request import ModelRequest
from solvers.harvest.open_access.break_even import open_access
from solvers.harvest.open_access.result import OpenAccess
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
