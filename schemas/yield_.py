"""POST /v1/yield."""

from typing import ClassVar, Literal

from pydantic import Field

from schemas.base import Answer, Payload, Schema
from schemas.model_request import ModelRequest
from schemas.vary import Vary
from solvers.equilibria.result import Verdict
from solvers.harvest.yields.control import choose_control
from solvers.harvest.yields.curve import DEFAULT_POINTS, default_sweep, yield_curve
from solvers.harvest.yields.reference_points import Flag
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

    def solve(self, scenario: Scenario) -> Payload:
        name = self.vary.parameter if self.vary else None
        control = choose_control(scenario, name, self.fleet, self.output)
        if self.vary is None:
            sweep = default_sweep(control)
        else:
            vary = self.vary.model_copy(update={"parameter": control.parameter})
            sweep = vary.sweep(control.scenario, "vary", DEFAULT_POINTS)
        found = yield_curve(control, sweep)
        # "yield" is a keyword, so it cannot name a dataclass's field.
        points = {
            name: {"yield" if key == "catch" else key: part for key, part in vars(point).items()}
            for name, point in found.reference_points.items()
        }
        return vars(found) | {"reference_points": points}


Series = list[float | None]


class Curve(Schema):
    """One entry for each value of the control. Null where the model has no equilibrium."""

    value: list[float]
    yield_: Series = Field(alias="yield")
    profit: Series | None
    """Before tax. Null without prices and costs."""
    profit_after_tax: Series | None
    """Null unless a fleet has a tax."""
    effort: dict[str, Series]
    catch: dict[str, Series]
    """By fleet."""
    states: dict[str, Series]
    outputs: dict[str, Series]
    verdict: list[Verdict | None]
    yield_per_recruit: Series | None
    spawning_potential_ratio: Series | None
    """Spawners per recruit, as a share of their unfished level."""


class ReferencePoint(Schema):
    value: float
    """Of the control."""
    yield_: float | None = Field(alias="yield")
    profit: float | None
    """Before tax."""
    effort: dict[str, float | None]
    state: dict[str, float | None]
    outputs: dict[str, float | None]
    verdict: Verdict | None
    flags: list[Flag]
    lost: list[str]
    """The species that are absent here, but present under lighter fishing."""


class YieldAnswer(Answer):
    summary: str
    parameter: str
    """The control."""
    fleets: list[str]
    """Those whose catch and profit are counted."""
    curve: Curve
    reference_points: dict[Literal["msy", "mey", "crash", "f01", "fmax", "spr30"], ReferencePoint]
    """Only those that apply."""
