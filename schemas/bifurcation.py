"""POST /v1/bifurcation."""

from typing import ClassVar

from schemas.base import Payload
from schemas.run import ForcedRequest
from schemas.vary import Vary
from solvers.bifurcation.analysis import analyse_bifurcation
from solvers.bifurcation.result import Bifurcation
from solvers.model.scenario import Scenario

DEFAULT_POINTS = 101


class BifurcationRequest(ForcedRequest):
    """Where the tipping points are.

    Follows the branches of equilibria and of cycles over one parameter, and locates the points at
    which stability changes. Under seasons or pulses it follows the forced cycles.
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
