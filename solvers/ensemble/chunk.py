"""One chunk of an ensemble's runs, reduced to a tally that merges with the others."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.ensemble.experiment import Experiment
from solvers.ensemble.sketch import QuantileSketch
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import Simulator

# A chunk of a large ensemble sends back every fourth of its sorted values, if it has enough runs
# for that to shift a rank by under 1%.
_THINNED_LEVEL, _FEWEST_RUNS_THINNED = 2, 384
_FAILURES = {
    ReturnCode.DIVERGED: "diverged",
    ReturnCode.UNDEFINED: "undefined",
    ReturnCode.OUT_OF_STEPS: "too_many_steps",
    ReturnCode.PAST_FULL: "too_many_steps",
    ReturnCode.BAD_EVENT: "event_out_of_bounds",
    ReturnCode.CHATTERING: "event_chatters",
}


@dataclass(frozen=True)
class Chunk:
    experiment: Experiment
    runs: range
    # Whether to thin its values before they travel.
    thinned: bool


@dataclass(kw_only=True)
class Tally:
    """Sums over the completed runs. Series are each column at each time, then each total."""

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
    warned: Counter[str | int] = field(default_factory=Counter)

    def merge(self, other: "Tally") -> None:
        """Add another tally to this one, with the mean and squares of Chan, Golub and LeVeque."""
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
        self.warned += other.warned


def run_chunk(chunk: Chunk) -> Tally:
    """Return the tally of a chunk's runs."""
    experiment = chunk.experiment
    simulator = experiment.bundler.simulator
    with np.errstate(all="ignore"):
        results, clipped = _simulate(experiment, simulator, chunk.runs)
        completed, failures, warned = _classify_runs(simulator, results)
        warned["noise_clipped"] = int(clipped[completed].sum())
        if not completed.all():
            results = Results(*(part[completed] for part in results))
        return replace(_tally(chunk, simulator, results), failures=failures, warned=warned)


def _simulate(experiment: Experiment, simulator: Simulator, runs: range) -> tuple[Results, Bools]:
    """Return the runs' results, and the runs in which noise met a parameter's bounds."""
    scenario, seed = simulator.scenario, experiment.seed
    parameters, initial = experiment.drawn(runs)
    factors = np.empty((len(runs), len(experiment.noise), simulator.noise_years))
    clipped = np.zeros(len(runs), bool)
    for place, (name, noise) in enumerate(experiment.noise.items()):
        factors[:, place] = noise.factors(name, seed, runs, simulator.noise_years)
        values = factors[:, place] * parameters[:, [scenario.index_of(name)]]
        low, high = scenario.model.scalars[name].limits
        clipped |= ((values < low) | (values > high)).any(axis=1)
    results = experiment.bundler.run(
        simulator.batch(parameters, initial, factors),
        watch_steps=bool(experiment.thresholds or not all(scenario.compiled.constant_assumptions)),
    )
    return results, clipped


def _classify_runs(
    simulator: Simulator, results: Results
) -> tuple[Bools, Counter[str], Counter[str | int]]:
    """Return which runs completed, the failures by cause, and the count for each warning."""
    model, reports = simulator.scenario.model, results.reports
    broken = results.lowest[:, len(simulator.columns) :] == 0
    refused = broken[:, [assumption.refuse for assumption in model.assumptions]].any(axis=1)
    failures = Counter({"assumption_broken": int(refused.sum())})
    for return_code, reason in _FAILURES.items():
        failures[reason] += int(np.sum((reports["return_code"] == return_code) & ~refused))
    completed = (reports["return_code"] == ReturnCode.COMPLETED) & ~refused
    may_go_negative = [bool(state.if_negative) for state in model.states.values()]
    negative = results.lowest[:, : len(model.states)][:, may_go_negative] < 0
    warned: Counter[str | int] = Counter(dict(enumerate(broken[completed].sum(axis=0).tolist())))
    warned["depleted"] = int(np.sum(reports["depleted"][completed] >= 0))
    warned["sliding"] = int(np.sum(reports["sliding"][completed]))
    warned["negative_state"] = int(negative[completed].any(axis=1).sum())
    return completed, +failures, warned


def _tally(chunk: Chunk, simulator: Simulator, results: Results) -> Tally:
    """Return the statistics of runs that all completed."""
    experiment, samples = chunk.experiment, results.samples
    runs, _, times = samples.shape
    first_total = len(experiment.scenario.model.states)
    caught = samples[:, first_total : len(simulator.scenario.model.states)]
    totals = np.hstack([caught[:, :, -1], _recorded_totals(experiment, results)])
    reported = samples[:, :first_total], samples[:, len(simulator.scenario.model.states) :]
    series = np.hstack([*(part.reshape(runs, part.shape[1] * times) for part in reported), totals])
    mean = series.sum(axis=0) / max(runs, 1)
    sketch = QuantileSketch(runs)
    level = _THINNED_LEVEL if chunk.thinned and runs >= _FEWEST_RUNS_THINNED else 0
    sketch.add(series, level, offset=chunk.runs.start // len(chunk.runs))

    watched = [simulator.columns.index(name) for name in experiment.thresholds]
    levels = np.array(list(experiment.thresholds.values()))
    rates = np.diff(caught) / np.diff(experiment.spec.times)
    variation = np.abs(np.diff(rates)).sum(axis=2) / rates[:, :, 1:].sum(axis=2)
    return Tally(
        sketch=sketch,
        mean=mean,
        squares=np.sum((totals - mean[len(mean) - totals.shape[1] :]) ** 2, axis=0),
        ever_below=np.sum(results.lowest[:, watched] < levels, axis=0, dtype=float),
        below=np.sum(samples[:, watched] < levels[:, None], axis=0, dtype=float),
        variation=np.where(np.isfinite(variation), variation, 0).sum(axis=0),
    )


def _recorded_totals(experiment: Experiment, results: Results) -> Floats:
    """Return each run's sum of what its events record under each name."""
    # An event's targets are the values that it sets, and then those that it records.
    names: list[str | None] = []
    for event in experiment.spec.events:
        names += [None] * len(event.set) + list(event.record)
    totals = np.zeros((len(results.reports), len(experiment.recorded)))
    for place, wanted in enumerate(experiment.recorded):
        totals[:, place] = results.event_totals[:, [name == wanted for name in names]].sum(axis=1)
    return totals
