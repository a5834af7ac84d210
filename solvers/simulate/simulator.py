"""Runs one set of schedules and events for any number of parameter sets and starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.core.jit import with_fixed_types
from solvers.model.forcing import Event, Schedule
from solvers.model.native import NO_FUNCTION, CompiledFunction
from solvers.model.scenario import Scenario
from solvers.simulate.forcing import (
    MAX_EVENT_VALUES,
    MAX_FIRINGS,
    NO_EVENTS,
    lay_out_events,
    lay_out_knots,
    noise_years,
)
from solvers.simulate.kernel.batch import run_batch
from solvers.simulate.kernel.history import slot_width
from solvers.simulate.kernel.kernel_types import (
    ENTRY,
    KNOT,
    REPORT,
    Batch,
    Functions,
    Layout,
    Results,
    SolverOptions,
    Timeline,
)
from solvers.simulate.kernel.workspace import Method, ReturnCode
from solvers.simulate.start import HistoryTable, Start
from solvers.simulate.stepping import stepping_for

DEFAULT_RTOL = 1e-8
# Steps in one run, rejected ones included.
MOST_STEPS = {"request": 5_000_000, "job": 200_000_000}
# States times steps that take about a millisecond, which is all that the event loop can spare.
_INLINE_STATE_STEPS = 12_000
# A step's fixed cost is about that of this many states.
_LEAST_STATES_CHARGED = 3
# Where the equations can hide a brief pulse, no step spans more than this share of the run.
# Nor does an implicit step wherever they use t: it may be exact at its ends, and poor between them.
_LONGEST_SHARE_WITH_TIME = 1 / 500
# The ring buffer of past steps starts small, and grows by this power of two up to 128 MB.
_SMALLEST_PAST, _PAST_GROWTH, _LARGEST_PAST_FLOATS = 512, 8, 1 << 24

_run_batch = with_fixed_types(run_batch)
_NO_KNOTS = np.empty(0, KNOT)
_NO_INDICES, _NO_TIMES, _NO_TABLE = np.empty(0, np.int64), np.empty(0), np.empty((0, 2))


@dataclass(frozen=True)
class RunSpec:
    """How a run goes, apart from the model and its parameters."""

    # When to take samples, in increasing order. The run ends at the last.
    times: Floats
    t_start: float = 0.0
    initial: Mapping[str, float] = field(default_factory=dict)
    history: Mapping[str, float | HistoryTable] = field(default_factory=dict)
    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    events: Sequence[Event] = ()
    rtol: float = DEFAULT_RTOL
    # If given, classical RK4 with this step replaces the adaptive methods.
    fixed_step: float | None = None
    # For a caller that knows how brief a pulse in the equations can be.
    longest_step: float | None = None


def _handle_and_size(function: CompiledFunction | None) -> tuple[int, int, int]:
    return (*function.handle, function.size) if function else (*NO_FUNCTION, 0)


class Simulator:
    """Checks and lays out a `RunSpec` once. It does not pickle; its scenario and spec do."""

    def __init__(self, scenario: Scenario, spec: RunSpec, noisy: Sequence[str] = ()) -> None:
        """`noisy` names the parameters that `run` scales by a new factor in each unit of time."""
        self._compiled = compiled = scenario.compiled
        self.scenario, self.spec, self.noisy = scenario, spec, noisy
        self.columns = [*scenario.model.states, *scenario.model.outputs]
        self.start = Start(scenario, spec.initial, spec.history, spec.t_start)
        span = float(spec.t_start), float(spec.times[-1])
        self.noise_years = noise_years(*span)
        self._noise_width = len(noisy) * self.noise_years

        knots, ramps = _NO_KNOTS, _NO_INDICES
        if spec.schedules or noisy:
            knots = lay_out_knots(scenario, spec.schedules, noisy, *span)
            ramps = np.unique(knots["parameter"][knots["slope"] != 0])
        conditions = tuple((n, e.when) for n, e in enumerate(spec.events) if e.when is not None)
        # Holding the functions keeps their machine code alive.
        self.stepping = stepping = stepping_for(compiled, conditions, tuple(ramps.tolist()))
        method, step, implicit_step = self._choose_method(span[1] - span[0])
        # The fields of `SolverOptions` that every batch shares.
        self._shared_options = *span, method.value, float(spec.rtol), step, implicit_step
        events = NO_EVENTS
        if spec.events:
            events = lay_out_events(scenario, stepping, spec.events, spec.schedules, *span)
        self._events, times = events.function, np.array(spec.times, float)
        self.timeline = Timeline(
            times, knots, events.firings, events.triggers, events.targets, ramps
        )
        self._functions = Functions(
            *stepping.constants.handle,
            *stepping.rates.handle,
            *_handle_and_size(stepping.observe),
            *_handle_and_size(self._events),
            *stepping.conditions.handle,
            *_handle_and_size(stepping.timers),
            *stepping.surfaces.handle,
            stepping.surface_count,
            int(stepping.nested),
        )
        self._layout = self._lay_out_model()

    def batch(
        self,
        parameters: Floats | None = None,
        initial: Mapping[str, Floats] | None = None,
        noise: Floats | None = None,
    ) -> Batch:
        """Return a batch with a run for each row of `parameters`; by default, the scenario alone.

        `initial` overrides starts by state, with a value for each run. `noise` holds factors,
        indexed [run, noisy parameter, year].
        """
        rows = self.scenario.parameters[None] if parameters is None else parameters
        rows = np.array(rows, dtype=float, order="C")
        factors = (
            np.ones(len(rows) * self._noise_width)
            if noise is None
            else np.array(noise, dtype=float, order="C")
        )
        return Batch(
            rows,
            *self.start.states(rows, initial),
            self._compiled.lags(rows),
            factors.reshape(len(rows), self._noise_width),
        )

    def run(
        self,
        batch: Batch,
        *,
        watch_steps: bool = False,
        log_events: bool = False,
        most_steps: int | None = None,
    ) -> Results:
        """Return the results. A run that fails says so in its report, and leaves the others alone.

        With `watch_steps`, `lowest` covers every step, and not only the samples.
        """
        context, runs, compiled = current_context(), len(batch.starts), self._compiled
        batch = Batch(*[np.ascontiguousarray(part, np.float64) for part in batch])
        allowed = most_steps or MOST_STEPS["job" if context.tier == "job" else "request"]
        budget = allowed
        if context.tier == "inline":
            if runs * len(self.columns) * len(self.timeline.times) > _INLINE_STATE_STEPS:
                context.leave_event_loop()
            states = runs * max(compiled.state_count, _LEAST_STATES_CHARGED)
            budget = min(allowed, _INLINE_STATE_STEPS // states)
        options = SolverOptions(*self._shared_options, int(budget), bool(watch_steps))
        results = Results(
            np.empty((runs, len(self.columns), len(self.timeline.times))),
            np.empty((runs, compiled.state_count + self._functions.observe_size)),
            np.empty(runs, REPORT),
            np.empty((runs, self._log_length() if log_events else 0), ENTRY),
            np.empty((runs, len(self.timeline.targets))),
        )
        capacity, width = _SMALLEST_PAST if compiled.delays else 1, slot_width(len(compiled.delays))
        while True:
            past = np.empty((capacity, width))
            _run_batch(
                options,
                self._functions,
                self.timeline,
                self._layout,
                batch,
                results,
                past,
                context.stop_flag,
            )
            context.check()
            return_codes = results.reports["return_code"].tolist()
            if budget < allowed and ReturnCode.OUT_OF_STEPS in return_codes:
                context.leave_event_loop()
            # How many steps a lag spans is only known by trying.
            capacity *= _PAST_GROWTH
            if ReturnCode.PAST_FULL not in return_codes or capacity * width > _LARGEST_PAST_FLOATS:
                return self._with_shortfalls(results)

    def _with_shortfalls(self, results: Results) -> Results:
        """Return the results with a map's last observed value, its shortfall, in the reports."""
        if not self.stepping.shortfalls:
            return results
        short = results.lowest[:, -1] < 0
        results.reports["depleted"][short] = -1 - results.lowest[short, -1]
        return results._replace(lowest=results.lowest[:, :-1])

    def _log_length(self) -> int:
        """Return room for every firing at a set time, and for as many others as are allowed."""
        firings, triggers = self.timeline.firings, self.timeline.triggers
        widest = int(np.max(triggers["end"] - triggers["first"])) if len(triggers) else 0
        timed = int(np.sum(firings["end"] - firings["first"]))
        return timed + min(widest * MAX_FIRINGS, MAX_EVENT_VALUES)

    def _choose_method(self, span: float) -> tuple[Method, float, float]:
        """Return the first method, its fixed or longest step, and the longest implicit step."""
        if self.scenario.model.discrete:
            if self.spec.fixed_step is not None:
                raise InputError("A map needs no integration method. Leave it out.", "method")
            steps = self.spec.times - self.spec.t_start
            if self.spec.t_start % 1 or np.any(steps % 1):
                raise InputError("A map moves in whole steps, so its times must be whole.", "times")
            return Method.MAP, 1.0, 1.0
        if self.spec.fixed_step is not None:
            return Method.RK4, float(self.spec.fixed_step), np.inf
        cap = float(self.spec.longest_step or span * _LONGEST_SHARE_WITH_TIME)
        capped = self.spec.longest_step or self.stepping.can_hide_a_pulse
        step = cap if capped else span
        return Method.DOPRI5, step, cap if self._compiled.depends_on_time else step

    def _lay_out_model(self) -> Layout:
        compiled, tables = self._compiled, self.start.tables
        bounds = np.zeros(compiled.state_count + 1, np.int64)
        history, kinks = _NO_TABLE, _NO_TIMES
        if tables:
            for state, table in tables.items():
                bounds[state + 1 :] += table.shape[1]
            history = np.hstack([tables[state] for state in sorted(tables)]).T.copy()
            kinks = np.unique(history[history[:, 0] < self.spec.t_start, 0])
        held = compiled.held_at_zero.astype(np.int64)
        traits = self.stepping.state_traits, self.stepping.surface_traits
        return Layout(held, *traits, compiled.delayed_states, history, bounds, kinks)
