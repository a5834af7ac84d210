"""POST /v1/ensemble."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from schemas.base import Answer, Payload, Schema, Seed
from schemas.definition import NUMBER, OBJECT, by_json_type
from schemas.run import Level, SampledRunRequest
from solvers.core.errors import AnswerWarning, InputError, located, unknown_name
from solvers.ensemble import draws
from solvers.ensemble.chunk import Experiment
from solvers.ensemble.summary import run_ensemble
from solvers.model.limits import MAX_PARAMETERS
from solvers.model.scenario import Scenario
from solvers.simulate.start import Start

_NOTABLE_TRUNCATION = 1e-3
_RUNS_CHECKED = 10_000

Limits = tuple[float, float]
Sigma = Annotated[float, Field(ge=0, le=5)]
SampleValues = Annotated[list[Level], Field(min_length=1, max_length=100_000)]


def _check_within(limits: Limits, value: float, *path: str | int) -> None:
    if not limits[0] <= value <= limits[1]:
        raise InputError(f"{value:g} is outside the values that the model allows for it.", *path)


class Uniform(Schema):
    distribution: Literal["uniform"]
    low: Level
    high: Level

    def within(self, limits: Limits) -> draws.Distribution:
        _check_within(limits, self.low, "low")
        _check_within(limits, self.high, "high")
        if self.low > self.high:
            raise InputError("'high' cannot be below 'low'.", "high")
        return draws.Uniform(self.low, self.high)


class Triangular(Schema):
    distribution: Literal["triangular"]
    low: Level
    mode: Level
    high: Level

    def within(self, limits: Limits) -> draws.Distribution:
        Uniform(distribution="uniform", low=self.low, high=self.high).within(limits)
        if not self.low <= self.mode <= self.high:
            raise InputError("'mode' must lie between 'low' and 'high'.", "mode")
        return draws.Triangular(self.low, self.mode, self.high)


class Normal(Schema):
    """Truncated to the values that the model allows."""

    distribution: Literal["normal"]
    mean: Level
    sd: Annotated[Level, Field(ge=0)]

    def within(self, limits: Limits) -> draws.Distribution:
        _check_within(limits, self.mean, "mean")
        return draws.Normal(self.mean, self.sd, *limits)


class Lognormal(Schema):
    """Truncated to the values that the model allows."""

    distribution: Literal["lognormal"]
    median: Annotated[Level, Field(gt=0)]
    sigma: Sigma
    """The standard deviation of the logarithm."""

    def within(self, limits: Limits) -> draws.Distribution:
        _check_within(limits, self.median, "median")
        return draws.Normal(self.median, self.sigma, *limits, logarithmic=True)


class Samples(Schema):
    """Each run takes the same row of every list of samples."""

    distribution: Literal["samples"]
    values: SampleValues

    def within(self, limits: Limits) -> draws.Distribution:
        for place, value in enumerate(self.values):
            _check_within(limits, value, place)
        return draws.Samples(self.values)


Distribution = Annotated[
    Uniform | Triangular | Normal | Lognormal | Samples, Field(discriminator="distribution")
]


class Noise(Schema):
    sigma: Sigma
    """The standard deviation of the factor's logarithm. The factor's mean is 1."""
    autocorrelation: float = Field(0.0, gt=-1, lt=1)


class EnsembleRequest(SampledRunRequest):
    """How likely each future is.

    Runs a model many times under uncertain values and yearly noise, and gives bands and risks.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "An uncertain growth rate": {
            "model": "reserve",
            "t_end": 40,
            "points": 21,
            "runs": 12,
            "uncertain": {"r": {"distribution": "uniform", "low": 1.5, "high": 2.5}},
            "thresholds": {"fish_open": 11},
        },
        "A harvest control rule in a noisy sea": {
            "model": "age-structured",
            "options": {"harvest_timing": "cohort"},
            "t_end": 30,
            "noise": {"alpha_hat": 0.6},
            "events": [{"at": 0, "every": 1, "set": {"h": "min(1, total/800)"}}],
            "thresholds": {"total": 250},
        },
    }

    uncertain: dict[str, Distribution] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """A distribution for any parameter, or for any state's start. Each run draws once."""
    samples: dict[str, SampleValues] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """Joint samples by name, as `fit` and `assessment` give them. Each run draws one row."""
    noise: dict[
        str,
        Annotated[
            Annotated[Sigma, NUMBER] | Annotated[Noise, OBJECT],
            by_json_type("a number, or an object with a 'sigma'"),
        ],
    ] = Field(default_factory=dict, max_length=MAX_PARAMETERS)
    """Lognormal noise on parameters, drawn afresh in each unit of time. A number is its sigma."""
    runs: int = Field(1000, ge=1)
    seed: Seed = 0
    quantiles: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        [0.05, 0.25, 0.5, 0.75, 0.95], min_length=1, max_length=101
    )
    thresholds: dict[str, float] = Field(default_factory=dict, max_length=100)
    """Levels of states or outputs. `risk` is the share of runs that ever fall below them."""

    def solve(self, scenario: Scenario) -> Payload:
        uncertain = self._distributions(scenario)
        noise = {
            name: draws.Noise(**dict(given)) if isinstance(given, Noise) else draws.Noise(given)
            for name, given in self.noise.items()
        }
        spec = self.spec(scenario.model)
        experiment = Experiment(
            scenario, spec, uncertain, noise, self.thresholds, self.runs, self.seed
        )
        _check_drawn_lags(experiment)
        result = run_ensemble(experiment, sorted(set(self.quantiles)))
        return vars(result) | {"warnings": [*result.warnings, *_truncations(uncertain)]}

    def _distributions(self, scenario: Scenario) -> dict[str, draws.Distribution]:
        given = [("uncertain", name, kind) for name, kind in self.uncertain.items()]
        given += [
            ("samples", name, Samples(distribution="samples", values=values))
            for name, values in self.samples.items()
        ]
        distributions: dict[str, draws.Distribution] = {}
        lengths = set()
        for field, name, kind in given:
            with located(field, name):
                if name in distributions:
                    raise InputError(f"{name!r} is also under 'uncertain'. Give it once.")
                lengths |= {len(kind.values)} if isinstance(kind, Samples) else set()
                if len(lengths) > 1:
                    raise InputError("Samples are drawn by row, so all need the same length.")
                limits = self._limits(scenario, name)
                with located(*["values"] * (field == "uncertain" and isinstance(kind, Samples))):
                    distributions[name] = kind.within(limits)
        return distributions

    def _limits(self, scenario: Scenario, name: str) -> Limits:
        model = scenario.model
        if name in model.states:
            return -math.inf if model.states[name].signed else 0.0, math.inf
        if name not in model.scalars and name not in model.parameters:
            raise InputError(
                unknown_name("parameter or state", name, [*model.parameters, *model.states])
            )
        scenario.index_of(name)
        schedule = self.schedules.get(name)
        if schedule and (
            schedule.times[0] <= self.t_start
            or schedule.period
            or schedule.interpolation == "linear"
        ):
            raise InputError(f"The schedule of {name!r} would replace every draw. Use 'noise'.")
        return model.scalars[name].limits


