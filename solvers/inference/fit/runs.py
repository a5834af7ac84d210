"""Fits of a model's run through time."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError, located, unknown_name
from solvers.core.lazy import cached_property
from solvers.inference.fit.diagnosis import aliasing_warnings
from solvers.inference.fit.estimation import CURVE_POINTS, Estimation, FitOptions, estimate
from solvers.inference.fit.observations import Observed
from solvers.inference.fit.result import Fit, FittedCurve
from solvers.inference.fit.unknowns import Unknown, check_names
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import Batch
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import HistoryTable
from solvers.simulate.trajectory import solve_trajectory

# 32 MB of samples for each block of runs.
_FLOATS_AT_ONCE = 1 << 22
# A candidate that needs many times the steps of the given values is wild, and is given up.
_STEP_ALLOWANCE, _FEWEST_STEPS = 20, 5000
# A lag at the very end of its history may pass it by rounding.
_LAG_ROUNDING = 1e-9
_MOST_STEPS = {"request": 50_000, "job": 5_000_000}


@dataclass(frozen=True, eq=False)
class _RunPredictor:
    """Predicts the observed series for rows of values of the named parameters and starts."""

    scenario: Scenario
    spec: RunSpec
    names: Sequence[str]
    observed: Observed
    most_steps: int

    def __reduce__(self) -> tuple[Any, ...]:
        """Return what to pickle, less the simulator, which holds machine code."""
        return _RunPredictor, (self.scenario, self.spec, self.names, self.observed, self.most_steps)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.scenario, self.spec)

    def batch(self, values: Floats) -> Batch:
        given = dict(zip(self.names, values.T, strict=True))
        starts = {
            name: given.pop(name) for name in self.names if name in self.scenario.model.states
        }
        return self.simulator.batch(self.scenario.rows(given, len(values)), starts)

    def __call__(self, values: Floats) -> dict[str, Floats]:
        columns = self.simulator.columns
        blocks = len(values) * len(columns) * len(self.spec.times) // _FLOATS_AT_ONCE + 1
        wanted = [columns.index(name) for name in self.observed.values]
        parts = np.array_split(values, min(blocks, len(values)))
        samples = np.concatenate([self._samples(part)[:, wanted] for part in parts])
        samples = samples[..., np.searchsorted(self.spec.times, self.observed.time)]
        return dict(zip(self.observed.values, samples.swapaxes(0, 1), strict=True))

    def _samples(self, values: Floats) -> Floats:
        """Return each run's samples, with NaN for one that fails or a trajectory would refuse."""
        batch, compiled = self.batch(values), self.scenario.compiled
        results = self.simulator.run(batch, most_steps=self.most_steps)
        binding = np.array([a.refuse for a in self.scenario.model.assumptions], bool)
        assumptions_held = results.lowest[:, len(self.simulator.columns) :]
        valid = assumptions_held[:, binding].all(axis=1)
        valid &= results.reports["return_code"] == ReturnCode.COMPLETED
        longest = _longest_lags(self.scenario, self.spec) * (1 + _LAG_ROUNDING)
        valid &= (batch.lags <= longest).all(axis=1)
        valid &= ((batch.starts >= 0) | compiled.signed).all(axis=1)
        results.samples[~valid] = np.nan
        return results.samples


def fit_run(
    scenario: Scenario, spec: RunSpec, observed: Observed, names: Sequence[str], options: FitOptions
) -> Fit:
    """Return the fit of the named parameters and starts. `spec` samples each observed time once."""
    current_context().leave_event_loop()
    _check_observations(scenario, spec, observed)
    check_names(
        names, [*scenario.model.parameters, *scenario.model.scalars, *scenario.model.states]
    )
    simulator = Simulator(scenario, spec)
    given = simulator.batch()
    report = simulator.run(given, most_steps=_MOST_STEPS["job"]).reports[0]
    steps = int(report["attempts"]) if report["return_code"] != ReturnCode.DIVERGED else 0
    current_context().require(steps, "steps in each run", "observations", "time", **_MOST_STEPS)

    starts = dict(zip(scenario.model.states, given.starts[0].tolist(), strict=True))
    wanted = {}
    for place, name in enumerate(names):
        with located("estimate", place):
            wanted[name] = (
                _unknown_start(scenario, spec, observed, name, starts[name])
                if name in starts
                else _unknown_parameter(scenario, spec, name)
            )
    runs = _RunPredictor(
        scenario, spec, names, observed, max(_FEWEST_STEPS, _STEP_ALLOWANCE * steps)
    )
    return _report(estimate(runs, observed, wanted, options), runs)


