"""POST /v1/assessment."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import VERSION, AnalysisRequest, Payload, Schema, Seed
from schemas.definition import NUMBER, TEXT, by_json_type
from schemas.estimate import DEFAULT_REPLICATES, Confidence, ReplicateCount, or_switch
from schemas.series import SeriesData
from solvers.core.errors import AnswerWarning, InputError
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.observation_error.assess import assess
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.production import DEPLETION_RANGE, SHAPE_RANGE, ProductionForm
from solvers.inference.assessment.result import Assessment, SeriesUnits

_SHAPES = {"schaefer": 1.0, "fox": 0.0, "pella-tomlinson": None}
_DEFAULT_PEELS = 5

Depletion = Annotated[float, Field(ge=DEPLETION_RANGE[0], le=DEPLETION_RANGE[1]), NUMBER]
Catch = Annotated[float, Field(ge=0, le=1e100)]

# Simulated from Schaefer's model with r 0.5 and K 1000, and an index with 5% error.
_SIMULATED = {
    "year": list(range(2009, 2025)),
    "catch": [100, 153, 190, 212, 221, 217, 169, 141, 124, 73, 32, 46, 63, 79, 95, 110],
    "indices": {
        "cpue": [11.1, 7.9, 8.1, 6.7, 5.7, 4.8, 3.5, 3.3, 3, 3.5, 3.3, 3.9, 4.7, 5.2, 5.5, 6]
    },
}


class ProjectionPlan(Schema):
    years: int = Field(10, ge=1, le=100)
    """How many years of catch to take, from the year after the last in the data."""
    catches: list[Catch] | None = Field(None, min_length=1, max_length=50)
    """Constant yearly catches to compare. By default, MSY and shares of the last catch."""


_PLAN_OR_SWITCH = BeforeValidator(
    lambda given: ({} if given else None) if isinstance(given, bool) else given,
    json_schema_input_type=ProjectionPlan | bool | None,
)


class AssessmentRequest(AnalysisRequest):
    """Stock status and MSY from catch and abundance.

    Fits a surplus-production model with observation error, and says how far to trust it.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A quick look at a simulated stock": {
            "data": _SIMULATED,
            "bootstrap": 100,
            "retrospective": 0,
        },
        "Fox's form, with three quotas": {
            "data": _SIMULATED,
            "form": "fox",
            "projection": {"years": 5, "catches": [80, 120, 160]},
        },
    }

    data: SeriesData
    form: Literal["schaefer", "fox", "pella-tomlinson"] = "schaefer"
    m: float | None = Field(None, ge=SHAPE_RANGE[0], le=SHAPE_RANGE[1])
    """Fixes the shape of "pella-tomlinson", which is otherwise estimated."""
    initial_depletion: Annotated[
        Depletion | Annotated[Literal["estimate"], TEXT], by_json_type('a number, or "estimate"')
    ] = 1.0
    """The first year's biomass as a share of K."""
    bootstrap: ReplicateCount = DEFAULT_REPLICATES
    """How many refits give the intervals and the risks. With 0 there are none."""
    confidence: Confidence = 0.95
    seed: Seed = 0
    retrospective: Annotated[int, Field(ge=0, le=30), or_switch(_DEFAULT_PEELS)] = _DEFAULT_PEELS
    """How many years to peel off, one at a time."""
    projection: Annotated[ProjectionPlan | None, _PLAN_OR_SWITCH] = Field(
        default_factory=lambda: ProjectionPlan()
    )
    """With null or false there is none."""
    samples: ReplicateCount = 0
    """How many of the refits to return, for an ensemble. With true, all."""

    @model_validator(mode="before")
    @classmethod
    def _all_samples(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("samples") is True and given.get("bootstrap"):
            return given | {"samples": given["bootstrap"]}
        return given

    def answer(self) -> Payload:
        result = self.solve()
        return {
            "model": result.model,
            "parameters": result.parameters,
            "version": VERSION,
            **vars(result),
        }

    def solve(self) -> Assessment:
        given, projection = self.data, self.projection
        data, warnings = self._stock_data()
        options = AssessmentOptions(
            form=self._form(),
            replicates=self.bootstrap,
            confidence=self.confidence,
            seed=self.seed,
            peels=self.retrospective,
            horizon=projection.years if projection else 0,
            catches=projection.catches if projection else None,
            samples=self.samples,
            stock=given.stock,
            units=SeriesUnits(catch=given.units.catch, indices=given.units.indices),
            modelled_index=any(w.code == "index_is_model_output" for w in given.warnings),
        )
        result = assess(data, options)
        return replace(result, warnings=[*given.warnings, *warnings, *result.warnings])

    def _stock_data(self) -> tuple[StockData, list[AnswerWarning]]:
        data = self.data
        try:
            return StockData.of(data.year, data.catch, data.indices, data.errors)
        except InputError as error:
            # What is lacking may be in the file, under a heading that the reader did not know.
            lacking = not (data.indices and any(data.catch))
            unused = [w.message for w in data.warnings if lacking and w.code == "unused_series"]
            raise InputError(" ".join([error.detail, *unused]), "data", *error.path) from None

    def _form(self) -> ProductionForm:
        shape = _SHAPES[self.form]
        if shape is not None and self.m not in (None, shape):
            detail = (
                f'The form "{self.form}" has m = {shape:g}. For another, use "pella-tomlinson".'
            )
            raise InputError(detail, "m")
        depletion = None if self.initial_depletion == "estimate" else self.initial_depletion
        return ProductionForm(
            name=self.form, m=shape if self.m is None else self.m, initial_depletion=depletion
        )
