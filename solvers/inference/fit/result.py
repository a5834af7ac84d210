"""The answer of `fit`."""

from typing import Any, Literal

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector
from solvers.inference.estimate import Estimate

ErrorKind = Literal["lognormal", "normal"]


class FittedCurve(Result):
    """The fitted model on a fine grid, for a chart."""

    axis: Literal["time", "spawners"]
    x: Vector
    values: dict[str, NullableVector]


class Fit(Result):
    parameters: dict[str, float | list[float]]
    """The values in force, with the estimates, so they can be posted to any other analysis."""
    warnings: list[AnswerWarning]
    summary: str
    estimates: dict[str, Estimate]
    """A state's name stands for its start."""
    nll: float
    aic: float
    converged: bool
    identifiable: bool
    """Whether the data bound every estimate on both sides."""
    error: ErrorKind
    confidence: float
    sigma: dict[str, float]
    """The standard deviation of each series' residuals."""
    correlation: dict[str, dict[str, NullableFloat]]
    time: Vector
    """As given. `observed`, `fitted` and `residuals` have a value for each."""
    observed: dict[str, NullableVector]
    fitted: dict[str, NullableVector]
    residuals: dict[str, NullableVector]
    """Observed less fitted; with lognormal error, of their logarithms."""
    curve: FittedCurve
    samples: dict[str, Vector] | None
    t_start: float | None = None
    initial: dict[str, float] | None = None
    """Where the fitted run starts."""
    spawners: NullableVector | None = None
    """For a stock-recruit curve, the parents of the recruits at each time."""
    use_with: dict[str, dict[str, Any]] | None = None
    """For a stock-recruit curve, by model, the fields of a request that uses it."""

    def __post_init__(self) -> None:
        """Leave the fields of the other kind of fit out of the answer."""
        for field in ("t_start", "initial", "spawners", "use_with"):
            if getattr(self, field) is None:
                del vars(self)[field]
