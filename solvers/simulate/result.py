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
    """Each firing of an event."""
    warnings: list[AnswerWarning]
    """A model's assumptions add their own codes, and are checked at every step. The others are:

    - `diverged`: a state blew up or passed 1e150, or the equations had no value.
    - `depleted`: removals exceeded a stock, which fell to zero.
    - `negative_state`: a state with `if_negative` went below zero.
    - `sliding`: a state was held on a threshold. Outputs there are means of both sides.
    - `instant_condition`: a test such as t == 5 holds only for an instant, so it has no effect.
    - `undefined_output`: an output has no finite value somewhere, and is null there.
    - `inconsistent_initial`: a given start disagrees with the integral of the history.
    - `event_not_reached`: the run ends before an event, or its condition held from the start and it
      never fired.
    """
