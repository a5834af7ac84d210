"""Long runs for many parameter sets at which nothing is stable."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.equilibria.find import kind_of
from solvers.longrun.classify import nudged_start
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import Records
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import Start
from solvers.stability.outcome import OUTCOME_OF_KIND
from solvers.stability.result import Outcome

_VALUES_AT_ONCE = 500_000
_SCREEN_SAMPLES = 32
_SCREEN_PERIODS, _SCREEN_STEPS = (9, 40, 200), (300, 1200, 6000)
_LATE = 6000.0
_MOST_SCREEN_STEPS = 100_000


def periods_of(roots: Complexes, discrete: bool) -> Floats:
    """Of the swings that each root gives, or 0 if it gives none."""
    angles = np.abs(np.angle(roots) if discrete else roots.imag)
    turning = angles > 1e-7 * (1 if discrete else np.abs(roots))
    periods: Floats = np.where(turning, 2 * np.pi / np.where(turning, angles, 1), 0)
    return periods


def richest(count: int, owners: Ints, states: Floats) -> Floats:
    """For each owner, its row of `states` with the most present, and then the largest."""
    order = np.lexsort((np.abs(states).sum(axis=1), np.count_nonzero(states, axis=1)))[::-1]
    found, firsts = np.unique(owners[order], return_index=True)
    homes = np.zeros((count, states.shape[1]))
    homes[found] = states[order[firsts]]
    return homes


class LongRuns:
    """Each starts where `stability` does: nudged, so that nothing is missing and nothing rests.

    A posted model's start is often a mere default, far outside its cycle. So a run that does not
    keep swinging is repeated from its home, the richest equilibrium, if it has one.
    """

    def __init__(self, scenario: Scenario, parameters: Floats, homes: Floats | None = None) -> None:
        """Without `homes`, they start from the model's start."""
        self.scenario, self.parameters = scenario, parameters
        sizes = np.abs(Start(scenario, {}, {}, 0.0).states(parameters)[0])
        sizes[~np.isfinite(sizes)] = 0
        largest = sizes.max(axis=1, keepdims=True)
        typical = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1))
        self.starts = nudged_start(typical, homes)
        # The least value of each state in any run so far.
        self.lowest = np.zeros(sizes.shape[1])

    def sample(
        self, runs: Ints, times: Floats, rtol: float, most_steps: int
    ) -> tuple[Floats, Records]:
        """The states and outputs, indexed [run, column, time], and each run's report."""
        simulator = Simulator(self.scenario, RunSpec(times, rtol=rtol))
        initial = dict(zip(self.scenario.model.states, self.starts[runs].T, strict=True))
        batch = simulator.batch(self.parameters[runs], initial)
        results = simulator.run(batch, most_steps=most_steps)
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(results.lowest)[: len(self.lowest)])
        return results.samples, results.reports

    def groups(self, runs: Ints, samples: int) -> list[Ints]:
        """As many at a time as keep their samples within a few megabytes."""
        model = self.scenario.model
        values = len(runs) * samples * (len(model.states) + len(model.outputs))
        return np.array_split(runs, min(values // _VALUES_AT_ONCE + 1, len(runs))) if values else []

    def screen(self, periods: Floats, homes: Floats) -> list[Outcome | None]:
        """The outcome of each run that plainly keeps swinging, blows up or is fished out.

        The rest need a closer look. `periods` holds each run's longest about any equilibrium, or 0.
        """
        outcomes = self._screened(periods)
        again = np.flatnonzero((outcomes != "oscillation") & homes.any(axis=1))
        if len(again):
            second = LongRuns(self.scenario, self.parameters[again], homes[again])
            outcomes[again[second._screened(periods[again]) == "oscillation"]] = "oscillation"
        return list(outcomes)

    def _screened(self, periods: Floats) -> NDArray[np.object_]:
        model, size = self.scenario.model, self.scenario.compiled.state_count
        outcomes = np.full(len(periods), None)
        # Runs of like period share their sample times.
        octaves = np.round(2 * np.log2(np.where(periods > 0, periods, model.t_end / 5))) / 2
        scales = np.ones(len(periods)) if model.discrete else 2**octaves
        pending, periodic = np.ones(len(periods), bool), np.zeros(len(periods), bool)
        for length in _SCREEN_STEPS if model.discrete else _SCREEN_PERIODS:
            for scale in np.unique(scales[pending]).tolist():
                times = _screen_times(length * scale, model.discrete)
                for runs in self.groups(np.flatnonzero(pending & (scales == scale)), len(times)):
                    samples, reports = self.sample(runs, times, 1e-4, _MOST_SCREEN_STEPS)
                    outcomes[runs] = self._read(samples[:, :size], reports)
                    periodic[runs] = model.discrete and _repeats(samples[:, 0, -_SCREEN_SAMPLES:])
            pending = np.equal(outcomes, np.array(None))
        if model.discrete and "unbounded" in outcomes:
            # Where some runs blow up, what looks like lasting chaos may only be putting it off.
            for runs in self.groups(np.flatnonzero((outcomes == "oscillation") & ~periodic), 1):
                _, reports = self.sample(runs, np.array([_LATE]), 1e-4, _MOST_SCREEN_STEPS)
                outcomes[runs[reports["return_code"] == ReturnCode.DIVERGED]] = "unbounded"
        return outcomes

    def _read(self, states: Floats, reports: Records) -> NDArray[np.object_]:
        outcomes = np.full(len(states), None)
        complete, depleted = (
            reports["return_code"] == ReturnCode.COMPLETED,
            reports["depleted"] >= 0,
        )
        outcomes[reports["return_code"] == ReturnCode.DIVERGED] = "unbounded"
        outcomes[np.flatnonzero(complete)[_keeps_swinging(states[complete])]] = "oscillation"
        for run in np.flatnonzero(complete & depleted):
            last = states[run, :, -1]
            if np.all(np.ptp(states[run], axis=1) <= 1e-5 * np.abs(last)) and not last.all():
                outcomes[run] = OUTCOME_OF_KIND[kind_of(last, self.scenario.compiled.signed)]
        return outcomes


def _screen_times(horizon: float, discrete: bool) -> Floats:
    """Two windows, in the middle and the last third of the run."""
    places = np.arange(2 * _SCREEN_SAMPLES)
    if discrete:
        ends: Floats = np.round(horizon * np.array([[2 / 3], [1]]))
        return np.ravel(ends - places[_SCREEN_SAMPLES - 1 :: -1])
    # Uneven, since a cycle sampled at its period looks like rest.
    times: Floats = (
        horizon / 3 * (1 + (places + 0.9 * (places**2 * 0.618034 % 1)) / _SCREEN_SAMPLES)
    )
    return times


def _repeats(series: Floats) -> Bools:
    """Which rows of successive values have a short period."""
    half = series.shape[1] // 2
    shifted = sliding_window_view(series, half, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.abs(shifted[:, 1:] - shifted[:, :1]).max(axis=2).min(axis=1)
        periodic: Bools = gaps <= 1e-2 * np.ptp(series, axis=1)
    return periodic


def _keeps_swinging(states: Floats) -> Bools:
    """No state is on its way up, and at least one goes back and forth without fading."""
    windows = states.reshape(*states.shape[:2], 2, _SCREEN_SAMPLES)
    with np.errstate(invalid="ignore", over="ignore"):
        lows, highs = windows.min(axis=3), windows.max(axis=3)
        swings, sizes = highs - lows, np.maximum(highs, -lows)
        bounded = sizes[..., 1] - sizes[..., 0] <= 0.2 * swings[..., 0] + 1e-9 * sizes[..., 0]
        lasting = swings[..., 1] > np.maximum(0.5 * swings[..., 0], 1e-3 * sizes[..., 1])
        rising = windows[:, :, 1, 1:] > windows[:, :, 1, :-1]
        turns = np.count_nonzero(rising[..., 1:] != rising[..., :-1], axis=2)
    swinging: Bools = bounded.all(axis=1) & (lasting & (turns >= 3)).any(axis=1)
    return swinging
