"""Where a run ends up, judged by following it. This is evidence about one start, not proof."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.errors import AnswerWarning
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.trajectory import negative_states

FateKind = Literal["settles", "oscillates", "unbounded", "unknown"]

_SAMPLES, _GLIMPSED = 1200, 24
_ROUNDS = 5
_LONGER = 5
_MOST_STEPS = 200_000
# A run that is caught on a threshold takes a million steps, however short it is.
_MOST_STEPS_SLIDING = 1_500_000
_LARGEST_SLIDING = 20
# The share of its size by which a state at rest may still move, freely or on a threshold.
_AT_REST, _AT_REST_SLIDING = 1e-5, 1e-2
# The slow half of a cycle also looks like steady growth, so growth must come to this factor.
_REAL_GROWTH = 100


@dataclass(frozen=True)
class Fate:
    kind: FateKind
    # The last third of the run, indexed [state, time], with zeros for states that are gone.
    late: Floats
    # Whether a stock is gone because more was taken than there was.
    depleted: bool = False
    # Whether it is held on a threshold in the equations.
    sliding: bool = False
    # Whether a swing kept its size when the run was made longer.
    lasting: bool = False
    warnings: list[AnswerWarning] = field(default_factory=list)

    @property
    def end(self) -> Floats:
        return self.late[:, -1]

    @property
    def swing(self) -> Floats:
        swing: Floats = np.ptp(self.late, axis=1)
        return swing


def nudged_start(typical: Floats, home: Floats | None = None) -> Floats:
    """A start at which nothing is missing and nothing rests; beside an equilibrium, if given one.

    Leading dimensions broadcast.
    """
    start = typical if home is None else np.where(home != 0, home, 1e-3 * typical)
    nudged: Floats = start * (1 + 0.01 * np.cos(np.arange(start.shape[-1])))
    return nudged


def follow(
    scenario: Scenario,
    start: Floats,
    horizon: float,
    arrived: Callable[[Fate], bool] = lambda fate: False,
) -> Fate:
    """Run to the horizon, and then ever further, until the last two thirds tell one story."""
    size = scenario.compiled.state_count
    fate = Fate("unknown", np.full((size, 1), np.nan))
    for _ in range(_ROUNDS):
        results = _run(scenario, start, horizon)
        report, last_round = results.reports[0], False
        if report["return_code"] == ReturnCode.OUT_OF_STEPS and fate.kind != "oscillates":
            results, last_round = _run(scenario, start, 0.9 * float(report["time"])), True
            report = results.reports[0]
        warnings = negative_states(scenario.model, results.lowest[0])
        if report["return_code"] == ReturnCode.DIVERGED:
            reached = results.samples[0, :size, : report["samples"]]
            return Fate("unbounded", np.column_stack([start, reached])[:, -1:], warnings=warnings)
        if report["return_code"] != ReturnCode.COMPLETED:
            break
        sliding = bool(report["sliding"])
        kind, late = _read(results.samples[0, :size].reshape(size, 3, -1), start, sliding)
        depleted = bool(report["depleted"] >= 0 and late[report["depleted"], -1] == 0)
        earlier, fate = fate, Fate(kind, late, depleted, sliding, warnings=warnings)
        if kind == "settles" or sliding or last_round or arrived(fate):
            break
        if kind == earlier.kind == "oscillates":
            moving = _moving(late, _AT_REST)
            change = np.abs(1 - earlier.swing[moving] / fate.swing[moving])
            fate = replace(fate, lasting=_mostly(change <= 0.2))
            # Near a Hopf point a swing takes long to reach its final size.
            if change.max() <= 0.01:
                break
        horizon = max(horizon, _SAMPLES * scenario.model.discrete) * _LONGER
    return fate


def glimpse(scenario: Scenario, start: Floats, horizon: float) -> Fate:
    """A few late states, enough to see that a run has arrived. NaN if it did not get so far."""
    states = _run(scenario, start, horizon, _GLIMPSED).samples[0, : len(start)]
    return Fate("unknown", states[:, -_GLIMPSED // 3 :])


def _run(scenario: Scenario, start: Floats, horizon: float, samples: int = _SAMPLES) -> Results:
    if scenario.model.discrete:
        horizon = min(max(round(horizon), samples), _MOST_STEPS)
        # Runs of consecutive years, since a cycle sampled at its period looks like rest.
        ends = np.round(horizon * np.array([1 / 3, 2 / 3, 1]))
        times = (ends[:, None] - np.arange(samples // 3)[::-1]).ravel()
    else:
        # Uneven, for the same reason.
        places = np.arange(1, samples + 1)
        times = horizon / samples * (places - 0.9 * (places**2 * 0.618034 % 1))
    initial = dict(zip(scenario.model.states, start.tolist(), strict=True))
    simulator = Simulator(scenario, RunSpec(times, initial=initial, rtol=1e-7))
    results = simulator.run(simulator.batch(), most_steps=_MOST_STEPS)
    report = results.reports[0]
    cut_short = report["sliding"] and report["return_code"] == ReturnCode.OUT_OF_STEPS
    if cut_short and len(start) <= _LARGEST_SLIDING:
        return simulator.run(simulator.batch(), most_steps=_MOST_STEPS_SLIDING)
    return results


def _moving(late: Floats, at_rest: float) -> Bools:
    moving: Bools = np.ptp(late, axis=1) > at_rest * np.abs(late).max(axis=1)
    return moving


def _mostly(holds: Bools) -> bool:
    """Not all, since samples miss the peaks of a state that moves in spikes."""
    return bool(holds.mean() >= 0.5)


def _read(thirds: Floats, start: Floats, sliding: bool) -> tuple[FateKind, Floats]:
    swings, sizes = np.ptp(thirds, axis=2), np.abs(thirds).max(axis=2)
    recovering = np.abs(thirds[:, 2]).argmax(axis=1) == thirds.shape[2] - 1
    gone = (sizes[:, 2] <= 1e-12 * sizes.max(axis=1)) & ~recovering
    late = np.where(gone[:, None], 0.0, thirds[:, 2])
    moving = _moving(late, _AT_REST_SLIDING if sliding else _AT_REST)
    if not moving.any():
        return "settles", late
    turns = np.count_nonzero(np.diff(np.sign(np.diff(late))), axis=1)
    gains = np.diff(np.abs(thirds[:, :, -1]))
    climbing = (turns == 0) & (gains[:, 0] > 0) & (gains[:, 1] > 0.95 * gains[:, 0])
    soaring = (sizes[:, 2] > 100 * sizes[:, 1]) & (sizes[:, 1] > 100 * sizes[:, 0])
    if np.any(moving & (climbing | soaring) & (sizes[:, 2] > _REAL_GROWTH * np.abs(start))):
        return "unbounded", late
    even = np.abs(swings[:, 2] - swings[:, 1]) <= 0.15 * swings[:, 1]
    return "oscillates" if _mostly(even[moving]) and turns[moving].min() >= 4 else "unknown", late
