"""The answers of `assessment` and `assessments`."""

from dataclasses import field
from typing import Annotated, Literal

from solvers.core.arrays import Ints
from solvers.core.errors import AnswerWarning
from solvers.core.results import AsJson, NullableFloat, NullableVector, Result, Vector
from solvers.inference.estimate import Band, Estimate

Quadrant = Literal["green", "yellow", "orange", "red"]
Reliability = Literal["sound", "doubtful", "unreliable"]
Method = Literal["observation-error", "state-space", "bayesian", "catch-only"]
Policy = Literal["catch", "f", "ices"]
Years = Annotated[Ints, AsJson(list[int])]


class SeriesUnits(Result):
    """The units that a file states. Values are never converted."""

    catch: str | None = None
    indices: dict[str, str | None] = field(default_factory=dict)


class ReferencePoints(Result):
    msy: Estimate
    b_msy: Estimate
    f_msy: Estimate


class Status(Result):
    """The last year with a catch."""

    year: int
    timing: float
    """The fraction of that year at which it is taken: 0, or for "state-space" the last step."""
    b_over_b_msy: Estimate
    f_over_f_msy: Estimate
    biomass: Estimate
    depletion: Estimate
    """Biomass as a share of K."""
    f: Estimate
    """Catch as a share of biomass, or for "state-space" the instantaneous rate."""
    quadrant: Quadrant
    """Green is neither overfished (B < B_MSY) nor overfishing (F > F_MSY), and red is both.
    Yellow is overfished only, and orange is overfishing only."""
    kobe: dict[Quadrant, float] | None
    """The share of bootstrap replicates or draws in each quadrant, if the model is right."""


class StatusDraws(Result):
    """Up to 1,000 joint draws of the status, for the cloud on a Kobe plot."""

    b_over_b_msy: NullableVector
    f_over_f_msy: NullableVector


class Calibrated(Result):
    """What a full assessment would probably find, judged by this method's record on real stocks."""

    b_over_b_msy: Estimate
    f_over_f_msy: Estimate
    overfished: float
    """The probability that it would find B below B_MSY."""
    overfishing: float
    """The probability that it would find F above F_MSY."""


class Advice(Result):
    """The catch for the year after the last in the data."""

    year: int
    catch: float
    rule: str
    f_over_f_msy: float
    """The rule's target."""
    b_over_b_msy: float
    """At the start of that year, which sets the target."""


class Prior(Result):
    distribution: str
    """One of "lognormal", "beta" and "inverse-gamma", which is that of the quantity's square."""
    median: NullableFloat
    """Null, like the range, if the prior is too vague to have a useful one."""
    sigma: float | None
    """The standard deviation of a lognormal's logarithm. For m, it is that of ln(1 + m)."""
    low: NullableFloat
    """The range holds 95.4% of the prior, as two standard deviations do."""
    high: NullableFloat
    parameters: dict[str, float]
    """Those of a distribution other than the lognormal."""


class Densities(Result):
    """The densities of a quantity's logarithm, or for m of ln(1 + m), at each value."""

    value: Vector
    prior: Vector
    posterior: Vector


