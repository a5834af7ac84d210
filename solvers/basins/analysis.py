"""Basin stability: the share of random starts that reach each attractor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvers.basins.cuts import survivable_cuts
from solvers.basins.result import Basin, Basins, BasinSample, Share
from solvers.basins.summary import summarise_basins
from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError, unknown_name
from solvers.core.text import listed
from solvers.cycles.profile import sampled
from solvers.cycles.shooting import FINE
from solvers.ensemble.draws import uniforms
from solvers.longrun.runs import default_starts, typical_states
from solvers.model.scenario import Scenario
from solvers.simulate.start import Start
from solvers.stability.analysis import resting_states
from solvers.stability.attractors import Attractors
from solvers.stability.ends import End, measure_ends
from solvers.stability.outcome import decide
from solvers.stability.search import survey_attractors
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import Role, Trials, given_trials

_MOST_RUNS = {"request": 100_000, "job": 10_000_000}
_PATH_POINTS = 500
_RUNS_IN_A_CHUNK = 500
_RUNS_IN_THE_SAMPLE = 4000
# The default region runs from zero to this multiple of each state's greatest equilibrium.
_DEFAULT_REACH = 1.5
# The normal quantile of a 95% interval.
_Z = 1.959963984540054

Region = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class _Chunk:
    scenario: Scenario
    table: EquilibriumTable
    region: Region
    seed: int
    runs: range

    def starts(self) -> Floats:
        """Return its starts, which depend only on the seed and on each run's number."""
        drawn = {
            name: low + (high - low) * uniforms(self.seed, name, self.runs)[:, 0]
            for name, (low, high) in self.region.items()
        }
        rows = self.scenario.rows({}, len(self.runs))
        return Start(self.scenario, {}, {}, 0.0).states(rows, drawn)[0]


def map_basins(scenario: Scenario, region: Region, runs: int, seed: int) -> Basins:
    """Return the share of starts in the region that reach each attractor."""
    context, parameters = current_context(), scenario.parameters[None]
    context.require(runs, "runs", "runs", **_MOST_RUNS)
    resting = resting_states(scenario)
    table, warnings = resting.table, list(resting.found.warnings)
    scales = table.scales(typical_states(scenario, parameters))
    region = _checked(scenario, region) if region else _default_region(scenario, scales[0])
    own = given_trials(scenario, default_starts(scenario, parameters))
    decision = decide(scenario, parameters, table, own)
    if decision.conserved:
        detail = (
            "A total is conserved, so each start has its own outcome, and there are no basins. "
            "Write one state as that total less the others."
        )
        raise InputError(detail, "model")

    chunks = [
        _Chunk(scenario=scenario, table=table, region=region, seed=seed, runs=part)
        for first in range(0, runs, _RUNS_IN_A_CHUNK)
        if (part := range(first, min(first + _RUNS_IN_A_CHUNK, runs)))
    ]
    found, reached = decision.survey.attractors, []
    for attractors, places in context.map_chunks(_follow, chunks):
        found = Attractors.joined(
            [found, attractors[found.matching(attractors, scales, loosely=True) < 0]]
        )
        reached.append(np.append(found.matching(attractors, scales, loosely=True), -1)[places])
    labels = np.concatenate(reached)
    counts = np.bincount(labels[labels >= 0], minlength=len(found))
    counted = np.pad(decision.counted, (0, len(found) - len(decision.counted))) | (counts > 0)
    order = [row for row in np.argsort(-counts, kind="stable").tolist() if counted[row]]

    basins, ends = [], measure_ends(scenario, found[np.array(order, np.int64)], resting.forced)
    for row, end in zip(order, ends, strict=True):
        cuts = None
        if end.kind == "equilibrium":
            cuts, bounds = survivable_cuts(scenario, table, end.levels)
            warnings += _lower_bounds(bounds)
        attractor = end.reported(scenario, reached=bool(decision.survey.reached[-1] == row))
        share, path = _wilson(int(counts[row]), runs), _path(scenario, end)
        basins.append(Basin(**vars(attractor), share=share, survivable_cut=cuts, path=path))
    undecided = float(np.mean(labels < 0))
    return Basins(
        summary=summarise_basins(scenario, ends, basins, runs, undecided),
        region={name: list(span) for name, span in region.items()},
        runs=runs,
        seed=seed,
        attractors=basins,
        undecided=undecided,
        sample=_sample(chunks, labels, order),
        warnings=warnings,
    )


def _path(scenario: Scenario, end: End) -> dict[str, Floats] | None:
    """Return each state once round a cycle, or else its last values in an oscillation."""
    orbit = end.forced if end.orbit is None else end.orbit
    if orbit is not None:
        ((_, flow, shots),) = orbit[:1].as_shots(scenario, scenario.parameters[None])
        series = sampled(flow, shots, _PATH_POINTS, FINE.rtol)[0]
    elif end.series is not None:
        series = end.series
    else:
        return None
    return dict(zip(scenario.model.states, series[:, -2 * _PATH_POINTS :], strict=False))


def _follow(chunk: _Chunk) -> tuple[Attractors, Ints]:
    """Return the attractors that a chunk's runs show, and the one that each run reaches."""
    trials = Trials.of(chunk.starts(), Role.PRIMARY, np.zeros(len(chunk.runs), np.int64))
    survey = survey_attractors(chunk.scenario, chunk.scenario.parameters[None], chunk.table, trials)
    return survey.attractors, survey.reached


def _checked(scenario: Scenario, region: Region) -> Region:
    states = scenario.model.states
    for name, (low, high) in region.items():
        if name not in states:
            raise InputError(unknown_name("state", name, states), "region", name)
        if high < low:
            raise InputError("A range is [low, high], with the lower value first.", "region", name)
        if low < 0 and not states[name].signed:
            detail = f"{name!r} cannot be negative, since the model does not declare it signed."
            raise InputError(detail, "region", name)
        if high == 0 and not states[name].signed:
            detail = f"Every start would lack {name!r}. Give its range a positive upper end."
            raise InputError(detail, "region", name)
    return region


def _default_region(scenario: Scenario, scales: Floats) -> Region:
    reaches = zip(scenario.model.states.items(), (_DEFAULT_REACH * scales).tolist(), strict=True)
    return {name: (-reach if state.signed else 0.0, reach) for (name, state), reach in reaches}


def _wilson(count: int, runs: int) -> Share:
    """Return a share with Wilson's score interval, which stays sound at 0 and at 1."""
    share, pull = count / runs, _Z**2 / runs
    middle = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    lower, upper = min(max(middle - half, 0.0), share), max(min(middle + half, 1.0), share)
    return Share(value=share, lower=lower, upper=upper)


def _sample(chunks: list[_Chunk], labels: Ints, order: list[int]) -> BasinSample:
    shown = chunks[: _RUNS_IN_THE_SAMPLE // _RUNS_IN_A_CHUNK]
    starts, states = np.vstack([chunk.starts() for chunk in shown]), shown[0].scenario.model.states
    columns = dict(zip(states, starts.T.copy(), strict=True))
    places = {row: place for place, row in enumerate(order)}
    return BasinSample(
        starts={name: columns[name] for name in shown[0].region},
        attractor=[places.get(row) for row in labels[: len(starts)].tolist()],
    )


def _lower_bounds(stocks: list[str]) -> list[AnswerWarning]:
    if not stocks:
        return []
    message = (
        f"For {listed(stocks)}, runs after a deeper cut were undetermined. The survivable cut "
        "is the largest that was seen to recover, and may be larger."
    )
    return [AnswerWarning("cut_is_lower_bound", message)]
