"""The answer of `bionomic`."""

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, Result
from solvers.equilibria.result import Verdict


class BreakEven(Result):
    feasible: bool
    """Whether it exists, with no state or effort negative or past its parameter's bound."""
    consistent: bool
    """Whether, besides, no idle fleet could profit."""
    invadable: bool
    """Whether an absent species could grow there."""
    state: dict[str, float] | None
    """The solution, even if it needs a negative effort. Null, like the next three, where there is
    none.
    """
    effort: dict[str, float] | None
    catch: dict[str, NullableFloat] | None
    outputs: dict[str, NullableFloat] | None
    verdict: Verdict | None
    """Its stability under the model's own equations, with these efforts."""
    reason: str | None
    """Why open access would not stay here. Null if it would."""


class BionomicCase(BreakEven):
    active: list[str]
    """The fleets that fish."""
    alternatives: list[BreakEven]
    """Up to eight other feasible solutions for the same fleets. The one shown is chosen for being
    feasible and not invadable, and then for more species, stability and the larger stock.
    """


class OpenAccess(Result):
    summary: str
    cases: list[BionomicCase]
    """One for each set of fleets, from none to all."""
    warnings: list[AnswerWarning]
    """By `code`:

    - `continuum`: two fleets break even at the same stock and can share it in any way. Some ways
      are listed.
    """
