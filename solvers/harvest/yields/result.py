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
    """Before tax, so the fleet's profit plus tax revenue. Null without prices and costs."""
    profit_after_tax: NullableVector | None
    """Null unless a fleet has a tax. Under open access it is zero."""
    effort: dict[str, NullableVector]
    """By fleet, for all fleets."""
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
    """A flag on MSY or MEY is also a warning with the same code.

    - `unstable`: the fishery would not stay at this equilibrium.
    - `at_range_end`: the range or the branch ends here, and a higher value may lie beyond.
    - `species_lost`: a species that lighter fishing keeps is absent.
    - `at_fold`: the smallest shock collapses the stock, as at the MSY of a fixed quota, or the edge
      of a hockey stick.
    """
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
    """Only those that apply. "crash" is the first point, from MSY on, at which what is fished dies
    out, loses half its catch or more at a fold, or gives way to a rival. Its state is the last one
    before that. A fleet that leaves is no crash. The per-recruit points "fmax", "f01" and "spr30"
    are found with recruitment at its unfished level, but their yield and state are those of the
    full model.
    """
    warnings: list[AnswerWarning]
    """The flags of MSY and MEY, and these:

    - `yield_undetermined`: a catch, or a higher one, is not ruled out in some interval. A branch
      was lost there, or the stock persists without an equilibrium.
    - `harvest_compensated`: the equations make up for an effort by adding to the species that it
      takes.
    - `depleted`: at a reference point the declared catch is more than the stock gives.
    - `reference_point_missing`: a per-recruit point lies outside the range, or does not exist.
    """
