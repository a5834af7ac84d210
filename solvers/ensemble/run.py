"""Runs an ensemble in chunks, and turns their tally into bands, risks and catch statistics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError, unknown_name
from solvers.ensemble.chunk import Chunk, Tally, run_chunk
from solvers.ensemble.experiment import Experiment
from solvers.ensemble.result import CatchStatistics, Ensemble, Total
from solvers.ensemble.sketch import QuantileSketch
from solvers.ensemble.summary import ensemble_warnings, summarise
from solvers.simulate.bundle import LANES
from solvers.simulate.trajectory import check_run

MOST_RUNS = {"request": 1_000_000, "job": 100_000_000}
MOST_VALUES = {"request": 2e9, "job": 2e11}
MOST_SERIES = 100_000
# Up to this many values are kept whole, and quantiles are exact.
EXACT_UP_TO = 8_000_000

# A chunk holds about 8 MB, and few enough runs that a modest ensemble still uses several cores.
_VALUES_IN_A_CHUNK = 1_000_000
_MOST_RUNS_IN_A_CHUNK = 512
# The sketch holds about 200 MB at most. Longer levels would cost time for a needless precision.
_VALUES_IN_THE_SKETCH = 24_000_000
_MOST_ROWS_IN_A_LEVEL = 4096


def run_ensemble(experiment: Experiment, shares: Sequence[float]) -> Ensemble:
    """Return the statistics of the experiment's runs, with a quantile for each of `shares`."""
    context, columns, spec = current_context(), experiment.columns, experiment.spec
    context.leave_event_loop()
    experiment.check_lags()
    for name in experiment.thresholds.keys() - set(columns):
        raise InputError(unknown_name("state or output", name, columns), "thresholds", name)
    series = len(columns) * len(spec.times)
    context.require(series, "values in each run", "points", request=MOST_SERIES, job=MOST_SERIES)
    context.require(experiment.runs, "runs", "runs", **MOST_RUNS)
    context.require(experiment.runs * series, "values", "runs", **MOST_VALUES)
    simulator = experiment.bundler.simulator
    warnings = check_run(simulator, simulator.batch())

    width = series + len(experiment.noise) * simulator.noise_years + len(simulator.timeline.targets)
    tally, bands, error = _tally(experiment, shares, series, width)

    completed = tally.sketch.count
    mean = tally.mean if completed else np.full(len(tally.mean), np.nan)
    bands[:, ~np.isfinite(mean)] = np.nan
    labels = [np.format_float_positional(share, trim="-") for share in shares]
    by_column = bands[:, :series].reshape(len(shares), len(columns), -1).swapaxes(0, 1)
    per_run = 1 / completed if completed else math.nan
    deviations = np.sqrt(tally.squares / (completed - 1 if completed > 1 else math.nan))
    totals = [
        Total(mean=average, sd=sd, quantiles=dict(zip(labels, band, strict=True)))
        for average, sd, band in zip(
            mean[series:].tolist(), deviations.tolist(), bands[:, series:].T.tolist(), strict=True
        )
    ]
    fleets, span = experiment.catches, float(spec.times[-1] - spec.t_start) or math.nan
    caught, recorded = totals[: len(fleets)], totals[len(fleets) :]
    risk = dict(zip(experiment.thresholds, (tally.ever_below * per_run).tolist(), strict=True))
    return Ensemble(
        summary=summarise(experiment, completed, risk),
        runs=experiment.runs,
        seed=experiment.seed,
        failed=experiment.runs - completed,
        failures=dict(tally.failures),
        time=spec.times,
        quantiles={
            name: dict(zip(labels, rows, strict=True))
            for name, rows in zip(columns, by_column, strict=True)
        },
        quantile_error=error,
        mean=dict(zip(columns, mean[:series].reshape(len(columns), -1), strict=True)),
        risk=risk,
        risk_by_time=dict(zip(experiment.thresholds, tally.below * per_run, strict=True)),
        catch={
            name: CatchStatistics(
                total=total, mean_rate=total.mean / span, variability=variation * per_run
            )
            for name, total, variation in zip(fleets, caught, tally.variation.tolist(), strict=True)
        },
        recorded=dict(zip(experiment.recorded, recorded, strict=True)),
        warnings=warnings + ensemble_warnings(experiment, tally),
    )


def _tally(
    experiment: Experiment, shares: Sequence[float], series: int, width: int
) -> tuple[Tally, Floats, float]:
    """Return `_combined` of all runs. Each reports `series` values, and holds `width` in memory."""
    size = min(_VALUES_IN_A_CHUNK // width, _MOST_RUNS_IN_A_CHUNK)
    size = size - size % LANES if size >= LANES else max(size, 1)
    thinned = experiment.runs * series > EXACT_UP_TO
    capacity = experiment.runs + 1
    if thinned:
        levels = 1 + math.log2(experiment.runs * series / EXACT_UP_TO)
        capacity = min(int(_VALUES_IN_THE_SKETCH / series / levels), _MOST_ROWS_IN_A_LEVEL)
    firsts = range(0, experiment.runs, size)
    chunks = [Chunk(experiment, range(n, min(n + size, experiment.runs)), thinned) for n in firsts]
    combine = partial(_combined, shares, capacity)
    return current_context().reduce_chunks(run_chunk, chunks, combine, 8 * experiment.runs * series)


def _combined(
    shares: Sequence[float], capacity: int, tallies: Iterator[Tally]
) -> tuple[Tally, Floats, float]:
    """Return the merged tally without its runs' values, their quantiles, and the error of those."""
    first = next(tallies)
    total = replace(first, sketch=QuantileSketch(capacity))
    total.sketch.merge(first.sketch)
    for tally in tallies:
        total.merge(tally)
    bands, error = np.full((len(shares), len(total.mean)), np.nan), 0.0
    if total.sketch.count:
        bands, error = total.sketch.quantiles(np.array(shares))
    total.sketch.discard_values()
    return total, bands, error
