"""The best policy from a given start over a horizon, in steps of constant effort or tax."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import figure, listed
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.bounds import Bounds
from solvers.harvest.optimal.direct_shooting import Problem, highest
from solvers.harvest.optimal.instruments import Instruments
from solvers.harvest.optimal.present_value import Books, Ledger
from solvers.harvest.optimal.summary import SteadyOptimum
from solvers.harvest.summary import stocks
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import HistoryTable
from solvers.simulate.trajectory import check_run

Terminal = Literal["free", "sustain"]

_DEFAULT_STEPS, _DEFAULT_LEVELS = 50, 200
_SAMPLES_IN_A_STEP = 4
# The search may be rough, because a small error in the policy costs only its square.
_SEARCH_RTOL, _RTOL = 1e-7, 1e-10


@dataclass(frozen=True)
class Plan:
    horizon: float
    steps: int | None
    terminal: Terminal
    initial: Mapping[str, float]
    history: Mapping[str, float | HistoryTable]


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
    valued_to: float
    converged: bool


@dataclass(frozen=True)
class Journey:
    path: Path
    present_value: float
    status_quo_present_value: float | None
    summary: str
    warnings: list[AnswerWarning]


def best_path(
    fishery: Fishery, discount: Discount, bounds: Bounds, steady: SteadyOptimum | None, plan: Plan
) -> Journey:
    scenario, edges = fishery.original, _edges(fishery, discount, plan)
    steps, times = len(edges) - 1, _sample_times(edges, discount.discrete)
    end = edges[-1:]
    if plan.terminal == "sustain":
        tails = plan.horizon + _tails(discount, steady)
        edges, end = np.append(edges, tails[0]), tails[1:]
    spec = RunSpec(end, initial=plan.initial, history=plan.history, rtol=_RTOL)
    simulator = Simulator(scenario, spec)
    batch = simulator.batch()
    check_run(simulator, batch)
    tools = Instruments(fishery, bounds, steady, batch.starts[0])

    def ledger_at(samples: Floats, rtol: float, overdraft: bool = False) -> Ledger:
        run = replace(spec, times=np.union1d(samples, edges[-1:]), rtol=rtol)
        return Ledger(
            scenario, discount, run, tools.names, edges[:-1].tolist(), overdraft=overdraft
        )

    # Four constant policies: the steady optimum's, the present one, the least and the most.
    low, high = (np.tile(end, (len(edges) - 1, 1)) for end in (tools.low, tools.high))
    low[steps:] = high[steps:] = tools.steady
    seeds = np.array([tools.steady, tools.current, tools.low, tools.high])[:, None].clip(low, high)
    ledger = ledger_at(end, _RTOL)
    trials = ledger.run(seeds)
    overdraft, sizes = bool(trials.depleted.any()), np.abs(np.nan_to_num(trials.values))
    slack, weights = tools.slack(overdraft), np.diff(discount.annuity(edges))[:, None]
    problem = Problem(
        ledger_at(times[1:] if slack else edges[-1:], _SEARCH_RTOL, overdraft),
        low,
        high,
        np.broadcast_to(tools.units, low.shape),
        np.broadcast_to(weights / weights.sum(), low.shape),
        max(sizes[:2].max(), 1e-3 * sizes.max()) or 1.0,
        slack,
    )
    summit, allowed = highest(problem, seeds, rugged=not (steady and steady.local_maximum))
    if not np.isfinite(summit.value):
        raise InputError(
            "No policy was found that keeps within the bounds and runs to the horizon. Widen the "
            "bounds, or check the start with 'trajectory'.",
            "horizon",
        )
    # At the finer tolerance, a constant policy that was already best may come out ahead.
    finalists = np.concatenate([summit.policy[None], seeds[allowed]])
    values = np.nan_to_num(ledger.run(finalists).values, nan=-np.inf)
    policy, value = finalists[values.argmax()], float(values.max())

    books = ledger.books(policy, times)
    path = _path(fishery, tools, books, edges[:steps], policy[:steps], summit.converged)
    warnings = books.run.warnings + _warnings(bounds, tools, path, policy[:steps])
    if plan.terminal == "sustain":
        path = replace(path, after_horizon=value - float(books.value[-1]), valued_to=float(end[0]))
    else:
        warnings += _mining(fishery, steady, path)
    unchanged = ledger.run(seeds[1:2])
    if (seeds[1] != tools.current).any() or tools.direct:
        unchanged = Ledger(scenario, discount, spec).run(np.empty((1, 0, 0)))
    usable = np.isfinite(unchanged.values[0]) and not unchanged.depleted[0]
    status_quo = float(unchanged.values[0]) if usable else None
    return Journey(path, value, status_quo, _summary(plan, value, status_quo), warnings)


def _edges(fishery: Fishery, discount: Discount, plan: Plan) -> Floats:
    discrete, count = fishery.held.model.discrete, len(fishery.fleets)
    steps = plan.steps or min(
        _DEFAULT_LEVELS // count, _DEFAULT_LEVELS if discrete else _DEFAULT_STEPS
    )
    if discrete:
        if plan.horizon % 1:
            raise InputError("A map moves in whole steps, so its horizon must be whole.", "horizon")
        if plan.steps and plan.steps > plan.horizon:
            raise InputError("A map's policy can change once in each step at most.", "steps")
        current_context().require(plan.horizon, "steps of the map", "horizon", request=5e3, job=2e4)
        steps = min(steps, int(plan.horizon))
    current_context().require(steps * count, "levels of policy", "steps", request=300, job=500)
    edges = np.linspace(0, plan.horizon, steps + 1)
    # Where discounting leaves the late years little weight, the early ones get shorter steps.
    grading = min(discount.force * plan.horizon / 3 - 1, 3)
    if grading > 0 and not plan.steps and not (discrete and steps == plan.horizon):
        edges[1:-1] = (
            -plan.horizon / grading * np.log1p(np.expm1(-grading) * edges[1:-1] / plan.horizon)
        )
    return np.unique(np.round(edges)) if discrete else edges


def _sample_times(edges: Floats, discrete: bool) -> Floats:
    if discrete:
        return np.arange(edges[-1] + 1)
    places = np.arange((len(edges) - 1) * _SAMPLES_IN_A_STEP + 1) / _SAMPLES_IN_A_STEP
    return np.interp(places, np.arange(len(edges)), edges)


def _tails(discount: Discount, steady: SteadyOptimum | None) -> Floats:
    """How long to run on after the horizon: for the search, and then for the present value.

    The first lets whatever the path leaves behind play out. The second lets discounting end it.
    """
    if steady is None or steady.verdict != "stable" or not any(steady.state.values()):
        raise InputError(
            "There is no stable steady optimum to sustain after the horizon. Leave 'terminal' out.",
            "terminal",
        )
    settled = 12 / (discount.force + 1 / max(steady.return_time or 0, 1e-100))
    faded = min(18 / discount.force, 100 * settled) if discount.force else settled
    return np.ceil([settled, faded]) if discount.discrete else np.array([settled, faded])


def _path(
    fishery: Fishery,
    tools: Instruments,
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
        float(time[-1]),
        converged,
    )


def _warnings(
    bounds: Bounds, tools: Instruments, path: Path, policy: Floats
) -> list[AnswerWarning]:
    warnings, names = [], np.array(tools.names)
    if not path.converged:
        message = (
            "The search stopped short of a maximum, so this is only the best path found. Fewer "
            "'steps', a shorter 'horizon' or tighter 'bounds' make the search easier."
        )
        warnings.append(AnswerWarning("not_converged", message))
    pressed = (tools.open & np.array([policy == tools.low, policy == tools.high]).any(axis=1)).any(
        0
    )
    if pressed.any():
        message = (
            f"The path reaches the default range of {listed(names[pressed].tolist())}, given in "
            "'path.bounds'. Set 'bounds' to what is really possible."
        )
        warnings.append(AnswerWarning("default_bound", message))
    if bounds.tax_given and (np.isfinite(bounds.tax).any(axis=0) & ~tools.taxing).any():
        message = "Where the path sets effort, bounds on tax hold for the steady state only."
        warnings.append(AnswerWarning("tax_bounds_unused", message))
    if tools.direct:
        message = (
            f"No tax steers {listed(tools.direct)}, so the path sets it directly, in place of its "
            "own equation. To steer it by a tax, name that parameter as the fleet's 'tax'."
        )
        warnings.append(AnswerWarning("effort_set_directly", message))
    return warnings


def _mining(fishery: Fishery, steady: SteadyOptimum | None, path: Path) -> list[AnswerWarning]:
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
    return [AnswerWarning("stock_mined", message)]


def _summary(plan: Plan, value: float, status_quo: float | None) -> str:
    after = ", and the steady policy after it," if plan.terminal == "sustain" else ""
    span = f"to t = {plan.horizon:g}{after}"
    opening = f"The best path {span} has a present value of {figure(value)}"
    if status_quo is None:
        return f"{opening}. Doing nothing new has none: it takes more than there is, or diverges."
    sentence = f"{opening}, against {figure(status_quo)} for doing nothing new."
    return sentence if value >= status_quo else f"{sentence} The terms of this path rule that out."
