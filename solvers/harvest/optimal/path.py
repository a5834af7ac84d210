"""The best policy from a given start over a horizon, in steps of constant effort or tax."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import listed
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.adjoint import Adjoint, adjoint_pays
from solvers.harvest.optimal.bounds import PolicyBounds
from solvers.harvest.optimal.direct_shooting import ShootingProblem, maximise
from solvers.harvest.optimal.instruments import Instruments
from solvers.harvest.optimal.present_value import PolicyEvaluator, PolicyRun
from solvers.harvest.optimal.result import OptimalPath, SteadyOptimum, Steps
from solvers.harvest.optimal.summary import path_summary
from solvers.harvest.species import stocks
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import HistoryTable
from solvers.simulate.trajectory import check_run

Terminal = Literal["free", "sustain"]


@dataclass(frozen=True)
class _Tolerances:
    search_rtol: float = 1e-7  # rough, because a small error in the policy costs only its square
    rtol: float = 1e-10  # for the values that are reported
    least_money: float = 1e-3  # of the largest trial value, in case the usual policies earn nothing
    mined: float = 0.9  # a stock that ends below this share of its usual level was run down
    grading_span: float = 3  # e-foldings of the discount over which even steps serve
    most_grading: float = 3  # the last step is at most about exp(3) times as long as the first
    # After the horizon, in e-foldings: what the path leaves behind is down to 6e-6 of its worth,
    # and money to 2e-8. A rate near zero would need an endless run, so it stops at a multiple.
    settled: float = 12
    faded: float = 18
    longest_tail: float = 100
    least_return_time: float = 1e-100  # a map may return at once, and this must not divide by zero


_TOL = _Tolerances()
# A gradient may take one run for each level, so the default policy has no more levels than this.
_DEFAULT_STEPS, _DEFAULT_LEVELS = 50, 200
_SAMPLES_IN_A_STEP = 4


@dataclass(frozen=True, kw_only=True)
class PathSpec:
    """What is asked of a path."""

    horizon: float
    steps: int | None
    terminal: Terminal
    initial: Mapping[str, float]
    history: Mapping[str, float | HistoryTable]


@dataclass(frozen=True, kw_only=True)
class OptimalPathResult:
    """A path's part of the answer."""

    path: OptimalPath
    present_value: float
    status_quo_present_value: float | None
    summary: str
    warnings: list[AnswerWarning]


