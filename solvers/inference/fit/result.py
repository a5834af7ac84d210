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
    """By `code`:

    - `not_identifiable`: the data cannot tell some estimates apart, say nothing of them or do not
      bound them. Samples understate their spread.
    - `correlated`: two bounded estimates have a correlation beyond 0.99.
    - `at_bound`: an estimate is held by the model's bounds or the request's.
    - `several_optima`: another optimum fits about as well. The intervals are widened to reach it.
    - `lone_optimum`, `not_converged`: a better fit may exist. Without convergence there are no
      intervals.
    - `residual_pattern`: the residuals fail a runs test at 1%.
    - `undersampled`: the fitted curve turns more often than it was observed.
    - `short_series`: a series has at most one value more than there are estimates, so it shares the
      longest one's relative error.
    - `failed_refits`: some bootstrap replicates did not converge, so there are fewer samples.
    - `normal_error`, `t_start_assumed`, `zero_spawners`: a default was chosen, or pairs were left
      out.
    """
    summary: str
    estimates: dict[str, Estimate]
    """A state's name stands for its start."""
    nll: float
    """With lognormal error it is that of the logarithms, so compare it, and `aic`, only under one
    `error`.
    """
    aic: float
    converged: bool
    identifiable: bool
    """Whether the data bound every estimate on both sides."""
    error: ErrorKind
    confidence: float
    sigma: dict[str, float]
    """The standard deviation of each series' residuals."""
    correlation: dict[str, dict[str, NullableFloat]]
    """Of the estimates, linearised."""
    time: Vector
    """As given. `observed`, `fitted` and `residuals` have a value for each."""
    observed: dict[str, NullableVector]
    fitted: dict[str, NullableVector]
    residuals: dict[str, NullableVector]
    """Observed less fitted; with lognormal error, of their logarithms."""
    curve: FittedCurve
    samples: dict[str, Vector] | None
    """Bootstrap replicates by name, which an ensemble takes as its `samples`."""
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
