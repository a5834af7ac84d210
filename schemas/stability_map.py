"""POST /v1/stability-map."""

from typing import ClassVar

from schemas.base import Payload
from schemas.run import ForcedRequest
from schemas.vary import Vary
from solvers.model.scenario import Scenario
from solvers.stability.map import map_stability
from solvers.stability.result import StabilityMap

DEFAULT_POINTS = 50


class StabilityMapRequest(ForcedRequest):
    """Where the fishery holds, over two parameters.

    Gives the outcome of `stability`, and the margin, at each cell of a grid.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Fishing against culling": {
            "model": "reserve",
            "x": {"parameter": "alpha1", "from": 0, "to": 100, "points": 11},
            "y": {"parameter": "alpha2", "from": 0, "to": 80, "points": 9},
        },
        "Survival against productivity": {
            "model": "age-structured",
            "options": {"productivity": "ln_alpha", "harvest_timing": "cohort"},
            "x": {"parameter": "p", "from": 0.1, "to": 0.95, "scale": "log"},
            "y": {"parameter": "ln_alpha", "from": 0.1, "to": 8},
        },
    }

    x: Vary
    """By default at 50 points."""
    y: Vary
    """By default at 50 points."""

    def solve(self, scenario: Scenario) -> StabilityMap:
        x = self.x.sweep(scenario, "x", DEFAULT_POINTS, refused_ends=True)
        y = self.y.sweep(scenario, "y", DEFAULT_POINTS, refused_ends=True)
        return map_stability(scenario, x, y)