def best_path(
    fishery: Fishery,
    discount: Discount,
    bounds: PolicyBounds,
    steady: SteadyOptimum | None,
    spec: PathSpec,
) -> OptimalPathResult:
    """Return the stepwise policy with the greatest present value, found by direct shooting."""
    scenario, edges = fishery.original, _edges(fishery, discount, spec)
    steps, times = len(edges) - 1, _sample_times(edges, discount.discrete)
    sustained, end = spec.terminal == "sustain", edges[-1:]
    if sustained:
        settled, faded = spec.horizon + _tails(discount, steady)
        edges, end = np.append(edges, settled), np.array([faded])
    run_spec = RunSpec(end, initial=spec.initial, history=spec.history, rtol=_TOL.rtol)
    simulator = Simulator(scenario, run_spec)
    batch = simulator.batch()
    check_run(simulator, batch)
    instruments = Instruments(fishery, bounds, steady, batch.starts[0])

    def evaluator_at(samples: Floats, rtol: float, negative: bool = False) -> PolicyEvaluator:
        run = replace(run_spec, times=np.union1d(samples, edges[-1:]), rtol=rtol)
        names, starts = instruments.names, edges[:-1].tolist()
        return PolicyEvaluator(
            scenario, discount, run, names, starts, allow_negative_stock=negative
        )

    low, high = (np.tile(x, (len(edges) - 1, 1)) for x in (instruments.low, instruments.high))
    low[steps:] = high[steps:] = instruments.steady
    current = instruments.current.clip(low, high)
    constant = np.array([instruments.steady.clip(low, high), current, low, high])
    evaluator = evaluator_at(end, _TOL.rtol)
    trials = evaluator.evaluate(constant)
    overdrawn, sizes = bool(trials.depleted.any()), np.abs(np.nan_to_num(trials.values))
    when_steady, when_current, *_ = sizes
    slack, weights = instruments.constraints(overdrawn), np.diff(discount.annuity(edges))[:, None]
    samples, adjoint = times[1:] if slack else edges[-1:], None
    if not slack and adjoint_pays(scenario, *low.shape):
        adjoint = Adjoint(scenario, discount, instruments.names, edges, _TOL.search_rtol)
        samples = edges
    problem = ShootingProblem(
        evaluator=evaluator_at(samples, _TOL.search_rtol, overdrawn),
        low=low,
        high=high,
        units=np.broadcast_to(instruments.units, low.shape),
        weights=np.broadcast_to(weights / weights.sum(), low.shape),
        money=max(when_steady, when_current, _TOL.least_money * sizes.max()) or 1.0,
        slack=slack,
        adjoint=adjoint,
    )
    best, feasible = maximise(problem, constant, nonconcave=not (steady and steady.local_maximum))
    if not np.isfinite(best.value):
        raise InputError(
            "No policy was found that keeps within the bounds and runs to the horizon. Widen the "
            "bounds, or check the start with 'trajectory'.",
            "horizon",
        )
    if instruments.constraints(allow_negative_stock=False) is None:
        feasible |= ~trials.overstated  # a policy may empty the stock, and then catch no more
    # At the finer tolerance, a constant policy that was already best may come out ahead.
    finalists = np.concatenate([best.policy[None], constant[feasible]])
    values = np.nan_to_num(evaluator.evaluate(finalists).values, nan=-np.inf)
    policy, value = finalists[values.argmax()], float(values.max())

    run = evaluator.simulate(policy, times)
    path = _path(instruments, run, edges[:steps], policy[:steps], best.converged)
    warnings = run.trajectory.warnings + _warnings(bounds, instruments, path, policy[:steps])
    if sustained:
        path = replace(path, after_horizon=value - float(run.value[-1]), valued_to=end.item())
    else:
        warnings += _mining(fishery, steady, path)
    if (current != instruments.current).any() or instruments.direct:
        # Doing nothing new is none of this path's policies, so it is run with no instruments.
        unchanged = PolicyEvaluator(scenario, discount, run_spec).evaluate(np.empty((1, 0, 0)))
    else:
        unchanged = evaluator.evaluate(current[None])
    usable = np.isfinite(unchanged.values.item()) and not unchanged.overstated.item()
    status_quo = unchanged.values.item() if usable else None
    return OptimalPathResult(
        path=path,
        present_value=value,
        status_quo_present_value=status_quo,
        summary=path_summary(spec.horizon, sustained, value, status_quo),
        warnings=warnings,
    )


def _edges(fishery: Fishery, discount: Discount, spec: PathSpec) -> Floats:
    """Return the times at which the policy is set, and then the horizon."""
    discrete, count = fishery.model.discrete, len(fishery.fleets)
    steps = spec.steps or min(
        _DEFAULT_LEVELS // count, _DEFAULT_LEVELS if discrete else _DEFAULT_STEPS
    )
    if discrete:
        if spec.horizon % 1:
            raise InputError("A map moves in whole steps, so its horizon must be whole.", "horizon")
        if spec.steps and spec.steps > spec.horizon:
            raise InputError("A map's policy can change once in each step at most.", "steps")
        current_context().require(spec.horizon, "steps of the map", "horizon", request=5e3, job=2e4)
        steps = min(steps, int(spec.horizon))
    current_context().require(steps * count, "levels of policy", "steps", request=300, job=500)
    edges = np.linspace(0, spec.horizon, steps + 1)
    # Where discounting leaves the late years little weight, the early ones get shorter steps.
    grading = min(discount.force * spec.horizon / _TOL.grading_span - 1, _TOL.most_grading)
    if grading > 0 and not spec.steps and not (discrete and steps == spec.horizon):
        edges[1:-1] = (
            -spec.horizon / grading * np.log1p(np.expm1(-grading) * edges[1:-1] / spec.horizon)
        )
    return np.unique(np.round(edges)) if discrete else edges


def _sample_times(edges: Floats, discrete: bool) -> Floats:
    """Return the times to report: each step of a map, or a few in each step of the policy."""
    if discrete:
        return np.arange(edges[-1] + 1)
    places = np.arange((len(edges) - 1) * _SAMPLES_IN_A_STEP + 1) / _SAMPLES_IN_A_STEP
    return np.interp(places, np.arange(len(edges)), edges)


