"""A continuous-time fit's estimates, with lognormal intervals by the delta method.

Every reported logarithm is linearised in the parameters and the states. Its draws are antithetic,
and have exactly the estimated covariance, so their spread is the delta method's own and the Kobe
probabilities agree with the intervals.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from solvers.catalog.surplus_production import msy_points, relative_growth
from solvers.core.arrays import Floats
from solvers.core.lazy import cached_property
from solvers.inference.assessment.core.density import CATCH_SD, EXACT, WALK_SD
from solvers.inference.assessment.core.model import Evaluation, StateSpaceModel
from solvers.inference.assessment.production import ProductionParameters
from solvers.inference.assessment.trajectories import ADVISED_PERCENTILE, BiomassTrajectories
from solvers.inference.estimate import Band

# The share of a draw's distance from the estimate over which a slope is taken.
_DIFFERENCE = 1e-5
# No draw lies further from its estimate than this, in the logarithm, so that all stay finite.
_FARTHEST = 50.0
# The corrections for noise are first terms of a series. Beyond these factors they cannot hold.
_CORRECTION_RANGE = 0.5, 1.5
# The catalogue's model takes shapes within these, as 1 + m.
_SHAPE_RANGE = 1e-6, 100.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuousTrajectories(BiomassTrajectories):
    steps_per_year: int
    # By name, with a value in each row. "f" is indexed [row, year], and is the year's mean.
    lognormal: Mapping[str, Floats]
    # Stochastic reference points over deterministic ones, or None if the latter are used.
    corrections: Mapping[str, float] | None
    # From a target F to the log of next year's catch, in each row.
    log_catch_at: Callable[[float], Floats]

    @cached_property
    def points(self) -> dict[str, Floats]:
        return {name: self.lognormal[name] for name in ("msy", "b_msy", "f_msy")}

    @cached_property
    def projected_points(self) -> dict[str, Floats]:
        factors, points = self.corrections or {}, self.parameters.reference_points
        return {name: factors.get(name, 1) * rows for name, rows in points.items()}

    @property
    def rates(self) -> Floats:
        return self.lognormal["f"]

    @property
    def status_timing(self) -> float:
        return 1 - 1 / self.steps_per_year

    @property
    def latest(self) -> tuple[Floats, Floats]:
        return self.lognormal["last_biomass"], self.lognormal["last_f"]

    def quantities(self) -> dict[str, Floats]:
        own = {name: self.lognormal[name] for name in ("r", "f_sd", "catch_sd")}
        return super().quantities() | own | {"m": self.lognormal["shape"] - 1}

    def band(self, name: str, rows: Floats) -> Band:
        if len(rows) == 1:
            return Band.of(rows, self.confidence)
        offset = 1 if name == "m" else 0
        shifted = rows + offset
        # F is 0 in a closed year.
        logs = np.log(np.where(shifted > 0, shifted, 1))
        reach = NormalDist().inv_cdf((1 + self.confidence) / 2) * _spread(logs)
        lower, upper = shifted[0] * np.exp([-reach, reach]) - offset
        return Band(value=rows[0], lower=lower, upper=upper)

    def after_a_year(
        self,
        biomass: Floats,
        catch: float,
        rate: Floats | float,
        random: np.random.Generator | None,
    ) -> tuple[Floats, Floats]:
        assert self.process_sd is not None
        h, (r, capacity, m, _) = 1 / self.steps_per_year, self.parameters
        growth, taken = relative_growth(m), np.zeros(len(biomass))
        with np.errstate(all="ignore"):
            for _step in range(self.steps_per_year):
                change = h * (r * growth(biomass / capacity) - self.process_sd**2 / 2)
                if random:
                    change += math.sqrt(h) * self.process_sd * random.standard_normal(len(taken))
                # Without the cap, a draw with a huge r would overshoot K in one step.
                ceiling = np.maximum(2 * capacity, 2 * biomass)
                grown = np.where(biomass > 0, np.fmin(biomass * np.exp(change), ceiling), 0)
                wanted = h * (catch + rate * biomass)
                taken += np.minimum(wanted, grown)
                biomass = np.where(wanted < grown, grown * np.exp(-wanted / biomass), 0)
        return biomass, taken

    def advised_catch(self, share_of_f_msy: float) -> float:
        """Return the percentile of the catch when present F is scaled to the target, as by ICES."""
        logs = self.log_catch_at(share_of_f_msy * float(self.points["f_msy"][0]))
        return math.exp(logs[0] + NormalDist().inv_cdf(ADVISED_PERCENTILE) * _spread(logs))


def _spread(logs: Floats) -> Floats:
    spread: Floats = np.sqrt(np.mean((logs[1:] - logs[0]) ** 2, axis=0))
    return spread


def trajectories_of(
    model: StateSpaceModel,
    at: Evaluation,
    covariance: Floats | None,
    count: int,
    random: np.random.Generator,
) -> ContinuousTrajectories:
    """Return the estimate, and at least `count` draws if the parameters have a `covariance`."""
    steps, years = model.layout.steps, len(model.data.years)
    combinations, best = _reported_states(model, at)
    value_shifts, state_shifts = np.zeros((1, len(at.values))), np.zeros((1, len(best)))
    shocks = np.zeros((1, 2 * steps))
    if covariance is not None:
        sizes = [len(model.free), len(best), 2 * steps]
        scores = _standard_scores(count, sum(sizes), random)
        of_values, of_states, shocks = np.split(scores, np.cumsum(sizes)[:-1], axis=1)
        value_shifts = np.zeros((len(scores), len(at.values)))
        value_shifts[:, model.free] = of_values @ _root(covariance)
        state_shifts = value_shifts[:, model.free] @ (at.tangents @ combinations.T)
        state_shifts += of_states @ _root(model.covariance_with(at, combinations, EXACT))

    def linearised(function: Callable[[Floats, Floats, Floats], Floats]) -> Floats:
        above, below = (
            function(at.values + e * value_shifts, best + e * state_shifts, e * shocks)
            for e in (_DIFFERENCE, -_DIFFERENCE)
        )
        rows: Floats = np.clip((above - below) / (2 * _DIFFERENCE), -_FARTHEST, _FARTHEST)
        rows += above[0]
        return rows

    factors = {name: float(f[0]) for name, f in _corrections(model, at.values[None]).items()}
    low, high = _CORRECTION_RANGE
    is_stochastic = all(low < factor < high for factor in factors.values())
    names = list(_log_parameters(model, at.values[None], is_stochastic))
    logs = linearised(
        lambda values, *_: np.array([*_log_parameters(model, values, is_stochastic).values()]).T
    )
    found = dict(zip(names, np.exp(logs.T), strict=True))
    states = np.exp(linearised(lambda _values, states, _shocks: states))
    is_open, capacity = model.data.catch > 0, found["K"]
    found["f"] = states[:, years + 1 : 2 * years + 1] * is_open
    found["last_biomass"], found["last_f"] = states[:, -3] * capacity, states[:, -2] * is_open[-1]

    def log_catch_at(target: float) -> Floats:
        def next_year(values: Floats, states: Floats, shocks: Floats) -> Floats:
            log_rate = states[:, -1] - best[-1] + math.log(target)
            return _log_catch(model, values, states[:, years], log_rate, shocks)

        return linearised(next_year)

    # MSY is far better known than r, so the r that drives a projection follows from it.
    m = np.clip(found["shape"], *_SHAPE_RANGE) - 1
    m = m if model.m is None else np.full(len(m), model.m)
    r = found["deterministic_msy"] / msy_points(np.ones(len(m)), capacity, m)["msy"]
    return ContinuousTrajectories(
        model.data,
        ProductionParameters(r, capacity, m, states[:, 0]),
        states[:, : years + 1] * capacity[:, None],
        process_sd=found["process_sd"],
        steps_per_year=steps,
        lognormal=found,
        corrections=factors if is_stochastic else None,
        log_catch_at=log_catch_at,
    )


def _reported_states(model: StateSpaceModel, at: Evaluation) -> tuple[Floats, Floats]:
    """Return the slopes in the states of what is reported, and its values.

    In order: x at each year's start, ln of each year's mean F, x and f at the status, and last f.
    """
    steps, years, size = model.layout.steps, len(model.data.years), len(at.states)
    places = [*range(0, size, 2 * steps), *[0] * years, size - 4, size - 3, size - 1]
    slopes, values = np.zeros((len(places), size)), at.states[places]
    slopes[np.arange(len(places)), places] = 1
    for year, rates in enumerate(np.exp(at.states[1:-2:2]).reshape(years, steps)):
        row, first = years + 1 + year, 2 * steps * year + 1
        slopes[row], values[row] = 0, np.log(rates.mean())
        slopes[row, first : first + 2 * steps : 2] = rates / rates.sum()
    return slopes, values


def _standard_scores(count: int, size: int, random: np.random.Generator) -> Floats:
    """Return a row of zeros, then antithetic draws whose covariance is exactly the identity."""
    half = random.standard_normal((max(math.ceil(count / 2), 2 * size), size))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.vstack([np.zeros(size), half, -half])


def _root(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    root: Floats = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return root


def _corrections(model: StateSpaceModel, values: Floats) -> dict[str, Floats]:
    """Return the factors from deterministic to stochastic reference points, as in SPiCT."""
    logs = model.logarithms(values)
    m, variance = np.expm1(logs["m"]), np.exp(2 * logs["process_sd"])
    f = np.exp(logs["r"]) / (1 + m)
    return {
        "msy": 1 - (1 + m) * variance / (2 * f * (2 - f)),
        "b_msy": 1 - variance * (1 + f * (m - 1) / 2) / (f * (2 - f) ** 2),
        "f_msy": 1 - m * variance * (1 - f) / (f * (2 - f) ** 2),
    }


def _log_parameters(
    model: StateSpaceModel, values: Floats, is_stochastic: bool
) -> dict[str, Floats]:
    logs = model.logarithms(values)
    points = msy_points(np.exp(logs["r"]), np.exp(logs["K"]), np.expm1(logs["m"]))
    factors = _corrections(model, values) if is_stochastic else {}
    return {
        **{name: logs[name] for name in ("r", "K", "process_sd")},
        **{name: np.log(rows * factors.get(name, 1)) for name, rows in points.items()},
        "shape": logs["m"],
        "deterministic_msy": logs["msy"],
        "f_sd": values[:, WALK_SD],
        "catch_sd": values[:, CATCH_SD],
    }


def _log_catch(
    model: StateSpaceModel, values: Floats, x: Floats, f: Floats, shocks: Floats
) -> Floats:
    """Return the log of a year's catch from the states x and f, under the given standard shocks."""
    logs, h = model.logarithms(values), 1 / model.layout.steps
    r, growth = np.exp(logs["r"]), relative_growth(np.expm1(logs["m"]))
    process_sd, walk_sd = np.exp(logs["process_sd"]), np.exp(values[:, WALK_SD])
    caught = np.zeros(len(x))
    for of_x, of_f in math.sqrt(h) * shocks.T.reshape(-1, 2, len(x)):
        caught += h * np.exp(x + f)
        x = x + h * (r * growth(np.exp(x)) - np.exp(f) - process_sd**2 / 2) + process_sd * of_x
        f = f + walk_sd * of_f
    return logs["K"] + np.log(caught)
