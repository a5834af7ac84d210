"""POST /v1/yield."""

from typing import ClassVar

from schemas.base import Payload
from schemas.model_request import ModelRequest
from schemas.vary import Vary
from solvers.harvest.yields.control import choose_control
from solvers.harvest.yields.curve import DEFAULT_POINTS, default_sweep, yield_curve
from solvers.harvest.yields.result import YieldCurve
from solvers.model.scenario import Scenario


class YieldRequest(ModelRequest):
    """How much can be caught for ever.

    Gives the equilibrium catch, stock and profit against an effort, a quota or a tax, with MSY,
    MEY, the crash and the per-recruit reference points.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Yield against tax": {
            "model": "stage-delay",
            "vary": {"parameter": "s", "from": 0, "to": 18, "points": 37},
        },
        "Reference points by age": {"model": "catch-at-age"},
        "An MSY that costs the predators": {"model": "toxic-predator-prey", "fleet": "prey"},
        "A fixed quota": {
            "model": {
                "states": {"N": {"equation": "r*N*(1 - N/K) - catch", "initial": 800}},
                "parameters": {"r": 0.4, "K": 1000, "quota": 50},
                "outputs": {"catch": "quota"},
            },
            "vary": {"parameter": "quota", "from": 0, "to": 120},
        },
    }

    vary: Vary | None = None
    """The control. By default the fleet's effort or tax, over all of the range that matters."""
    fleet: str | None = None
    """Whose catch and profit count. By default the fleet that is controlled, or else all."""
    output: str | None = None
    """An output to count as the yield, in place of the fleets' catch."""

    def solve(self, scenario: Scenario) -> YieldCurve:
        name = self.vary.parameter if self.vary else None
        control = choose_control(scenario, name, self.fleet, self.output)
        if self.vary is None:
            sweep = default_sweep(control)
        else:
            vary = self.vary.model_copy(update={"parameter": control.parameter})
            sweep = vary.sweep(control.scenario, "vary", DEFAULT_POINTS)
        return yield_curve(control, sweep)