def _tails(discount: Discount, steady: SteadyOptimum | None) -> Floats:
    """Return how long to run on after the horizon: for the search, and then for the present value.

    The first lets whatever the path leaves behind play out. The second lets discounting end it.
    """
    if steady is None or steady.verdict != "stable" or not any(steady.state.values()):
        raise InputError(
            "There is no stable steady optimum to sustain after the horizon. Leave 'terminal' out.",
            "terminal",
        )
    recovery = 1 / max(steady.return_time or 0, _TOL.least_return_time)
    faded = settled = _TOL.settled / (discount.force + recovery)
    if discount.force:
        faded = min(_TOL.faded / discount.force, _TOL.longest_tail * settled)
    return np.ceil([settled, faded]) if discount.discrete else np.array([settled, faded])


def _path(
    instruments: Instruments, run: PolicyRun, starts: Floats, policy: Floats, converged: bool
) -> OptimalPath:
    """Return the run as it is reported, with nothing counted after the horizon."""
    time, taxes = run.trajectory.time, {}
    levels = policy[np.searchsorted(starts, time, side="right") - 1]
    for place, name in enumerate(run.catch):
        with np.errstate(divide="ignore", invalid="ignore"):
            break_even = np.where(run.catch[name] > 0, run.profit[name] / run.catch[name], np.nan)
        taxes[name] = levels[:, place].copy() if instruments.taxing[place] else break_even
    names, ranges = instruments.names, np.c_[instruments.low, instruments.high].tolist()
    return OptimalPath(
        time=time,
        states=run.trajectory.states,
        outputs=run.trajectory.outputs,
        effort=run.effort,
        tax=taxes,
        catch=run.catch,
        profit=np.sum(list(run.profit.values()), axis=0),
        schedules={n: Steps(times=starts, values=policy[:, i].copy()) for i, n in enumerate(names)},
        bounds=dict(zip(names, ranges, strict=True)),
        after_horizon=0.0,
        valued_to=float(time[-1]),
        converged=converged,
    )


def _warnings(
    bounds: PolicyBounds, instruments: Instruments, path: OptimalPath, policy: Floats
) -> list[AnswerWarning]:
    """Return the warnings about how the path was found and what it sets."""
    warnings = []
    if not path.converged:
        message = (
            "The search stopped short of a maximum, so this is only the best path found. Fewer "
            "'steps', a shorter 'horizon' or tighter 'bounds' make the search easier."
        )
        warnings.append(AnswerWarning("not_converged", message))
    reached = np.array([policy == instruments.low, policy == instruments.high]).any(axis=1)
    at_default = np.asarray((reached & instruments.open).any(axis=0))
    if pressed := list(compress(instruments.names, at_default)):
        message = (
            f"The path reaches the default range of {listed(pressed)}, given in "
            "'path.bounds'. Set 'bounds' to what is really possible."
        )
        warnings.append(AnswerWarning("default_bound", message))
    if bounds.tax_given and (np.isfinite(bounds.tax).any(axis=0) & ~instruments.taxing).any():
        message = "Where the path sets effort, bounds on tax hold for the steady state only."
        warnings.append(AnswerWarning("tax_bounds_unused", message))
    if instruments.direct:
        message = (
            f"No tax steers {listed(instruments.direct)}, so the path sets it directly, in place "
            "of its own equation. To steer it by a tax, name that parameter as the fleet's 'tax'."
        )
        warnings.append(AnswerWarning("effort_set_directly", message))
    return warnings


def _mining(
    fishery: Fishery, steady: SteadyOptimum | None, path: OptimalPath
) -> list[AnswerWarning]:
    """Return a warning if a stock ends well below both its steady and its median level."""
    kept = stocks(fishery.model, steady.state if steady else {})
    if not any(
        path.states[name][-1] < _TOL.mined * min(level, np.median(path.states[name]))
        for name, level in kept.items()
        if level > 0
    ):
        return []
    message = (
        "Nothing after the horizon counts, so the path runs the stock down at the end. To value "
        "what is left, set 'terminal' to 'sustain'."
    )
    return [AnswerWarning("stock_mined", message)]