class Check(Result):
    name: str
    """Its test, for the methods observation-error (O), state-space (S), bayesian (B) and catch-only
    (C). A check fails in these cases:

    - `convergence`: (all; critical) the search stopped short of an optimum, or the sampler found
      under 400 effective samples.
    - `bounds`: (O, B; critical) a catch takes nearly all of the stock, or for O an estimate is at a
      limit of the search.
    - `identifiability`: (O; critical for r and K) the 95% profile likelihood of an estimate reaches
      a limit of the search, or cannot be followed. (S; critical) A variance is not finite, or an
      interval spans a factor of 100 for MSY or B/B_MSY, or 1,000 for F/F_MSY.
    - `index_contrast`: (O, S, B; critical) the indices, or the fitted stock while it is observed,
      change by under 10%; or each index is mere scatter, with successive ranks correlated by under
      0.15.
    - `index_coverage`: (O, S, B) the indices begin after half of all the catch was taken, or end
      over 5 years before the catch does.
    - `catch_outlier`: (all; critical over 50 times) one year's catch is over 5 times any other's.
    - `index_error`: (O; critical) the indices follow the model to within 0.5%.
    - `process_error`: (O) a process error above 0.02 is found at the 5% level, or one of 0.1 cannot
      be ruled out.
    - `start_agreement`: (O, S) only one start found the optimum, or a rival fits about as well with
      results 10% apart.
    - `residual_runs`: (O) an index's residuals have too few runs, at 5% over all indices.
    - `outliers`: (O) an index value is beyond 1.5 times its fit, either way, and fails Grubbs's
      test at 0.1%.
    - `one_step_residuals`: (S, B) an index's residuals show bias, autocorrelation or non-normality,
      at 5% over all tests.
    - `prior_conflict`: (S, B, C) an estimate lies outside 99% of its prior.
    - `production_curve`: (S) B_MSY is outside 0.1 to 0.9 of K, or the noise is too large for
      stochastic reference points.
    - `retrospective_bias`: (O, S, B) Mohn's rho of biomass or B/B_MSY is outside −0.15 to 0.2. For
      a short-lived stock, with high `resilience` or else F_MSY of 0.3 or more, the range is −0.22
      to 0.3.
    - `prediction_skill`: (O, S, B) a `hindcast` was asked for, and an index's MASE is above 1.
    - `interval_width`: (O, S, B) an interval spans more than a factor of 2 for MSY, 3 for status
      or 5 for r and K, or for S only 10 for status or 100 for r; or over 5% of bootstrap replicates
      failed.
    - `one_way_trip`: (O, S, B) the fitted stock does not both fall and recover by 10%.
    - `observed_index`: (O, S, B) the file marks an index as another model's output.
    - `abundance_data`: (C) always.
    """
    passed: bool | None
    """Null if it could not be made."""
    critical: bool
    """Whether failing it makes the verdict "unreliable"."""
    message: str
    advice: str | None
    """What to try, unless it passed."""


class ResidualTests(Result):
    """P-values. A small one casts doubt on the model."""

    bias: float
    """Student's t-test of a zero mean."""
    autocorrelation: float
    """The Ljung-Box test, over four lags."""
    normality: float
    """The Shapiro-Wilk test."""


class IndexFit(Result):
    """One index, in the years in which it was used."""

    year: Years
    timing: float
    """The fraction of the year at which it was taken to be measured."""
    observed: Vector
    fitted: Vector
    residuals: Vector
    """ln(observed / fitted)."""
    q: float
    sigma: float
    """The standard deviation of the log index, beyond any stated errors."""
    one_step_residuals: NullableVector | None
    """With process error, each value's standardised error of prediction from earlier ones."""
    tests: ResidualTests | None
    """Of the one-step residuals. Null without them, or with fewer than nine."""
    observed_se: Vector | None = None
    """The whole standard error of each ln(observed): sigma, any stated error and any floor."""
    fitted_se: NullableVector | None = None
    """The approximate standard error of each ln(fitted). Null without refits or draws."""


class AssessedSeries(Result):
    year: Years
    catch: Vector
    biomass: Band
    """At the start of each year, in the unit of the catch."""
    f: Band
    """The year's catch over that biomass, or for "state-space" the instantaneous rate averaged over
    the year.
    """
    b_over_b_msy: Band
    f_over_f_msy: Band
    indices: dict[str, IndexFit]


class BootstrapCount(Result):
    requested: int
    failed: int
    """Replicates that did not converge, and are left out. If most fail, none is used."""
    at_bound: int
    """Replicates that ended at a limit of the search, and are kept."""


class Peel(Result):
    last_year: int
    converged: bool
    msy: float
    year: Years
    biomass: Vector
    b_over_b_msy: Vector
    f_over_f_msy: Vector


class Retrospective(Result):
    mohns_rho: dict[str, float]
    """The mean relative error of the peels' last years, for each of their three series."""
    peels: list[Peel]
    """Each drops a year of catch and of every index, and is fitted afresh."""


class IndexHindcast(Result):
    year: Years
    observed: Vector
    predicted: Vector
    """From the indices up to the year before, and the catch since."""
    naive: Vector
    """The previous value observed."""


