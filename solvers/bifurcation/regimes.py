"""What the fishery does in each interval of the parameter, between the places where it changes."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.bifurcation.branches import Diagram
from solvers.bifurcation.curve import parameter_unit
from solvers.bifurcation.cycle_branches import CycleDiagram
from solvers.bifurcation.result import Regime
from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.cycles.forced import forced_orbits
from solvers.equilibria.find import find_equilibria
from solvers.longrun.classify import LongRunBehaviour
from solvers.longrun.measure import measure_attractors
from solvers.longrun.result import Attractor, attractor
from solvers.longrun.runs import LongRuns
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.period import is_forced
from solvers.simulate.trajectory import negative_states
from solvers.stability.attractors import Attractors
from solvers.stability.grid import FirstRuns, decide_grid, first_runs
from solvers.stability.orbits import forced_table
from solvers.stability.outcome import Outcomes, decide
from solvers.stability.table import EquilibriumTable

MOST_ATTRACTORS = 1001
_RUNS_IN_A_CHUNK = {"continuous": 32, "discrete": 256}
# Two branches locate the point that they share to this share of its value.
_SAME_VALUE = 1e-7
# As a share of the first step: near enough to zero to stand for the start of the range.
_BESIDE_ZERO = 1e-3


@dataclass(frozen=True, kw_only=True)
class _Chunk:
    runs: LongRuns
    behaviour: LongRunBehaviour
    values: Floats
    periods: Floats
    growths: Floats


def find_regimes(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, cycles: CycleDiagram
) -> tuple[list[Regime], list[Attractor], list[AnswerWarning]]:
    """Return the regimes, the attractors where no equilibrium is stable, and any warnings."""
    breaks = [value for branch in diagram.branches for value in branch.values[branch.breaks]]
    edges = np.array(_edges(scenario, sweep, [*breaks, *cycles.cuts]))
    values, stride = _values_to_decide(scenario, sweep, diagram, edges)
    intervals = np.searchsorted(edges[1:-1], values)
    parameters = sweep.applied(scenario.parameters, values)
    table = _table(scenario, sweep, diagram, values)
    # A cycle that has been solved for needs no run. A map's run also gives its orbit.
    free_flow = not (scenario.model.discrete or is_forced(scenario))
    solved = cycles.stable_cycles(scenario.model, values) if free_flow else {}
    known = _as_known(scenario.model, solved)
    first = first_runs(scenario, parameters, table, known)
    everywhere = np.ones(len(values), bool)
    outcomes = decide_grid(scenario, parameters, table, everywhere, first, intervals, known)
    # A lag or a quota of exactly zero is often a case of its own, and one value is no regime.
    if values[0] == 0 and len(values) > 1 and intervals[1] == 0 and outcomes[0] != outcomes[1]:
        beside = np.array([_BESIDE_ZERO * values[1]])
        rows = sweep.applied(scenario.parameters, beside)
        outcomes[0] = decide(scenario, rows, _table(scenario, sweep, diagram, beside)).outcomes[0]

    # Where no special point marks a change, it is put halfway between two values.
    between = np.where(np.diff(intervals), edges[intervals[1:]], (values[:-1] + values[1:]) / 2)
    bounds, stable = (
        [*edges[:1].tolist(), *between.tolist(), *edges[-1:].tolist()],
        _stable_branches(diagram, values),
    )
    changes = (outcomes[1:] != outcomes[:-1]) | (stable[1:] != stable[:-1]).any(axis=1)
    regimes = [
        Regime(
            min=bounds[start],
            max=bounds[stop],
            outcome=outcomes.tolist()[start],
            stable_branches=np.flatnonzero(stable[start]).tolist(),
        )
        for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(values)])
    ]
    warnings = negative_states(scenario.model, first.behaviour.lowest.min(axis=0, initial=0))
    if stride > 1:
        message = (
            f"Where nothing is stable, only one value in {stride} has an entry in 'attractors'."
        )
        warnings.append(AnswerWarning("attractors_thinned", message))
    attractors = _attractors(values, table, first, outcomes, solved)
    return regimes, _requested(attractors, sweep, _edges(scenario, sweep, breaks)), warnings


def _requested(attractors: list[Attractor], sweep: Sweep, edges: list[float]) -> list[Attractor]:
    """Return those at the sweep's values, and one for any interval between edges that has none."""
    values = np.array([each.value for each in attractors])
    kept, intervals = np.isin(values, sweep.values), np.searchsorted(edges[1:-1], values)
    present, firsts = np.unique(intervals, return_index=True)
    kept[firsts[~np.isin(present, intervals[kept])]] = True
    return [attractors[place] for place in np.flatnonzero(kept)]


def _edges(scenario: Scenario, sweep: Sweep, values: list[float]) -> list[float]:
    """Return the ends of the range, and each distinct value between them."""
    (low, high), edges = sweep.values[[0, -1]].tolist(), sweep.values[:1].tolist()
    for value in sorted(map(float, values)):
        apart = float(_resolution(scenario, sweep, value))
        if edges[-1] + apart < value < high - apart:
            edges.append(value if abs(value) > apart / 10 else 0.0)
    return [low, *edges[1:], high]


def _resolution(scenario: Scenario, sweep: Sweep, values: Floats | float) -> Floats:
    span = sweep.values[-1] - sweep.values[0]
    return np.asarray(
        _SAME_VALUE * np.minimum(np.abs(values) + parameter_unit(scenario, sweep), span)
    )


