"""The answer of `sensitivity`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, Result
from solvers.equilibria.result import Stability


class Undefined(Result):
    quantity: str
    parameters: list[str]
    reason: str


class Sensitivity(Result):
    summary: str
    at: Literal["equilibrium"] | float
    equilibrium: int | None
    """The place of the one used, in the list that `equilibria` gives. Null at a time."""
    state: dict[str, float]
    outputs: dict[str, NullableFloat]
    stability: Stability | None
    elasticities: dict[str, dict[str, NullableFloat]]
    """The % change in each state, output and the "margin" for a 1% rise in each parameter."""
    undefined: list[Undefined]
    """Why each null elasticity does not exist."""
    warnings: list[AnswerWarning]