def _report(found: Estimation, runs: _RunPredictor) -> Fit:
    """Return the answer with its fitted run, and whatever a trajectory would say of that."""
    model, spec, best = runs.scenario.model, runs.spec, runs.batch(found.values[None])
    scenario = Scenario(model, best.parameters[0])
    initial = dict(zip(model.states, best.starts[0].tolist(), strict=True))
    estimated = {name: value for name, value in initial.items() if name in runs.names}
    times = np.linspace(spec.t_start, spec.times[-1], CURVE_POINTS)
    times = np.unique(np.round(times) if model.discrete else times)
    run = solve_trajectory(
        scenario, replace(spec, times=times, initial={**spec.initial, **estimated})
    )
    series = {n: row for n, row in (run.states | run.outputs).items() if n in runs.observed.values}
    fit = found.report(scenario, FittedCurve(axis="time", x=run.time, values=series))
    warnings = [*fit.warnings, *scenario.check(), *run.warnings]
    if not (model.discrete or spec.events or spec.schedules):
        warnings += aliasing_warnings(series, len(spec.times))
    return replace(fit, warnings=warnings, t_start=spec.t_start, initial=initial)


def _check_observations(scenario: Scenario, spec: RunSpec, observed: Observed) -> None:
    model = scenario.model
    for name in observed.values:
        if name not in model.states and name not in model.outputs:
            detail = unknown_name("state or output", name, [*model.states, *model.outputs])
            raise InputError(detail, "observations", "values", name)
    if spec.times[0] < spec.t_start:
        detail = f"This is before the run starts, at {spec.t_start:g}. Set 't_start' earlier."
        raise InputError(detail, "observations", "time", int(observed.time.argmin()))
    if spec.times[-1] == spec.t_start:
        detail = "Every observation is at the start of the run. Add later ones."
        raise InputError(detail, "observations", "time")
    if model.discrete and len(between := np.flatnonzero(observed.time % 1)):
        detail = "A map moves in whole steps, so its times must be whole."
        raise InputError(detail, "observations", "time", int(between[0]))


def _longest_lags(scenario: Scenario, spec: RunSpec) -> Floats:
    """Return, for each delay, how far back its state's history is known."""
    histories = [spec.history.get(name) for name in scenario.model.states]
    known = [
        spec.t_start - p.times[0] if isinstance(p, HistoryTable) else np.inf for p in histories
    ]
    return np.array(known)[scenario.compiled.delayed_states]


def _unknown_parameter(scenario: Scenario, spec: RunSpec, name: str) -> Unknown:
    """Return a parameter as an unknown, within its bounds and, for a lag, the known history."""
    guess = float(scenario.parameters[scenario.index_of(name)])
    low, high = scenario.model.scalars[name].limits
    if scenario.model.discrete and name in scenario.compiled.lag_parameters:
        raise InputError(
            f"{name!r} sets a map's lag, which is a whole number. Fit once with each value of "
            "it in 'parameters', and compare 'nll'."
        )
    symbol = scenario.compiled.scope.parameters[name]
    for delay, longest in zip(scenario.compiled.delays, _longest_lags(scenario, spec), strict=True):
        if delay.lag == symbol:
            low, high = max(low, 0.0), min(high, float(longest))
    return Unknown(guess, low, high)


def _unknown_start(
    scenario: Scenario, spec: RunSpec, observed: Observed, name: str, start: float
) -> Unknown:
    """Return a start as an unknown. Unless it is given, its guess is the first observation."""
    low = -sys.float_info.max if scenario.model.states[name].signed else 0.0
    if name in observed.values and name not in spec.initial:
        first = float(observed.values[name][observed.places[name][0]])
        start = first if first > low else start
    return Unknown(start if low <= start < np.inf else 1.0, low, sys.float_info.max)
