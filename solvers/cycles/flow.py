"""The flow of a model over the segments of a period: the one thing that shooting evaluates.

Under forcing, and for a map, the segments run from the start of a period, so that together they
make the stroboscopic map. Runs go through the ordinary stepper, with its thresholds and events.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError, WorkLimitError
from solvers.core.lazy import cached_property
from solvers.core.rows import Rows
from solvers.cycles.system import NODES_IN_A_PIECE, orbit_system
from solvers.longrun.runs import typical_state
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model
from solvers.model.forcing import Event
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import Batch
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.period import forcing_periods
from solvers.simulate.simulator import RunSpec, Simulator

# A Jacobian takes a run for each state, with the past, and so about a second at this many.
MOST_STATES, MOST_PAST_NODES = 120, 60
_END = np.ones(1)
# A segment that needs more steps than this is too far from any orbit to be worth following.
# The number holds at the given tolerance, and grows as a fifth-order method's steps do.
_MOST_STEPS, _ROUGH_RTOL, _STEPS_PER_STOP = 5000, 1e-6, 10
# An event within this share of a period from the end of a segment is on it.
_SAME_TIME = 1e-9
# What the Python around one batch of runs costs, in the meter's units.
_WORK_OF_A_CALL = 10_000
# A sweep of the period lays out new runs at every value.
_MOST_SIMULATORS = 200


@dataclass(frozen=True)
class Shots(Rows):
    """Orbits or guesses at them, each as the states at which its equal segments start."""

    parameters: Floats
    # Indexed [row, segment, state of the `OrbitSystem`].
    nodes: Floats
    periods: Floats

    def copy(self) -> "Shots":
        return self[np.arange(len(self))]


@dataclass(frozen=True)
class Passage:
    """Runs along the segments of some shots. A run that failed gives NaN."""

    # Indexed [row, segment, state or output, time].
    samples: Floats
    # Over every step, and so also just before each event: [row, segment, state or output].
    lowest: Floats
    # Whether a stock was driven to zero: [row, segment].
    depleted: Bools


@dataclass
class Meter:
    """The work of all of a scenario's flows, in steps of one state. A second is about 3e7."""

    work: int = 0


@lru_cache(maxsize=8)
def _meter_of(scenario: Scenario) -> Meter:
    return Meter()


