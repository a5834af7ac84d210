"""The priors that an assessment may be given."""

from typing import Self

from pydantic import Field, model_validator

from schemas.base import Schema
from solvers.core.errors import InputError
from solvers.inference.assessment.distributions import Beta, Distribution, Lognormal

# The values that a prior's median or range may take. They are wide, and catch a slip of unit.
_LIMITS = {
    "r": (1e-4, 10.0),
    "K": (1e-100, 1e100),
    "m": (-0.99, 20.0),
    "initial_depletion": (1e-4, 2.0),
    "final_depletion": (1e-4, 2.0),
    "process_sd": (1e-4, 2.0),
    "index_sd": (1e-4, 5.0),
}
# A narrower prior is a fixed value, and is past the precision of the search.
_LEAST_SIGMA = 1e-3


class PriorChoice(Schema):
    """Either a lognormal's `median` and `sigma`, or a range from `low` to `high`."""

    median: float | None = None
    sigma: float | None = Field(None, ge=_LEAST_SIGMA, le=10)
    """The standard deviation of the logarithm."""
    low: float | None = None
    """The range is two standard deviations each way, so it holds about 95% of the prior."""
    high: float | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"median", "sigma"}, {"low", "high"}):
            raise ValueError("Give either 'median' and 'sigma', or 'low' and 'high'")
        return self

    def distribution(self, name: str) -> Distribution:
        """Return the prior of the quantity `name`, or for "m", that of 1 + m."""
        (least, most), offset = _LIMITS[name], 1 if name == "m" else 0
        for field, value in self:
            if field != "sigma" and value is not None and not least <= value <= most:
                detail = f"A prior on {name} must lie between {least:g} and {most:g}."
                raise InputError(detail, "priors", name, field)
        if self.median is not None and self.sigma is not None:
            return Lognormal(self.median + offset, self.sigma)
        assert self.low is not None
        assert self.high is not None
        lognormal = Lognormal.between(self.low + offset, self.high + offset)
        if lognormal.sigma < _LEAST_SIGMA:
            raise InputError("'high' must be at least 0.5% above 'low'.", "priors", name, "high")
        is_share = name == "final_depletion" and self.high <= 1
        return Beta.between(self.low, self.high) if is_share else lognormal


class PriorChoices(Schema):
    """Each replaces the method's default. The answer's `priors` lists those in force."""

    r: PriorChoice | None = None
    K: PriorChoice | None = None
    """In the unit of the catch."""
    m: PriorChoice | None = None
    """The shape, which is then estimated. The lognormal is that of 1 + m."""
    initial_depletion: PriorChoice | None = None
    """The first year's biomass as a share of K."""
    final_depletion: PriorChoice | None = None
    """The same in the last year of catch. A range up to 1 gives a beta distribution."""
    process_sd: PriorChoice | None = None
    """The standard deviation of a year's shock to the log of the biomass."""
    index_sd: PriorChoice | None = None
    """That of each log index, beyond its stated errors."""

    def distributions(self) -> dict[str, Distribution]:
        """Return those that are given."""
        return {name: choice.distribution(name) for name, choice in self if choice}
