"""The fields that say how a run goes, for every analysis that runs a model through time."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from schemas.base import Schema
from schemas.definition import OBJECT, Expression, Number, by_json_type
from schemas.model_request import ModelRequest
from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.model import forcing
from solvers.model.declaration import Model
from solvers.model.limits import MAX_EVENTS, MAX_PARAMETERS, MAX_STATES
from solvers.model.scenario import Scenario
from solvers.simulate import start
from solvers.simulate.simulator import DEFAULT_RTOL, RunSpec, Simulator

MAX_POINTS = 1_000_000
MAX_TABLE_ROWS = 100_000
DEFAULT_POINTS = 201
# By default a map reports every step, up to this many.
_YEARLY_UP_TO = 10_000
# More points than this take too long for the event loop.
_QUICK_POINTS = 10 * DEFAULT_POINTS
# A table that spans exactly one period may pass it by rounding.
_PERIOD_SLACK = 1e-12
# A run must be long enough for floats to tell its samples apart: beside its end, and outright.
_LEAST_RELATIVE_SPAN, _LEAST_SPAN = 1e-9, 1e-100

Time = Annotated[float, Field(ge=-1e15, le=1e15)]
Interval = Annotated[float, Field(ge=1e-15, le=1e15)]
Level = Annotated[float, Field(ge=-1e100, le=1e100)]


class Table(Schema):
    """Values at increasing times."""

    times: list[Time] = Field(min_length=1, max_length=MAX_TABLE_ROWS)
    values: list[Level] = Field(min_length=1, max_length=MAX_TABLE_ROWS)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.times) != len(self.values):
            raise ValueError(f"There are {len(self.times)} times but {len(self.values)} values")
        for earlier, later in pairwise(self.times):
            if later <= earlier:
                raise ValueError(f"The times must increase, but {later:g} follows {earlier:g}")
        return self


Past = Annotated[
    Number | Annotated[Table, OBJECT], by_json_type("a number, or 'times' and 'values'")
]


def history_of(given: dict[str, Past]) -> dict[str, float | start.HistoryTable]:
    """Return each state's history as the simulator takes it."""
    return {
        name: start.HistoryTable(past.times, past.values) if isinstance(past, Table) else past
        for name, past in given.items()
    }


class Schedule(Table):
    """A parameter's course in time. The last value holds from then on, unless it repeats."""

    interpolation: Literal["step", "linear"] = "step"
    """Before the first time, "step" keeps the parameter's own value and "linear" the first."""
    period: Interval | None = None
    """If given, the schedule repeats with this period, both forwards and backwards."""

    @model_validator(mode="after")
    def _fits_its_period(self) -> Self:
        span = self.times[-1] - self.times[0]
        if self.period is not None and span > self.period * (1 + _PERIOD_SLACK):
            raise ValueError("The times must lie within one period")
        return self


