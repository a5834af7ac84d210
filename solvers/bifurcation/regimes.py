"""What the fishery does in each interval of the parameter, between the places where it changes."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.bifurcation.branches import Diagram, SampledBranch
from solvers.bifurcation.curve import parameter_unit
from solvers.bifurcation.result import Regime
from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.longrun.measure import measure_attractors
from solvers.longrun.result import Attractor, attractor
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.trajectory import negative_states
from solvers.stability.outcome import NEEDS_RUN, decide_many, local_outcomes
from solvers.stability.result import Outcome
from solvers.stability.table import EquilibriumTable

MOST_ATTRACTORS = 1001
_RUNS_IN_A_CHUNK = {"continuous": 32, "discrete": 256}
# Two branches locate the point that they share to this share of its value.
_SAME_VALUE = 1e-7
# A value of the grid within this share of an interval from its end is that end.
_AT_AN_END = 1e-9


@dataclass(frozen=True, kw_only=True)
class _Span:
    """A range of the parameter over which one branch keeps its verdict."""

    branch: int
    low: float
    high: float
    # The place along the branch of an equilibrium that stands for the whole range.
    place: int


@dataclass(frozen=True)
class _Chunk:
    scenario: Scenario
    sweep: Sweep
    table: EquilibriumTable


def find_regimes(
    scenario: Scenario, sweep: Sweep, diagram: Diagram
) -> tuple[list[Regime], list[Attractor], list[AnswerWarning]]:
    """Return the regimes, the attractors where no equilibrium is stable, and any warnings."""
    regimes, undecided = _local_regimes(scenario, sweep, diagram)
    chosen = [_values_to_run(diagram, sweep.values, low, high) for low, high in undecided]
    stride = sum(map(len, chosen)) // (MOST_ATTRACTORS + 1) + 1
    values = np.concatenate([np.empty(0), *(part[::stride] for part in chosen)])
    outcomes, attractors, warnings = _run_at(scenario, replace(sweep, values=values), diagram)
    for low, high in undecided:
        inside = np.flatnonzero((values >= low) & (values <= high))
        # Runs are known only at their own values, so a change is put halfway between two.
        edges = [low, *((a + b) / 2 for a, b in pairwise(values[inside].tolist())), high]
        regimes += [
            Regime(min=first, max=last, outcome=outcomes[place], stable_branches=[])
            for (first, last), place in zip(pairwise(edges), inside, strict=True)
        ]
    if stride > 1:
        message = (
            f"Where nothing is stable, only one value in {stride} has an entry in 'attractors'."
        )
        warnings.append(AnswerWarning("attractors_thinned", message))
    return _merged(regimes), attractors, warnings


def _local_regimes(
    scenario: Scenario, sweep: Sweep, diagram: Diagram
) -> tuple[list[Regime], list[tuple[float, float]]]:
    """Return the regimes that the equilibria decide, and the intervals that need long runs."""
    spans = [span for n, branch in enumerate(diagram.branches) for span in _spans(n, branch)]
    edges = _edges(scenario, sweep, spans)
    middles = (np.array(edges[:-1]) + np.array(edges[1:])) / 2
    covered = [np.flatnonzero((span.low < middles) & (middles < span.high)) for span in spans]
    parts = [
        (diagram.branches[span.branch], np.full(len(cases), span.place), cases)
        for span, cases in zip(spans, covered, strict=True)
    ]
    table = _table(scenario, parts)
    branches = np.repeat([span.branch for span in spans], [len(cases) for cases in covered])
    outcomes = local_outcomes(scenario, sweep.applied(scenario.parameters, middles), table)
    regimes, undecided = [], list[tuple[float, float]]()
    for case, ((low, high), outcome) in enumerate(
        zip(pairwise(edges), outcomes.tolist(), strict=True)
    ):
        if outcome != NEEDS_RUN:
            stable = np.unique(branches[(table.cases == case) & (table.verdicts == "stable")])
            regimes.append(
                Regime(min=low, max=high, outcome=outcome, stable_branches=stable.tolist())
            )
        elif undecided and undecided[-1][1] == low:
            undecided[-1] = undecided[-1][0], high
        else:
            undecided.append((low, high))
    return regimes, undecided


def _table(scenario: Scenario, parts: list[tuple[SampledBranch, Ints, Ints]]) -> EquilibriumTable:
    """Return the equilibria at some places along each branch, with the case of each."""
    tables = [
        EquilibriumTable(
            cases=cases,
            states=branch.states[places],
            verdicts=branch.verdicts[places],
            margins=branch.margins[places],
            smooth=~np.isnan(branch.margins[places]),
            leading=branch.leading[places],
        )
        for branch, places, cases in parts
    ]
    return EquilibriumTable.joined([EquilibriumTable.of([[]], len(scenario.model.states)), *tables])


def _spans(number: int, branch: SampledBranch) -> list[_Span]:
    spans = []
    for segment in branch.segments():
        inside = segment[1:-1]
        clear = inside[branch.verdicts[inside] != "marginal"]
        # Where derivatives are not finite, a verdict can change with no special point to mark it.
        changes = np.flatnonzero(branch.verdicts[clear[1:]] != branch.verdicts[clear[:-1]])
        cuts = (branch.values[clear[changes]] + branch.values[clear[changes + 1]]) / 2
        edges = [
            float(branch.values[segment[0]]),
            *cuts.tolist(),
            float(branch.values[segment[-1]]),
        ]
        if len(clear):
            places = clear[np.append(0, changes + 1)]
        else:
            # A smooth point, if there is one, since a marginal point at a kink has no say.
            places = inside[np.argsort(np.isnan(branch.margins[inside]))[:1]]
        spans += [
            _Span(branch=number, low=min(ends), high=max(ends), place=place)
            for ends, place in zip(pairwise(edges), places.tolist(), strict=False)
        ]
    return spans


def _edges(scenario: Scenario, sweep: Sweep, spans: list[_Span]) -> list[float]:
    unit, (low, high) = parameter_unit(scenario, sweep), sweep.values[[0, -1]].tolist()
    edges = [low]
    for value in sorted(end for span in spans for end in (span.low, span.high)):
        apart = _SAME_VALUE * min(abs(value) + unit, high - low)
        if edges[-1] + apart < value < high - apart:
            edges.append(value if abs(value) > apart / 10 else 0.0)
    return [*edges, high]


def _values_to_run(diagram: Diagram, grid: Floats, low: float, high: float) -> Floats:
    """Return the grid's values in this interval, but none at which an equilibrium is marginal."""
    slack = _AT_AN_END * (high - low)
    inside = ((grid > low + slack) | (low == grid[0])) & (
        (grid < high - slack) | (high == grid[-1])
    )
    for branch in diagram.branches:
        marginal = (branch.verdicts == "marginal") & ~np.isnan(branch.margins)
        inside &= ~np.isin(grid, branch.values[marginal])
    return grid[inside] if inside.any() else np.array([(low + high) / 2])


