"""POST /v1/optimal-harvest."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from schemas.base import Answer, Payload, Schema
from schemas.definition import LIST, OBJECT, RotationDefinition, by_json_type
from schemas.model_request import ModelRequest
from schemas.run import Interval, Level, Past, history_of
from solvers.core.errors import InputError
from solvers.equilibria.result import Verdict
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.fleets import is_priced
from solvers.harvest.optimal.bounds import Bounds, Limit
from solvers.harvest.optimal.path import Plan, Terminal, best_path
from solvers.harvest.optimal.rotation import Span, best_rotation
from solvers.harvest.optimal.steady import find_optimum
from solvers.harvest.optimal.summary import Binding, Status
from solvers.model.declaration import Rotation
from solvers.model.limits import MAX_FLEETS, MAX_STATES
from solvers.model.scenario import Scenario

_PATH_FIELDS = ("horizon", "initial", "history", "steps", "terminal")


class Ends(Schema):
    """Either end may be left out."""

    min: Level | None = None
    max: Level | None = None


Pair = Annotated[list[Level | None], Field(min_length=2, max_length=2), LIST]
Range = Annotated[
    Pair | Annotated[Ends, OBJECT], by_json_type("[low, high], or an object with 'min' and 'max'")
]
NumberOrRange = Annotated[
    Annotated[Level, Tag("<number>")] | Pair | Annotated[Ends, OBJECT],
    by_json_type("a number, [low, high], or an object with 'min' and 'max'"),
]


def _shape_of_bound(given: Any) -> str:
    nested = isinstance(given, dict) and any(isinstance(v, list | dict) for v in given.values())
    return "<ranges>" if nested else "<range>"


Bound = Annotated[
    Annotated[Range, Tag("<range>")]
    | Annotated[dict[str, Range], Field(max_length=2 * MAX_FLEETS), Tag("<ranges>")],
    Discriminator(_shape_of_bound),
]


def _span(given: float | list[float | None] | Ends | None, *path: str) -> Span:
    if given is None or isinstance(given, float):
        return given, given
    low, high = (given.min, given.max) if isinstance(given, Ends) else given
    if low is not None and high is not None and low > high:
        raise InputError(f"The range starts at {low:g}, above its end at {high:g}.", *path)
    return low, high


class RotationTerms(RotationDefinition):
    """Whatever is left out comes from the model."""

    period: NumberOrRange | None = None
    """The time from stocking to harvest: a fixed one, or the range to search."""
    restock: NumberOrRange | None = None
    """The amount stocked: a fixed one, or the range to search."""

    @model_validator(mode="after")
    def _spans_are_positive(self) -> Self:
        for name in ("period", "restock"):
            given = getattr(self, name)
            ends = [given.min, given.max] if isinstance(given, Ends) else given
            low, high = ends if isinstance(ends, list) else (ends, ends)
            if not 0 <= (low or 0) <= 1e15 or (high is not None and not 1e-15 <= high <= 1e15):
                raise ValueError(f"{name!r} must be above zero, and 1e15 at most")
        return self


class OptimalHarvestRequest(ModelRequest):
    """The policy that earns most over time.

    Gives the discounted optimum and the tax that brings it about, the best path from a start, or
    the best cycle of stocking and harvest.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "The best tax": {"model": "stage-delay", "discount_rate": 1},
        "Three fleets, one of them capped": {
            "model": "toxic-predator-prey",
            "bounds": {"effort": {"adult": [0, 5]}},
        },
        "Rebuilding a stock": {
            "model": "catch-at-age",
            "preset": "overfished",
            "horizon": 20,
            "terminal": "sustain",
            "bounds": {"F": [0, 0.6]},
        },
        "When to harvest a pond": {
            "model": "pond",
            "options": {"variant": "fraction"},
            "rotation": {"price": 3, "restock_cost": 4, "cycle_cost": 200},
        },
    }

    discount_rate: float | None = Field(None, ge=0, le=1e6)
    """For each unit of the model's time; by default 5% a year. A map uses 1 / (1 + rate)."""
    bounds: dict[str, Bound] = Field({}, max_length=4 * MAX_FLEETS)
    """Ranges under "effort" or "tax", a fleet, both in either order, or a parameter's name."""
    horizon: Interval | None = None
    """Asks for the best path up to this time. By default the model's own length of run."""
    initial: dict[str, Level] = Field({}, max_length=MAX_STATES)
    """Where the path starts, as in a trajectory."""
    history: dict[str, Past] = Field({}, max_length=MAX_STATES)
    """For delays, the past before the path, as in a trajectory."""
    steps: int | None = Field(None, ge=1, le=1000)
    """How many times the path sets its policy. By default 50, or every step of a map."""
    terminal: Terminal | None = None
    """"free", the default, counts nothing past the horizon; "sustain" runs the steady policy on."""
    rotation: RotationTerms | None = None
    """Asks for the best cycle of stocking and harvest, in place of the rest."""

    def solve(self, scenario: Scenario) -> Payload:
        model, discount = scenario.model, Discount.of(scenario.model, self.discount_rate)
        wants_path = any(getattr(self, name) for name in _PATH_FIELDS)
        only_rotates = model.rotation and not any(map(is_priced, model.fleets.values()))
        nothing = dict.fromkeys(
            ("steady_state", "path", "present_value", "status_quo_present_value", "rotation")
        )
        answer: Payload = {"discount_rate": discount.rate, "alternatives": [], **nothing}
        if self.rotation is not None or (only_rotates and not wants_path and not self.bounds):
            return answer | self._rotation(scenario, discount, self.rotation or RotationTerms())

        fishery = Fishery(scenario)
        bounds = Bounds.of(fishery, self._limits())
        optimum = find_optimum(fishery, discount, bounds)
        answer |= vars(optimum) | {"warnings": fishery.warnings + optimum.warnings}
        if not wants_path:
            return answer
        journey = best_path(
            fishery, discount, bounds, optimum.steady_state, self._plan(model.t_end)
        )
        summary = f"{optimum.summary} {journey.summary}"
        warnings = answer["warnings"] + journey.warnings
        return answer | vars(journey) | {"summary": summary, "warnings": warnings}

    def _limits(self) -> list[Limit]:
        ranges: dict[tuple[str, ...], list[float | None] | Ends] = {}
        for key, given in self.bounds.items():
            if isinstance(given, dict):
                ranges |= {(key, inner): each for inner, each in given.items()}
            else:
                ranges[key,] = given
        return [Limit(keys, *_span(given, "bounds", *keys)) for keys, given in ranges.items()]

    def _plan(self, usual_horizon: float) -> Plan:
        history = history_of(self.history)
        horizon = self.horizon or usual_horizon
        return Plan(horizon, self.steps, self.terminal or "free", self.initial, history)

    def _rotation(self, scenario: Scenario, discount: Discount, terms: RotationTerms) -> Payload:
        for name in ("bounds", *_PATH_FIELDS):
            if getattr(self, name):
                raise InputError(
                    f"A rotation has no use for {name!r}. Leave it out; the rotation's own "
                    "'period' and 'restock' take a number or a range.",
                    name,
                )
        asked = Rotation(**{name: getattr(terms, name) for name in RotationDefinition.model_fields})
        spans = (_span(getattr(terms, name), "rotation", name) for name in ("restock", "period"))
        best = best_rotation(scenario, discount, asked, *spans)
        return {
            "status": "optimal" if best.cycle.profitable else "unprofitable",
            "summary": best.summary,
            "rotation": best.cycle,
            "present_value": best.cycle.present_value,
            "warnings": best.warnings,
        }


