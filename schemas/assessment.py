"""POST /v1/assessment."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from schemas.assessment_priors import PriorChoices
from schemas.base import VERSION, AnalysisRequest, Payload, Schema, Seed
from schemas.definition import NUMBER, TEXT, by_json_type
from schemas.estimate import DEFAULT_REPLICATES, Confidence, ReplicateCount, or_switch
from schemas.series import SeriesData
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.results import Result
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.distributions import Distribution
from solvers.inference.assessment.methods import assess
from solvers.inference.assessment.options import AssessmentOptions, ProjectionOptions
from solvers.inference.assessment.production import DEPLETION_RANGE, SHAPE_RANGE, ProductionForm
from solvers.inference.assessment.result import Assessment, Method, SeriesUnits

_SHAPES = {"schaefer": 1.0, "fox": 0.0, "pella-tomlinson": None}
_DEFAULT_PEELS = 5
# As in SPiCT. Twice as many move albacore's MSY by 0.1%.
_DEFAULT_STEPS = 16
# The fields that only some methods take. Any other method refuses them.
_METHODS_OF = {
    "priors": ("bayesian", "state-space", "catch-only"),
    "default_priors": ("bayesian",),
    "error_floor": ("bayesian", "state-space"),
    "steps_per_year": ("state-space",),
}

Depletion = Annotated[float, Field(ge=DEPLETION_RANGE[0], le=DEPLETION_RANGE[1]), NUMBER]
Catch = Annotated[float, Field(ge=0, le=1e100)]
Rates = Annotated[list[Annotated[float, Field(ge=0, le=100)]], Field(min_length=1, max_length=50)]
PeelCount = Annotated[int, Field(ge=0, le=30), or_switch(_DEFAULT_PEELS)]

# Simulated from Schaefer's model with r 0.5 and K 1000, and an index with 5% error.
SIMULATED: Payload = {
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
    """Constant yearly catches to compare. If nothing is asked for, MSY and 0, 50, 75, 100 and 125%
    of the last catch.
    """
    f: Rates | None = None
    """Constant values of F to compare."""
    f_over_f_msy: Rates | None = None
    """The same, as multiples of the estimate of F_MSY."""
    rule: Literal["ices"] | None = None
    """Also follow ICES's rule, as if each year's biomass and the reference points were known."""

    def options(self) -> ProjectionOptions:
        return ProjectionOptions(
            years=self.years,
            catches=self.catches or ([] if self.f or self.f_over_f_msy or self.rule else None),
            rates=self.f or [],
            relative_rates=self.f_over_f_msy or [],
            ices_rule=self.rule == "ices",
        )


_PLAN_OR_SWITCH = BeforeValidator(
    lambda given: ({} if given else None) if isinstance(given, bool) else given,
    json_schema_input_type=ProjectionPlan | bool | None,
)


class AssessmentSettings(AnalysisRequest):
    """How to assess a stock, be it one or each of many."""

    method: Method = "observation-error"
    """The recommended one is "bayesian". "state-space" is SPiCT's model, and "catch-only" needs
    no index. "observation-error" leaves out process error, so its intervals are too narrow."""
    form: Literal["schaefer", "fox", "pella-tomlinson"] | None = None
    """By default "schaefer"; but "pella-tomlinson" for "state-space", or with a prior on m."""
    m: float | None = Field(None, ge=SHAPE_RANGE[0], le=SHAPE_RANGE[1])
    """Fixes the shape of "pella-tomlinson", which is otherwise estimated."""
    initial_depletion: (
        Annotated[
            Depletion | Annotated[Literal["estimate"], TEXT],
            by_json_type('a number, or "estimate"'),
        ]
        | None
    ) = None
    """The first year's biomass as a share of K. By default 1 for "observation-error", and
    estimated by the other methods."""
    priors: PriorChoices | None = None
    resilience: Literal["very-low", "low", "medium", "high"] | None = None
    """A prior on r: 0.015 to 0.1, 0.05 to 0.5, 0.2 to 0.8, or 0.6 to 1.5."""
    default_priors: Literal["jabba"] | None = None
    """For "bayesian": JABBA's defaults in place of Shoal's, with its uniform prior on q."""
    error_floor: float | None = Field(None, ge=0, le=5)
    """A standard error that is added, as a variance, to that of every log index value."""
    steps_per_year: int | None = Field(None, ge=1, le=64)
    """For "state-space", where it is 16 by default."""
    bootstrap: ReplicateCount = DEFAULT_REPLICATES
    """For "observation-error": the bootstrap replicates for intervals and risks. 0 is none. The
    intervals, risks and advice are then null.
    """
    confidence: Confidence = 0.95
    """The intervals' coverage."""
    seed: Seed = 0
    retrospective: PeelCount = _DEFAULT_PEELS
    """How many retrospective peels to fit, each a year shorter."""
    hindcast: PeelCount = 0
    """How many of the last years to predict, each from the data before it."""
    projection: Annotated[ProjectionPlan | None, _PLAN_OR_SWITCH] = Field(
        default_factory=lambda: ProjectionPlan()
    )
    """With null or false there is none."""
    samples: ReplicateCount = 0
    """Replicates or draws to return, for an ensemble. With true, as many as `bootstrap`."""

    @model_validator(mode="before")
    @classmethod
    def _all_samples(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("samples") is True and given.get("bootstrap"):
            return given | {"samples": given["bootstrap"]}
        return given

    @abstractmethod
    def solve(self) -> Result: ...

    def answer(self) -> Payload:
        result = vars(self.solve())
        return {"model": result["model"], "parameters": {}, "version": VERSION} | result

    def options(self, given: SeriesData) -> AssessmentOptions:
        """Return what is asked for the stock with these series."""
        return AssessmentOptions(
            method=self.method,
            form=self._form(),
            priors=self._priors(),
            resilience=self.resilience,
            jabba_priors=self.default_priors == "jabba",
            error_floor=self.error_floor or 0.0,
            steps_per_year=self.steps_per_year or _DEFAULT_STEPS,
            replicates=self.bootstrap,
            confidence=self.confidence,
            seed=self.seed,
            peels=self.retrospective,
            hindcast=self.hindcast,
            projection=self.projection.options() if self.projection else None,
            samples=self.samples,
            stock=given.stock,
            units=SeriesUnits(catch=given.units.catch, indices=given.units.indices),
            modelled_index=any(w.code == "index_is_model_output" for w in given.warnings),
        )

    def stock_data(self, given: SeriesData) -> tuple[StockData, list[AnswerWarning]]:
        """Return the series that the method uses, and all warnings about them."""
        try:
            if self.method == "catch-only":
                return StockData.of_catch(given.year, given.catch), _without_indices(given)
            data, warnings = StockData.of(
                given.year, given.catch, given.indices, given.errors, given.timing
            )
        except InputError as error:
            # What is lacking may be in the file, under a heading that the reader did not know.
            lacking = not (given.indices and any(given.catch))
            unused = [w.message for w in given.warnings if lacking and w.code == "unused_series"]
            raise InputError(" ".join([error.detail, *unused]), "data", *error.path) from None
        return data, [*given.warnings, *warnings]

    def refuse_conflicts(self) -> None:
        """Refuse a field that the method cannot honour, or that another field contradicts."""
        priors, form = self._priors(), self._form()
        for field, methods in _METHODS_OF.items():
            is_given = priors if field == "priors" else getattr(self, field)
            if is_given and self.method not in methods:
                detail = f'The method "{self.method}" takes no {field!r}. Use "{methods[0]}".'
                raise InputError(detail, field)
        settled = {
            "r": self.resilience and "'resilience' sets it",
            "m": form.m is not None and "'form' or 'm' fixes it",
            "initial_depletion": form.initial_depletion and "'initial_depletion' fixes it",
            "index_sd": self.method == "catch-only" and "this method uses no index",
        }
        for name in priors:
            if reason := settled.get(name):
                detail = f"A prior on {name} has no use, since {reason}. Leave one of them out."
                raise InputError(detail, "priors", name)

    def unused_fields(self) -> list[AnswerWarning]:
        """Return a warning for each field that does less than it would under another method."""
        messages = []
        if self.method != "observation-error" and self.bootstrap != DEFAULT_REPLICATES:
            messages.append(f"The method \"{self.method}\" has no use for 'bootstrap'.")
        if self.method == "observation-error" and self.resilience:
            messages.append(
                "This method takes no priors, so 'resilience' sets only the range of Mohn's rho."
            )
        if self.method == "catch-only" and self.hindcast:
            messages.append("Without an index there is nothing for a 'hindcast' to predict.")
        return [AnswerWarning("unused_field", message) for message in messages]

    def _priors(self) -> dict[str, Distribution]:
        return self.priors.distributions() if self.priors else {}

    def _form(self) -> ProductionForm:
        is_free = self.method == "state-space" or "m" in self._priors()
        name = self.form or ("pella-tomlinson" if is_free else "schaefer")
        shape = _SHAPES[name]
        if shape is not None and self.m not in (None, shape):
            detail = f'The form "{name}" has m = {shape:g}. For another, use "pella-tomlinson".'
            raise InputError(detail, "m")
        depletion = self.initial_depletion
        if depletion is None and self.method == "observation-error":
            depletion = 1.0
        return ProductionForm(
            name=name,
            m=shape if self.m is None else self.m,
            initial_depletion=None if depletion == "estimate" else depletion,
        )


def _without_indices(given: SeriesData) -> list[AnswerWarning]:
    """Return the series' warnings, as they bear on a method that uses no index."""
    kept = [w for w in given.warnings if w.code not in ("no_index", "index_is_model_output")]
    message = 'This method leaves out the indices. The method "bayesian" would use them.'
    return [*kept, AnswerWarning("index_unused", message)] if given.indices else kept


class AssessmentRequest(AssessmentSettings):
    """Stock status and MSY from catch and abundance.

    Fits a surplus-production model by one of four methods, and says how far to trust it.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A quick look at a simulated stock": {
            "data": SIMULATED,
            "bootstrap": 100,
            "retrospective": 0,
        },
        "Fox's form, with three quotas": {
            "data": SIMULATED,
            "form": "fox",
            "projection": {"years": 5, "catches": [80, 120, 160]},
        },
        "The recommended method, with a hindcast and ICES's rule": {
            "data": SIMULATED,
            "method": "bayesian",
            "resilience": "medium",
            "retrospective": 3,
            "hindcast": 3,
            "projection": {"catches": [120], "rule": "ices"},
        },
    }

    data: SeriesData

    def solve(self) -> Assessment:
        self.refuse_conflicts()
        data, warnings = self.stock_data(self.data)
        result = assess(data, self.options(self.data))
        return replace(result, warnings=[*warnings, *self.unused_fields(), *result.warnings])
