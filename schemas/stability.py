"""POST /v1/stability."""

from typing import ClassVar

from pydantic import Field

from schemas.base import Payload
from schemas.run import ForcedRequest, Level
from solvers.model.limits import MAX_STATES
from solvers.model.scenario import Scenario
from solvers.stability.analysis import examine_stability
from solvers.stability.result import StabilityReport


class StabilityRequest(ForcedRequest):
    """Whether the fishery holds.

    Judges each equilibrium and cycle, looks for every attractor, and sums up in a sentence.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Too much bird culling": {"model": "reserve", "parameters": {"alpha2": 60}},
        "A cycling stock": {"model": "reserve", "preset": "cycling"},
        "A yearly map": {"model": "age-structured", "preset": "two-class"},
        "A closed season": {
            "model": {
                "states": {"N": {"equation": "r*N*(1 - N/K) - F*N", "initial": 50}},
                "parameters": {"r": 0.8, "K": 100, "F": 0},
            },
            "schedules": {"F": {"times": [0, 0.25], "values": [2, 0], "period": 1}},
        },
    }

    initial: dict[str, Level] = Field(default_factory=dict, max_length=MAX_STATES)
    """The start whose end is marked `reached`. The other states start at their defaults."""

    def solve(self, scenario: Scenario) -> StabilityReport:
        return examine_stability(scenario, self.initial)
