"""The answer of `bionomic`."""

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, Result
from solvers.equilibria.result import Verdict


class BreakEven(Result):
    feasible: bool
    """Whether it exists, with no negative state or effort."""
    consistent: bool
    """Whether, besides, no idle fleet could profit."""
    invadable: bool
    """Whether an absent species could grow there."""
    state: dict[str, float] | None
    """Null, like the next three, where the equations have no solution."""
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
    """Other feasible solutions for the same fleets."""


class OpenAccess(Result):
    summary: str
    cases: list[BionomicCase]
    warnings: list[AnswerWarning]
