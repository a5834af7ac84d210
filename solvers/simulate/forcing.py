"""Schedules, events and noise, laid out as one timeline for the kernel."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import InputError, WorkLimitError, located, unknown_name
from solvers.model.forcing import Event, Schedule
from solvers.model.native import CompiledFunction
from solvers.model.scenario import Scenario
from solvers.simulate.kernel.kernel_types import FIRING, KNOT, TARGET, Records
from solvers.simulate.stepping import Stepping, event_function

MAX_KNOTS = 1_000_000
MAX_FIRINGS = 100_000
MAX_EVENT_VALUES = 500_000
# More stops than this take too long for the event loop.
_QUICK_COUNT = 200
# Rounding must not lose a firing that falls exactly on the last time.
_COUNT_SLACK = 1e-14


def check_changeable(scenario: Scenario, name: str, *path: str | int) -> int:
    """Return a parameter's index, and refuse one that may not change during a run."""
    index, compiled = scenario.index_of(name, *path), scenario.compiled
    reason = scenario.model.scalars[name].constant
    if not reason and name in compiled.lag_parameters:
        reason = "it sets a lag, and lags are constant"
    if reason:
        raise InputError(f"{name!r} cannot change during a run: {reason}.", *path)
    return index


def _check_count(count: float, limit: int, what: str, *path: str | int) -> None:
    if not count <= limit:
        raise WorkLimitError(
            f"This comes to {count:,.0f} {what}; the limit is {limit:,}. "
            "Repeat less often, or shorten the run.",
            *path,
        )
    if count > _QUICK_COUNT:
        current_context().leave_event_loop()


def _knots(times: Floats, parameter: int) -> Records:
    knots = np.zeros(len(times), KNOT)
    knots["time"], knots["parameter"], knots["noise"] = times, parameter, -1
    return knots


def _schedule_knots(
    schedule: Schedule, parameter: int, t_start: float, t_end: float, room: int
) -> Records:
    """Return the knots of one schedule, repeated over the run if it has a period."""
    times, values = np.array(schedule.times, float), np.array(schedule.values, float)
    if schedule.period is not None:
        first = np.floor((t_start - times[0]) / schedule.period) - 1
        cycles = np.floor((t_end - times[0]) / schedule.period) + 2 - first
        _check_count(cycles * len(times), room, "changes of value", "period")
        shifts = (first + np.arange(cycles)) * schedule.period
        times = np.maximum.accumulate((shifts[:, None] + times).ravel())
        values = np.tile(values, len(shifts))
    elif schedule.interpolation == "linear" and times[0] > t_start:
        times, values = np.append(t_start, times), np.append(values[0], values)
    knots = _knots(times, parameter)
    knots["level"] = values
    if schedule.interpolation == "linear":
        gaps = np.diff(times)
        with np.errstate(over="ignore"):
            knots["slope"][:-1] = np.diff(values) / np.where(gaps > 0, gaps, np.inf)
    return knots


def lay_out_knots(
    scenario: Scenario,
    schedules: Mapping[str, Schedule],
    noisy: Sequence[str],
    t_start: float,
    t_end: float,
) -> Records:
    """Return the knots of all schedules and noise, in order of time.

    Noise has a column for each unit of time of each noisy parameter in turn.
    """
    parts: list[Records] = []
    for name, schedule in schedules.items():
        with located("schedules", name):
            index = check_changeable(scenario, name)
            low, high = scenario.model.scalars[name].limits
            for place, value in enumerate(schedule.values):
                if not low <= value <= high:
                    detail = f"{value:g} is outside the bounds of {name!r}."
                    raise InputError(detail, "values", place)
            room = MAX_KNOTS - sum(map(len, parts))
            parts.append(_schedule_knots(schedule, index, t_start, t_end, room))
    years = noise_years(t_start, t_end)
    for place, name in enumerate(noisy):
        _check_count(years * len(noisy), MAX_KNOTS, "draws of noise in each run", "noise")
        index = check_changeable(scenario, name, "noise", name)
        parts.append(_knots(t_start + np.arange(years, dtype=float), index))
        parts[-1]["low"], parts[-1]["high"] = scenario.model.scalars[name].limits
        parts[-1]["noise"] = place * years + np.arange(years)
    knots = np.concatenate(parts)
    in_order: Records = knots[np.argsort(knots["time"], kind="stable")]
    return in_order


