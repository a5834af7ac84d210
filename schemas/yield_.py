"""POST /v1/yield."""

from typing import ClassVar

from schemas.base import Payload
from schemas.run import ForcedRequest
from schemas.vary import Vary
from solvers.harvest.yields.control import choose_control
from solvers.harvest.yields.curve import yield_curve
from solvers.harvest.yields.default_range import DEFAULT_POINTS
from solvers.harvest.yields.result import YieldCurve
from solvers.model.scenario import Scenario


class YieldRequest(ForcedRequest):
    """How much can be caught for ever.

    Gives the equilibrium catch, stock and profit against an effort, a quota or a tax, with MSY,
    MEY, the crash and the per-recruit reference points. Under seasons or events, gives the means
    over the cycle.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Yield against tax": {
            "model": "stage-delay",
            "vary": {"parameter": "s", "from": 0, "to": 18, "points": 37},
        },
        "Reference points by age": {"model": "catch-at-age"},
        "An MSY that costs the predators": {"model": "toxic-predator-prey", "fleet": "prey"},
        "A yearly pulse": {
            "model": {
                "states": {"N": {"equation": "r*N*(1 - N/K)", "initial": 800}},
                "parameters": {"r": 0.4, "K": 1000, "share": 0.2},
            },
            "events": [{"at": 1, "every": 1, "set": {"N": "(1 - share)*N"}}],
            "vary": {"parameter": "share", "from": 0, "to": 0.4},
        },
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
    """The control. By default the fleet's effort or tax, over all of the range that matters. An
    effort runs from zero to a little past the crash, or to well past MSY if nothing crashes. A
    survey widens that range until nothing is left to catch, so the higher of two peaks is found.
    Under seasons or events it stops at 128 times the present effort, and warns if a catch is left.
    A tax runs from zero, or from the subsidy that MSY needs, to past the end of fishing. The
    control may also be a state that is a fleet's effort, which is then held at each value. If it
    has a schedule, the schedule's peak is varied.
    """
    fleet: str | None = None
    """Whose catch and profit count. By default the fleet that is controlled, or else all."""
    output: str | None = None
    """An output, or a record of the events, to count in place of the fleets' catch."""

    def solve(self, scenario: Scenario) -> YieldCurve:
        name = self.vary.parameter if self.vary else None
        control = choose_control(scenario, name, self.fleet, self.output)
        if self.vary is None:
            return yield_curve(control, None)
        vary = self.vary.model_copy(update={"parameter": control.parameter})
        return yield_curve(control, vary.sweep(control.scenario, "vary", DEFAULT_POINTS))
