"""Fits of a model's run through time."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.arrays import Floats
from solvers.errors import InputError, located, unknown_name
from solvers.inference.fit.diagnosis import aliasing_warnings
from solvers.inference.fit.estimation import CURVE_POINTS, Curve, Fit, Search, estimate
from solvers.inference.fit.observations import Observed
from solvers.inference.fit.unknowns import Unknown, check_names
from solvers.integrate.plan import Batch
from solvers.integrate.run import Ending
from solvers.integrate.simulator import Course, Simulator
from solvers.integrate.start import Table
from solvers.integrate.trajectory import solve_trajectory
from solvers.model.scenario import Scenario
from solvers.work import current_work

_FLOATS_AT_ONCE = 1 << 22
# A candidate that needs many times the steps of the given values is wild, and is given up.
_STEP_ALLOWANCE, _FEWEST_STEPS = 20, 5000
_MOST_STEPS = {"request": 50_000, "job": 5_000_000}


@dataclass(frozen=True)
class RunFit(Fit):
    curve: Curve
    t_start: float
    initial: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Runs:
    """Predicts the observed series for rows of values of the named parameters and starts."""

    scenario: Scenario
    course: Course
    names: Sequence[str]
    observed: Observed
    most_steps: int

    def __reduce__(self) -> tuple[Any, ...]:
        """Leaves out the simulator, which holds machine code."""
        return _Runs, (self.scenario, self.course, self.names, self.observed, self.most_steps)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.scenario, self.course)

    def batch(self, values: Floats) -> Batch:
        parameters, starts = np.tile(self.scenario.parameters, (len(values), 1)), {}
        for name, column in zip(self.names, values.T, strict=True):
            if name in self.scenario.model.states:
                starts[name] = column
            else:
                parameters[:, self.scenario.index_of(name)] = column
        return self.simulator.batch(parameters, starts)

    def __call__(self, values: Floats) -> dict[str, Floats]:
        columns = self.simulator.columns
        blocks = len(values) * len(columns) * len(self.course.times) // _FLOATS_AT_ONCE + 1
        wanted = [columns.index(name) for name in self.observed.values]
        parts = np.array_split(values, min(blocks, len(values)))
        samples = np.concatenate([self._samples(part)[:, wanted] for part in parts])
        samples = samples[..., np.searchsorted(self.course.times, self.observed.time)]
        return dict(zip(self.observed.values, samples.swapaxes(0, 1), strict=True))

    def _samples(self, values: Floats) -> Floats:
        """NaN for a run that fails, or that a trajectory would refuse."""
        batch, engine = self.batch(values), self.scenario.engine
        results = self.simulator.run(batch, most_steps=self.most_steps)
        vital = np.array([a.refuse for a in self.scenario.model.assumptions], bool)
        valid = results.lowest[:, len(self.simulator.columns) :][:, vital].all(axis=1)
        valid &= results.reports["ending"] == Ending.COMPLETED
        valid &= (batch.lags <= _longest_lags(self.scenario, self.course) * (1 + 1e-9)).all(axis=1)
        valid &= ((batch.starts >= 0) | engine.signed).all(axis=1)
        results.samples[~valid] = np.nan
        return results.samples


def fit_run(
    scenario: Scenario, course: Course, observed: Observed, names: Sequence[str], search: Search
) -> RunFit:
    """`course` samples each time of observation once."""
    current_work().leave_event_loop()
    _check_observations(scenario, course, observed)
    check_names(
        names, [*scenario.model.parameters, *scenario.model.scalars, *scenario.model.states]
    )
    simulator = Simulator(scenario, course)
    given = simulator.batch()
    report = simulator.run(given, most_steps=_MOST_STEPS["job"]).reports[0]
    steps = int(report["attempts"]) if report["ending"] != Ending.DIVERGED else 0
    current_work().require(steps, "steps in each run", "observations", "time", **_MOST_STEPS)

    starts = dict(zip(scenario.model.states, given.starts[0].tolist(), strict=True))
    wanted = {}
    for place, name in enumerate(names):
        with located("estimate", place):
            wanted[name] = (
                _unknown_start(scenario, course, observed, name, starts[name])
                if name in starts
                else _unknown_parameter(scenario, course, name)
            )
    runs = _Runs(scenario, course, names, observed, max(_FEWEST_STEPS, _STEP_ALLOWANCE * steps))
    return _with_run(estimate(runs, observed, wanted, search), runs)


def _with_run(fit: Fit, runs: _Runs) -> RunFit:
    """Add the fitted run, with whatever a trajectory would say of it."""
    model, course, best = runs.scenario.model, runs.course, runs.batch(fit.values[None])
    scenario = Scenario(model, best.parameters[0])
    initial = dict(zip(model.states, best.starts[0].tolist(), strict=True))
    estimated = {name: value for name, value in initial.items() if name in runs.names}
    times = np.linspace(course.t_start, course.times[-1], CURVE_POINTS)
    times = np.unique(np.round(times) if model.discrete else times)
    run = solve_trajectory(
        scenario, replace(course, times=times, initial={**course.initial, **estimated})
    )
    series = {name: row for name, row in (run.states | run.outputs).items() if name in fit.observed}
    warnings = [*fit.warnings, *scenario.check(), *run.warnings]
    if not (model.discrete or course.events or course.schedules):
        warnings += aliasing_warnings(series, len(course.times))
    return RunFit(
        **vars(replace(fit, warnings=warnings)),
        curve=Curve("time", run.time, series),
        t_start=course.t_start,
        initial=initial,
    )


def _check_observations(scenario: Scenario, course: Course, observed: Observed) -> None:
    model = scenario.model
    for name in observed.values:
        if name not in model.states and name not in model.outputs:
            detail = unknown_name("state or output", name, [*model.states, *model.outputs])
            raise InputError(detail, "observations", "values", name)
    if course.times[0] < course.t_start:
        detail = f"This is before the run starts, at {course.t_start:g}. Set 't_start' earlier."
        raise InputError(detail, "observations", "time", int(observed.time.argmin()))
    if course.times[-1] == course.t_start:
        detail = "Every observation is at the start of the run. Add later ones."
        raise InputError(detail, "observations", "time")
    if model.discrete and len(between := np.flatnonzero(observed.time % 1)):
        detail = "A map moves in whole steps, so its times must be whole."
        raise InputError(detail, "observations", "time", int(between[0]))


def _longest_lags(scenario: Scenario, course: Course) -> Floats:
    """For each delay, how far back its state's history is known."""
    pasts = [course.history.get(name) for name in scenario.model.states]
    known = [course.t_start - p.times[0] if isinstance(p, Table) else np.inf for p in pasts]
    return np.array(known)[scenario.engine.delayed_states]


def _unknown_parameter(scenario: Scenario, course: Course, name: str) -> Unknown:
    guess = float(scenario.parameters[scenario.index_of(name)])
    low, high = scenario.model.scalars[name].limits
    symbol = scenario.engine.scope.parameters[name]
    for delay, longest in zip(scenario.engine.delays, _longest_lags(scenario, course), strict=True):
        if scenario.model.discrete and symbol in delay.lag.free_symbols:
            raise InputError(
                f"{name!r} sets a map's lag, which is a whole number. Fit once with each value of "
                "it in 'parameters', and compare 'nll'."
            )
        if delay.lag == symbol:
            low, high = max(low, 0.0), min(high, float(longest))
    return Unknown(guess, low, high)


def _unknown_start(
    scenario: Scenario, course: Course, observed: Observed, name: str, start: float
) -> Unknown:
    """Unless a start is given, the state's first observation is a better guess than its default."""
    low = -sys.float_info.max if scenario.model.states[name].signed else 0.0
    if name in observed.values and name not in course.initial:
        first = float(observed.values[name][observed.places[name][0]])
        start = first if first > low else start
    return Unknown(start if low <= start < np.inf else 1.0, low, sys.float_info.max)
