"""The answer of `optimal-harvest`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.equilibria.result import Verdict

SteadyStatus = Literal["optimal", "not_a_maximum", "extinction", "undetermined"]
Binding = Literal["effort_min", "effort_max", "tax_min", "tax_max"]


class SteadyOptimum(Result):
    state: dict[str, float]
    effort: dict[str, float]
    tax: dict[str, NullableFloat]
    """On each unit of catch, such that open access gives this effort."""
    catch: dict[str, NullableFloat]
    outputs: dict[str, NullableFloat]
    profit: NullableFloat
    """In each unit of time, before tax."""
    present_value: float | None
    """Of staying here for ever. Null without discounting."""
    shadow_prices: dict[str, NullableFloat]
    """What one more unit of each stock is worth."""
    binding: dict[str, Binding]
    """The bound that holds each fleet, for those that one does."""
    verdict: Verdict
    """Its stability under a constant policy."""
    return_time: float | None
    invadable: bool
    local_maximum: bool
    """False if some small oscillation in effort about it earns more."""
    on_threshold: bool
    """Whether it sits on a kink or a jump, in the equations or in the profit."""


class Steps(Result):
    times: Vector
    values: Vector


class OptimalPath(Result):
    time: Vector
    states: dict[str, NullableVector]
    outputs: dict[str, NullableVector]
    effort: dict[str, NullableVector]
    tax: dict[str, NullableVector]
    """The tax that is set, or else the one at which the fleet would break even."""
    catch: dict[str, NullableVector]
    profit: NullableVector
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


class RotationCurve(Result):
    """Other periods, at the best `restock`."""

    period: Vector
    profit_rate: NullableVector


class BestCycle(Result):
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


class OptimalHarvest(Result):
    summary: str
    status: SteadyStatus | Literal["unprofitable"]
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
    warnings: list[AnswerWarning]
