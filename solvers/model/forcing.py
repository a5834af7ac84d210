"""What acts on a model from outside its equations: schedules and events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Schedule:
    """A parameter's values through time."""

    times: Sequence[float]
    values: Sequence[float]
    interpolation: Literal["step", "linear"] = "step"
    period: float | None = None


@dataclass(frozen=True)
class Event:
    """Sets states or parameters: once, at intervals, or when a condition turns true."""

    # None if it has `when`.
    at: float | None
    set: Mapping[str, str]
    every: float | None = None
    until: float | None = None
    # Expressions that are only reported.
    record: Mapping[str, str] = field(default_factory=dict)
    when: str | None = None


@dataclass(frozen=True)
class Forcing:
    """The schedules and events that go on for ever, and so shape the long run."""

    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    events: Sequence[Event] = ()

    def __bool__(self) -> bool:
        return bool(self.schedules or self.events)