def _run_at(
    scenario: Scenario, sweep: Sweep, diagram: Diagram
) -> tuple[list[Outcome], list[Attractor], list[AnswerWarning]]:
    """Return the outcome and the attractor at each of the sweep's values, with any warnings."""
    values, size = sweep.values, _RUNS_IN_A_CHUNK[scenario.model.time]
    if not len(values):
        return [], [], []
    parts = []
    for branch in diagram.branches:
        places = np.flatnonzero(np.isin(branch.values, values))
        parts.append((branch, places, np.searchsorted(values, branch.values[places])))
    table = _table(scenario, parts)
    chunks = [
        _Chunk(scenario, replace(sweep, values=values[cases]), table.for_cases(cases))
        for cases in np.split(np.arange(len(values)), range(size, len(values), size))
    ]
    outcomes, attractors, lowest = zip(
        *current_context().map_chunks(_run_chunk, chunks), strict=True
    )
    return (
        [outcome for part in outcomes for outcome in part],
        [found for part in attractors for found in part],
        negative_states(scenario.model, np.min(lowest, axis=0)),
    )


def _run_chunk(chunk: _Chunk) -> tuple[list[Outcome], list[Attractor], Floats]:
    """Return each value's outcome and attractor, and the least value of each state in any run."""
    scenario, values = chunk.scenario, chunk.sweep.values
    parameters = chunk.sweep.applied(scenario.parameters, values)
    decision = decide_many(scenario, parameters, chunk.table)
    attractors = [attractor(value, "unknown") for value in values.tolist()]
    if (evidence := decision.evidence) is not None:
        # A run can come to rest by underflow alone, as in the trough of a very deep cycle.
        believed = np.flatnonzero(evidence.outcomes != "undetermined")
        cases = decision.run_cases[believed]
        periods, growths = decision.table.slowest_oscillations(len(values), scenario.model.discrete)
        measured = measure_attractors(
            evidence.runs[believed],
            evidence.behaviour[believed],
            values[cases],
            periods[cases],
            growths[cases],
        )
        for case, found in zip(cases.tolist(), measured, strict=True):
            attractors[case] = found
    return decision.outcomes.tolist(), attractors, decision.lowest


def _merged(regimes: list[Regime]) -> list[Regime]:
    merged: list[Regime] = []
    for regime in sorted(regimes, key=lambda regime: regime.min):
        if merged and replace(merged[-1], min=regime.min, max=regime.max) == regime:
            merged[-1] = replace(merged[-1], max=regime.max)
        else:
            merged.append(regime)
    return merged
