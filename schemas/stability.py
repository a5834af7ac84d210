"""POST /v1/stability."""

from typing import ClassVar

from schemas.base import Payload
from schemas.model_request import ModelRequest
from solvers.model.scenario import Scenario
from solvers.stability.analysis import examine_stability
from solvers.stability.result import StabilityReport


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
