"""POST /v1/sensitivity."""

from typing import Literal

from schemas.base import Answer, Schema
from schemas.equilibria import Stability


class Undefined(Schema):
    quantity: str
    parameters: list[str]
    reason: str


class SensitivityAnswer(Answer):
    summary: str
    at: Literal["equilibrium"] | float
    equilibrium: int | None
    """The place of the one used, in the list that `equilibria` gives. Null at a time."""
    state: dict[str, float]
    outputs: dict[str, float | None]
    stability: Stability | None
    elasticities: dict[str, dict[str, float | None]]
    """The % change in each state, output and the "margin" for a 1% rise in each parameter."""
    undefined: list[Undefined]
    """Why each null elasticity does not exist."""
