"""Runs from the model's start for many parameter sets, to see what happens where nothing is stable."""

import numpy as np

from solvers.arrays import Bools, Complexes, Floats, Ints
from solvers.integrate.plan import Records
from solvers.integrate.run import Ending
from solvers.integrate.simulator import Course, Simulator
from solvers.integrate.start import Start
from solvers.model.scenario import Scenario

_VALUES_AT_ONCE = 500_000
_SCREEN_SAMPLES = 32
_SCREEN_PERIODS, _SCREEN_STEPS = (9, 40, 200), (600, 3000, 15_000)
_MOST_SCREEN_STEPS = 100_000


def periods_of(roots: Complexes, discrete: bool) -> Floats:
    """Of the swings that each root gives, or 0 if it gives none."""
    angles = np.abs(np.angle(roots) if discrete else roots.imag)
    turning = angles > 1e-7 * (1 if discrete else np.abs(roots))
    periods: Floats = np.where(turning, 2 * np.pi / np.where(turning, angles, 1), 0)
    return periods


class LongRuns:
    """Each starts where `stability` does: nudged, so that nothing is missing and nothing rests."""

    def __init__(self, scenario: Scenario, parameters: Floats) -> None:
        self.scenario, self.parameters = scenario, parameters
        sizes = np.abs(Start(scenario, {}, {}, 0.0).states(parameters)[0])
        sizes[~np.isfinite(sizes)] = 0
        largest = sizes.max(axis=1, keepdims=True)
        typical = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1))
        self.starts = typical * (1 + 0.01 * np.cos(np.arange(sizes.shape[1])))

    def sample(
        self, runs: Ints, times: Floats, rtol: float, most_steps: int
    ) -> tuple[Floats, Records]:
        """The states and outputs, indexed [run, column, time], and each run's report."""
        simulator = Simulator(self.scenario, Course(times, rtol=rtol))
        initial = dict(zip(self.scenario.model.states, self.starts[runs].T, strict=True))
        batch = simulator.batch(self.parameters[runs], initial)
        results = simulator.run(batch, most_steps=most_steps)
        return results.samples, results.reports

    def groups(self, runs: Ints, samples: int) -> list[Ints]:
        """As many at a time as keep their samples within a few megabytes."""
        model = self.scenario.model
        values = len(runs) * samples * (len(model.states) + len(model.outputs))
        return np.array_split(runs, min(values // _VALUES_AT_ONCE + 1, len(runs))) if values else []

    def screen(self, periods: Floats) -> tuple[Bools, Bools]:
        """Which runs plainly keep swinging, and which blow up. The rest need a closer look.

        `periods` holds each run's longest period about any equilibrium, or 0.
        """
        discrete, size = self.scenario.model.discrete, self.scenario.engine.state_count
        swinging, diverged = np.zeros((2, len(periods)), bool)
        # Runs of like period share their sample times.
        scales = (
            np.ones(len(periods))
            if discrete
            else 2 ** (np.round(2 * np.log2(periods + 1e-300)) / 2)
        )
        pending = np.flatnonzero(discrete | (periods > 0))
        for length in _SCREEN_STEPS if discrete else _SCREEN_PERIODS:
            for scale in np.unique(scales[pending]).tolist():
                times = _screen_times(length * scale, discrete)
                for runs in self.groups(pending[scales[pending] == scale], len(times)):
                    samples, reports = self.sample(runs, times, 1e-4, _MOST_SCREEN_STEPS)
                    diverged[runs] = reports["ending"] == Ending.DIVERGED
                    sound = (reports["ending"] == Ending.COMPLETED) & (reports["depleted"] < 0)
                    swinging[runs] = sound & _keeps_swinging(samples[:, :size])
            pending = pending[~(swinging | diverged)[pending]]
        return swinging, diverged


def _screen_times(horizon: float, discrete: bool) -> Floats:
    """Two windows, in the middle and the last third of the run."""
    places = np.arange(2 * _SCREEN_SAMPLES)
    if discrete:
        ends = horizon * np.array([[2 / 3], [1]])
        return (np.round(ends) - places[_SCREEN_SAMPLES - 1 :: -1]).ravel()
    # Uneven, since a cycle sampled at its period looks like rest.
    times: Floats = (
        horizon / 3 * (1 + (places + 0.9 * (places**2 * 0.618034 % 1)) / _SCREEN_SAMPLES)
    )
    return times


def _keeps_swinging(states: Floats) -> Bools:
    """No state is on its way up, and at least one goes back and forth without fading."""
    windows = states.reshape(*states.shape[:2], 2, -1)
    with np.errstate(invalid="ignore", over="ignore"):
        lows, highs = windows.min(axis=3), windows.max(axis=3)
        swings, sizes = highs - lows, np.maximum(highs, -lows)
        bounded = sizes[..., 1] - sizes[..., 0] <= 0.2 * swings[..., 0] + 1e-9 * sizes[..., 0]
        lasting = swings[..., 1] > np.maximum(0.5 * swings[..., 0], 1e-3 * sizes[..., 1])
        rising = windows[:, :, 1, 1:] > windows[:, :, 1, :-1]
        turns = np.count_nonzero(rising[..., 1:] != rising[..., :-1], axis=2)
    swinging: Bools = bounded.all(axis=1) & (lasting & (turns >= 3)).any(axis=1)
    return swinging
