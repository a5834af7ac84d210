"""The answer of `equilibria`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, Result

EquilibriumKind = Literal["extinction", "boundary", "interior"]
Verdict = Literal["stable", "unstable", "marginal"]
EquilibriumType = Literal[
    "node", "focus", "saddle", "saddle_focus", "centre", "degenerate", "not_smooth", "unresolved"
]


class Eigenvalue(Result):
    re: float
    im: float


class Stability(Result):
    verdict: Verdict
    """"marginal" when the linearisation cannot decide; `type` then says why."""
    type: EquilibriumType
    """Why a verdict is marginal: "centre", "degenerate", or "unresolved" if a delay's roots could
    not all be found. With any verdict it is "not_smooth" where the equations kink, jump or are 0/0
    and no eigenvalue decides.
    """
    eigenvalues: list[Eigenvalue]
    """The leading one first. For a delay equation, the rightmost roots. On a threshold, those of
    the motion along it.
    """
    margin: float | None
    """Negative when stable: the leading real part, or for a map the leading modulus less 1.

    Null where no eigenvalue decides, as for one stock that a threshold holds.
    """
    return_time: float | None
    """The time in which a small disturbance shrinks by a factor of e."""
    period: float | None
    """Of the oscillation that follows a small disturbance."""
    proved: bool = False
    """Whether interval arithmetic proves the verdict. Only `equilibria` and `stability` try. False
    does not mean that the verdict is wrong.
    """


class Equilibrium(Result):
    state: dict[str, float]
    outputs: dict[str, NullableFloat]
    kind: EquilibriumKind
    """Whether all, some or none of the states are zero. Signed states do not count."""
    residual: float
    """The largest imbalance of any equation, as a share of its gains and losses. At most 1e-10."""
    on_threshold: bool
    """Whether it sits on a jump or a kink. On a jump, outputs are means over the two sides."""
    stability: Stability


class Equilibria(Result):
    equilibria: list[Equilibrium]
    exhaustive: bool
    """True only if it is proved that no other equilibrium exists, within any `proof_range`."""
    proof_range: list[float] | None = None
    """The least and greatest stock, besides zero, that an interval proof covers. Else null."""
    warnings: list[AnswerWarning]
    """By `code`:

    - `long_run_limit`: the equations use t, and the results are those of t → ∞.
    - `continuum`: the equilibria fill a curve or surface, and only a few are listed.
    - `search_incomplete`: there are more than 1,024 equilibria, or sets of species that could
      coexist. The list has the one that a run reaches, but may lack other stable ones.
    """
