"""The best policy from a given start over a horizon, in steps of constant effort or tax."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Floats
from solvers.errors import InputError, Notice
from solvers.harvest.bounds import Bounds
from solvers.harvest.climb import Problem, Summit, climb
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.ledger import Books, Ledger, Runs
from solvers.harvest.optimum import SteadyOptimum
from solvers.harvest.words import figure, listed, stocks
from solvers.integrate.forcing import check_changeable
from solvers.integrate.simulator import Course, Simulator
from solvers.integrate.start import Table
from solvers.work import current_work

Terminal = Literal["free", "sustain"]

_DEFAULT_STEPS, _DEFAULT_LEVELS = 50, 200
_SAMPLES_IN_A_STEP = 4
_ITERATIONS = 300
# Slopes are differences between runs, so the runs must be far more exact than the answer.
_RTOL = 1e-10


@dataclass(frozen=True)
class Plan:
    horizon: float
    steps: int | None
    terminal: Terminal
    initial: Mapping[str, float]
    history: Mapping[str, float | Table]


@dataclass(frozen=True)
class Path:
    time: Floats
    states: dict[str, Floats]
    outputs: dict[str, Floats]
    effort: dict[str, Floats]
    tax: dict[str, Floats]
    catch: dict[str, Floats]
    profit: Floats
    schedules: dict[str, dict[str, Floats]]
    bounds: dict[str, list[float]]
    after_horizon: float
    converged: bool


@dataclass(frozen=True)
class Journey:
    path: Path
    present_value: float
    status_quo_present_value: float | None
    summary: str
    warnings: list[Notice]


class _Instruments:
    """What the policy sets for each fleet: its effort, or its tax if the effort follows that."""

    def __init__(
        self, fishery: Fishery, bounds: Bounds, steady: SteadyOptimum | None, start: Floats
    ) -> None:
        scenario, fleets = fishery.original, list(fishery.fleets.values())
        own = zip(fleets, fishery.own_changes, strict=True)
        self.taxing = np.array([bool(fleet.tax and change) for fleet, change in own])
        self.names = [
            (f.tax if t else None) or f.effort for f, t in zip(fleets, self.taxing, strict=True)
        ]
        if len(set(self.names)) < len(self.names):
            raise InputError("A path needs a tax for each fleet, but some share one.", "model")
        for name in scenario.values.keys() & self.names:
            check_changeable(scenario, name, "horizon")
        present = scenario.values | fishery.by_state(start)
        self.current = np.array([present[name] for name in self.names])
        self.steady = self.current
        if steady is not None:
            target = np.where(self.taxing, list(steady.tax.values()), list(steady.effort.values()))
            self.steady = np.where(np.isfinite(target), target, self.current)

        prices = fishery.engine.compile(fishery.engine.expression(f.price or "") for f in fleets)
        price = np.abs(prices(fishery.steady.inputs(start, fishery.held.parameters)))
        scale = np.where(self.taxing, np.where(price > 0, price, 1.0), fishery.effort_scales)
        given = np.where(self.taxing, bounds.tax, bounds.effort)
        # An open end of a range is closed where the instrument has no more to give.
        self.open = np.isinf(given)
        least = np.minimum.reduce([0 * scale, self.current, self.steady, given[1]])
        wide = np.where(self.taxing, self.steady, 2 * self.steady)
        most = np.maximum.reduce([scale, self.current, wide, given[0]])
        self.low, self.high = np.where(self.open, [least, most], given)
        self.units = np.minimum(scale / 4, np.maximum(self.high - self.low, 1e-6 * scale))
        self.steady = np.clip(self.steady, self.low, self.high)


def best_path(
    fishery: Fishery, discount: Discount, bounds: Bounds, steady: SteadyOptimum | None, plan: Plan
) -> Journey:
    scenario = fishery.original
    edges = _edges(fishery, plan)
    times = _sample_times(edges, discount.discrete)
    course = Course(times[-1:], initial=plan.initial, history=plan.history, rtol=_RTOL)
    simulator = Simulator(scenario, course)
    batch = simulator.batch()
    simulator.start.review(batch.parameters, batch.starts, batch.constant_history)
    tools = _Instruments(fishery, bounds, steady, batch.starts[0])
    _check_start(fishery, bounds, tools, batch.starts[0])

    steps = len(edges) - 1
    if plan.terminal == "sustain":
        edges = np.append(edges, plan.horizon + _tail(discount, steady, plan.horizon))
        course = replace(course, times=edges[-1:])
    low, high = (np.tile(end, (len(edges) - 1, 1)) for end in (tools.low, tools.high))
    low[steps:] = high[steps:] = tools.steady
    seeds = np.clip(
        np.array([tools.steady, tools.current, tools.low, tools.high])[:, None], low, high
    )

    ledger = Ledger(scenario, discount, course, tools.names, edges[:-1].tolist())
    trials = ledger.run(seeds)
    slack = _slack(fishery, bounds, tools, overdraft=bool(trials.depleted.any()))
    searched = ledger
    if slack is not None:
        watched = replace(course, times=np.union1d(times[1:], edges[-1:]))
        searched = Ledger(
            scenario,
            discount,
            watched,
            tools.names,
            edges[:-1].tolist(),
            overdraft=trials.depleted.any(),
        )
    weights = np.diff(discount.annuity(edges))[:, None] + 0 * low
    money = (
        np.abs(np.nan_to_num(trials.values[:2])).max() or np.abs(np.nan_to_num(trials.values)).max()
    )
    problem = Problem(
        searched,
        low,
        high,
        tools.units + 0 * low,
        weights / weights[:, 0].sum(),
        money or 1.0,
        slack,
    )
    summit = _highest(problem, seeds)

    books = ledger.books(summit.policy, times)
    value = float(ledger.run(summit.policy[None]).values[0])
    unchanged = ledger.run(seeds[1:2])
    if (seeds[1] != tools.current).any() or scenario.model.states.keys() & tools.names:
        unchanged = Ledger(scenario, discount, course).run(np.empty((1, 0, 0)))
    status_quo = None
    if np.isfinite(unchanged.values[0]) and not unchanged.depleted[0]:
        status_quo = float(unchanged.values[0])
    policy = summit.policy[:steps]
    path = _path(fishery, tools, books, edges[:steps], policy, summit.converged)
    if plan.terminal == "sustain":
        path = replace(path, after_horizon=value - float(books.value[-1]))
    warnings = books.run.warnings + _warnings(fishery, bounds, tools, path, policy)
    if plan.terminal == "free":
        warnings += _mining(fishery, steady, path)
    return Journey(path, value, status_quo, _summary(plan, value, status_quo), warnings)


def _edges(fishery: Fishery, plan: Plan) -> Floats:
    discrete, count = fishery.held.model.discrete, len(fishery.fleets)
    steps = plan.steps or min(
        _DEFAULT_LEVELS // count, _DEFAULT_LEVELS if discrete else _DEFAULT_STEPS
    )
    if discrete:
        if plan.horizon % 1:
            raise InputError("A map moves in whole steps, so its horizon must be whole.", "horizon")
        if plan.steps and plan.steps > plan.horizon:
            raise InputError("A map's policy can change once in each step at most.", "steps")
        current_work().require(plan.horizon, "steps of the map", "horizon", request=5e3, job=2e4)
        steps = min(steps, int(plan.horizon))
    current_work().require(steps * count, "levels of policy", "steps", request=300, job=500)
    edges = np.linspace(0, plan.horizon, steps + 1)
    return np.round(edges) if discrete else edges


def _sample_times(edges: Floats, discrete: bool) -> Floats:
    if discrete:
        return np.arange(edges[-1] + 1)
    places = np.arange((len(edges) - 1) * _SAMPLES_IN_A_STEP + 1) / _SAMPLES_IN_A_STEP
    return np.interp(places, np.arange(len(edges)), edges)


def _tail(discount: Discount, steady: SteadyOptimum | None, horizon: float) -> float:
    """Long enough that whatever the path leaves behind has played out, or been discounted away."""
    if steady is None or steady.verdict != "stable" or not any(steady.state.values()):
        raise InputError(
            "There is no stable steady optimum to sustain after the horizon. Leave 'terminal' out.",
            "terminal",
        )
    tail = max(horizon, 12 / (discount.force + 1 / max(steady.return_time or 0, 1e-100)))
    return float(np.ceil(tail)) if discount.discrete else tail


def _check_start(fishery: Fishery, bounds: Bounds, tools: _Instruments, start: Floats) -> None:
    for place, state in zip(fishery.dynamic, fishery.followers, strict=True):
        if (
            tools.taxing[place]
            and not bounds.effort[0, place] <= start[state] <= bounds.effort[1, place]
        ):
            name = list(fishery.held.model.states)[state]
            detail = (
                f"{name!r} starts at {start[state]:g}, outside its bounds. Start it within them."
            )
            raise InputError(detail, "initial", name)


def _slack(
    fishery: Fishery, bounds: Bounds, tools: _Instruments, overdraft: bool
) -> Callable[[Runs], Floats] | None:
    """Bounds on states: efforts that follow a tax, and stocks that a quota could overdraw."""
    limits = [
        (state, bound, sign / fishery.effort_scales[place])
        for place, state in zip(fishery.dynamic, fishery.followers, strict=True)
        for bound, sign in zip(bounds.effort[:, place], (1, -1), strict=True)
        if tools.taxing[place] and 0 < bound < np.inf
    ]
    if overdraft:
        held = np.flatnonzero(fishery.engine.held_at_zero)
        limits += [(state, 0.0, 1 / fishery.sizes[state]) for state in held]
    if not limits:
        return None
    return lambda runs: np.hstack([(runs.states[:, i] - at) * unit for i, at, unit in limits])


def _highest(problem: Problem, seeds: Floats) -> Summit:
    """Climb from the two best constant policies, since the problem need not be concave."""
    runs = problem.ledger.run(seeds)
    allowed = (problem.slack(runs) >= 0).all(axis=1) if problem.slack else ~runs.depleted
    order = np.lexsort((-np.nan_to_num(runs.values, nan=-np.inf), ~allowed))
    starts = list({seeds[place].tobytes(): seeds[place] for place in order}.values())[:2]
    summits = []
    for done, start in enumerate(starts):
        current_work().progress(done / len(starts))
        summits.append(climb(problem, start, _ITERATIONS))
    best = max(summits, key=lambda summit: summit.value)
    if not np.isfinite(best.value):
        raise InputError(
            "No policy was found that keeps within the bounds and runs to the horizon. Widen the "
            "bounds, or check the start with 'trajectory'.",
            "horizon",
        )
    return best


def _path(
    fishery: Fishery,
    tools: _Instruments,
    books: Books,
    starts: Floats,
    policy: Floats,
    converged: bool,
) -> Path:
    time, taxes = books.run.time, {}
    levels = policy[np.searchsorted(starts, time, side="right") - 1]
    for place, name in enumerate(fishery.fleets):
        with np.errstate(divide="ignore", invalid="ignore"):
            break_even = np.where(
                books.catch[name] > 0, books.profit[name] / books.catch[name], np.nan
            )
        taxes[name] = levels[:, place].copy() if tools.taxing[place] else break_even
    return Path(
        time,
        books.run.states,
        books.run.outputs,
        books.effort,
        taxes,
        books.catch,
        np.sum(list(books.profit.values()), axis=0),
        {
            name: {"times": starts, "values": policy[:, place].copy()}
            for place, name in enumerate(tools.names)
        },
        dict(zip(tools.names, np.c_[tools.low, tools.high].tolist(), strict=True)),
        0.0,
        converged,
    )


def _warnings(
    fishery: Fishery, bounds: Bounds, tools: _Instruments, path: Path, policy: Floats
) -> list[Notice]:
    warnings, names = [], np.array(tools.names)
    if not path.converged:
        message = (
            "The search for the path stopped short of a maximum. It is the best policy found; fewer "
            "'steps', a shorter 'horizon' or tighter 'bounds' make the search easier."
        )
        warnings.append(Notice("not_converged", message))
    pressed = (tools.open & np.array([policy == tools.low, policy == tools.high]).any(axis=1)).any(
        0
    )
    if pressed.any():
        message = (
            f"The path reaches the default range of {listed(names[pressed].tolist())}, given in "
            "'path.bounds'. Set 'bounds' to what is really possible."
        )
        warnings.append(Notice("default_bound", message))
    if bounds.tax_given and (np.isfinite(bounds.tax).any(axis=0) & ~tools.taxing).any():
        message = (
            "Where the path sets effort directly, bounds on tax hold for the steady state only."
        )
        warnings.append(Notice("tax_bounds_unused", message))
    if direct := [name for name in tools.names if name in fishery.held.model.states]:
        message = (
            f"No tax steers {listed(direct)}, so the path sets it directly, in place of its own "
            "equation. To steer it by a tax, name that parameter as the fleet's 'tax'."
        )
        warnings.append(Notice("effort_set_directly", message))
    return warnings


def _mining(fishery: Fishery, steady: SteadyOptimum | None, path: Path) -> list[Notice]:
    kept = stocks(fishery.held.model, steady.state if steady else {})
    if not any(
        path.states[name][-1] < 0.9 * min(level, np.median(path.states[name]))
        for name, level in kept.items()
        if level > 0
    ):
        return []
    message = (
        "Nothing after the horizon counts, so the path runs the stock down at the end. To value "
        "what is left, set 'terminal' to 'sustain'."
    )
    return [Notice("stock_mined", message)]


def _summary(plan: Plan, value: float, status_quo: float | None) -> str:
    span = f"to t = {plan.horizon:g}{', and the steady policy after it,' * (plan.terminal == 'sustain')}"
    opening = f"The best path {span} has a present value of {figure(value)}"
    if status_quo is None:
        return f"{opening}. Doing nothing new has none: it takes more than there is, or diverges."
    sentence = f"{opening}, against {figure(status_quo)} for doing nothing new."
    return sentence if value >= status_quo else f"{sentence} The terms of this path rule that out."
