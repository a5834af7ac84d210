"""The table of analyses. Routes, commands, jobs and OGC processes all follow from it."""

import inspect
from dataclasses import dataclass
from typing import Any

from schemas.assessment import AssessmentAnswer, AssessmentRequest
from schemas.base import AnalysisRequest, Answer
from schemas.bifurcation import BifurcationAnswer, BifurcationRequest
from schemas.bionomic import BionomicAnswer, BionomicRequest
from schemas.ensemble import EnsembleAnswer, EnsembleRequest
from schemas.equilibria import EquilibriaAnswer, EquilibriaRequest
from schemas.fit import FitAnswer, FitRequest
from schemas.optimal_harvest import OptimalHarvestAnswer, OptimalHarvestRequest
from schemas.sensitivity import SensitivityAnswer, SensitivityRequest
from schemas.stability import StabilityAnswer, StabilityRequest
from schemas.stability_map import StabilityMapAnswer, StabilityMapRequest
from schemas.trajectory import TrajectoryAnswer, TrajectoryRequest
from schemas.yield_ import YieldAnswer, YieldRequest
from service.core.validation import validated


@dataclass(frozen=True)
class Analysis:
    name: str
    request: type[AnalysisRequest]
    answer: type[Answer]
    # Usually done within a millisecond, so first tried on the event loop.
    quick: bool = False

    @property
    def description(self) -> str:
        return inspect.getdoc(self.request) or ""

    @property
    def title(self) -> str:
        return self.description.partition("\n")[0]

    def parse(self, body: Any) -> AnalysisRequest:
        """Validate a decoded JSON body."""
        return validated(self.request, body)


_TABLE = (
    Analysis("trajectory", TrajectoryRequest, TrajectoryAnswer, quick=True),
    Analysis("equilibria", EquilibriaRequest, EquilibriaAnswer, quick=True),
    Analysis("stability", StabilityRequest, StabilityAnswer, quick=True),
    Analysis("bifurcation", BifurcationRequest, BifurcationAnswer),
    Analysis("stability-map", StabilityMapRequest, StabilityMapAnswer),
    Analysis("sensitivity", SensitivityRequest, SensitivityAnswer),
    Analysis("yield", YieldRequest, YieldAnswer),
    Analysis("bionomic", BionomicRequest, BionomicAnswer),
    Analysis("optimal-harvest", OptimalHarvestRequest, OptimalHarvestAnswer),
    Analysis("ensemble", EnsembleRequest, EnsembleAnswer),
    Analysis("fit", FitRequest, FitAnswer),
    Analysis("assessment", AssessmentRequest, AssessmentAnswer),
)
ANALYSES = {analysis.name: analysis for analysis in _TABLE}
