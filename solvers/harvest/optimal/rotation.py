"""The best cycle of stocking and harvest, repeated for ever (Faustmann 1849).

Stock an amount x at a cost, let it grow for a period T and sell the harvest h(x, T):

    value = (price · h · d(T) − restock_cost · x − cycle_cost) / (1 − d(T)),

where d is the discount factor. The search maximises the level profit of the same value, which
at a discount rate of zero is the mean profit in each unit of time.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError, located, unknown_name
from solvers.core.text import figure
from solvers.equilibria.find import solve_equilibria
from solvers.harvest.discount import Discount
from solvers.longrun.runs import typical_state
from solvers.model.declaration import Rotation
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix
from solvers.simulate.simulator import RunSpec, Simulator

Span = tuple[float | None, float | None]

_SURVEY, _WINDOW, _ROUNDS = 121, 11, 200
_CURVE_POINTS = 60


@dataclass(frozen=True)
class Cycle:
    # None if it is best not to stock.
    period: float | None
    restock: float
    harvest: float
    profit: float
    profit_rate: float
    present_value: float | None
    profitable: bool
    state: str
    price: float
    restock_cost: float
    cycle_cost: float
    curve: dict[str, Floats]


@dataclass(frozen=True)
class BestRotation:
    cycle: Cycle
    summary: str
    warnings: list[AnswerWarning]


class _Pond:
    def __init__(self, scenario: Scenario, discount: Discount, asked: Rotation) -> None:
        model, self._discount = scenario.model, discount
        given: dict[str, Any] = {
            f.name: value for f in fields(asked) if (value := getattr(asked, f.name)) is not None
        }
        terms = replace(model.rotation or Rotation(), **given)

        def at(field: str) -> tuple[str, ...]:
            declared = field not in given and getattr(terms, field) is not None
            return ("model", "rotation", field) if declared else ("rotation", field)

        if terms.state is None and len(model.states) > 1:
            raise InputError(f"Name the state to stock: {', '.join(model.states)}.", *at("state"))
        self.state = terms.state or next(iter(model.states))
        if self.state not in model.states:
            raise InputError(unknown_name("state", self.state, model.states), *at("state"))
        if terms.price is None:
            raise InputError("A rotation needs a 'price', and the model has none.", *at("price"))
        self.price, self.cycle_cost = terms.price, terms.cycle_cost or 0.0
        self.restock_cost = self.price if terms.restock_cost is None else terms.restock_cost
        harvest = terms.harvest or self.state
        with located(*at("harvest")):
            scenario.compiled.expression(harvest)
        if terms.clock is not None:
            scenario.index_of(terms.clock, *at("clock"))
            scenario = scenario.changed({terms.clock: 0.0})
        self._scenario = extended(scenario, outputs={f"{unused_prefix(model)}harvest": harvest})

    def harvests(self, restocks: Floats, periods: Floats) -> Floats:
        """Indexed [restock, period]. NaN where a run has failed."""
        current_context().check()
        simulator = Simulator(self._scenario, RunSpec(periods, rtol=1e-12))
        parameters = np.tile(self._scenario.parameters, (len(restocks), 1))
        batch = simulator.batch(parameters, {self.state: restocks})
        return simulator.run(batch, most_steps=50_000).samples[:, -1]

    def rates(self, restocks: Floats, periods: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            income = self.price * self.harvests(restocks, periods) * self._discount.factor(periods)
            net = income - self.restock_cost * restocks[:, None] - self.cycle_cost
            rates = net / self._discount.annuity(periods)
        return np.where(np.isfinite(rates), rates, -np.inf)


def best_rotation(
    scenario: Scenario, discount: Discount, asked: Rotation, restock: Span, period: Span
) -> BestRotation:
    current_context().leave_event_loop()
    pond, model = _Pond(scenario, discount, asked), scenario.model
    restocks = _closed(restock, 10 * _capacity(scenario, pond.state), 1e-7)
    periods = _closed(period, 10 * model.t_end, 1e-5)
    if model.discrete:
        periods = np.array([np.ceil(periods[0]), np.floor(periods[1])])
        if periods[0] > periods[1]:
            raise InputError(
                "A map needs a whole number of steps in a cycle.", "rotation", "period"
            )
    amount, length, rate = _search(pond, np.array([restocks, periods]), model.discrete)
    harvest = float(pond.harvests(np.array([amount]), np.array([length]))[0, 0])

    shown = np.linspace(0, 3 * length, _CURVE_POINTS + 1)[1:]
    shown = np.unique(np.ceil(shown)) if model.discrete else shown
    cycle = Cycle(
        length,
        amount,
        harvest,
        pond.price * harvest - pond.restock_cost * amount - pond.cycle_cost,
        rate,
        discount.for_ever(rate),
        rate > 0,
        pond.state,
        pond.price,
        pond.restock_cost,
        pond.cycle_cost,
        {"period": shown, "profit_rate": pond.rates(np.array([amount]), shown)[0]},
    )
    unit = model.time_unit or "unit of time"
    if not cycle.profitable:
        message = "No cycle in these ranges covers its costs, so it is best not to stock at all."
        if not restock[0]:
            cycle = replace(cycle, period=None, restock=0.0, harvest=0.0, profit=0.0)
            cycle = replace(cycle, profit_rate=0.0, present_value=discount.for_ever(0.0))
        return BestRotation(cycle, message, [AnswerWarning("unprofitable", message)])
    warnings = [
        AnswerWarning(
            "at_range_end",
            f"The best {name} lies at an end of its range, {figure(ends[0])} to {figure(ends[1])}, "
            "so a better one may lie beyond it.",
        )
        for name, value, ends in (("restock", amount, restocks), ("period", length, periods))
        if ends[0] < ends[1]
        and np.isclose(value, ends, rtol=1e-4, atol=0).any()
        and not (name == "period" and model.discrete and value == 1)
    ]
    summary = (
        f"Stock {figure(amount)} and harvest at {model.time_unit or 'time'} {length:.3g}, selling "
        f"{figure(harvest)}. At a price of {pond.price:g}, with costs of {pond.restock_cost:g} for "
        f"each unit stocked and {pond.cycle_cost:g} for each cycle, that is worth {figure(rate)} "
        f"in each {unit}."
    )
    return BestRotation(cycle, summary, warnings)


def _capacity(scenario: Scenario, state: str) -> float:
    place = list(scenario.model.states).index(state)
    start = float(typical_state(scenario)[place])
    try:
        return float(solve_equilibria(scenario).states[:, place].max(initial=start))
    except InputError:
        return 100 * start  # seasonal growth has no equilibrium


def _closed(span: Span, usual_high: float, least_share: float) -> Floats:
    low, high = span
    high = max(usual_high, 10 * (low or 0)) if high is None else high
    return np.array([low or least_share * min(high, usual_high), high])


def _search(pond: _Pond, ends: Floats, discrete: bool) -> tuple[float, float, float]:
    """Survey a logarithmic grid, then close in on its best point with ever finer ones.

    A grid is one batch of runs, and copes alike with bounds, fixed values and whole periods.
    """
    window, points, best = ends, _SURVEY, np.full(2, np.nan)
    for _ in range(_ROUNDS):
        restocks, periods = (np.unique(np.geomspace(a, b, points).clip(a, b)) for a, b in window)
        if discrete:
            periods = np.unique(
                np.clip(
                    np.r_[np.floor(periods) - 1, np.ceil(periods) + 1, np.round(periods)], *ends[1]
                )
            )
        rates = pond.rates(restocks, periods)
        row, column = np.unravel_index(rates.argmax(), rates.shape)
        if not np.isfinite(rates[row, column]):
            raise InputError(
                "No cycle has a finite harvest. Check it with 'trajectory'.", "rotation"
            )
        best = np.array([restocks[row], periods[column]])
        reach = np.log(window[:, 1] / window[:, 0])
        if reach.max() < 1e-7:
            break
        # A best point on the window's rim may be part of a ridge, so the window moves along it.
        on_rim = ((best[:, None] == window) & (window != ends))[: 1 if discrete else 2].any()
        reach *= 0.6 if on_rim else 2.5 / (points - 1)
        window = np.clip(best[:, None] * np.exp(np.outer(reach, [-1, 1])), ends[:, :1], ends[:, 1:])
        points = _WINDOW
    return float(best[0]), float(best[1]), float(rates[row, column])