def _check_drawn_lags(experiment: Experiment) -> None:
    """What is checked of a single run's lags must hold for the drawn ones too."""
    scenario, spec, compiled = experiment.scenario, experiment.spec, experiment.scenario.compiled
    used = {symbol for delay in compiled.delays for symbol in delay.lag.free_symbols}
    names = [name for name in experiment.uncertain if compiled.scope.parameters.get(name) in used]
    if not names:
        return
    runs = range(min(experiment.runs, _RUNS_CHECKED))
    rows = np.tile(scenario.parameters, (len(runs), 1))
    for name in names:
        drawn = draws.draw(name, experiment.uncertain[name], experiment.seed, runs)
        rows[:, scenario.index_of(name)] = drawn
    lags = np.nan_to_num(compiled.lags(rows))
    if scenario.model.discrete and np.any(lags % 1):
        detail = "A map's lags must be whole. Draw this one from 'samples' of whole numbers."
        raise InputError(detail, "uncertain", names[0])
    for row in rows[lags.argmax(axis=0)]:
        Start(Scenario(scenario.model, row), spec.initial, spec.history, spec.t_start)


def _truncations(distributions: dict[str, draws.Distribution]) -> list[AnswerWarning]:
    warnings = []
    for name, distribution in distributions.items():
        if isinstance(distribution, draws.Normal):
            first, last = distribution.kept
            if (lost := 1 - last + first) > _NOTABLE_TRUNCATION:
                message = (
                    f"{100 * lost:.2g}% of the distribution of {name} lies outside the values that "
                    "the model allows. Draws come from the rest."
                )
                warnings.append(AnswerWarning("truncated_distribution", message))
    return warnings


Series = list[float | None]


class Total(Schema):
    """Of an amount summed over each run."""

    mean: float | None
    sd: float | None
    quantiles: dict[str, float | None]


class CatchStatistics(Schema):
    total: Total
    mean_rate: float | None
    """The mean total, per unit of time."""
    variability: float | None
    """The mean change in catch from one reported interval to the next, as a share of the catch."""


class EnsembleAnswer(Answer):
    summary: str
    runs: int
    seed: int
    failed: int
    """Runs that gave no result. Every statistic covers the others."""
    failures: dict[str, int]
    """The failed runs by cause."""
    time: list[float]
    quantiles: dict[str, dict[str, Series]]
    """For each state and output, a series for each quantile."""
    quantile_error: float
    """0 if exact. Otherwise each q-quantile lies between the true ones for q ± this."""
    mean: dict[str, Series]
    risk: dict[str, float | None]
    """The share of runs ever below each threshold, between the reported times too."""
    risk_by_time: dict[str, Series]
    catch: dict[str, CatchStatistics]
    """By fleet."""
    recorded: dict[str, Total]
    """What the events record, summed over each run."""
