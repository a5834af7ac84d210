"""The answer of `ensemble`."""

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableFloat, NullableVector, Result, Vector


class Total(Result):
    """Of an amount summed over each run."""

    mean: NullableFloat
    sd: NullableFloat
    quantiles: dict[str, NullableFloat]


class CatchStatistics(Result):
    total: Total
    """Integrated over the run, and not summed from the reported times."""
    mean_rate: NullableFloat
    """The mean total, per unit of time."""
    variability: NullableFloat
    """The mean change in catch from one reported interval to the next, as a share of the catch."""


class Ensemble(Result):
    summary: str
    runs: int
    seed: int
    failed: int
    """Runs that gave no result. Every statistic covers the others."""
    failures: dict[str, int]
    """The failed runs by cause: "diverged", "undefined", "too_many_steps", "event_out_of_bounds",
    "event_chatters" or "assumption_broken".
    """
    time: Vector
    quantiles: dict[str, dict[str, NullableVector]]
    """For each state and output, a series for each quantile."""
    quantile_error: float
    """0 if exact. Otherwise each q-quantile lies between the true ones for q ± this. This is a
    worst case. It leaves out the sampling error, which is about √(q (1 − q) / runs).
    """
    mean: dict[str, NullableVector]
    risk: dict[str, NullableFloat]
    """The share of runs ever below each threshold, between the reported times too."""
    risk_by_time: dict[str, NullableVector]
    catch: dict[str, CatchStatistics]
    """By fleet."""
    recorded: dict[str, Total]
    """What the events record, summed over each run."""
    warnings: list[AnswerWarning]
    """A trajectory's, with the number of runs concerned, and these:

    - `failed_runs`: some runs gave no result.
    - `truncated_distribution`: part of a distribution lies outside the model's bounds.
    - `noise_clipped`: noise was held at the bounds of its parameter.
    - `no_uncertainty`: every run is the same.
    """
