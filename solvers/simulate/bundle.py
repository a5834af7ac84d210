"""Takes several runs of a small ODE as one larger ODE, which is several times faster.

One small run keeps the processor waiting, as each stage needs the last. A bundle gives it
independent work, and shares the step control. Every run in it still meets its own error test. A
bundle that meets any trouble is taken again, run by run.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import WorkLimitError
from solvers.model.forcing import Event
from solvers.model.scenario import Scenario
from solvers.model.transform import Replicas, replicated
from solvers.simulate.kernel.kernel_types import ENTRY, Batch, Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import Simulator

# Runs in a bundle: enough to fill the processor's vector units and its pipeline.
LANES = 16
# A larger model has enough independent work of its own.
_MOST_STATES = 8
# Shared steps are as short as the hardest run's, so past this budget a bundle is taken apart.
# Each knot of a schedule or of noise ends a step, and so adds a few to the budget.
_MOST_STEPS, _STEPS_PER_KNOT = 20_000, 4


def _bundle_simulator(simulator: Simulator, varying: Sequence[str]) -> tuple[Replicas, Simulator]:
    """Return the model's copies, one in each lane, and their simulator."""
    model, spec = simulator.scenario.model, simulator.spec
    set_by_events = {name for event in spec.events for name in event.set}
    lanes = replicated(model, LANES, frozenset({*varying, *simulator.noisy, *set_by_events}))
    spec = replace(
        spec,
        initial={},
        schedules={copy: s for name, s in spec.schedules.items() for copy in lanes.names(name)},
        events=[
            Event(event.at, lanes.expressions(event.set), event.every, event.until)
            for event in spec.events
        ],
    )
    noisy = [copy for name in simulator.noisy for copy in lanes.names(name)]
    return lanes, Simulator(Scenario.of(lanes.model), spec, noisy)


class Bundler:
    """Runs batches like its simulator. `varying` names the parameters that differ between runs."""

    def __init__(self, simulator: Simulator, varying: Sequence[str]) -> None:
        self.simulator = simulator
        self._bundles: Simulator | None = None
        compiled, model = simulator.scenario.compiled, simulator.scenario.model
        irregular = compiled.delays or compiled.has_state_switches or model.discrete
        # Each run has its own firings where a condition triggers them, and its own records.
        if any(event.when is not None or event.record for event in simulator.spec.events):
            return
        if irregular or compiled.state_count > _MOST_STATES:
            return
        with suppress(WorkLimitError):
            lanes, self._bundles = _bundle_simulator(simulator, varying)
            # Which packed parameters the bundle takes: a shared one comes from the first lane.
            copies = np.array([len(lanes.names(name)) for name in model.scalars])
            self._kept = (np.arange(LANES) < copies[:, None]).ravel()

    def run(self, batch: Batch, *, watch_steps: bool = False) -> Results:
        """Return what `Simulator.run` would, to within its tolerance."""
        simulator, runs = self.simulator, len(batch.starts)
        if self._bundles is None:
            return simulator.run(batch, watch_steps=watch_steps)
        factors = batch.noise.reshape(runs, len(simulator.noisy), simulator.noise_years)
        starts, parameters = _packed(batch.starts), _packed(batch.parameters)
        bundles = self._bundles.run(
            Batch(
                parameters.compress(self._kept, 1),
                starts,
                starts,
                _packed(batch.lags),
                _packed(factors),
            ),
            watch_steps=watch_steps,
            most_steps=_MOST_STEPS + _STEPS_PER_KNOT * len(simulator.timeline.knots),
        )
        reports = bundles.reports.repeat(LANES)[:runs]
        samples, lowest = _unpacked(bundles.samples)[:runs], _unpacked(bundles.lowest)[:runs]
        totals = np.full((runs, len(simulator.timeline.targets)), np.nan)
        results = Results(samples, lowest, reports, np.empty((runs, 0), ENTRY), totals)
        unfinished = reports["return_code"] != ReturnCode.COMPLETED.value
        troubled = unfinished | (reports["depleted"] >= 0)
        if troubled.any():
            again = simulator.run(
                Batch(*(part[troubled] for part in batch)), watch_steps=watch_steps
            )
            for whole, part in zip(results, again, strict=True):
                whole[troubled] = part
        return results


def _packed(rows: Floats) -> Floats:
    """Return a row for each bundle, from one for each run. The last run fills any spare lanes."""
    bundles = math.ceil(len(rows) / LANES)
    members = np.minimum(np.arange(bundles * LANES), len(rows) - 1).reshape(bundles, LANES)
    return rows[members].swapaxes(1, 2).reshape(bundles, -1)


def _unpacked(rows: Floats) -> Floats:
    """Return a row for each lane, from one for each bundle."""
    by_lane = rows.reshape(len(rows), -1, LANES, *rows.shape[2:]).swapaxes(1, 2)
    return by_lane.reshape(len(rows) * LANES, *by_lane.shape[2:])