class Hindcast(Result):
    mase: dict[str, NullableFloat]
    """By index, the mean absolute scaled error. Below 1, the model beats the naive prediction. It
    is the mean absolute log error, over that of repeating the last value.
    """
    indices: dict[str, IndexHindcast]


class Risk(Result):
    """Shares of the bootstrap replicates or draws."""

    below_b_msy: float
    """At the end."""
    overfishing: float
    """In the last year of catch."""
    collapse: float
    """The catch could not be taken in some year."""


class ProjectedCatch(Result):
    policy: Policy
    """A constant catch, a constant F, or ICES's rule."""
    catch: float
    """The constant catch that is sought, or under another policy the first year's."""
    f: float | None
    """The constant F."""
    taken: Band
    """The catch in each year but the last, which falls short when the stock cannot give it."""
    biomass: Band
    b_over_b_msy: Band
    risk: Risk | None
    below_b_msy: Vector | None
    """The risk in each year."""


class Projection(Result):
    year: Years
    """Biomass is at the start of each, so the last follows the last catch."""
    scenarios: list[ProjectedCatch]


class Assessment(Result):
    model: str
    parameters: dict[str, float | list[float]]
    """r, K and m, ready to post with the model "surplus-production"."""
    warnings: list[AnswerWarning]
    """Those of reading a file, and these:

    - `unreliable_fit`: a critical check failed.
    - `unused_field`: the method has no use for a field. One that it cannot honour is refused.
    - `index_outside_catch`: index values outside the years of catch were dropped. An index with
      `timing` 0 may run one year past the catch.
    - `fished_at_start`: the stock is taken as unfished at first, but the first catch is over half
      the largest.
    - `zero_index`: an index value of 0 was left out.
    - `index_unused`: an index with a single value was left out.
    - `short_series`: for "observation-error", an index with at most two values more than there are
      estimates shares the longest one's variance.
    - `missing_errors`: an index's median error fills the years that have none.
    - `few_refits`: there are too few bootstrap replicates for the `confidence`.
    - `open_interval`: an interval is open on one side. Its upper end is null, or its lower end is 0
      (−1 for m).
    - `short_retrospective`: the data allow fewer peels than were asked for.
    """
    stock: str | None
    units: SeriesUnits
    method: Method
    form: str
    summary: str
    verdict: Reliability
    """How far to trust it: "sound" only if every check passed."""
    estimates: dict[str, Estimate]
    """r and K; and m, initial_depletion, initial_biomass, process_sd, f_sd (of the random walk in
    ln F) and catch_sd where they are estimated."""
    reference_points: ReferencePoints
    status: Status
    status_draws: StatusDraws | None
    """Null without refits or draws."""
    calibrated: Calibrated | None
    """Null if the verdict is "unreliable"."""
    advice: Advice | None
    """Null if the verdict is "unreliable", or there are no bootstrap replicates."""
    nll: float
    """For "state-space" it includes the priors. For "bayesian" it is that at the posterior's mode,
    and for "catch-only", which has no likelihood, 0."""
    aic: float
    """Compare it only between fits by one method to the same data."""
    converged: bool
    confidence: float
    checks: list[Check]
    series: AssessedSeries
    priors: dict[str, Prior]
    """Those in force."""
    densities: dict[str, Densities]
    """Prior beside posterior."""
    effective_samples: int | None
    """For the methods that sample a posterior."""
    bootstrap: BootstrapCount
    retrospective: Retrospective | None
    hindcast: Hindcast | None
    projection: Projection | None
    samples: dict[str, Vector] | None
    """Joint draws of r, K, m and the biomass that follows the last catch."""


class AssessedStock(Result):
    """The main parts of one stock's assessment, which are null if it has a problem."""

    stock: str
    verdict: Reliability | None = None
    summary: str | None = None
    unit: str | None = None
    """Of the catch."""
    reference_points: ReferencePoints | None = None
    status: Status | None = None
    calibrated: Calibrated | None = None
    advice: Advice | None = None
    problem: str | None = None
    """Why the stock could not be read or assessed."""
    warnings: list[AnswerWarning] = field(default_factory=list)


class Assessments(Result):
    model: str
    parameters: dict[str, float | list[float]]
    warnings: list[AnswerWarning]
    method: Method
    confidence: float
    summary: str
    stocks: list[AssessedStock]
