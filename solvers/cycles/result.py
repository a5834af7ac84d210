"""A periodic orbit, as `stability` reports it."""

from solvers.core.results import Result
from solvers.equilibria.result import Eigenvalue, Verdict
from solvers.longrun.result import Range


class Cycle(Result):
    """A periodic orbit, free or forced."""

    period: float
    state: dict[str, float]
    """A point on it. For a forced cycle, that at the start of a period, after any events there."""
    range: dict[str, Range]
    """Of each state, and of each output that has a value throughout."""
    mean: dict[str, float]
    """Of the same, over one period."""
    multipliers: list[Eigenvalue]
    """Floquet multipliers: the factors by which small disturbances grow in one period. The largest
    is first, and the trivial one of a free cycle is left out. Empty if they failed their checks."""
    verdict: Verdict
    """"marginal" when the largest multiplier's modulus is within its error of 1."""