class Event(Schema):
    """Sets states or parameters at once. Every expression sees the values from before it."""

    at: Time | None = None
    """The time of the first firing."""
    when: Expression | None = None
    """A condition, in place of `at`. The event fires each time that it turns from false to true."""
    every: Interval | None = None
    """The time between firings."""
    until: Time | None = None
    """The last time at which it may repeat."""
    set: dict[str, Expression] = Field(default_factory=dict, max_length=MAX_STATES + MAX_PARAMETERS)
    """By state or parameter, an expression for its new value."""
    record: dict[str, Expression] = Field(default_factory=dict, max_length=50)
    """Expressions to report with each firing, such as the amount harvested."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.set and not self.record:
            raise ValueError("An event needs something to 'set' or to 'record'")
        if (self.at is None) == (self.when is None):
            raise ValueError("An event needs either a time, 'at', or a condition, 'when'")
        if self.at is None:
            if self.every is not None or self.until is not None:
                raise ValueError("'every' and 'until' go with 'at'. Put limits on t in 'when'")
        elif self.until is not None and (self.every is None or self.until < self.at):
            raise ValueError("'until' needs 'every', and cannot come before 'at'")
        return self


def forcing_of(schedules: dict[str, Schedule], events: list[Event]) -> forcing.Forcing:
    """Return the schedules and events as the solvers take them."""
    return forcing.Forcing(
        {name: forcing.Schedule(**dict(schedule)) for name, schedule in schedules.items()},
        [forcing.Event(**dict(event)) for event in events],
    )


class ForcedRequest(ModelRequest):
    """A model with the schedules and events that go on for ever, for analyses of the long run."""

    schedules: dict[str, Schedule] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """As in a trajectory. Each needs a `period`."""
    events: list[Event] = Field(default_factory=list, max_length=MAX_EVENTS)
    """As in a trajectory. Each needs `when`, or else `every` and no `until`."""

    def _resolve(self) -> Scenario:
        """Return the scenario, with the schedules and events as its forcing."""
        scenario = super()._resolve()
        if not self.schedules and not self.events:
            return scenario
        advice = "so it has no part in the long run"
        for name, schedule in self.schedules.items():
            if schedule.period is None:
                detail = f"This schedule does not repeat, {advice}. Give it a 'period'."
                raise InputError(detail, "schedules", name, "period")
        for number, event in enumerate(self.events):
            if event.when is None and event.every is None:
                detail = f"This event happens once, {advice}. Give it 'every', or use 'when'."
                raise InputError(detail, "events", number, "every")
            if event.until is not None:
                detail = f"This event comes to an end, {advice}. Leave out 'until'."
                raise InputError(detail, "events", number, "until")
        given = forcing_of(self.schedules, self.events)
        # Laying out a run of no length checks every name, bound and expression.
        Simulator(scenario, RunSpec(np.zeros(1), schedules=given.schedules, events=given.events))
        return replace(scenario, forcing=given)


class RunRequest(ModelRequest):
    """Everything about a run but the times at which it is sampled."""

    t_start: Time = 0.0
    initial: dict[str, Level] = Field(default_factory=dict, max_length=MAX_STATES)
    """Starts by state. The rest start where their history ends, or at their defaults."""
    history: dict[str, Past] = Field(default_factory=dict, max_length=MAX_STATES)
    """For delays, a state's past: a constant, or a table. By default it is the start. A table is
    interpolated linearly, and must cover the lag.
    """
    schedules: dict[str, Schedule] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """By parameter. A lag cannot have one."""
    events: list[Event] = Field(default_factory=list, max_length=MAX_EVENTS)
    """Events at one time fire in this order, after the schedules and before the sample."""
    rtol: float = Field(DEFAULT_RTOL, ge=1e-14, le=0.1)
    """The error allowed in each step, relative to each state."""
    method: Literal["auto", "rk4"] = "auto"
    """"auto" is adaptive and turns implicit on stiff problems. "rk4" needs a `step`."""
    step: Interval | None = None
    """The fixed step of classical Runge-Kutta, which has no error control."""

    def spec_at(self, times: Floats) -> RunSpec:
        """Return the run that is asked for, sampled at these times."""
        if (self.method == "rk4") != (self.step is not None):
            raise InputError(
                '\'step\' and "method": "rk4" go together: give both or neither.', "step"
            )
        if self.step is not None and self.rtol != DEFAULT_RTOL:
            raise InputError(
                "RK4 has no error control. Leave 'rtol' out, and shorten 'step'.", "rtol"
            )
        given = forcing_of(self.schedules, self.events)
        return RunSpec(
            times=times,
            t_start=self.t_start,
            initial=self.initial,
            history=history_of(self.history),
            schedules=given.schedules,
            events=given.events,
            rtol=self.rtol,
            fixed_step=self.step,
        )


class SampledRunRequest(RunRequest):
    """A run, with the times at which it is sampled."""

    t_end: Time | None = None
    """By default, the model's own length of run."""
    points: int | None = Field(None, ge=2, le=MAX_POINTS)
    """Evenly spaced, both ends included. By default 201, or each step of a map up to 10,000. A
    map's go to the nearest step.
    """
    times: list[Time] | None = Field(None, min_length=1, max_length=MAX_POINTS)
    """Increasing times to report, in place of `t_end` and `points`."""

    def spec(self, model: Model) -> RunSpec:
        """Return the run that is asked for, with its sample times."""
        return self.spec_at(self._spaced(model) if self.times is None else self._listed(self.times))

    def _listed(self, listed: list[float]) -> Floats:
        for field in ("t_end", "points"):
            if getattr(self, field) is not None:
                raise InputError(f"Give either 'times' or {field!r}, not both.", field)
        times = np.array(listed)
        if times[0] < self.t_start:
            raise InputError(f"The run starts at {self.t_start:g}; see 't_start'.", "times", 0)
        if len(disorder := np.flatnonzero(times[1:] <= times[:-1])):
            raise InputError("The times must increase.", "times", int(disorder[0]) + 1)
        return times

    def _spaced(self, model: Model) -> Floats:
        t_end = self.t_start + model.t_end if self.t_end is None else self.t_end
        span = t_end - self.t_start
        if not span > max(_LEAST_RELATIVE_SPAN * abs(t_end), _LEAST_SPAN):
            raise InputError(f"'t_end' must come after the start, at {self.t_start:g}.", "t_end")
        points = self.points or DEFAULT_POINTS
        if points > _QUICK_POINTS:
            current_context().leave_event_loop()
        if model.discrete:
            if span % 1 or self.t_start % 1:
                field = "t_start" if self.t_start % 1 else "t_end"
                raise InputError("A map moves in whole steps, so its times must be whole.", field)
            # A map has no values between its steps, so each point goes to the nearest one.
            points = int(min(self.points or _YEARLY_UP_TO + 1, span + 1))
        times = self.t_start + np.arange(points) * span / (points - 1)
        times[-1] = t_end
        return np.round(times) if model.discrete else times
