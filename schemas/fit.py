"""POST /v1/fit."""

from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from schemas.base import LET_OTHERS_RUN, Payload, Schema, Seed
from schemas.estimate import Confidence, ReplicateCount
from schemas.run import MAX_TABLE_ROWS, Level, RunRequest, Time
from solvers.catalog import entries
from solvers.catalog.stock_recruit import CURVES
from solvers.core.errors import AnswerWarning, InputError, quoted, unknown_name
from solvers.inference.fit.estimation import FitOptions
from solvers.inference.fit.observations import Observed
from solvers.inference.fit.result import ErrorKind, Fit
from solvers.inference.fit.runs import fit_run
from solvers.inference.fit.stock_recruit import fit_curve
from solvers.model.declaration import Model
from solvers.model.limits import MAX_STATES
from solvers.model.scenario import Scenario

MOST_ESTIMATED = 30
_MOST_CHOICES_LISTED = 20
# Times from here on, over a shorter span than this, are taken for calendar years.
_EARLIEST_CALENDAR_YEAR = 1000
_RUN_FIELDS = RunRequest.model_fields.keys() - {"model", "parameters"}

Column = Annotated[list[Level | None], Field(max_length=MAX_TABLE_ROWS), LET_OTHERS_RUN]


class Observations(Schema):
    time: list[Time] = Field(min_length=1, max_length=MAX_TABLE_ROWS)
    """In any order. A time may be repeated."""
    values: dict[str, Column] = Field(min_length=1, max_length=MAX_STATES)
    """By state or output, a value for each time, with null for missing."""

    @model_validator(mode="after")
    def _one_value_a_time(self) -> Self:
        for name, column in self.values.items():
            if len(column) != len(self.time):
                raise ValueError(
                    f"{quoted(name)} has {len(column)} values for {len(self.time)} times. "
                    "Give one for each, with null for missing"
                )
        return self


class FitRequest(RunRequest):
    """Parameters and starts from observations.

    Maximum likelihood for any model, with profile intervals. The models "ricker" and
    "beverton-holt" fit a stock-recruit curve to the series `spawners` and `recruits`.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "Simulated pond weighings": {
            "model": "pond",
            "options": {"variant": "removal"},
            "parameters": {"H": 0, "M": 0},
            "observations": {
                "time": [0, 1, 2.5, 4, 6, 7, 9, 12],
                "values": {"biomass": [26, 48, 147, None, 880, 1090, 1450, 1470]},
            },
            "estimate": ["r", "N", "biomass"],
            "restarts": 3,
        },
        "A simulated stock-recruit curve": {
            "model": "ricker",
            "observations": {
                "time": [2016, 2017, 2018, 2019, 2020, 2021, 2022, 2023, 2024],
                "values": {
                    "spawners": [20, 45, 80, 130, 210, 160, 100, 60, None],
                    "recruits": [None, 88, 131, 196, 168, 139, 149, 201, 158],
                },
            },
            "lag": 1,
        },
    }

    observations: Observations
    estimate: list[str] | None = Field(None, min_length=1, max_length=MOST_ESTIMATED)
    """Parameters, and states whose start is estimated. A stock-recruit curve needs none. There may
    be 30, and a parameter may be a lag.
    """
    error: ErrorKind | None = None
    """By default "lognormal", or "normal" if an observation is zero or negative."""
    bounds: dict[str, Annotated[list[Level | None], Field(min_length=2, max_length=2)]] = Field(
        default_factory=dict, max_length=MOST_ESTIMATED
    )
    """[lowest, highest] for estimated names, within the model's own. Null leaves a side open."""
    lag: int = Field(0, ge=0, le=100)
    """For a stock-recruit curve, the time from spawners to their recruits. Give 0 for rows that
    hold recruits beside their parents, or the age at recruitment for a table by calendar year.
    """
    restarts: int = Field(12, ge=0, le=200)
    """How many seeded starts to try besides the given values. With 0 the search is local."""
    confidence: Confidence = 0.95
    seed: Seed = 0
    samples: ReplicateCount = 0
    """How many joint draws of the estimates to return, for an ensemble. With true, 1,000."""

    @classmethod
    def conditional_defaults(cls) -> dict[str, str]:
        dated = "the times look like dates, and then it is the first of them"
        return super().conditional_defaults() | {"t_start": dated}

    def solve(self, scenario: Scenario) -> Fit:
        observed = Observed.of(self.observations.time, self.observations.values)
        options = FitOptions(
            error=self.error,
            bounds=self.bounds,
            restarts=self.restarts,
            confidence=self.confidence,
            seed=self.seed,
            samples=self.samples,
        )
        if isinstance(self.model, str) and self.model in CURVES:
            self._refuse_run_fields()
            given = {name: scenario.values[name] for name in self.parameters}
            names = self.estimate or list(scenario.values)
            return fit_curve(CURVES[self.model], given, observed, self.lag, names, options)
        if self.lag:
            detail = "Only a stock-recruit curve takes 'lag'. A model's own lags are parameters."
            raise InputError(detail, "lag")
        if self.estimate is None:
            choices = ", ".join(
                [*scenario.model.parameters, *scenario.model.states][:_MOST_CHOICES_LISTED]
            )
            detail = f"Name the parameters or starts to estimate, such as: {choices}."
            raise InputError(detail, "estimate")
        t_start, warnings = self._start_time(observed)
        spec = replace(self.spec_at(np.unique(observed.time)), t_start=t_start)
        fit = fit_run(scenario, spec, observed, self.estimate, options)
        return replace(fit, warnings=[*warnings, *fit.warnings])

    def _refuse_run_fields(self) -> None:
        for field in sorted(_RUN_FIELDS):
            default = RunRequest.model_fields[field].get_default(call_default_factory=True)
            if getattr(self, field) != default:
                detail = f"A stock-recruit curve has no use for {field!r}. Leave it out."
                raise InputError(detail, field)

    def _built_in(self, model_id: str) -> Model:
        if model_id in CURVES:
            return CURVES[model_id].model
        if model_id not in entries():
            raise InputError(unknown_name("model", model_id, [*entries(), *CURVES]), "model")
        return super()._built_in(model_id)

    def _start_time(self, observed: Observed) -> tuple[float, list[AnswerWarning]]:
        """Return when the run starts. Calendar years with no `t_start` cannot mean the year 0."""
        changes = [plan.times[0] for plan in self.schedules.values() if plan.period is None]
        changes += [event.at for event in self.events if event.at is not None]
        first = min([*self.observations.time, *changes])
        calendar = first >= max(_EARLIEST_CALENDAR_YEAR, observed.time.max() - first)
        if self.was_sent("t_start") or not calendar:
            return self.t_start, []
        message = f"The times look like dates, so the run starts at {first:g}. Or give 't_start'."
        return first, [AnswerWarning("t_start_assumed", message)]
