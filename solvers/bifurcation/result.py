"""The answer of `bifurcation`."""

from solvers.bifurcation.criticality import Criticality
from solvers.bifurcation.cycle_detection import CyclePointType
from solvers.bifurcation.cycle_tracing import CycleEnd
from solvers.bifurcation.detection import PointType
from solvers.bifurcation.junctions import End
from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.equilibria.result import Eigenvalue, EquilibriumKind, Verdict
from solvers.longrun.result import Attractor, Range
from solvers.model.sweep import Scale
from solvers.stability.result import Outcome


class Branch(Result):
    """A curve of equilibria, in order along it. At a fold, `value` turns back."""

    kind: EquilibriumKind
    value: Vector
    """Each requested value that it passes, its special points, corners and ends, with at least one
    value between any two of those. There are more near a steep end. On a vertical segment, as below
    a hockey stick's corner, the value repeats.
    """
    state: dict[str, Vector]
    outputs: dict[str, NullableVector]
    margin: NullableVector
    verdict: list[Verdict]
    ends: list[End]
    """Why it stops, at its first and its last value: the "range" ends; a population reaches zero,
    or the branch meets a jump that cannot hold it ("boundary"); a state grows to "infinity"; the
    curve is "closed"; or it was "lost".
    """


class Evidence(Result):
    residual: float
    """The largest imbalance of any equation, as a share of its gains and losses."""
    bracket: list[float]
    """The lowest and highest value of the parameter between which the point was confined."""
    unstable_before: int
    """The number of unstable eigenvalues just before the point, along its first branch."""
    unstable_after: int
    eigenvalue: Eigenvalue | None
    """The critical one. Null at a kink in the equations, where it jumps."""


class SpecialPoint(Result):
    type: PointType
    """At a "branch_point" two branches meet, or one goes onto or off a threshold. At a "fold" the
    branch turns back, or a map's branch ends at a threshold. The critical eigenvalue of both is 0,
    or 1 for a map. That of "hopf" is ±iω, of "flip" −1, and of "neimark_sacker" exp(±iω).
    """
    value: float
    """Located to 1e-7 or better."""
    state: dict[str, float]
    outputs: dict[str, NullableFloat]
    frequency: float | None
    """Of the oscillations that begin here, in radians per unit of time or per step."""
    period: float | None
    """2π over the frequency."""
    branches: list[int]
    """The places in `branches` of those that it lies on."""
    changes_outcome: bool
    """False if the equilibrium is unstable on both sides, or stays stable on a threshold."""
    summary: str
    evidence: Evidence
    criticality: Criticality | None
    """Of a Hopf point. If "supercritical", small cycles grow from it that attract. If
    "subcritical", they repel, so the fishery leaves abruptly for a large cycle or another state. It
    is "degenerate" if the Lyapunov coefficient is 0.
    """
    lyapunov_coefficient: float | None
    """Of a Hopf point, the first: negative if supercritical. Its size depends on the units. The
    eigenvector has length 1.
    """


class RangeAlong(Result):
    """The least and the greatest value over each cycle of a branch."""

    min: NullableVector
    max: NullableVector


class CycleBranch(Result):
    """A curve of periodic orbits, free or forced, in order along it."""

    value: Vector
    """The requested values that it passes, its special points and the steps of the continuation.
    With a delay, or over 10 states, it has only some of the requested values.
    """
    period: Vector
    range: dict[str, RangeAlong]
    """Of each state and output. Good to about six digits, or four with a delay."""
    verdict: list[Verdict]
    ends: list[CycleEnd]
    """Why it stops, at its first and its last value: the "range" ends; it shrinks to an
    "equilibrium"; it joins the cycle of half its period at a "period_doubling"; a species dies out
    ("boundary"); a stock grows to "infinity"; it reaches an equilibrium, with an "infinite_period";
    the curve is "closed"; or it was "lost"."""


class CyclePoint(Result):
    """A value at which a cycle's multiplier crosses the unit circle."""

    type: CyclePointType
    """The critical multiplier is 1 at a "fold_of_cycles", −1 at a "period_doubling" and exp(±iθ) at
    a "torus". An "invasion" is where a species dies out from a cycle, or enters it.
    """
    value: float
    """Good to about seven digits, as is the period."""
    period: float
    range: dict[str, Range]
    """Of each state and output, over the cycle there."""
    branch: int
    """The place in `cycle_branches` of the one that it lies on."""
    changes_outcome: bool
    """False if the cycle is unstable on both sides."""
    summary: str


class Regime(Result):
    """An interval of the parameter with one outcome."""

    min: float
    max: float
    outcome: Outcome
    stable_branches: list[int]


class Bifurcation(Result):
    parameter: str
    scale: Scale
    summary: str
    branches: list[Branch]
    """Feasible equilibria, stable or not, with the fewest species first. There are at most 200
    branches, each with at most 200 special points.
    """
    points: list[SpecialPoint]
    """In order of value, each once."""
    cycle_branches: list[CycleBranch]
    """Under seasons the empty state is a branch too."""
    cycle_points: list[CyclePoint]
    """In order of value."""
    regimes: list[Regime]
    """A change between two outcomes without a stable equilibrium is put halfway between two
    requested values.
    """
    attractors: list[Attractor]
    """One for each requested value at which no equilibrium is stable."""
    warnings: list[AnswerWarning]
    """By `code`:

    - `branch_lost`: a branch of equilibria could not be followed.
    - `cycle_branch_lost`: a branch of cycles could not be followed.
    - `cycle_branches_cut_short`: there were over 24 branches of cycles or a few seconds' work, or
      the model is too large for shooting.
    - `attractors_thinned`: there were over 1,001, and only some are listed.
    - `negative_state`: a run went below zero.
    """
