"""The answer of `yield`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.equilibria.result import Verdict

Flag = Literal["unstable", "at_range_end", "species_lost", "at_fold"]
PointName = Literal["msy", "mey", "crash", "f01", "fmax", "spr30"]
# What a reader sees, in sentences and on charts.
REFERENCE_POINT_NAMES: dict[str, str] = {
    "msy": "MSY",
    "mey": "MEY",
    "crash": "Crash",
    "f01": "F0.1",
    "fmax": "Fmax",
    "spr30": "SPR30",
}


class Curve(Result):
    """One entry for each value of the control. Null where the model has no equilibrium or cycle."""

    value: Vector
    yield_: NullableVector
    profit: NullableVector | None
    """Before tax. Null without prices and costs."""
    profit_after_tax: NullableVector | None
    """Null unless a fleet has a tax."""
    effort: dict[str, NullableVector]
    catch: dict[str, NullableVector]
    """By fleet."""
    states: dict[str, NullableVector]
    outputs: dict[str, NullableVector]
    verdict: list[Verdict | None]
    yield_per_recruit: NullableVector | None
    spawning_potential_ratio: NullableVector | None
    """Spawners per recruit, as a share of their unfished level."""


class ReferencePoint(Result):
    value: float
    """Of the control."""
    yield_: NullableFloat
    profit: float | None
    """Before tax."""
    effort: dict[str, NullableFloat]
    state: dict[str, NullableFloat]
    outputs: dict[str, NullableFloat]
    verdict: Verdict | None
    flags: list[Flag]
    lost: list[str]
    """The species that are absent here, but present under lighter fishing."""


class YieldCurve(Result):
    summary: str
    parameter: str
    """The control."""
    fleets: list[str]
    """Those whose catch and profit are counted."""
    cycle_means: bool
    """Whether seasons or events keep the fishery on a cycle. Each level is then a mean over it."""
    curve: Curve
    reference_points: dict[PointName, ReferencePoint]
    """Only those that apply."""
    warnings: list[AnswerWarning]