def noise_years(t_start: float, t_end: float) -> int:
    """Return how many units of time a run touches, each of which takes a draw of noise."""
    return math.floor(t_end - t_start) + 1


def _firing_times(event: Event, t_start: float, t_end: float, discrete: bool) -> Floats:
    if event.at is None:
        return np.empty(0)
    for name, value in (("at", event.at - t_start), ("every", event.every or 0.0)):
        if discrete and value != round(value):
            raise InputError("A map moves in whole steps, so its events must fall on them.", name)
    if event.at < t_start:
        raise InputError(f"The event comes before the run starts, at {t_start:g}.", "at")
    last = t_end if event.until is None else min(t_end, event.until)
    if event.at > last:
        return np.empty(0)
    if event.every is None:
        return np.array([event.at], float)
    count = np.floor((last - event.at) / event.every * (1 + _COUNT_SLACK)) + 1
    _check_count(count, MAX_FIRINGS, "firings", "every")
    return np.minimum(event.at + event.every * np.arange(count), last)


def _target(
    scenario: Scenario, name: str, scheduled: Mapping[str, Schedule]
) -> tuple[int, float, float]:
    """Return the slot in the inputs, and the limits, of what an event sets."""
    model = scenario.model
    if name in model.states:
        return list(model.states).index(name), -sys.float_info.max, sys.float_info.max
    if name not in model.parameters and name not in model.scalars:
        raise InputError(unknown_name("state or parameter", name, [*model.states, *model.scalars]))
    if name in scheduled:
        raise InputError(f"{name!r} also has a schedule. Set it in one way only.")
    slot = scenario.compiled.first_parameter_slot + check_changeable(scenario, name)
    return slot, *model.scalars[name].limits


class EventLayout(NamedTuple):
    """The firings in order of time, the events with conditions, and what they set and record."""

    firings: Records
    triggers: Records
    targets: Records
    function: CompiledFunction | None


NO_EVENTS = EventLayout(np.empty(0, FIRING), np.empty(0, FIRING), np.empty(0, TARGET), None)


def lay_out_events(
    scenario: Scenario,
    stepping: Stepping,
    events: Sequence[Event],
    scheduled: Mapping[str, Schedule],
    t_start: float,
    t_end: float,
) -> EventLayout:
    """Return the events as the kernel takes them, with one function for all their expressions."""
    targets: list[tuple[int, int, float, float]] = []
    parts, triggers = [], []
    for number, event in enumerate(events):
        first = len(targets)
        for name in event.set:
            with located("events", number, "set", name):
                targets.append((number, *_target(scenario, name, scheduled)))
        targets += [(number, -1, 0.0, 0.0)] * len(event.record)
        if event.when is not None:
            triggers.append((math.nan, first, len(targets)))
        with located("events", number):
            times = _firing_times(event, t_start, t_end, scenario.model.discrete)
        part = np.zeros(len(times) if len(targets) > first else 0, FIRING)
        part["time"], part["first"], part["end"] = times[: len(part)], first, len(targets)
        parts.append(part)
        _check_count(sum(map(len, parts)), MAX_FIRINGS, "firings", "events")
    firings = np.concatenate(parts)
    _check_count(
        np.sum(firings["end"] - firings["first"]), MAX_EVENT_VALUES, "values set", "events"
    )
    texts = [(tuple(event.set.items()), tuple(event.record.items())) for event in events]
    # The cache keeps its key, so equal events share one copy.
    shared = {text: text for text in texts}
    function, places = event_function(stepping, tuple(shared[text] for text in texts))
    return EventLayout(
        firings=firings[np.argsort(firings["time"], kind="stable")],
        triggers=np.array(triggers, FIRING),
        targets=np.array([(*a, *b) for a, b in zip(targets, places, strict=True)], TARGET),
        function=function,
    )
