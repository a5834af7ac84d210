"""POST /v1/optimal-harvest."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import Discriminator, Field, Tag, model_validator

from schemas.base import Payload, Schema
from schemas.definition import LIST, OBJECT, RotationDefinition, by_json_type
from schemas.model_request import ModelRequest
from schemas.run import Interval, Level, Past, history_of
from solvers.core.errors import InputError
from solvers.harvest.discount import Discount
from solvers.harvest.fleets import is_priced
from solvers.harvest.optimal.analysis import optimal_harvest
from solvers.harvest.optimal.bounds import RequestedBound
from solvers.harvest.optimal.path import PathSpec, Terminal
from solvers.harvest.optimal.result import OptimalHarvest
from solvers.harvest.optimal.rotation import Span, best_rotation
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
    """Return the two ends of a number or a range. `path` leads to its field."""
    if given is None or isinstance(given, float):
        return given, given
    low, high = (given.min, given.max) if isinstance(given, Ends) else given
    if low is not None and high is not None and low > high:
        raise InputError(f"The range starts at {low:g}, above its end at {high:g}.", *path)
    return low, high


class RotationTerms(RotationDefinition):
    """Whatever is left out comes from the model."""

    period: NumberOrRange | None = None
    """The time from stocking to harvest: a fixed one, or the range to search. By default up to ten
    times `t_end`.
    """
    restock: NumberOrRange | None = None
    """The amount stocked: a fixed one, or the range to search. By default up to ten times the
    largest equilibrium or start.
    """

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
    """For each unit of the model's time; by default 5% a year. A map uses 1 / (1 + rate). The
    default is divided down if `time_unit` is a quarter, month, week or day. Any other unit is taken
    for a year.
    """
    bounds: dict[str, Bound] = Field({}, max_length=4 * MAX_FLEETS)
    """Ranges under "effort" or "tax", a fleet, both in either order, or a parameter's name.
    Examples are {"effort": [0, 5]}, {"effort": {"adult": [0, 5]}}, {"adult": {"effort": [0, 5]}},
    {"adult": [0, 5]} for its effort, and {"s": {"max": 4}}. A null or missing end is open. All
    bounds on one thing apply, as do the parameter's own. By default effort is any amount from zero,
    and a tax may be a subsidy. A path closes open ends: a tax runs from zero to the price, and an
    effort up to where fishing rivals the stock's turnover, both widened to hold the present and the
    steady policy.
    """
    horizon: Interval | None = None
    """Asks for the best path up to this time. By default the model's own length of run. `initial`,
    `history`, `steps` and `terminal` also ask for a path.
    """
    initial: dict[str, Level] = Field({}, max_length=MAX_STATES)
    """Where the path starts, as in a trajectory."""
    history: dict[str, Past] = Field({}, max_length=MAX_STATES)
    """For delays, the past before the path, as in a trajectory."""
    steps: int | None = Field(None, ge=1, le=1000)
    """How many times the path sets its policy. By default 50, or every step of a map. The default
    has at most 200 levels over all fleets, and on a long horizon its steps start short and
    lengthen. Steps that are asked for are equal.
    """
    terminal: Terminal | None = None
    """"free", the default, counts nothing past the horizon; "sustain" runs the steady policy on."""
    rotation: RotationTerms | None = None
    """Asks for the best cycle of stocking and harvest, in place of the rest."""

    def solve(self, scenario: Scenario) -> OptimalHarvest:
        model, discount = scenario.model, Discount.of(scenario.model, self.discount_rate)
        wants_path = any(getattr(self, name) for name in _PATH_FIELDS)
        only_rotates = model.rotation and not any(map(is_priced, model.fleets.values()))
        if self.rotation is not None or (only_rotates and not wants_path and not self.bounds):
            return best_rotation(scenario, discount, *self._rotation_terms())
        spec = self._path_spec(model.t_end) if wants_path else None
        return optimal_harvest(scenario, discount, self._requested_bounds(), spec)

    def _requested_bounds(self) -> Iterator[RequestedBound]:
        for key, given in self.bounds.items():
            if isinstance(given, dict):
                for inner, each in given.items():
                    yield RequestedBound((key, inner), *_span(each, "bounds", key, inner))
            else:
                yield RequestedBound((key,), *_span(given, "bounds", key))

    def _path_spec(self, usual_horizon: float) -> PathSpec:
        return PathSpec(
            horizon=self.horizon or usual_horizon,
            steps=self.steps,
            terminal=self.terminal or "free",
            initial=self.initial,
            history=history_of(self.history),
        )

    def _rotation_terms(self) -> tuple[Rotation, Span, Span]:
        """Return the terms that were given, and the spans of the restock and of the period."""
        for name in ("bounds", *_PATH_FIELDS):
            if getattr(self, name):
                raise InputError(
                    f"A rotation has no use for {name!r}. Leave it out; the rotation's own "
                    "'period' and 'restock' take a number or a range.",
                    name,
                )
        terms = self.rotation or RotationTerms()
        asked = Rotation(**{name: getattr(terms, name) for name in RotationDefinition.model_fields})
        restock = _span(terms.restock, "rotation", "restock")
        return asked, restock, _span(terms.period, "rotation", "period")
