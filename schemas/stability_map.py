"""POST /v1/stability-map."""

from typing import Literal

from schemas.base import Answer, Schema
from solvers.dynamics.outcome import Outcome


class Axis(Schema):
    parameter: str
    scale: Literal["linear", "log"]


class StabilityMapAnswer(Answer):
    summary: str
    x: list[float]
    y: list[float]
    axes: dict[Literal["x", "y"], Axis]
    outcome: list[list[Outcome]]
    """Indexed [y][x]."""
    margin: list[list[float | None]]
    """Of the most stable equilibrium, so negative where one is stable. Indexed [y][x]."""
    shares: dict[Outcome, float]
    """The share of the cells that has each outcome."""
