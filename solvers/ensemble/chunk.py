"""One chunk of an ensemble's runs, reduced to a tally that merges with the others."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.ensemble.draws import Distribution, Noise, draw
from solvers.ensemble.sketch import QuantileSketch
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.model.transform import with_totals
from solvers.simulate.bundle import Bundler
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import RunSpec, Simulator

_THINNED_LEVEL, _FEWEST_RUNS_THINNED = 2, 384
_FAILURES = {
    ReturnCode.DIVERGED: "diverged",
    ReturnCode.UNDEFINED: "undefined",
    ReturnCode.OUT_OF_STEPS: "too_many_steps",
    ReturnCode.PAST_FULL: "too_many_steps",
    ReturnCode.BAD_EVENT: "event_out_of_bounds",
}


@dataclass(frozen=True, eq=False)
class Experiment:
    scenario: Scenario
    spec: RunSpec
    # By parameter or state.
    uncertain: Mapping[str, Distribution]
    noise: Mapping[str, Noise]
    thresholds: Mapping[str, float]
    runs: int
    seed: int

    @property
    def columns(self) -> list[str]:
        return [*self.scenario.model.states, *self.scenario.model.outputs]

    @property
    def recorded(self) -> list[str]:
        return list(dict.fromkeys(name for event in self.spec.events for name in event.record))

    @property
    def bundler(self) -> Bundler:
        """It counts each fleet's catch as it goes, since a sum of samples would miss seasons."""
        if self not in _BUNDLERS:
            model = with_totals(self.scenario.model, tuple(catches(self.scenario.model).values()))
            simulator = Simulator(
                Scenario(model, self.scenario.parameters), self.spec, list(self.noise)
            )
            _BUNDLERS[self] = Bundler(simulator, [n for n in self.uncertain if n in model.scalars])
        return _BUNDLERS[self]


# Kept beside each experiment and not in it, because an experiment must pickle.
_BUNDLERS: WeakKeyDictionary[Experiment, Bundler] = WeakKeyDictionary()


def catches(model: Model) -> dict[str, str]:
    """The expression of each fleet's catch."""
    if not model.fleets and model.catch_output:
        return {"catch": model.catch_output}
    return {name: fleet.catch for name, fleet in model.fleets.items()}


@dataclass(frozen=True)
class Chunk:
    experiment: Experiment
    runs: range
    # Whether to thin its values before they travel.
    thinned: bool


@dataclass
class Tally:
    """Of the completed runs. Series are each column at each time, then each total."""

    sketch: QuantileSketch
    mean: Floats
    # Of the totals alone, the squared distances from their mean.
    squares: Floats
    # By threshold: runs ever below it, and runs below it at each time.
    ever_below: Floats
    below: Floats
    # By fleet, the sum over runs of the catch's average variation.
    variation: Floats
    failures: Counter[str] = field(default_factory=Counter)
    # Runs that each warning applies to, by its code, or by its assumption's place.
    remarks: Counter[str | int] = field(default_factory=Counter)

    def merge(self, other: "Tally") -> None:
        """The mean and squares follow Chan, Golub and LeVeque (1983)."""
        share = other.sketch.count / max(self.sketch.count + other.sketch.count, 1)
        with np.errstate(invalid="ignore", over="ignore"):
            gap = other.mean - self.mean
            totals_gap = gap[len(gap) - len(self.squares) :]
            self.squares += other.squares + totals_gap**2 * self.sketch.count * share
            self.mean += gap * share
        self.sketch.merge(other.sketch)
        self.ever_below += other.ever_below
        self.below += other.below
        self.variation += other.variation
        self.failures += other.failures
        self.remarks += other.remarks


def run_chunk(chunk: Chunk) -> Tally:
    experiment = chunk.experiment
    simulator = experiment.bundler.simulator
    with np.errstate(all="ignore"):
        results, clipped = _simulate(experiment, simulator, chunk.runs)
        completed, failures, remarks = _review(simulator, results)
        remarks["noise_clipped"] = int(clipped[completed].sum())
        if not completed.all():
            results = Results(*(part[completed] for part in results))
        return replace(_tally(chunk, simulator, results), failures=failures, remarks=remarks)


