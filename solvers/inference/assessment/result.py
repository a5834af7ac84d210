"""The answer of `assessment`."""

from dataclasses import field
from typing import Annotated, Literal

from solvers.core.arrays import Ints
from solvers.core.errors import AnswerWarning
from solvers.core.results import AsJson, Result, Vector
from solvers.inference.estimate import Band, Estimate

Quadrant = Literal["green", "yellow", "orange", "red"]
Reliability = Literal["sound", "doubtful", "unreliable"]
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


class Check(Result):
    name: str
    passed: bool | None
    """Null if it could not be made."""
    critical: bool
    """Whether failing it makes the verdict "unreliable"."""
    message: str
    advice: str | None
    """What to try, unless it passed."""


class IndexFit(Result):
    """One index, in the years in which it was used."""

    year: Years
    observed: Vector
    fitted: Vector
    residuals: Vector
    """ln(observed / fitted)."""
    q: float
    sigma: float
    """The standard deviation of the log index, beyond any stated errors."""


class AssessedSeries(Result):
    year: Years
    catch: Vector
    biomass: Band
    f: Band
    b_over_b_msy: Band
    f_over_f_msy: Band
    indices: dict[str, IndexFit]


class BootstrapCount(Result):
    requested: int
    failed: int
    """Refits that did not converge, and are left out."""
    at_bound: int
    """Refits that ended at a limit of the search, and are kept."""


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


class Risk(Result):
    """Shares of the refits."""

    below_b_msy: float
    """At the end."""
    overfishing: float
    """In the last year of catch."""
    collapse: float
    """The catch could not be taken in some year."""


class ProjectedCatch(Result):
    catch: float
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
    warnings: list[AnswerWarning]
    stock: str | None
    units: SeriesUnits
    form: str
    summary: str
    verdict: Reliability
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
    samples: dict[str, Vector] | None
    """Joint draws of r, K, m and the biomass that follows the last catch."""
