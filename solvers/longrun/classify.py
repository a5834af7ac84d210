"""Where runs end up, found by lengthening each until two successive windows agree.

This is evidence about one start, not proof. A run's class depends on nothing but that run, so it is
the same alone and in any batch.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.longrun.runs import LongRuns
from solvers.longrun.windows import Behaviours, classify_windows, repeats
from solvers.model.compiled import CompiledModel
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode


class Resolution(NamedTuple):
    # In each of the two windows.
    samples: int
    rtol: float


# Each round is five times as long as the last. The first two are coarse, as most runs end there.
COARSE, FINE = Resolution(32, 1e-5), Resolution(400, 1e-7)
_ROUNDS = (COARSE, Resolution(48, 1e-7), *[FINE] * 7)
LENGTHENING = 5
# The first horizon, in the run's time scales: a dozen periods in each window.
_FIRST_HORIZON = 36
_SHORTEST_MAP_HORIZON = 240
# Chaos in a map that can overshoot zero may be a long transient, above all once it has done so.
_APERIODIC_HORIZON, _APERIODIC_HORIZON_IF_NEGATIVE = 1200, 6000
_MOST_STEPS = 200_000
# A run that is caught on a threshold takes a million steps, however short it is.
_MOST_STEPS_SLIDING, _MOST_STATES_SLIDING = 1_500_000, 20
# A run that exhausts its steps is read once more, over this share of the time that it reached.
_SHARE_REACHED = 0.9
# An oscillation below this multiple of rtol may be the solver's own, about a point or a threshold.
_SOLVER_NOISE = 1e3
# Growth is believed in this many successive rounds. A climb from far below capacity, or either half
# of a relaxation cycle, can fill three.
_ROUNDS_OF_GROWTH = 4
# A few runs that blow up are enough to warn of negative numbers on the way.
_BLOW_UPS_WATCHED = 4
_GOLDEN_RATIO = 0.618034


@dataclass(frozen=True, kw_only=True)
class LongRunBehaviour:
    """How each of several runs ends. Every array has a row for each run."""

    kinds: Behaviours
    # Of each state and output in the last window, with zeros for extinct states. NaN if none.
    low: Floats
    high: Floats
    # The last state.
    ends: Floats
    # Whether a stock is gone because more was taken than there was.
    depleted: Bools
    # Whether it is held on a threshold in the equations.
    sliding: Bools
    # The least value of each state at any sample.
    lowest: Floats
    # The length of the run that was read.
    horizons: Floats

    @classmethod
    def unknown(cls, runs: LongRuns) -> Self:
        model, count = runs.scenario.model, len(runs)
        columns = len(model.states) + len(model.outputs)
        return cls(
            kinds=np.full(count, "unknown", "U10"),
            low=np.full((count, columns), np.nan),
            high=np.full((count, columns), np.nan),
            ends=np.full(runs.starts.shape, np.nan),
            depleted=np.zeros(count, bool),
            sliding=np.zeros(count, bool),
            lowest=np.zeros(runs.starts.shape),
            horizons=np.zeros(count),
        )

    @property
    def levels(self) -> Floats:
        """The middle of each state's range: where a run that settles comes to rest."""
        return (self.low + self.high)[:, : self.ends.shape[1]] / 2

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(**{name: part[rows] for name, part in vars(self).items()})

    def __setitem__(self, rows: Ints | Bools, other: Self) -> None:
        for name, part in vars(self).items():
            part[rows] = getattr(other, name)