class Flow:
    """Advances the states of a scenario's `OrbitSystem` of one order."""

    def __init__(self, scenario: Scenario, order: int) -> None:
        current_context().leave_event_loop()
        self.scenario, self.order, self.meter = scenario, order, _meter_of(scenario)
        self._period = float(forcing_periods(scenario, scenario.parameters[None])[0])
        self.forced = self._period > 0
        model = scenario.model
        assignments = tuple(
            (name, text)
            for event in scenario.forcing.events
            for name, text in event.set.items()
            if name in model.scalars
        )
        self.system = orbit_system(model, assignments, order, not self.forced)
        # Whether the period is an unknown, as it is for a free cycle in continuous time.
        self.free_period = self.system.rescaled
        self._forcing = self.system.forcing(scenario.forcing)
        self._simulators: dict[tuple[object, ...], Simulator] = {}

    @staticmethod
    def coarsest(scenario: Scenario, parameters: Floats) -> "Flow":
        """Return the flow with the shortest account of the past that can serve these rows."""
        if not scenario.compiled.delays:
            return flow_of(scenario, 0)
        longest = scenario.compiled.lags(parameters).max(axis=1, initial=0)
        if scenario.model.discrete:
            return flow_of(scenario, int(longest.max(initial=0)))
        # A piece of the past can hold about one period of the forcing.
        periods = forcing_periods(scenario, parameters)
        needed = math.ceil((longest / np.where(periods, periods, np.inf)).max(initial=0))
        allowed = MOST_PAST_NODES // (NODES_IN_A_PIECE * len(scenario.compiled.delays))
        return flow_of(scenario, max(min(needed, allowed), 1))

    @staticmethod
    def affordable(scenario: Scenario, parameters: Floats) -> "Flow | None":
        """Return the coarsest flow, or None if the model is too large to shoot on."""
        compiled, lags = scenario.compiled, scenario.compiled.lags(parameters)
        each = lags.max(initial=0) if scenario.model.discrete else NODES_IN_A_PIECE
        if compiled.state_count + each * len(compiled.delays) > MOST_STATES:
            return None
        flow = Flow.coarsest(scenario, parameters)
        try:
            compile_model(flow.system.model)
        except (InputError, WorkLimitError):
            # Rewriting has taken an expression past a limit on size.
            return None
        return flow

    @cached_property
    def typical(self) -> Floats:
        """A positive size for each state of the system."""
        sizes = np.abs(self.system.lifted(typical_state(self.scenario), self.scenario.parameters))
        return np.where(sizes > 0, sizes, 1.0)

    def base_periods(self, parameters: Floats) -> Floats:
        """Return the period of the forcing, or 1 without any: a map's orbits last multiples."""
        timing = self.system.timing_parameters
        if self.forced and (parameters[:, timing] != self.scenario.parameters[timing]).any():
            periods = forcing_periods(self.scenario, parameters)
            # Where the seasons have no strength any period serves.
            return np.where(periods, periods, self._period)
        return np.full(len(parameters), self._period or 1.0)

    def ends(self, shots: Shots, rtol: float) -> Floats:
        """Return the state at the end of each segment."""
        return self.run(shots, rtol).samples[..., 0]

    def run(
        self,
        shots: Shots,
        rtol: float,
        shares: Floats = _END,
        model: Model | None = None,
        laps: int = 1,
    ) -> Passage:
        """Return samples at these shares of each segment, the last of which is 1.

        `model` is one from `OrbitSystem.measuring`, whose further states start at zero. With
        `laps`, a shot of one segment runs on for that many of its periods.
        """
        watch, model = model is not None, model or self.system.model
        count, segments, size = shots.nodes.shape
        starts, parameters = shots.nodes, shots.parameters[:, self.system.kept]
        if len(model.states) > size:
            starts = np.dstack([starts, np.zeros((count, segments, len(model.states) - size))])
        shape = count, segments, len(model.states) + len(model.outputs)
        if self.free_period:
            rows = np.column_stack([parameters, shots.periods / segments]).repeat(segments, axis=0)
            simulator = self._simulator(model, rtol, shares, 0.0, 1.0, 1.0)
            starts = starts.reshape(len(rows), shape[2] - len(model.outputs))
            samples, lowest, depleted = _run(
                self.meter, simulator, rows, starts, len(shares), watch
            )
            return Passage(
                samples.reshape(*shape, len(shares)),
                lowest.reshape(shape),
                depleted.reshape(shape[:2]),
            )
        whole = np.empty((*shape, len(shares))), np.empty(shape), np.empty(shape[:2], bool)
        for period in set(shots.periods.tolist()):
            alike = np.flatnonzero(shots.periods == period)
            length = laps * period / segments
            for segment in range(segments):
                start = self.start_of(period) + segment * length * self.forced
                simulator = self._simulator(model, rtol, shares, start, length, period)
                parts = _run(
                    self.meter,
                    simulator,
                    parameters[alike],
                    starts[alike, segment],
                    len(shares),
                    watch,
                    laps,
                )
                for array, part in zip(whole, parts, strict=True):
                    array[alike, segment] = part
        return Passage(*whole)

    def to_start_of_period(self, shots: Shots, phase: float, rtol: float) -> Floats:
        """Return where shots of one period and one segment end, if they start at t = `phase`."""
        period = float(shots.periods[0])
        start = self.start_of(period) + phase % period
        simulator = self._simulator(
            self.system.model, rtol, _END, start, period - phase % period, period
        )
        parameters = shots.parameters[:, self.system.kept]
        return _run(self.meter, simulator, parameters, shots.nodes[:, 0], 1, False)[0][..., 0]

    def start_of(self, period: float) -> float:
        """Return the first multiple of the period by which every event has begun."""
        first = max((event.at or 0.0 for event in self._forcing.events), default=0.0)
        return period * math.ceil(first / period)

    def _simulator(
        self, model: Model, rtol: float, shares: Floats, start: float, length: float, period: float
    ) -> Simulator:
        key = model, rtol, shares.tobytes(), start, length, period
        simulator = self._simulators.get(key)
        if simulator is None:
            if len(self._simulators) > _MOST_SIMULATORS:
                self._simulators.clear()
            times, slack = start + length * shares, _SAME_TIME * length
            if model.discrete:
                times = np.round(times)
            elif self._forcing.events:
                # Rounding must not lose an event that falls on the end.
                times = np.append(times, times[-1] + slack)
            spec = RunSpec(
                times=times,
                t_start=start,
                schedules=self._forcing.schedules,
                events=[_resumed(event, start + slack) for event in self._forcing.events],
                rtol=rtol,
                longest_step=period / self.system.least_steps,
            )
            simulator = self._simulators[key] = Simulator(Scenario.of(model), spec)
        return simulator


@lru_cache(maxsize=8)
def flow_of(scenario: Scenario, order: int) -> Flow:
    """Return the flow, which the steps of one analysis share with its laid-out runs."""
    return Flow(scenario, order)


def _resumed(event: Event, time: float) -> Event:
    """Return a repeating event from its first firing after `time`."""
    if event.at is None or event.every is None:
        return event
    return replace(event, at=event.at + event.every * (1 + (time - event.at) // event.every))


def _run(
    meter: Meter,
    simulator: Simulator,
    parameters: Floats,
    starts: Floats,
    samples: int,
    watch: bool,
    laps: int = 1,
) -> tuple[Floats, Floats, Bools]:
    nothing = np.empty((len(starts), 0))
    batch = Batch(parameters, starts, starts, nothing, nothing)
    stops = len(simulator.timeline.knots) + len(simulator.timeline.firings)
    steps = int(_MOST_STEPS * (_ROUGH_RTOL / simulator.spec.rtol) ** 0.2) + _STEPS_PER_STOP * stops
    results = simulator.run(batch, most_steps=laps * steps, watch_steps=watch)
    meter.work += _WORK_OF_A_CALL + int(results.reports["attempts"].sum()) * (starts.shape[1] + 3)
    failed = results.reports["return_code"] != ReturnCode.COMPLETED.value
    results.samples[failed] = np.nan
    columns = results.samples.shape[1]
    return (
        results.samples[..., :samples],
        results.lowest[:, :columns],
        results.reports["depleted"] >= 0,
    )