def _simulate(experiment: Experiment, simulator: Simulator, runs: range) -> tuple[Results, Bools]:
    """Also gives the runs in which noise met a parameter's bounds."""
    scenario, seed = simulator.scenario, experiment.seed
    parameters, initial = np.tile(scenario.parameters, (len(runs), 1)), {}
    for name, distribution in experiment.uncertain.items():
        if name in scenario.model.states:
            initial[name] = draw(name, distribution, seed, runs)
        else:
            parameters[:, scenario.index_of(name)] = draw(name, distribution, seed, runs)
    factors, clipped = (
        np.empty((len(runs), len(experiment.noise), simulator.noise_years)),
        np.zeros(len(runs), bool),
    )
    for place, (name, noise) in enumerate(experiment.noise.items()):
        factors[:, place] = noise.factors(name, seed, runs, simulator.noise_years)
        values = factors[:, place] * parameters[:, [scenario.index_of(name)]]
        low, high = scenario.model.scalars[name].limits
        clipped |= ((values < low) | (values > high)).any(axis=1)
    results = experiment.bundler.run(
        simulator.batch(parameters, initial, factors),
        watch_steps=bool(experiment.thresholds or not all(scenario.compiled.constant_assumptions)),
        log_events=bool(experiment.recorded),
    )
    return results, clipped


def _review(
    simulator: Simulator, results: Results
) -> tuple[Bools, Counter[str], Counter[str | int]]:
    model, reports = simulator.scenario.model, results.reports
    broken = results.lowest[:, len(simulator.columns) :] == 0
    refused = broken[:, [assumption.refuse for assumption in model.assumptions]].any(axis=1)
    failures = Counter({"assumption_broken": int(refused.sum())})
    for return_code, reason in _FAILURES.items():
        failures[reason] += int(np.sum((reports["return_code"] == return_code) & ~refused))
    completed = (reports["return_code"] == ReturnCode.COMPLETED) & ~refused
    may_go_negative = [bool(state.if_negative) for state in model.states.values()]
    negative = results.lowest[:, : len(model.states)][:, may_go_negative] < 0
    remarks: Counter[str | int] = Counter(dict(enumerate(broken[completed].sum(axis=0).tolist())))
    remarks["depleted"] = int(np.sum(reports["depleted"][completed] >= 0))
    remarks["sliding"] = int(np.sum(reports["sliding"][completed]))
    remarks["negative_state"] = int(negative[completed].any(axis=1).sum())
    return completed, +failures, remarks


def _tally(chunk: Chunk, simulator: Simulator, results: Results) -> Tally:
    experiment, samples = chunk.experiment, results.samples
    runs, _, times = samples.shape
    first_total = len(experiment.scenario.model.states)
    caught = samples[:, first_total : len(simulator.scenario.model.states)]
    totals = np.hstack([caught[:, :, -1], _recorded_totals(experiment, simulator, results)])
    reported = samples[:, :first_total], samples[:, len(simulator.scenario.model.states) :]
    series = np.hstack([*(part.reshape(runs, part.shape[1] * times) for part in reported), totals])
    mean = series.sum(axis=0) / max(runs, 1)
    sketch = QuantileSketch(runs)
    level = _THINNED_LEVEL if chunk.thinned and runs >= _FEWEST_RUNS_THINNED else 0
    sketch.add(series, level, turn=chunk.runs.start // len(chunk.runs))

    watched = [simulator.columns.index(name) for name in experiment.thresholds]
    levels = np.array(list(experiment.thresholds.values()))
    rates = np.diff(caught) / np.diff(experiment.spec.times)
    variation = np.abs(np.diff(rates)).sum(axis=2) / rates[:, :, 1:].sum(axis=2)
    return Tally(
        sketch,
        mean,
        np.sum((totals - mean[len(mean) - totals.shape[1] :]) ** 2, axis=0),
        np.sum(results.lowest[:, watched] < levels, axis=0, dtype=float),
        np.sum(samples[:, watched] < levels[:, None], axis=0, dtype=float),
        np.where(np.isfinite(variation), variation, 0).sum(axis=0),
    )


def _recorded_totals(experiment: Experiment, simulator: Simulator, results: Results) -> Floats:
    """Each run's sum of what its events record under each name."""
    totals = np.zeros((len(results.log), len(experiment.recorded)))
    if experiment.recorded:
        events = [experiment.spec.events[number] for number in simulator.timeline.firings["event"]]
        names = [name for event in events for name in (*[None] * len(event.set), *event.record)]
        for place, wanted in enumerate(experiment.recorded):
            totals[:, place] = results.log[:, [name == wanted for name in names], 1].sum(axis=1)
    return totals
