"""What an ensemble runs: a scenario, with distributions for what is uncertain in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError
from solvers.ensemble.draws import Distribution, Noise, draw
from solvers.model.scenario import Scenario
from solvers.model.transform import with_totals
from solvers.simulate.bundle import Bundler
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import Start

# The lags of this many runs are checked beforehand, which is quick and reaches far into the tails.
_RUNS_CHECKED = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    scenario: Scenario
    spec: RunSpec
    # By parameter or state.
    uncertain: Mapping[str, Distribution]
    noise: Mapping[str, Noise]
    thresholds: Mapping[str, float]
    runs: int
    seed: int

    @property
    def columns(self) -> list[str]:
        return [*self.scenario.model.states, *self.scenario.model.outputs]

    @property
    def recorded(self) -> list[str]:
        """The names under which events record amounts."""
        return list(dict.fromkeys(name for event in self.spec.events for name in event.record))

    @property
    def catches(self) -> dict[str, str]:
        """The expression of each fleet's catch."""
        model = self.scenario.model
        if not model.fleets and model.catch_output:
            return {"catch": model.catch_output}
        return {name: fleet.catch for name, fleet in model.fleets.items()}

    @property
    def bundler(self) -> Bundler:
        """Runs the model with each fleet's catch as a state, since samples would miss seasons."""
        if self not in _BUNDLERS:
            model = with_totals(self.scenario.model, tuple(self.catches.values()))
            simulator = Simulator(
                Scenario(model, self.scenario.parameters), self.spec, list(self.noise)
            )
            _BUNDLERS[self] = Bundler(simulator, [n for n in self.uncertain if n in model.scalars])
        return _BUNDLERS[self]

    def drawn(self, runs: range) -> tuple[Floats, dict[str, Floats]]:
        """Return a row of parameters for each run, and the drawn starts by state."""
        values = {name: draw(name, kind, self.seed, runs) for name, kind in self.uncertain.items()}
        starts = {name: values.pop(name) for name in self.scenario.model.states if name in values}
        return self.scenario.rows(values, len(runs)), starts

    def check_lags(self) -> None:
        """Refuse drawn lags that a map cannot take, or that reach past the given history."""
        scenario, spec = self.scenario, self.spec
        names = [name for name in self.uncertain if name in scenario.compiled.lag_parameters]
        if not names:
            return
        rows, _ = self.drawn(range(min(self.runs, _RUNS_CHECKED)))
        lags = np.nan_to_num(scenario.compiled.lags(rows))
        # Rows that are invalid for another reason are counted as failed runs.
        if scenario.model.discrete and np.any(lags[scenario.invalid_rows(rows)] % 1):
            detail = "A map's lags must be whole. Draw this one from 'samples' of whole numbers."
            raise InputError(detail, "uncertain", names[0])
        for row in rows[lags.argmax(axis=0)]:
            Start(Scenario(scenario.model, row), spec.initial, spec.history, spec.t_start)


# Kept beside each experiment and not in it, because an experiment must pickle.
_BUNDLERS: WeakKeyDictionary[Experiment, Bundler] = WeakKeyDictionary()
