"""The answer of `sensitivity`."""

from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, Result
from solvers.equilibria.result import Stability


class Undefined(Result):
    quantity: str
    parameters: list[str]
    reason: str


class Sensitivity(Result):
    summary: str
    """Names the largest elasticity of spawning biomass, or else of any state."""
    at: Literal["equilibrium"] | float
    equilibrium: int | None
    """The place of the one used, in the list that `equilibria` gives. Null at a time."""
    state: dict[str, float]
    outputs: dict[str, NullableFloat]
    stability: Stability | None
    elasticities: dict[str, dict[str, NullableFloat]]
    """The % change in each state, output and the "margin" for a 1% rise in each parameter. A stable
    margin is negative, so a positive elasticity means a faster return. One is null where the
    quantity is zero or has a kink; where the equilibrium is at a fold, on a kink or on a continuum;
    for a marginal equilibrium's margin; and for a map's lag. That to a parameter of zero is zero.
    """
    undefined: list[Undefined]
    """Why each null elasticity does not exist."""
    warnings: list[AnswerWarning]
    """By `code`:

    - `multistable`: other equilibria are stable too.
    - `not_stable`: the fishery may not settle at the one used.
    - `scheduled_parameter`: the elasticity is to the parameter's own value, which counts only until
      its schedule begins.
    - `name_taken`: a state or output named "margin" takes the place of the stability margin.
    """
