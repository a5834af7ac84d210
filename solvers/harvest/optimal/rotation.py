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
from solvers.harvest.optimal.result import BestCycle, OptimalHarvest, RotationCurve
from solvers.harvest.optimal.summary import rotation_summary
from solvers.longrun.runs import typical_state
from solvers.model.declaration import Rotation
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix
from solvers.simulate.simulator import RunSpec, Simulator

Span = tuple[float | None, float | None]


@dataclass(frozen=True)
class _Tolerances:
    # Profit is flat at its peak, so the runs need about twice the digits wanted of the period.
    rtol: float = 1e-12
    width: float = 1e-7  # the relative width of a window within which profit no longer differs
    at_end: float = 1e-4  # relative: wider than that flat peak
    # An open range ends at this multiple of the capacity, the length of run or its own start.
    reach: float = 10
    # A logarithmic grid cannot start at zero, so it starts at these shares of its end.
    least_restock: float = 1e-7
    least_period: float = 1e-5
    growth: float = 100  # times the start: stands for the capacity where there is no equilibrium
    # The next window reaches this many steps of the grid each way, or on a ridge this share of it.
    zoom: float = 2.5
    slide: float = 0.6


_TOL = _Tolerances()
# Points along each side: of the first grid, which must find the right peak, and of later ones.
_FIRST_POINTS, _WINDOW_POINTS = 121, 11
_MOST_ROUNDS, _MOST_STEPS = 200, 50_000
_CURVE_POINTS, _CURVE_REACH = 60, 3  # the curve runs to this multiple of the best period
_RESTOCK, _PERIOD = 0, 1  # the rows of a window, whose columns are its two ends


class RotationProblem:
    """The terms of a rotation, from the request or else the model, and the value of any cycle."""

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
        """Return the amounts sold, indexed [restock, period]. NaN where a run has failed."""
        current_context().check()
        simulator = Simulator(self._scenario, RunSpec(periods, rtol=_TOL.rtol))
        parameters = self._scenario.rows({}, count=len(restocks))
        batch = simulator.batch(parameters, {self.state: restocks})
        return simulator.run(batch, most_steps=_MOST_STEPS).samples[:, -1]  # the last output

    def profit_rates(self, restocks: Floats, periods: Floats) -> Floats:
        """Return each cycle's level profit, indexed likewise. −∞ where a run has failed."""
        with np.errstate(over="ignore", invalid="ignore"):
            income = self.price * self.harvests(restocks, periods) * self._discount.factor(periods)
            net = income - self.restock_cost * restocks[:, None] - self.cycle_cost
            rates = net / self._discount.annuity(periods)
        return np.where(np.isfinite(rates), rates, -np.inf)


def best_rotation(
    scenario: Scenario, discount: Discount, asked: Rotation, restock: Span, period: Span
) -> OptimalHarvest:
    """Return the answer that gives the best cycle within these spans, whose ends may be open."""
    current_context().leave_event_loop()
    problem, model = RotationProblem(scenario, discount, asked), scenario.model
    restocks = _closed(restock, _TOL.reach * _capacity(scenario, problem.state), _TOL.least_restock)
    periods = _closed(period, _TOL.reach * model.t_end, _TOL.least_period)
    if model.discrete:
        shortest, longest = periods
        periods = np.array([np.ceil(shortest), np.floor(longest)])
        if np.ceil(shortest) > np.floor(longest):
            raise InputError(
                "A map needs a whole number of steps in a cycle.", "rotation", "period"
            )
    amount, length, rate = _search(problem, np.array([restocks, periods]), model.discrete)
    harvest = float(problem.harvests(np.array([amount]), np.array([length]))[0, 0])

    shown = np.linspace(0, _CURVE_REACH * length, _CURVE_POINTS + 1)[1:]
    shown = np.unique(np.ceil(shown)) if model.discrete else shown
    (rates,) = problem.profit_rates(np.array([amount]), shown)
    low_restock, _ = restock
    stocked = rate > 0 or bool(low_restock)
    profit = problem.price * harvest - problem.restock_cost * amount - problem.cycle_cost
    cycle = BestCycle(
        period=length if stocked else None,
        restock=amount if stocked else 0.0,
        harvest=harvest if stocked else 0.0,
        profit=profit if stocked else 0.0,
        profit_rate=rate if stocked else 0.0,
        present_value=discount.perpetuity(rate if stocked else 0.0),
        profitable=rate > 0,
        state=problem.state,
        price=problem.price,
        restock_cost=problem.restock_cost,
        cycle_cost=problem.cycle_cost,
        curve=RotationCurve(period=shown, profit_rate=rates),
    )
    summary = rotation_summary(model, cycle)
    warnings = [AnswerWarning("unprofitable", summary)]
    if cycle.profitable:
        warnings = _at_range_end("restock", amount, *restocks)
        if not (model.discrete and length == 1):  # a map has no shorter period
            warnings += _at_range_end("period", length, *periods)
    return OptimalHarvest(
        summary=summary,
        status="optimal" if cycle.profitable else "unprofitable",
        discount_rate=discount.rate,
        steady_state=None,
        alternatives=[],
        path=None,
        present_value=cycle.present_value,
        status_quo_present_value=None,
        rotation=cycle,
        warnings=warnings,
    )


