"""Long runs of one model for many sets of parameters, and where they start."""

from collections.abc import Mapping

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.lazy import cached_property
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.period import forcing_periods
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.start import Start

# Samples held at one time: a few megabytes.
_VALUES_AT_ONCE = 500_000
# A species that an equilibrium lacks is brought in at this share of its typical size.
_INVADER_SHARE = 1e-3
# Moves a start off an equilibrium, and off any line of symmetry between states.
_PERTURBATION = 0.01
# An equilibrium keeps this many bits in a start. Analyses that find it by different routes, and so
# with different roundoff, then make the very same run.
_START_BITS = 20


def default_starts(
    scenario: Scenario, parameters: Floats, initial: Mapping[str, float] | None = None
) -> Floats:
    """Return the start for each row of parameters, with zero for an unusable default."""
    starts = Start(scenario, initial or {}, {}, 0.0).states(parameters)[0]
    return np.where(np.isfinite(starts) & ((starts > 0) | scenario.compiled.signed), starts, 0.0)


def typical_states(scenario: Scenario, parameters: Floats) -> Floats:
    """Return a positive size for each state and row of parameters, from the model's start."""
    sizes = np.abs(default_starts(scenario, parameters))
    largest = sizes.max(axis=1, keepdims=True)
    return np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))


def typical_state(scenario: Scenario) -> Floats:
    """Return a positive size for each state, from the model's start."""
    typical: Floats = typical_states(scenario, scenario.parameters[None])[0]
    return typical


def perturbed_starts(
    typical: Floats, equilibria: Floats | None = None, share: float = _PERTURBATION
) -> Floats:
    """Return starts with every species present, beside the equilibria or the typical states."""
    if equilibria is not None:
        fractions, exponents = np.frexp(equilibria)
        rounded = np.ldexp(np.round(fractions * 2**_START_BITS), exponents - _START_BITS)
        typical = np.where(equilibria != 0, rounded, _INVADER_SHARE * typical)
    starts: Floats = typical * (1 + share * np.cos(np.arange(typical.shape[-1])))
    return starts


class LongRuns:
    """Runs of one model, each with its own row of parameters and its own start."""

    def __init__(
        self, scenario: Scenario, parameters: Floats, starts: Floats, history: Floats | None = None
    ) -> None:
        """`history` is a constant past for all of them. By default each run's past is its start."""
        self.scenario, self.parameters, self.starts = scenario, parameters, starts
        self._history = history

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Ints | slice) -> "LongRuns":
        return LongRuns(self.scenario, self.parameters[rows], self.starts[rows], self._history)

    @cached_property
    def periods(self) -> Floats:
        """The period of each run's seasons or pulses, or 0 if it has none."""
        return forcing_periods(self.scenario, self.parameters)

    def sample(
        self, times: Floats, rtol: float, most_steps: int, watch_steps: bool = False
    ) -> Results:
        """Return every run's states and outputs at the given times, with its report."""
        forcing = self.scenario.forcing
        spec = RunSpec(times=times, schedules=forcing.schedules, events=forcing.events, rtol=rtol)
        simulator = Simulator(self.scenario, spec)
        initial = dict(zip(self.scenario.model.states, self.starts.T, strict=True))
        batch = simulator.batch(self.parameters, initial)
        if self._history is not None:
            batch.constant_history[:] = self._history
        return simulator.run(batch, most_steps=most_steps, watch_steps=watch_steps)

    def groups(self, rows: Ints, samples: int) -> list[Ints]:
        """Return the rows in groups small enough to hold so many samples of each at once."""
        model = self.scenario.model
        values = len(rows) * samples * (len(model.states) + len(model.outputs))
        return np.array_split(rows, min(values // _VALUES_AT_ONCE + 1, len(rows))) if values else []