Series = list[float | None]


class SteadyOptimum(Schema):
    state: dict[str, float]
    effort: dict[str, float]
    tax: dict[str, float | None]
    """On each unit of catch, such that open access gives this effort."""
    catch: dict[str, float | None]
    outputs: dict[str, float | None]
    profit: float | None
    """In each unit of time, before tax."""
    present_value: float | None
    """Of staying here for ever. Null without discounting."""
    shadow_prices: dict[str, float | None]
    """What one more unit of each stock is worth."""
    binding: dict[str, Binding]
    """The bound that holds each fleet, for those that one does."""
    verdict: Verdict
    """Its stability under a constant policy."""
    return_time: float | None
    invadable: bool
    local_maximum: bool
    """False if some small swing in effort about it earns more."""


class Steps(Schema):
    times: list[float]
    values: list[float]


class OptimalPath(Schema):
    time: list[float]
    states: dict[str, Series]
    outputs: dict[str, Series]
    effort: dict[str, Series]
    tax: dict[str, Series]
    """The tax that is set, or else the one at which the fleet would break even."""
    catch: dict[str, Series]
    profit: Series
    """Before tax, and not discounted."""
    schedules: dict[str, Steps]
    """The policy, in the form that `trajectory` takes."""
    bounds: dict[str, list[float]]
    """The range within which each instrument was chosen."""
    after_horizon: float
    """The part of `present_value` that comes after the horizon."""
    valued_to: float
    """The time up to which both present values count."""
    converged: bool


class RotationCurve(Schema):
    """Other periods, at the best `restock`."""

    period: list[float]
    profit_rate: Series


class BestCycle(Schema):
    period: float | None
    """The time from stocking to harvest. Null if it is best not to stock."""
    restock: float
    harvest: float
    """The amount sold."""
    profit: float
    """Of one cycle, not discounted."""
    profit_rate: float
    """The level profit in each unit of time that has the same present value."""
    present_value: float | None
    profitable: bool
    state: str
    price: float
    restock_cost: float
    cycle_cost: float
    curve: RotationCurve


class OptimalHarvestAnswer(Answer):
    summary: str
    status: Status | Literal["unprofitable"]
    """Of the steady state, or of the rotation."""
    discount_rate: float
    steady_state: SteadyOptimum | None
    alternatives: list[SteadyOptimum]
    """Other steady states that meet Pontryagin's conditions."""
    path: OptimalPath | None
    present_value: float | None
    """Of the path, or of the rotation."""
    status_quo_present_value: float | None
    """From the path's start, with the parameters left as they are."""
    rotation: BestCycle | None