def classify_runs(runs: LongRuns, time_scales: Floats) -> LongRunBehaviour:
    """Return the long-run behaviour of each run.

    A time scale is a period, or the time in which a disturbance grows or fades by a factor of e.
    """
    # Rounded to half octaves, so that many runs share their sample times.
    horizons = _FIRST_HORIZON * 2 ** (np.round(2 * np.log2(time_scales)) / 2)
    if runs.scenario.model.discrete:
        horizons = np.maximum(horizons, _SHORTEST_MAP_HORIZON)
    found, pending = LongRunBehaviour.unknown(runs), np.ones(len(runs), bool)
    rounds_grown = np.zeros(len(runs), np.int64)
    for resolution in _ROUNDS:
        for horizon in np.unique(horizons[pending]).tolist():
            alike = np.flatnonzero(pending & (horizons == horizon))
            for rows in runs.groups(alike, 2 * resolution.samples):
                current_context().check()
                grew = rounds_grown[rows] >= _ROUNDS_OF_GROWTH - 1
                reading = read_runs(runs[rows], horizon, resolution, grew)
                found[rows[reading.readable]] = reading.behaviour[reading.readable]
                pending[rows] = ~reading.final
                rounds_grown[rows] = np.where(reading.growing, rounds_grown[rows] + 1, 0)
                for row, reached in zip(rows, reading.times_reached.tolist(), strict=True):
                    if reached:
                        last = read_runs(runs[row : row + 1], _SHARE_REACHED * reached, FINE)
                        found[np.array([row])[last.readable]] = last.behaviour[last.readable]
        horizons = horizons * LENGTHENING
    return found


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One round of several runs."""

    behaviour: LongRunBehaviour
    # The states in the last window, indexed [run, state, time], with zeros for extinct ones.
    tails: Floats
    # Whether the run got far enough for its behaviour to mean anything.
    readable: Bools
    # Whether a longer run would be of no use.
    final: Bools
    # Whether it grows in these windows, believed or not.
    growing: Bools
    # How far each run got that ran out of steps. 0 for the others.
    times_reached: Floats


def read_runs(
    runs: LongRuns, horizon: float, resolution: Resolution, grew: Bools | None = None
) -> Reading:
    """Return what runs of one length show. `grew` says whose growth has lasted long enough."""
    size = runs.starts.shape[1]
    results = _run(runs, horizon, resolution)
    reports, codes = results.reports, results.reports["return_code"]
    completed, diverged = codes == ReturnCode.COMPLETED, codes == ReturnCode.DIVERGED
    windows = results.samples.reshape(len(runs), -1, 2, resolution.samples)
    sliding = completed & (reports["sliding"] != 0)
    with np.errstate(invalid="ignore", over="ignore"):
        kinds, extinct = classify_windows(windows[:, :size], runs.starts, sliding)
        tails = windows[:, :, 1]
        tails[:, :size][extinct] = 0
        doubtful = _may_be_transient(runs, kinds, tails[:, :size], horizon, resolution)
    growing = completed & (kinds == "unbounded")
    if grew is not None:
        doubtful |= growing & ~grew
    kinds[~completed | doubtful] = "unknown"
    kinds[diverged] = "unbounded"
    low, high, emptied = tails.min(axis=2), tails.max(axis=2), reports["depleted"]
    behaviour = LongRunBehaviour(
        kinds=kinds,
        low=low,
        high=high,
        ends=tails[:, :size, -1],
        depleted=(emptied >= 0) & (tails[np.arange(len(runs)), emptied, -1] == 0),
        sliding=sliding,
        lowest=np.fmin(results.lowest[:, :size], 0),
        horizons=np.full(len(runs), horizon),
    )
    longest = runs.scenario.model.discrete and horizon >= _MOST_STEPS
    return Reading(
        behaviour=behaviour,
        tails=tails[:, :size],
        readable=completed | diverged,
        final=(kinds != "unknown") | ~completed | sliding | longest,
        growing=growing,
        times_reached=np.where(codes == ReturnCode.OUT_OF_STEPS, reports["time"], 0),
    )


def _may_be_transient(
    runs: LongRuns, kinds: Behaviours, tails: Floats, horizon: float, resolution: Resolution
) -> Bools:
    """Return which runs are too short for their oscillation to be believed."""
    transient = np.zeros(len(runs), bool)
    if not runs.scenario.model.discrete:
        noise = _SOLVER_NOISE * resolution.rtol * np.abs(tails[..., -1])
        transient |= (kinds == "oscillates") & (np.ptp(tails, axis=2) <= noise).all(axis=1)
    elif horizon < _APERIODIC_HORIZON_IF_NEGATIVE and _can_overshoot(runs.scenario.compiled):
        suspect = kinds == "oscillates"
        if horizon >= _APERIODIC_HORIZON:
            suspect &= (tails < 0).any(axis=(1, 2))
        transient[suspect] = ~repeats(tails[suspect].sum(axis=1))
    return transient


@lru_cache(maxsize=48)
def _can_overshoot(compiled: CompiledModel) -> bool:
    """Return whether a map subtracts anywhere but in an exponent."""
    unvisited = list(compiled.equations)
    while unvisited:
        part = unvisited.pop()
        if part.is_Add or part.is_Mul:
            unvisited += part.args
        elif part.is_Pow:
            unvisited.append(part.args[0])
        elif not (part.is_Symbol or (part.is_number and not part.is_negative)):
            return True
    return bool(compiled.signed.any())


def sample_tail(runs: LongRuns, horizon: float) -> tuple[Floats, Floats]:
    """Return each state's least and greatest value late in each run, or NaN if it stopped early."""
    few = Resolution(samples=4, rtol=FINE.rtol)
    tails = _run(runs, horizon, few).samples[:, : runs.starts.shape[1], -few.samples :]
    return tails.min(axis=2), tails.max(axis=2)


def _run(runs: LongRuns, horizon: float, resolution: Resolution) -> Results:
    times = _sample_times(horizon, resolution.samples, runs.scenario.model.discrete)
    results = runs.sample(times, resolution.rtol, _MOST_STEPS)
    exhausted = results.reports["return_code"] == ReturnCode.OUT_OF_STEPS
    caught = np.flatnonzero(exhausted & (results.reports["sliding"] != 0))
    if len(caught) and runs.starts.shape[1] <= _MOST_STATES_SLIDING:
        longer = runs[caught].sample(times, resolution.rtol, _MOST_STEPS_SLIDING)
        for whole, part in zip(results, longer, strict=True):
            whole[caught] = part
    if any(state.if_negative for state in runs.scenario.model.states.values()):
        diverged = results.reports["return_code"] == ReturnCode.DIVERGED
        if len(rows := np.flatnonzero(diverged)[:_BLOW_UPS_WATCHED]):
            results.lowest[rows] = (
                runs[rows].sample(times, resolution.rtol, _MOST_STEPS, watch_steps=True).lowest
            )
    return results


def _sample_times(horizon: float, samples: int, discrete: bool) -> Floats:
    """Return two windows of times, which end at two thirds of the horizon and at its end.

    A cycle that is sampled at its period looks like rest. So a map's windows are successive steps,
    and a flow's are uneven.
    """
    places = np.arange(samples)[::-1]
    if discrete:
        third = min(max(round(horizon / 3), samples), _MOST_STEPS // 3)
        return np.ravel(third * np.array([[2.0], [3.0]]) - places)
    before_end = (places + 0.9 * (places**2 * _GOLDEN_RATIO % 1)) / samples
    return np.ravel(horizon / 3 * (np.array([[2], [3]]) - before_end))
