"""The answer of `trajectory`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector

MethodName = Literal["dopri5", "rodas4", "rk4", "map"]


class Firing(Result):
    time: float
    event: int
    """Its place in the request's `events`."""
    before: dict[str, float]
    after: dict[str, float]
    recorded: dict[str, NullableFloat]


class Trajectory(Result):
    status: Literal["completed", "diverged"]
    """After "diverged" the arrays stop at the last good time, and a warning gives the cause."""
    method: MethodName
    """"rodas4" if any part of the run was stiff."""
    steps: int
    time: Vector
    states: dict[str, Vector]
    """At the time of an event, the value after it."""
    outputs: dict[str, NullableVector]
    events: list[Firing]
    warnings: list[AnswerWarning]
