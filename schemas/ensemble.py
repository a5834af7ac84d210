"""POST /v1/ensemble."""

import math
from contextlib import nullcontext
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from schemas.base import LET_OTHERS_RUN, Payload, Schema, Seed
from schemas.definition import NUMBER, OBJECT, by_json_type
from schemas.run import Level, SampledRunRequest
from solvers.core.errors import InputError, located, unknown_name
from solvers.ensemble import draws
from solvers.ensemble.experiment import Experiment
from solvers.ensemble.result import Ensemble
from solvers.ensemble.run import run_ensemble
from solvers.model.limits import MAX_PARAMETERS
from solvers.model.scenario import Scenario

Limits = tuple[float, float]
Sigma = Annotated[float, Field(ge=0, le=5)]
SampleValues = Annotated[list[Level], Field(min_length=1, max_length=100_000), LET_OTHERS_RUN]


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
    """A distribution for any parameter, or for any state's start. Each run draws once. The draw
    replaces any value under `parameters` or `initial`. A `history` must cover the longest lag
    drawn.
    """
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

    def solve(self, scenario: Scenario) -> Ensemble:
        uncertain = self._distributions(scenario)
        noise = {
            name: draws.Noise(**dict(given)) if isinstance(given, Noise) else draws.Noise(given)
            for name, given in self.noise.items()
        }
        experiment = Experiment(
            scenario=scenario,
            spec=self.spec(scenario.model),
            uncertain=uncertain,
            noise=noise,
            thresholds=self.thresholds,
            runs=self.runs,
            seed=self.seed,
        )
        return run_ensemble(experiment, sorted(set(self.quantiles)))

    def _distributions(self, scenario: Scenario) -> dict[str, draws.Distribution]:
        """Return the distribution of each name under `uncertain` and `samples`."""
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
                if isinstance(kind, Samples):
                    lengths.add(len(kind.values))
                if len(lengths) > 1:
                    raise InputError("Samples are drawn by row, so all need the same length.")
                limits = self._limits(scenario, name)
                nested = field == "uncertain" and isinstance(kind, Samples)
                with located("values") if nested else nullcontext():
                    distributions[name] = kind.within(limits)
        return distributions

    def _limits(self, scenario: Scenario, name: str) -> Limits:
        """Return the range that the model allows for a parameter or start that may be drawn."""
        model = scenario.model
        if name in model.states:
            return -math.inf if model.states[name].signed else 0.0, math.inf
        if name not in model.scalars and name not in model.parameters:
            raise InputError(
                unknown_name("parameter or state", name, [*model.parameters, *model.states])
            )
        scenario.index_of(name)  # refuses a parameter that has several values
        schedule = self.schedules.get(name)
        if schedule and (
            schedule.times[0] <= self.t_start
            or schedule.period
            or schedule.interpolation == "linear"
        ):
            raise InputError(f"The schedule of {name!r} would replace every draw. Use 'noise'.")
        return model.scalars[name].limits
