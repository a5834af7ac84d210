"""POST /v1/basins."""

from typing import Annotated, ClassVar

from pydantic import Field

from schemas.base import Payload, Seed
from schemas.run import ForcedRequest, Level
from solvers.basins.analysis import map_basins
from solvers.basins.result import Basins
from solvers.model.limits import MAX_STATES
from solvers.model.scenario import Scenario

Span = Annotated[list[Level], Field(min_length=2, max_length=2)]


class BasinsRequest(ForcedRequest):
    """How large a shock it takes.

    Gives the share of random starts that reach each attractor, and the largest sudden cut in each
    stock that the fishery survives.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Two competitors": {
            "model": {
                "states": {
                    "x": {"equation": "x*(1 - x - 2*y)"},
                    "y": {"equation": "y*(1 - 4*x - y)"},
                }
            },
            "region": {"x": [0, 1], "y": [0, 1]},
        },
        "A fixed quota": {
            "model": {
                "states": {"N": {"equation": "r*N*(1 - N/K) - quota", "initial": 800}},
                "parameters": {"r": 0.4, "K": 1000, "quota": 84},
            }
        },
    }

    region: dict[str, Span] = Field(default_factory=dict, max_length=MAX_STATES)
    """By state, the [low, high] from which starts are drawn uniformly. Any other state starts as
    the model says. By default, every state from zero to 1.5 times its greatest equilibrium."""
    runs: int = Field(2000, ge=1, le=10_000_000)
    seed: Seed = 0

    def solve(self, scenario: Scenario) -> Basins:
        region = {name: (low, high) for name, (low, high) in self.region.items()}
        return map_basins(scenario, region, self.runs, self.seed)
