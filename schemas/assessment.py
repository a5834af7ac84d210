"""POST /v1/assessment."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import VERSION, AnalysisRequest, Answer, Payload, Schema, Seed
from schemas.definition import NUMBER, TEXT, by_json_type
from schemas.estimate import DEFAULT_REFITS, Confidence, Estimate, Refits, or_switch
from schemas.series import SeriesData, SeriesUnits
from solvers.catalog import surplus_production
from solvers.core.errors import AnswerWarning, InputError
from solvers.inference.assessment.assess import Plan, assess
from solvers.inference.assessment.checks import Verdict
from solvers.inference.assessment.data import Record
from solvers.inference.assessment.production import DEPLETION_RANGE, SHAPE_RANGE, Form
from solvers.inference.assessment.status import Quadrant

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
    bootstrap: Refits = DEFAULT_REFITS
    """How many refits give the intervals and the risks. With 0 there are none."""
    confidence: Confidence = 0.95
    seed: Seed = 0
    retrospective: Annotated[int, Field(ge=0, le=30), or_switch(_DEFAULT_PEELS)] = _DEFAULT_PEELS
    """How many years to peel off, one at a time."""
    projection: Annotated[ProjectionPlan | None, _PLAN_OR_SWITCH] = Field(
        default_factory=lambda: ProjectionPlan()
    )
    """With null or false there is none."""
    samples: Refits = 0
    """How many of the refits to return, for an ensemble. With true, all."""

    @model_validator(mode="before")
    @classmethod
    def _all_samples(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("samples") is True and given.get("bootstrap"):
            return given | {"samples": given["bootstrap"]}
        return given

    def answer(self) -> Payload:
        data, projection = self.data, self.projection
        record, warnings = self._record()
        plan = Plan(
            refits=self.bootstrap,
            confidence=self.confidence,
            seed=self.seed,
            peels=self.retrospective,
            horizon=projection.years if projection else 0,
            catches=projection.catches if projection else None,
            samples=self.samples,
            unit=data.units.catch,
            modelled_index=any(w.code == "index_is_model_output" for w in data.warnings),
        )
        fields = assess(record, self._form(), plan)
        read = [AnswerWarning(warning.code, warning.message) for warning in data.warnings]
        return {
            "model": surplus_production.ENTRY.id,
            "parameters": fields.pop("parameters"),
            "version": VERSION,
            "warnings": [*read, *warnings, *fields.pop("warnings")],
            "stock": data.stock,
            "units": data.units.model_dump(),
            "form": self.form,
            **fields,
        }

    def _record(self) -> tuple[Record, list[AnswerWarning]]:
        data = self.data
        try:
            return Record.of(data.year, data.catch, data.indices, data.errors)
        except InputError as error:
            # What is lacking may be in the file, under a heading that the reader did not know.
            lacking = not (data.indices and any(data.catch))
            unused = [w.message for w in data.warnings if lacking and w.code == "unused_series"]
            raise InputError(" ".join([error.detail, *unused]), "data", *error.path) from None

    def _form(self) -> Form:
        shape = _SHAPES[self.form]
        if shape is not None and self.m not in (None, shape):
            detail = (
                f'The form "{self.form}" has m = {shape:g}. For another, use "pella-tomlinson".'
            )
            raise InputError(detail, "m")
        depletion = None if self.initial_depletion == "estimate" else self.initial_depletion
        return Form(shape if self.m is None else self.m, depletion)


class Band(Schema):
    """An estimate for each year."""

    value: list[float]
    lower: list[float | None]
    upper: list[float | None]


class ReferencePoints(Schema):
    msy: Estimate
    b_msy: Estimate
    f_msy: Estimate


class Status(Schema):
    """The last year with a catch. Its biomass is that at the start of the year."""

    year: int
    b_over_b_msy: Estimate
    f_over_f_msy: Estimate
    biomass: Estimate
    depletion: Estimate
    """Biomass as a share of K."""
    f: Estimate
    """Catch as a share of biomass."""
    quadrant: Quadrant
    """Green is neither overfished (B < B_MSY) nor overfishing (F > F_MSY), and red is both.
    Yellow is overfished only, and orange is overfishing only."""
    kobe: dict[Quadrant, float] | None
    """The share of refits in each quadrant."""


class Check(Schema):
    name: str
    passed: bool | None
    """Null if it could not be made."""
    critical: bool
    """Whether failing it makes the verdict "unreliable"."""
    message: str
    advice: str | None
    """What to try, unless it passed."""


class IndexFit(Schema):
    """One index, in the years in which it was used."""

    year: list[int]
    observed: list[float]
    fitted: list[float]
    residuals: list[float]
    """ln(observed / fitted)."""
    q: float
    sigma: float
    """The standard deviation of the log index, beyond any stated errors."""


class AssessedSeries(Schema):
    year: list[int]
    catch: list[float]
    biomass: Band
    f: Band
    b_over_b_msy: Band
    f_over_f_msy: Band
    indices: dict[str, IndexFit]


class BootstrapCount(Schema):
    requested: int
    failed: int
    """Refits that did not converge, and are left out."""
    at_bound: int
    """Refits that ended at a limit of the search, and are kept."""


class Peel(Schema):
    last_year: int
    converged: bool
    msy: float
    year: list[int]
    biomass: list[float]
    b_over_b_msy: list[float]
    f_over_f_msy: list[float]


class Retrospective(Schema):
    mohns_rho: dict[str, float]
    """The mean relative error of the peels' last years, for each of their three series."""
    peels: list[Peel]


class Risk(Schema):
    """Shares of the refits."""

    below_b_msy: float
    """At the end."""
    overfishing: float
    """In the last year of catch."""
    collapse: float
    """The catch could not be taken in some year."""


class ProjectedCatch(Schema):
    catch: float
    biomass: Band
    b_over_b_msy: Band
    risk: Risk | None
    below_b_msy: list[float] | None
    """The risk in each year."""


class Projection(Schema):
    year: list[int]
    """Biomass is at the start of each, so the last follows the last catch."""
    scenarios: list[ProjectedCatch]


class AssessmentAnswer(Answer):
    stock: str | None
    units: SeriesUnits
    form: str
    summary: str
    verdict: Verdict
    """How far to trust it: "sound" only if every check passed."""
    estimates: dict[str, Estimate]
    """r and K; and m, initial_depletion and initial_biomass where they are estimated."""
    reference_points: ReferencePoints
    status: Status
    nll: float
    aic: float
    converged: bool
    confidence: float
    checks: list[Check]
    series: AssessedSeries
    bootstrap: BootstrapCount
    retrospective: Retrospective | None
    projection: Projection | None
    samples: dict[str, list[float]] | None
    """Joint draws of r, K, m and the biomass that follows the last catch."""
