"""What a request asks of an assessment, whatever its method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvers.inference.assessment.distributions import Distribution
from solvers.inference.assessment.production import ProductionForm
from solvers.inference.assessment.result import Method, SeriesUnits


@dataclass(frozen=True, kw_only=True)
class ProjectionOptions:
    years: int
    # None is the usual set of catches.
    catches: Sequence[float] | None
    # Constant values of F, as they are and as multiples of the estimate of F_MSY.
    rates: Sequence[float]
    relative_rates: Sequence[float]
    ices_rule: bool


@dataclass(frozen=True, kw_only=True)
class AssessmentOptions:
    method: Method
    form: ProductionForm
    # Those that the request gives.
    priors: Mapping[str, Distribution]
    resilience: str | None
    jabba_priors: bool
    error_floor: float
    steps_per_year: int
    replicates: int
    confidence: float
    seed: int
    peels: int
    hindcast: int
    projection: ProjectionOptions | None
    samples: int
    # Of the data, for the answer.
    stock: str | None
    units: SeriesUnits
    # Whether an index is known to be another assessment's estimate.
    modelled_index: bool