def _values_to_decide(
    scenario: Scenario, sweep: Sweep, diagram: Diagram, edges: Floats
) -> tuple[Floats, int]:
    """Return the sweep's values away from special points, with at least one in each interval.

    Where nothing is stable only one in so many is kept, and that stride comes back too.
    """
    grid = sweep.values
    after = np.searchsorted(edges, grid).clip(1, len(edges) - 1)
    distances = np.minimum(grid - edges[after - 1], edges[after] - grid)
    kept = distances > _resolution(scenario, sweep, grid)
    # An end of the range counts unless it is a special point itself.
    marginal = [
        b.values[(b.verdicts == "marginal") & ~np.isnan(b.margins)] for b in diagram.branches
    ]
    kept[[0, -1]] = ~np.isin(grid[[0, -1]], np.concatenate([np.empty(0), *marginal]))
    unstable = np.flatnonzero(kept & ~_stable_branches(diagram, grid).any(axis=1))
    stride = len(unstable) // (MOST_ATTRACTORS + 1) + 1
    kept[np.setdiff1d(unstable, unstable[::stride])] = False
    empty = np.setdiff1d(np.arange(len(edges) - 1), np.searchsorted(edges[1:-1], grid[kept]))
    return np.sort(np.append(grid[kept], (edges[empty] + edges[empty + 1]) / 2)), stride


def _stable_branches(diagram: Diagram, values: Floats) -> Bools:
    """Return whether each branch is stable at each value, indexed [value, branch]."""
    stable = np.zeros((len(values), len(diagram.branches)), bool)
    for number, branch in enumerate(diagram.branches):
        for segment in branch.segments():
            ordered = segment[np.argsort(branch.values[segment])]
            low, *inside, high = branch.values[ordered].tolist()
            if inside:
                places = np.searchsorted(inside, values).clip(max=len(inside) - 1)
                holds = branch.verdicts[ordered[1:-1]][places] == "stable"
                stable[:, number] |= holds & (values >= low) & (values <= high)
    return stable


def _table(scenario: Scenario, sweep: Sweep, diagram: Diagram, values: Floats) -> EquilibriumTable:
    """Return the equilibria at each value: from the branches, or off the grid from a search."""
    parameters = sweep.applied(scenario.parameters, values)
    if is_forced(scenario):
        return forced_table(forced_orbits(scenario, parameters, rough=True))
    on_grid = np.isin(values, sweep.values)
    found = [
        find_equilibria(scenario.with_parameters(row)).equilibria for row in parameters[~on_grid]
    ]
    searched = EquilibriumTable.of(found, scenario.compiled.state_count)
    tables = [replace(searched, cases=np.flatnonzero(~on_grid)[searched.cases])]
    for branch in diagram.branches:
        places = np.flatnonzero(np.isin(branch.values, values[on_grid]))
        part = EquilibriumTable(
            cases=np.searchsorted(values, branch.values[places]),
            states=branch.states[places],
            verdicts=branch.verdicts[places],
            margins=branch.margins[places],
            smooth=~np.isnan(branch.margins[places]),
            leading=branch.leading[places],
        )
        tables.append(part)
    return EquilibriumTable.joined(tables)


def _attractors(
    values: Floats,
    table: EquilibriumTable,
    first: FirstRuns,
    outcomes: Outcomes,
    solved: dict[int, Attractor],
) -> list[Attractor]:
    """Return the solved cycle, or else what the first run shows, where no equilibrium is stable."""
    model, found = first.runs.scenario.model, dict[float, Attractor]()
    periods, growths = table.slowest_oscillations(len(values), model.discrete)
    # A run can come to rest by underflow alone, as in the trough of a very deep cycle.
    believed, size = (
        np.flatnonzero(outcomes[first.cases] != "undetermined"),
        _RUNS_IN_A_CHUNK[model.time],
    )
    chunks = [
        _Chunk(
            runs=first.runs[rows],
            behaviour=first.behaviour[rows],
            values=values[first.cases[rows]],
            periods=periods[first.cases[rows]],
            growths=growths[first.cases[rows]],
        )
        for rows in np.split(believed, range(size, len(believed), size))
        if len(rows)
    ]
    for measured in current_context().map_chunks(_measure, chunks):
        found |= {each.value: each for each in measured}
    run = [found.get(value, attractor(value, "unknown")) for value in values[first.cases].tolist()]
    resting = table[table.verdicts == "stable"].counts(len(values))
    cycling = [cycle for case, cycle in solved.items() if not resting[case]]
    return sorted(run + cycling, key=lambda each: each.value)


def _as_known(model: Model, solved: dict[int, Attractor]) -> Attractors:
    """Return solved cycles as the search for attractors takes them."""
    spans = [[(each.range or {})[name] for name in model.states] for each in solved.values()]
    shape = len(solved), len(model.states)
    high = np.array([[span.max for span in row] for row in spans]).reshape(shape)
    return Attractors(
        cases=np.array(list(solved), np.int64),
        kinds=np.full(len(solved), "cycle"),
        low=np.array([[span.min for span in row] for row in spans]).reshape(shape),
        high=high,
        starts=np.full(shape, np.nan),
        horizons=np.zeros(len(solved)),
        spurious=np.zeros(len(solved), bool),
    )


def _measure(chunk: _Chunk) -> list[Attractor]:
    return measure_attractors(
        chunk.runs, chunk.behaviour, chunk.values, chunk.periods, chunk.growths
    )
