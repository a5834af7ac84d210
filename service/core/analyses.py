"""The table of analyses. Routes, commands, jobs and OGC processes all follow from it."""

import inspect
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Self

from schemas.answer import answer_schema
from schemas.base import AnalysisRequest
from service.core.long_json import decode_body, turn_for
from service.core.validation import validated
from solvers.core.lazy import cached_property


@dataclass(frozen=True)
class Analysis:
    """One row of the table. Its request's docstring gives its title and description."""

    name: str
    # Its request's class, or "module:class", so that a command imports only its own solvers.
    declared: type[AnalysisRequest] | str
    # Usually done within a millisecond, so first tried on the event loop.
    quick: bool = False
    # The request's field that uploaded files of series can fill. None if it takes no files.
    upload_field: str | None = None

    @cached_property
    def request(self) -> type[AnalysisRequest]:
        """The class that validates a request and solves it."""
        return resolve_name(self.declared) if isinstance(self.declared, str) else self.declared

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

    def loaded(self) -> Self:
        """Return it, with its request and solvers imported now rather than on first use."""
        _ = self.request
        return self

    def parse(self, body: Any) -> AnalysisRequest:
        """Return the validated request for a decoded JSON body."""
        if self.upload_field:
            from service.readers.frames import with_frames_read  # a tenth of a second to import

            body = with_frames_read(body, self.upload_field)
        return validated(self.request, body)

    def parse_body(self, body: bytes) -> AnalysisRequest:
        """Return the validated request for a client's JSON, in bounded memory."""
        with turn_for(body):
            return self.parse(decode_body(body))


_TABLE = (
    Analysis("trajectory", "schemas.trajectory:TrajectoryRequest", quick=True),
    Analysis("equilibria", "schemas.equilibria:EquilibriaRequest", quick=True),
    Analysis("stability", "schemas.stability:StabilityRequest", quick=True),
    Analysis("bifurcation", "schemas.bifurcation:BifurcationRequest"),
    Analysis("stability-map", "schemas.stability_map:StabilityMapRequest"),
    Analysis("basins", "schemas.basins:BasinsRequest"),
    Analysis("sensitivity", "schemas.sensitivity:SensitivityRequest"),
    Analysis("yield", "schemas.yield_:YieldRequest"),
    Analysis("bionomic", "schemas.bionomic:BionomicRequest"),
    Analysis("optimal-harvest", "schemas.optimal_harvest:OptimalHarvestRequest"),
    Analysis("ensemble", "schemas.ensemble:EnsembleRequest"),
    Analysis("fit", "schemas.fit:FitRequest"),
    Analysis("assessment", "schemas.assessment:AssessmentRequest", upload_field="data"),
    Analysis("assessments", "schemas.assessments:AssessmentsRequest", upload_field="stocks"),
)
ANALYSES = {analysis.name: analysis for analysis in _TABLE}
