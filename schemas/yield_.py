"""POST /v1/yield."""

from typing import Literal

from pydantic import Field

from schemas.base import Answer, Schema
from solvers.dynamics.verdict import Verdict

Series = list[float | None]


class Curve(Schema):
    """One entry for each value of the control. Null where the model has no equilibrium."""

    value: list[float]
    yield_: Series = Field(alias="yield")
    profit: Series | None
    """Before tax. Null without prices and costs."""
    profit_after_tax: Series | None
    """Null unless a fleet has a tax."""
    effort: dict[str, Series]
    catch: dict[str, Series]
    """By fleet."""
    states: dict[str, Series]
    outputs: dict[str, Series]
    verdict: list[Verdict | None]
    yield_per_recruit: Series | None
    spawning_potential_ratio: Series | None
    """Spawners per recruit, as a share of their unfished level."""


class ReferencePoint(Schema):
    value: float
    """Of the control."""
    yield_: float | None = Field(alias="yield")
    profit: float | None
    """Before tax."""
    effort: dict[str, float | None]
    state: dict[str, float | None]
    outputs: dict[str, float | None]
    verdict: Verdict | None
    flags: list[Literal["unstable", "at_range_end", "species_lost", "at_fold"]]
    lost: list[str]
    """The species that are absent here, but present under lighter fishing."""


class YieldAnswer(Answer):
    summary: str
    parameter: str
    """The control."""
    fleets: list[str]
    """Those whose catch and profit are counted."""
    curve: Curve
    reference_points: dict[Literal["msy", "mey", "crash", "f01", "fmax", "spr30"], ReferencePoint]
    """Only those that apply."""
