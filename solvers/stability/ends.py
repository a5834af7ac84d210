"""The attractors of one case, measured for a report."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.cycles.orbits import Orbits
from solvers.cycles.profile import measure_orbits
from solvers.longrun.classify import FINE, FULL_EFFORT
from solvers.longrun.measure import measure_oscillation
from solvers.longrun.measure_flow import measure_cycles
from solvers.longrun.result import Range
from solvers.longrun.runs import LongRuns
from solvers.model.scenario import Scenario
from solvers.stability.attractors import TOLERANCES, Attractors
from solvers.stability.orbits import orbits_of_runs
from solvers.stability.result import AttractorKind, FisheryAttractor

# To see a forced run through its seasons: after at most so many periods, it is sampled for a
# hundred more, each at phases of its own.
_MOST_PERIODS, _SEASONAL_TIMES = 1000, np.linspace(0, 100, 4004)


@dataclass(frozen=True, kw_only=True)
class End:
    """One attractor, with what is needed to put it into words."""

    kind: AttractorKind
    low: Floats
    high: Floats
    # Its late states, indexed [state, time], if it is a free oscillation.
    series: Floats | None = None
    period: float | None = None
    # The free cycle or the subharmonic that it is.
    orbit: Orbits | None = None
    # The forced cycle that it is.
    forced: Orbits | None = None
    # Whether it only follows the seasons.
    seasonal: bool = False
    # False if a much longer run left it.
    lasting: bool = True

    @property
    def levels(self) -> Floats:
        """The middle of each state's range."""
        return (self.low + self.high) / 2

    def reported(self, scenario: Scenario, reached: bool) -> FisheryAttractor:
        """Return it as a client sees it."""
        if self.kind == "unbounded":
            return FisheryAttractor(type=self.kind, range={}, lost=[], reached=reached)
        states = scenario.model.states
        spans = zip(states, self.low.tolist(), self.high.tolist(), strict=True)
        extent = {name: Range(min=low, max=high) for name, low, high in spans}
        lost = [
            n for n, span in extent.items() if span.min == span.max == 0 and not states[n].signed
        ]
        return FisheryAttractor(type=self.kind, range=extent, lost=lost, reached=reached)


def measure_ends(scenario: Scenario, attractors: Attractors, forced: Orbits) -> list[End]:
    """Return each attractor with its true range, which a few samples only estimate."""
    return [
        _measured(scenario, attractors[row : row + 1], forced) for row in range(len(attractors))
    ]


def _measured(scenario: Scenario, attractor: Attractors, forced: Orbits) -> End:
    kind, low, high = attractor.kinds.tolist()[0], attractor.low[0], attractor.high[0]
    run = LongRuns(scenario, scenario.parameters[None], attractor.starts)
    horizon, period = float(attractor.horizons[0]), float(run.periods[0])
    if kind == "unbounded":
        return End(kind=kind, low=low, high=high)
    if attractor.oscillating[0]:
        return _oscillation(run, horizon, np.column_stack([low, high]))
    levels = (low + high) / 2
    if not period:
        return End(kind=kind, low=levels, high=levels)
    orbit = forced[np.asarray((forced.states == levels).all(axis=1))]
    if len(orbit):
        low, high = _true_range(scenario, orbit)
    else:
        series = _through_seasons(run, horizon)
        low, high = (np.where(levels, f(series, axis=1), 0) for f in (np.min, np.max))
    seasonal = bool(np.any(high - low > TOLERANCES.absent * np.abs(high)))
    if seasonal and kind != "collapse":
        kind = "cycle"
    return End(
        kind=kind,
        low=low,
        high=high,
        period=period if seasonal else None,
        seasonal=seasonal,
        forced=orbit if seasonal and len(orbit) else None,
    )


def _oscillation(run: LongRuns, horizon: float, sampled: Floats) -> End:
    series, lasting = measure_oscillation(run, horizon)
    if not np.isfinite(series).all():
        series, lasting = sampled, False
    low, high = series.min(axis=1), series.max(axis=1)
    orbit = orbits_of_runs(run, series[None, :, -1], low[None], high[None])
    if run.periods[0]:
        series = _through_seasons(run, horizon)
    if len(orbit) and orbit.verdicts[0] != "unstable":
        period, (low, high) = float(orbit.periods[0]), _true_range(run.scenario, orbit)
        return End(
            kind="cycle",
            low=low,
            high=high,
            series=series,
            period=period,
            orbit=orbit,
        )
    low, high = series.min(axis=1), series.max(axis=1)
    if lasting and not (run.periods[0] or run.scenario.model.discrete):
        # Where shooting fails or the model is too large for it, a run's returns still show a cycle.
        nothing = np.zeros(1)
        (seen,) = measure_cycles(run, series[None, :, -1], nothing, nothing, nothing)
        spans = [seen.range[name] for name in run.scenario.model.states] if seen.range else []
        if seen.type == "cycle":
            low, high = np.array([[span.min, span.max] for span in spans]).T
            return End(kind="cycle", low=low, high=high, series=series, period=seen.period)
    return End(kind="irregular", low=low, high=high, series=series, lasting=lasting)


def _true_range(scenario: Scenario, orbit: Orbits) -> tuple[Floats, Floats]:
    measures = measure_orbits(
        scenario, scenario.parameters[None], orbit[:1], list(scenario.model.states)
    )
    return measures.low[0], measures.high[0]


def _through_seasons(run: LongRuns, horizon: float) -> Floats:
    """Return a forced run's late states at all times of year, indexed [state, time]."""
    period = float(run.periods[0])
    times = min(horizon, _MOST_PERIODS * period) + period * _SEASONAL_TIMES
    if run.scenario.model.discrete:
        times = np.unique(np.round(times))
    series: Floats = run.sample(times, FINE.rtol, FULL_EFFORT.steps).samples[
        0, : run.starts.shape[1]
    ]
    return series
