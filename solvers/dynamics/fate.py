"""Where a run ends up, judged by following it. This is evidence about one start, not proof."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Floats
from solvers.integrate.run import Ending
from solvers.integrate.simulator import Course, Simulator
from solvers.model.scenario import Scenario

_SAMPLES = 1200
_ROUNDS = 5
_LONGER = 5
_MOST_STEPS = 200_000


@dataclass(frozen=True)
class Fate:
    kind: Literal["settles", "oscillates", "unbounded", "unknown"]
    # Each state's range over the last third of the run.
    lowest: Floats
    highest: Floats
    # Whether more was taken from a stock than there was.
    depleted: bool = False


def follow(
    scenario: Scenario, start: Mapping[str, float], horizon: float, rounds: int = _ROUNDS
) -> Fate:
    """Run to the horizon, and then ever further, until the last two thirds tell one story."""
    size, discrete = scenario.engine.state_count, scenario.model.discrete
    fate = Fate("unknown", np.full(size, np.nan), np.full(size, np.nan))
    for _ in range(rounds):
        if discrete:
            horizon = min(max(round(horizon), _SAMPLES), _MOST_STEPS)
            # Runs of consecutive years, since a cycle sampled at its period looks like rest.
            ends = np.round(horizon * np.array([1 / 3, 2 / 3, 1]))
            times = (ends[:, None] - np.arange(_SAMPLES // 3)[::-1]).ravel()
        else:
            # Uneven, for the same reason.
            places = np.arange(1, _SAMPLES + 1)
            times = horizon / _SAMPLES * (places - 0.9 * (places**2 * 0.618034 % 1))
        simulator = Simulator(scenario, Course(times, initial=start, rtol=1e-7))
        results = simulator.run(simulator.batch(), most_steps=_MOST_STEPS)
        report, states = results.reports[0], results.samples[0, :size]
        if report["ending"] == Ending.DIVERGED:
            return Fate("unbounded", fate.lowest, fate.highest)
        if report["ending"] != Ending.COMPLETED:
            break
        earlier, fate = fate, _read(states.reshape(size, 3, -1), bool(report["depleted"] >= 0))
        swing = fate.highest - fate.lowest
        # Near a Hopf point a swing takes long to reach its final size.
        steady = np.all(np.abs(swing - (earlier.highest - earlier.lowest)) <= 0.01 * swing)
        if fate.kind == "settles" or (fate.kind == "oscillates" and steady):
            break
        horizon *= _LONGER
    return fate


def _read(thirds: Floats, depleted: bool) -> Fate:
    lows, highs = thirds.min(axis=2), thirds.max(axis=2)
    swings, sizes = highs - lows, np.maximum(np.abs(lows), np.abs(highs))
    gone = sizes[:, 2] <= 1e-12 * sizes.max(axis=1)
    lowest, highest = np.where(gone, 0, lows[:, 2]), np.where(gone, 0, highs[:, 2])
    moving = (swings[:, 2] > 1e-5 * sizes[:, 2]) & ~gone
    steps = np.diff(thirds[:, 2])
    turns = np.count_nonzero(np.diff(np.sign(steps)), axis=1)
    gains = np.diff(np.abs(thirds[:, :, -1]))
    kind: Literal["settles", "oscillates", "unbounded", "unknown"] = "unknown"
    if not moving.any():
        kind = "settles"
    elif np.any(
        moving & (turns == 0) & (gains[:, 0] > 0) & (gains[:, 1] > 0.95 * gains[:, 0])
    ) or np.any(moving & (sizes[:, 2] > 100 * sizes[:, 1]) & (sizes[:, 1] > 100 * sizes[:, 0])):
        kind = "unbounded"
    elif np.all(np.abs(swings[:, 2] - swings[:, 1])[moving] <= 0.15 * swings[moving, 1]):
        kind = "oscillates" if np.all(turns[moving] >= 4) else "unknown"
    return Fate(kind, lowest, highest, depleted)