def _at_range_end(name: str, best: float, low: float, high: float) -> list[AnswerWarning]:
    """Return a warning if the best value is at an end of a range that was searched."""
    if low >= high or not np.isclose(best, [low, high], rtol=_TOL.at_end, atol=0).any():
        return []
    message = (
        f"The best {name} lies at an end of its range, {figure(low)} to {figure(high)}, "
        "so a better one may lie beyond it."
    )
    return [AnswerWarning("at_range_end", message)]


def _capacity(scenario: Scenario, state: str) -> float:
    """Return the state's largest level, at an equilibrium or at the start."""
    place = list(scenario.model.states).index(state)
    start = float(typical_state(scenario)[place])
    try:
        return float(solve_equilibria(scenario).states[:, place].max(initial=start))
    except InputError:
        return _TOL.growth * start  # seasonal growth has no equilibrium


def _closed(span: Span, usual_high: float, least_share: float) -> Floats:
    """Return the span's two ends, with any that is open filled in."""
    low, high = span
    high = max(usual_high, _TOL.reach * (low or 0)) if high is None else high
    return np.array([low or least_share * min(high, usual_high), high])


def _search(problem: RotationProblem, ends: Floats, discrete: bool) -> tuple[float, float, float]:
    """Return the best restock and period, and their profit rate, from ever finer logarithmic grids.

    A grid is one batch of runs, and copes alike with bounds, fixed values and whole periods.
    """
    window, points = ends, _FIRST_POINTS
    for _ in range(_MOST_ROUNDS):
        restocks, periods = (np.unique(np.geomspace(a, b, points).clip(a, b)) for a, b in window)
        if discrete:
            whole = np.r_[np.floor(periods) - 1, np.ceil(periods) + 1, np.round(periods)]
            periods = np.unique(whole.clip(*ends[_PERIOD]))
        rates = problem.profit_rates(restocks, periods)
        row, column = np.unravel_index(rates.argmax(), rates.shape)
        if not np.isfinite(rates[row, column]):
            raise InputError(
                "No cycle has a finite harvest. Check it with 'trajectory'.", "rotation"
            )
        best, (lows, highs) = np.array([[restocks[row]], [periods[column]]]), window.T
        widths = np.log(highs / lows)
        if widths.max() < _TOL.width:
            break
        # A best point on the window's rim may be part of a ridge, so the window moves along it.
        # A map's whole periods already reach past the rim.
        on_rim = (best == window) & (window != ends)
        on_ridge = (on_rim[_RESTOCK] if discrete else on_rim).any()
        widths *= _TOL.slide if on_ridge else _TOL.zoom / (points - 1)
        window = np.clip(best * np.exp(np.outer(widths, [-1, 1])), *np.hsplit(ends, 2))
        points = _WINDOW_POINTS
    return float(restocks[row]), float(periods[column]), float(rates[row, column])
