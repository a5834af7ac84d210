"""Takes several runs of a small ODE as one larger ODE, which is several times faster.

One small run keeps the processor waiting, as each stage needs the last. A bundle gives it
independent work, and shares the step control. Every run in it still meets its own error test. A
bundle that meets any trouble is taken again, run by run.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import WorkLimitError
from solvers.model.declaration import Model, Output, Parameter
from solvers.model.scenario import Scenario
from solvers.simulate.forcing import Event
from solvers.simulate.kernel.kernel_types import Batch, Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.simulator import Simulator

LANES = 16
_MOST_STATES = 8
_MOST_STEPS = 20_000
# Numbers come first, so that the e of 1e5 is not taken for a name. So are functions left alone.
_WORD = re.compile(r"[0-9.]+(?:[eE][-+]?[0-9]+)?|\w+\s*\(|\w+")


class _Lanes:
    """Each state, term, output and varying parameter has a copy in every lane."""

    def __init__(self, model: Model, varying: frozenset[str]) -> None:
        self.copied = {*model.states, *model.terms, *model.outputs, *varying}
        names = [*model.states, *model.terms, *model.outputs, *model.scalars]
        self._numbers = {name: number for number, name in enumerate(names)}

    def text(self, text: str, lane: int) -> str:
        def renamed(word: re.Match[str]) -> str:
            name = word[0]
            if name not in self._numbers:
                return name
            return f"v{self._numbers[name]}_{lane if name in self.copied else 0}"

        return _WORD.sub(renamed, text)

    def names(self, name: str) -> list[str]:
        return [self.text(name, lane) for lane in range(LANES if name in self.copied else 1)]

    def expressions(self, texts: dict[str, str]) -> dict[str, str]:
        return {
            copy: self.text(text, lane)
            for name, text in texts.items()
            for lane, copy in enumerate(self.names(name))
        }


@lru_cache(maxsize=8)
def _bundled(model: Model, varying: frozenset[str]) -> tuple[_Lanes, Model]:
    lanes = _Lanes(model, varying)
    outputs = lanes.expressions({name: o.expression for name, o in model.outputs.items()})
    return lanes, Model(
        states={
            copy: replace(state, equation=lanes.text(state.equation, lane), initial=0.0)
            for name, state in model.states.items()
            for lane, copy in enumerate(lanes.names(name))
        },
        parameters={
            copy: Parameter(0.0, parameter.min, parameter.max, parameter.exclusive_min)
            for name, parameter in model.scalars.items()
            for copy in lanes.names(name)
        },
        terms=lanes.expressions(dict(model.terms)),
        outputs={name: Output(text) for name, text in outputs.items()},
        assumptions=tuple(
            replace(assumption, holds=lanes.text(assumption.holds, lane))
            for assumption in model.assumptions
            for lane in range(LANES)
        ),
    )


def _bundle_simulator(simulator: Simulator, varying: Sequence[str]) -> tuple[_Lanes, Simulator]:
    model, spec = simulator.scenario.model, simulator.spec
    set_by_events = {name for event in spec.events for name in event.set}
    lanes, bundled = _bundled(model, frozenset({*varying, *simulator.noisy, *set_by_events}))
    spec = replace(
        spec,
        initial={},
        schedules={copy: s for name, s in spec.schedules.items() for copy in lanes.names(name)},
        events=[
            Event(event.at, lanes.expressions(dict(event.set)), event.every, event.until)
            for event in spec.events
        ],
    )
    noisy = [copy for name in simulator.noisy for copy in lanes.names(name)]
    return lanes, Simulator(Scenario.of(bundled), spec, noisy)


class Bundler:
    """Runs batches like its simulator. `varying` names the parameters that differ between runs."""

    def __init__(self, simulator: Simulator, varying: Sequence[str]) -> None:
        self.simulator = simulator
        self._bundles: Simulator | None = None
        compiled, model = simulator.scenario.compiled, simulator.scenario.model
        irregular = compiled.delays or compiled.has_state_switches or model.discrete
        if irregular or compiled.state_count > _MOST_STATES:
            return
        with suppress(WorkLimitError):
            lanes, self._bundles = _bundle_simulator(simulator, varying)
            self._kept = np.array(
                [
                    lane == 0 or name in lanes.copied
                    for name in model.scalars
                    for lane in range(LANES)
                ],
                dtype=bool,
            )

    def run(self, batch: Batch, *, watch_steps: bool = False, log_events: bool = False) -> Results:
        simulator, runs = self.simulator, len(batch.starts)
        if self._bundles is None or log_events:
            return simulator.run(batch, watch_steps=watch_steps, log_events=log_events)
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
            most_steps=_MOST_STEPS + 4 * len(simulator.agenda.knots),
        )
        reports = bundles.reports.repeat(LANES)[:runs]
        samples, lowest = _unpacked(bundles.samples)[:runs], _unpacked(bundles.lowest)[:runs]
        results = Results(samples, lowest, reports, np.empty((runs, 0, 2)))
        troubled = (reports["return_code"] != ReturnCode.COMPLETED.value) | (
            reports["depleted"] >= 0
        )
        if troubled.any():
            again = simulator.run(
                Batch(*(part[troubled] for part in batch)), watch_steps=watch_steps
            )
            for whole, part in zip(results, again, strict=True):
                whole[troubled] = part
        return results


def _packed(rows: Floats) -> Floats:
    """A row for each bundle, from one for each run. Copies of the last run fill the last bundle."""
    members = np.minimum(np.arange(-(-len(rows) // LANES) * LANES), len(rows) - 1).reshape(
        -1, LANES
    )
    return rows[members].swapaxes(1, 2).reshape(len(members), -1)


def _unpacked(rows: Floats) -> Floats:
    by_lane = rows.reshape(len(rows), -1, LANES, *rows.shape[2:]).swapaxes(1, 2)
    return by_lane.reshape(len(rows) * LANES, *by_lane.shape[2:])
