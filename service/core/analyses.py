"""The table of analyses. Routes, commands, jobs and OGC processes all follow from it."""

import inspect
from dataclasses import dataclass
from typing import Any

from schemas.answer import answer_schema
from schemas.assessment import AssessmentRequest
from schemas.assessments import AssessmentsRequest
from schemas.base import AnalysisRequest
from schemas.basins import BasinsRequest
from schemas.bifurcation import BifurcationRequest
from schemas.bionomic import BionomicRequest
from schemas.ensemble import EnsembleRequest
from schemas.equilibria import EquilibriaRequest
from schemas.fit import FitRequest
from schemas.optimal_harvest import OptimalHarvestRequest
from schemas.sensitivity import SensitivityRequest
from schemas.stability import StabilityRequest
from schemas.stability_map import StabilityMapRequest
from schemas.trajectory import TrajectoryRequest
from schemas.yield_ import YieldRequest
from service.core.long_json import decode_body, turn_for
from service.core.validation import validated
from service.readers.frames import with_frames_read
from solvers.core.lazy import cached_property


@dataclass(frozen=True)
class Analysis:
    """One row of the table. Its request's docstring gives its title and description."""

    name: str
    request: type[AnalysisRequest]
    # Usually done within a millisecond, so first tried on the event loop.
    quick: bool = False
    # The request's field that uploaded files of series can fill. None if it takes no files.
    upload_field: str | None = None

    @property
    def description(self) -> str:
        return inspect.getdoc(self.request) or ""

    @property
    def title(self) -> str:
        return self.description.partition("\n")[0]

    @cached_property
    def answer(self) -> type:
        """The class from which the answer's schema comes."""
        return answer_schema(self.name, self.request.result_type())

    def parse(self, body: Any) -> AnalysisRequest:
        """Return the validated request for a decoded JSON body."""
        return validated(self.request, with_frames_read(body, self.upload_field))

    def parse_body(self, body: bytes) -> AnalysisRequest:
        """Return the validated request for a client's JSON, in bounded memory."""
        with turn_for(body):
            return self.parse(decode_body(body))


_TABLE = (
    Analysis("trajectory", TrajectoryRequest, quick=True),
    Analysis("equilibria", EquilibriaRequest, quick=True),
    Analysis("stability", StabilityRequest, quick=True),
    Analysis("bifurcation", BifurcationRequest),
    Analysis("stability-map", StabilityMapRequest),
    Analysis("basins", BasinsRequest),
    Analysis("sensitivity", SensitivityRequest),
    Analysis("yield", YieldRequest),
    Analysis("bionomic", BionomicRequest),
    Analysis("optimal-harvest", OptimalHarvestRequest),
    Analysis("ensemble", EnsembleRequest),
    Analysis("fit", FitRequest),
    Analysis("assessment", AssessmentRequest, upload_field="data"),
    Analysis("assessments", AssessmentsRequest, upload_field="stocks"),
)
ANALYSES = {analysis.name: analysis for analysis in _TABLE}
