"""The answer of `basins`."""

from solvers.core.errors import AnswerWarning
from solvers.core.results import NullableVector, Result, Vector
from solvers.stability.result import FisheryAttractor


class Share(Result):
    """A share of the starts, with its 95% Wilson interval."""

    value: float
    lower: float
    upper: float


class Basin(FisheryAttractor):
    """An attractor, with the size of its basin."""

    share: Share
    """It depends on the `region`."""
    survivable_cut: dict[str, float] | None
    """For an equilibrium: the largest fraction of each stock that can be removed at once, with the
    fishery still returning to it. 1 means any cut short of the whole stock."""
    path: dict[str, NullableVector] | None
    """For a picture: the states once round a cycle, or late in an irregular run."""


class BasinSample(Result):
    """The first few thousand starts, for a picture."""

    starts: dict[str, Vector]
    """Of each state in the region."""
    attractor: list[int | None]
    """The place in `attractors` of the one that each reaches. Null if undecided."""


class Basins(Result):
    summary: str
    region: dict[str, list[float]]
    """The range from which each state's start was drawn. Any other starts as the model says."""
    runs: int
    seed: int
    attractors: list[Basin]
    """The one with the largest share first."""
    undecided: float
    """The share of the starts whose runs reached no clear end."""
    sample: BasinSample
    warnings: list[AnswerWarning]
    """By `code`:

    - `cut_is_lower_bound`: runs after deeper cuts were undetermined, so the survivable cut may be
      larger.
    """
