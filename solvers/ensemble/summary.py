"""Runs an ensemble in chunks, and turns their tally into bands, risks and catch statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.ensemble.chunk import Chunk, Experiment, Tally, catches, run_chunk
from solvers.ensemble.sketch import QuantileSketch
from solvers.simulate.bundle import LANES
from solvers.simulate.trajectory import check_run

MOST_RUNS = {"request": 1_000_000, "job": 100_000_000}
MOST_VALUES = {"request": 2e9, "job": 2e11}
MOST_SERIES = 100_000
# Up to this many values are kept whole, and quantiles are exact.
EXACT_UP_TO = 8_000_000

_VALUES_IN_A_CHUNK = 1_000_000
_MOST_RUNS_IN_A_CHUNK = 512
_VALUES_IN_THE_SKETCH = 24_000_000
_MOST_ROWS_IN_A_LEVEL = 4096
_REMARKS = {
    "depleted": "More was taken from a stock than there was, so it was held at zero.",
    "sliding": "A state was caught on a threshold in the equations, which costs accuracy.",
    "negative_state": "A state went negative; a single trajectory gives the model's advice.",
    "noise_clipped": "Noise took a parameter past its bounds, so it was held at them.",
}


@dataclass(frozen=True)
class Total:
    """Of an amount summed over each run."""

    mean: float
    sd: float
    quantiles: dict[str, float]


@dataclass(frozen=True)
class CatchStatistics:
    total: Total
    mean_rate: float
    variability: float


@dataclass(frozen=True)
class Ensemble:
    summary: str
    runs: int
    seed: int
    failed: int
    failures: dict[str, int]
    time: Floats
    quantiles: dict[str, dict[str, Floats]]
    quantile_error: float
    mean: dict[str, Floats]
    risk: dict[str, float]
    risk_by_time: dict[str, Floats]
    catch: dict[str, CatchStatistics]
    recorded: dict[str, Total]
    warnings: list[AnswerWarning]


def run_ensemble(experiment: Experiment, shares: Sequence[float]) -> Ensemble:
    context, columns, spec = current_context(), experiment.columns, experiment.spec
    context.leave_event_loop()
    for name in experiment.thresholds.keys() - set(columns):
        raise InputError(unknown_name("state or output", name, columns), "thresholds", name)
    series = len(columns) * len(spec.times)
    context.require(series, "values in each run", "points", request=MOST_SERIES, job=MOST_SERIES)
    context.require(experiment.runs, "runs", "runs", **MOST_RUNS)
    context.require(experiment.runs * series, "values", "runs", **MOST_VALUES)
    simulator = experiment.bundler.simulator
    warnings = check_run(simulator, simulator.batch())

    firings = simulator.timeline.firings
    width = series + len(experiment.noise) * simulator.noise_years
    width += 2 * int(np.sum(firings["end"] - firings["first"])) * bool(experiment.recorded)
    tally = _tally(experiment, series, width)

    completed = tally.sketch.count
    mean, bands = np.full(len(tally.mean), np.nan), np.full((len(shares), len(tally.mean)), np.nan)
    error = 0.0
    if completed:
        mean, (bands, error) = tally.mean, tally.sketch.quantiles(np.array(shares))
        bands[:, ~np.isfinite(mean)] = np.nan
    labels = [np.format_float_positional(share, trim="-") for share in shares]
    by_column = bands[:, :series].reshape(len(shares), len(columns), -1).swapaxes(0, 1)
    per_run = 1 / completed if completed else math.nan
    spreads = np.sqrt(tally.squares / (completed - 1 or math.nan)) if completed else mean[series:]
    totals = [
        Total(average, spread, dict(zip(labels, band, strict=True)))
        for average, spread, band in zip(
            mean[series:].tolist(), spreads.tolist(), bands[:, series:].T.tolist(), strict=True
        )
    ]
    fleets, span = catches(experiment.scenario.model), spec.times[-1] - spec.t_start
    risk = dict(zip(experiment.thresholds, (tally.ever_below * per_run).tolist(), strict=True))
    return Ensemble(
        _summary(experiment, completed, risk),
        experiment.runs,
        experiment.seed,
        experiment.runs - completed,
        dict(tally.failures),
        spec.times,
        {
            name: dict(zip(labels, rows, strict=True))
            for name, rows in zip(columns, by_column, strict=True)
        },
        error,
        dict(zip(columns, mean[:series].reshape(len(columns), -1), strict=True)),
        risk,
        dict(zip(experiment.thresholds, tally.below * per_run, strict=True)),
        {
            name: CatchStatistics(total, total.mean / float(span or math.nan), variation * per_run)
            for name, total, variation in zip(
                fleets, totals, tally.variation.tolist(), strict=False
            )
        },
        dict(zip(experiment.recorded, totals[len(fleets) :], strict=True)),
        warnings + _warnings(experiment, tally),
    )


def _tally(experiment: Experiment, series: int, width: int) -> Tally:
    """`width` counts every value that a run holds in memory."""
    size = min(_VALUES_IN_A_CHUNK // width, _MOST_RUNS_IN_A_CHUNK)
    size = size // LANES * LANES or max(size, 1)
    thinned = experiment.runs * series > EXACT_UP_TO
    capacity = experiment.runs + 1
    if thinned:
        levels = 1 + math.log2(experiment.runs * series / EXACT_UP_TO)
        capacity = min(int(_VALUES_IN_THE_SKETCH / series / levels), _MOST_ROWS_IN_A_LEVEL)
    firsts = range(0, experiment.runs, size)
    chunks = [Chunk(experiment, range(n, min(n + size, experiment.runs)), thinned) for n in firsts]
    tallies = current_context().map_chunks(run_chunk, chunks)
    first = next(tallies)
    total = replace(first, sketch=QuantileSketch(capacity))
    total.sketch.merge(first.sketch)
    for tally in tallies:
        total.merge(tally)
    return total


def _summary(experiment: Experiment, completed: int, risk: dict[str, float]) -> str:
    failed = experiment.runs - completed
    if not completed:
        return f"All {failed:,} runs failed, so there is nothing to report. See 'failures'."
    runs = "1 run" if completed == 1 else f"{completed:,} runs"
    sentences = [f"{runs} completed" + (f" and {failed:,} failed." if failed else ".")]
    sentences += [
        f"In {100 * share:.3g}% of those completed, {name} falls below "
        f"{experiment.thresholds[name]:g} at some time."
        for name, share in risk.items()
    ]
    return " ".join(sentences)


def _warnings(experiment: Experiment, tally: Tally) -> list[AnswerWarning]:
    warnings, failed = [], experiment.runs - tally.sketch.count
    if failed:
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in tally.failures.items())
        message = (
            f"{failed:,} of {experiment.runs:,} runs failed ({reasons}). The statistics cover the "
            "rest, so a risk or a quantile's level may be off by up to "
            f"{failed / experiment.runs:.2g}."
        )
        warnings.append(AnswerWarning("failed_runs", message))
    for remark, count in (+tally.remarks).items():
        if isinstance(remark, int):
            assumption = experiment.scenario.model.assumptions[remark]
            code, message = assumption.code, assumption.message
        else:
            code, message = remark, _REMARKS[remark]
        if count < tally.sketch.count:
            message = f"In {count:,} of the runs: {message}"
        warnings.append(AnswerWarning(code, message))
    if not experiment.uncertain and not experiment.noise:
        message = "Every run is the same. Give 'uncertain', 'samples' or 'noise'."
        warnings.append(AnswerWarning("no_uncertainty", message))
    return warnings
