"""What a request asks of an assessment, whatever its method."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.inference.assessment.production import ProductionForm
from solvers.inference.assessment.result import SeriesUnits


@dataclass(frozen=True, kw_only=True)
class AssessmentOptions:
    form: ProductionForm
    replicates: int
    confidence: float
    seed: int
    peels: int
    # Years to project, with any catches to try.
    horizon: int
    catches: Sequence[float] | None
    samples: int
    # Of the data, for the answer.
    stock: str | None
    units: SeriesUnits
    # Whether an index is known to be another assessment's estimate.
    modelled_index: bool
