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
    """On each unit of catch, such that open access gives this effort. For a closed fleet, the least
    that keeps it out.
    """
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
    """Whether an absent species could grow there."""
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
    """Of the steady state, or of the rotation. It is "extinction" if more effort pays at every
    steady stock from unfished down to a millionth of that, or if at the least effort allowed there
    is no equilibrium and a run dies out. It is "undetermined" if no solution was found and
    extinction is not shown, or if the best solution could be invaded. It is "unprofitable" if no
    rotation pays.
    """
    discount_rate: float
    steady_state: SteadyOptimum | None
    alternatives: list[SteadyOptimum]
    """Up to eight other steady states that meet Pontryagin's conditions. The one shown is chosen
    for not being invadable, then for being a local maximum, and then for profit.
    """
    path: OptimalPath | None
    present_value: float | None
    """Of the path, or of the rotation."""
    status_quo_present_value: float | None
    """From the path's start, with the parameters left as they are. A stock that runs out gives no
    further catch. Null if that run diverges, or if a stock is emptied by a loss that cannot be
    matched to a catch. With a free end the path is never worth less, provided that the status quo
    is within the bounds.
    """
    rotation: BestCycle | None
    warnings: list[AnswerWarning]
    """By `code`:

    - `not_a_maximum`, `extinction`, `several_optima`, `species_lost`, `unstable`, `invadable`,
      `on_threshold`: these repeat what the summary says of the steady state.
    - `effort_not_at_rest`: the model's own equation for an effort does not respond to the tax
      given.
    - `stock_mined`: the path runs the stock down, since nothing after the horizon counts.
    - `not_converged`: the search for a path stopped short of a maximum.
    - `effort_set_directly`: an effort is a state with no tax, so the path sets it, and `trajectory`
      cannot replay that.
    - `default_bound`: the path reaches an end of a range that was left open.
    - `tax_bounds_unused`: where the path sets effort, bounds on tax hold for the steady state only.
    - `at_range_end`: the best rotation lies at an end of its range.
    """
