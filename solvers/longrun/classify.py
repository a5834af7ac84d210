"""Where runs end up, found by lengthening each until two successive windows agree.

This is evidence about one start, not proof. A run's class depends on nothing but that run, so it is
the same alone and in any batch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.rows import Rows
from solvers.longrun.runs import LongRuns
from solvers.longrun.windows import Behaviours, classify_windows, repeats
from solvers.model.compiled import CompiledModel
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode


class Resolution(NamedTuple):
    # In each of the two windows.
    samples: int
    rtol: float


class Effort(NamedTuple):
    rounds: int
    # In each run.
    steps: int


FULL_EFFORT = Effort(rounds=9, steps=200_000)
# Each round is five times as long as the last. The first two are coarse, as most runs end there.
COARSE, FINE = Resolution(32, 1e-5), Resolution(400, 1e-7)
_FIRST_ROUNDS = (COARSE, Resolution(48, 1e-7))
LENGTHENING = 5
# The first horizon, in the run's time scales: a dozen periods in each window.
FIRST_HORIZON = 36
_SHORTEST_MAP_HORIZON = 240
# Chaos in a map that can overshoot zero may be a long transient, above all once it has done so.
_APERIODIC_HORIZON, _APERIODIC_HORIZON_IF_NEGATIVE = 1200, 6000
# A run that exhausts its steps is read once more, over this share of the time that it reached.
_SHARE_REACHED = 0.9
# At a finer tolerance the same steps go less far, by at most this power of the ratio.
_STEP_EXPONENT = 1 / 3
# An oscillation below this multiple of rtol may be the solver's own, about a point or a threshold.
_SOLVER_NOISE = 1e3
# Growth is believed only if it has lasted this many rounds, and goes on to the longest run. The
# climb of a relaxation cycle can fill several. Exponential growth overflows long before.
_ROUNDS_OF_GROWTH = 4
# A few runs that blow up are enough to warn of negative numbers on the way.
_BLOW_UPS_WATCHED = 4
# Under seasons a run covers at most this many periods, each of which adds stops to its timeline.
_MOST_PERIODS = 12_000
# A sample falls this share of a period late, so that roundoff cannot put it before an event.
_AFTER_EVENTS = 1e-9
_GOLDEN_RATIO = 0.618034


@dataclass(frozen=True, kw_only=True)
class LongRunBehaviour(Rows):
    """How each of several runs ends. Every array has a row for each run."""

    kinds: Behaviours
    # Of each state and output in the last window, with zeros for extinct states. NaN if none.
    low: Floats
    high: Floats
    # Whether successive steps, or periods of the seasons, repeat after a few.
    periodic: Bools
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
            periodic=np.zeros(count, bool),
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


def classify_runs(
    runs: LongRuns,
    time_scales: Floats,
    effort: Effort = FULL_EFFORT,
    arrived: Callable[[Ints, LongRunBehaviour], Bools] | None = None,
) -> LongRunBehaviour:
    """Return the long-run behaviour of each run. Under seasons it is seen once in each period.

    A time scale is a period, or the time in which a disturbance grows or fades by a factor of e.
    `arrived(rows, behaviour)` may say which runs need go no further.
    """
    # Rounded to half octaves, so that many runs share their sample times.
    horizons = FIRST_HORIZON * 2 ** (
        np.round(2 * np.log2(np.maximum(time_scales, np.finfo(float).tiny))) / 2
    )
    shortest = _SHORTEST_MAP_HORIZON * runs.scenario.model.discrete
    horizons = np.maximum(horizons, np.maximum(shortest, 3 * COARSE.samples * runs.periods))
    found, pending = LongRunBehaviour.unknown(runs), np.ones(len(runs), bool)
    rounds_grown = np.zeros(len(runs), np.int64)
    for number in range(effort.rounds):
        resolution = _FIRST_ROUNDS[number] if number < len(_FIRST_ROUNDS) else FINE
        waiting = np.flatnonzero(pending)
        timings, groups = np.unique((horizons + 1j * runs.periods)[waiting], return_inverse=True)
        for group, horizon in enumerate(timings.real.tolist()):
            for rows in runs.groups(waiting[groups == group], 2 * resolution.samples):
                current_context().check()
                grew = rounds_grown[rows] >= _ROUNDS_OF_GROWTH - 1
                reading = read_runs(runs[rows], horizon, resolution, effort.steps)
                believed = grew & (reading.final | (number == effort.rounds - 1))
                reading.behaviour.kinds[reading.growing & believed] = "unbounded"
                found[rows[reading.readable]] = reading.behaviour[reading.readable]
                pending[rows] = ~reading.final
                if effort != FULL_EFFORT:
                    # The next round would only run out of steps.
                    pending[rows] &= reading.steps * LENGTHENING < effort.steps
                rounds_grown[rows] = np.where(reading.growing, rounds_grown[rows] + 1, 0)
                if arrived is not None:
                    pending[rows] &= ~arrived(rows, reading.behaviour)
                for place in np.flatnonzero(reading.times_reached * (effort == FULL_EFFORT)):
                    row, reached = rows[place : place + 1], float(reading.times_reached[place])
                    reached *= (FINE.rtol / resolution.rtol) ** _STEP_EXPONENT
                    last = read_runs(runs[row], _SHARE_REACHED * reached, FINE)
                    last.behaviour.kinds[last.growing & grew[place]] = "unbounded"
                    found[row[last.readable]] = last.behaviour[last.readable]
        if not pending.any():
            break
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
    steps: Ints


def read_runs(
    runs: LongRuns,
    horizon: float,
    resolution: Resolution,
    steps: int = FULL_EFFORT.steps,
) -> Reading:
    """Return what runs of one length show. Growth short of overflow is left "unknown"."""
    size = runs.starts.shape[1]
    times, longest = _sample_times(runs, horizon, resolution.samples, steps)
    results = _run(runs, times, resolution, steps)
    reports, codes = results.reports, results.reports["return_code"]
    completed, diverged = codes == ReturnCode.COMPLETED, codes == ReturnCode.DIVERGED
    windows = results.samples.reshape(len(runs), -1, 2, resolution.samples)
    sliding = completed & (reports["ends_sliding"] != 0)
    with np.errstate(invalid="ignore", over="ignore"):
        kinds, extinct = classify_windows(windows[:, :size], runs.starts)
        tails = windows[:, :, 1]
        tails[:, :size][extinct] = 0
        periodic = (kinds == "oscillates") & (runs.scenario.model.discrete | (runs.periods > 0))
        if periodic.any():
            periodic[periodic] = repeats(tails[periodic, :size].sum(axis=1))
        suspect = (kinds == "oscillates") & ~(periodic & runs.scenario.model.discrete)
        doubtful = suspect & _may_be_transient(runs, tails[:, :size], horizon, resolution)
    growing = completed & (kinds == "unbounded")
    doubtful |= growing
    kinds[~completed | doubtful] = "unknown"
    # A coarse run of a flow can blow up by its own error, after a deep trough.
    unconfirmed = diverged & (resolution == COARSE and not runs.scenario.model.discrete)
    kinds[diverged & ~unconfirmed] = "unbounded"
    low, high, emptied = tails.min(axis=2), tails.max(axis=2), reports["depleted"]
    behaviour = LongRunBehaviour(
        kinds=kinds,
        low=low,
        high=high,
        periodic=periodic,
        ends=tails[:, :size, -1],
        depleted=(emptied >= 0) & (tails[np.arange(len(runs)), emptied, -1] == 0),
        sliding=sliding,
        lowest=np.fmin(results.lowest[:, :size], 0),
        horizons=np.full(len(runs), horizon),
    )
    return Reading(
        behaviour=behaviour,
        tails=tails[:, :size],
        readable=completed | diverged,
        final=(kinds != "unknown") | (~completed & ~unconfirmed) | longest,
        growing=growing,
        steps=reports["attempts"],
        times_reached=np.where(codes == ReturnCode.OUT_OF_STEPS, reports["time"], 0),
    )


def _may_be_transient(
    runs: LongRuns, tails: Floats, horizon: float, resolution: Resolution
) -> Bools:
    """Return which runs are too short or too coarse for an oscillation to be believed."""
    if not runs.scenario.model.discrete:
        noise = _SOLVER_NOISE * resolution.rtol * np.abs(tails[..., -1])
        return np.asarray((np.ptp(tails, axis=2) <= noise).all(axis=1))
    negative = (tails < 0).any(axis=(1, 2))
    needed = np.where(negative, _APERIODIC_HORIZON_IF_NEGATIVE, _APERIODIC_HORIZON)
    return (horizon < needed) & _can_overshoot(runs.scenario.compiled)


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


def _run(runs: LongRuns, times: Floats, resolution: Resolution, steps: int) -> Results:
    results = runs.sample(times, resolution.rtol, steps)
    if any(state.if_negative for state in runs.scenario.model.states.values()):
        diverged = results.reports["return_code"] == ReturnCode.DIVERGED
        if len(rows := np.flatnonzero(diverged)[:_BLOW_UPS_WATCHED]):
            results.lowest[rows] = (
                runs[rows].sample(times, resolution.rtol, steps, watch_steps=True).lowest
            )
    return results


def _sample_times(runs: LongRuns, horizon: float, samples: int, steps: int) -> tuple[Floats, bool]:
    """Return two windows of times, and whether no longer run is allowed.

    They end at two thirds of the horizon and at its end. A cycle that is sampled at its period
    looks like rest. So a flow's windows are uneven, and those of a map, or under seasons, are
    successive steps or periods.
    """
    places, period = np.arange(samples)[::-1], float(runs.periods[0])
    discrete = runs.scenario.model.discrete
    if not (period or discrete):
        before_end = (places + 0.9 * (places**2 * _GOLDEN_RATIO % 1)) / samples
        return np.ravel(horizon / 3 * (np.array([[2], [3]]) - before_end)), False
    unit = period or 1.0
    most = min(steps // unit if discrete else np.inf, _MOST_PERIODS if period else np.inf) // 3
    third = max(min(round(horizon / unit / 3), most), samples)
    late = 0 if discrete else _AFTER_EVENTS
    return unit * np.ravel(third * np.array([[2.0], [3.0]]) - places + late), third >= most
