"""The outcome at every point of a grid of one or two parameters.

A search for attractors costs some twenty runs, too many for each of thousands of points. So every
point gets a cheap signature, from its equilibria and from one or two runs. A lattice is searched,
with a point of each signature in each of its cells, and the others take the outcome of the nearest
searched point with their signature. Where two neighbours then differ in outcome but not in
signature, both are searched, until every such border has been traced.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.local.spectrum import periods_of
from solvers.longrun.classify import Effort, LongRunBehaviour, classify_runs
from solvers.longrun.runs import LongRuns, perturbed_starts, typical_states
from solvers.model.scenario import Scenario
from solvers.stability.attractors import Attractors
from solvers.stability.outcome import Outcomes, decide, theory_says_unbounded
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import conserves_a_total, first_starts

# Up to this many points, each is searched.
_ALL_SEARCHED_UP_TO = 64
# The spacing of the lattice, in points. An island of rival attractors that is smaller, and touches
# no border, can be missed.
_SPACING = 10
# Cases in one search, whose trials' samples then fit in a few megabytes.
_CASES_AT_ONCE = 512
# Enough to tell a cycle from a run that leaves, which is all that a signature needs.
_BRIEF_EFFORT = Effort(rounds=2, steps=8000)


@dataclass(frozen=True, kw_only=True)
class FirstRuns:
    """One long run for each case in which nothing stable or marginal is known."""

    cases: Ints
    runs: LongRuns
    behaviour: LongRunBehaviour


def first_runs(
    scenario: Scenario, parameters: Floats, table: EquilibriumTable, known: Attractors | None = None
) -> FirstRuns:
    """Return the run from the model's start, or one that oscillates from beside an equilibrium.

    A posted model's start is often a mere default, far outside its cycle.
    """
    count, stable = len(parameters), table.verdicts == "stable"
    conserved = not stable.any() and conserves_a_total(scenario, parameters)
    settled = table[stable | (table.marginal & (not conserved))].counts(count) > 0
    if known is not None:
        settled[known.cases] = True
    cases = np.flatnonzero(~settled & ~theory_says_unbounded(scenario, parameters))
    table, parameters = table.for_cases(cases), parameters[cases]
    time_scales = table.time_scales(len(cases), scenario.model)
    runs = LongRuns(scenario, parameters, first_starts(scenario, parameters, conserved))
    behaviour = classify_runs(runs, time_scales)

    references = table.reference_equilibria(len(cases))
    hopeful = (behaviour.kinds != "oscillates") & references.any(axis=1) & (not conserved)
    rows = np.flatnonzero(hopeful)
    starts = perturbed_starts(typical_states(scenario, parameters[rows]), references[rows])
    second = classify_runs(LongRuns(scenario, parameters[rows], starts), time_scales[rows])
    better = second.kinds == "oscillates"
    behaviour[rows[better]], runs.starts[rows[better]] = second[better], starts[better]
    return FirstRuns(cases=cases, runs=runs, behaviour=behaviour)


def decide_grid(
    scenario: Scenario,
    parameters: Floats,
    table: EquilibriumTable,
    valid: Bools,
    first: FirstRuns,
    regions: Ints | None = None,
    known: Attractors | None = None,
) -> Outcomes:
    """Return the outcome of each case. The cases are the `valid` points of the grid, row by row.

    A case takes no outcome from another of its `regions`. `known` is as in `decide`.
    """
    count, places = len(parameters), np.argwhere(valid)
    if regions is not None and known is not None:
        regions = 2 * regions + (known.counts(count) > 0)
    signatures = _signatures(scenario, parameters, table, first, regions)
    pairs = _neighbours(valid)
    alike = signatures[pairs[0]] == signatures[pairs[1]]
    # Points with different signatures are put far apart.
    points = np.column_stack([places, signatures * sum(valid.shape)])
    outcomes, searched = np.full(count, "undetermined", "U20"), np.zeros(count, bool)
    chosen = _anchors(places, np.array(valid.shape), signatures, pairs[:, ~alike])
    while len(chosen):
        for part in np.array_split(chosen, len(chosen) // _CASES_AT_ONCE + 1):
            current_context().check()
            cycles = None if known is None else known.for_cases(part)
            decision = decide(scenario, parameters[part], table.for_cases(part), known=cycles)
            outcomes[part] = decision.outcomes
        searched[chosen] = True
        if not searched.all():
            from scipy.spatial import KDTree  # a tenth of a second to import

            nearest = KDTree(points[searched]).query(points[~searched])[1]
            outcomes[~searched] = outcomes[searched][nearest]
        border = np.unique(pairs[:, alike & (outcomes[pairs[0]] != outcomes[pairs[1]])])
        chosen = border[~searched[border]]
    return outcomes


def _neighbours(valid: Bools) -> Ints:
    """Return each pair of cases that are next to each other, indexed [which, pair]."""
    cases = np.full(valid.shape, -1)
    cases[valid] = np.arange(valid.sum())
    lines = (np.moveaxis(cases, axis, 0) for axis in range(valid.ndim))
    pairs = np.hstack([np.array([line[:-1].ravel(), line[1:].ravel()]) for line in lines])
    return pairs[:, (pairs >= 0).all(axis=0)]


def _anchors(places: Ints, shape: Ints, signatures: Ints, borders: Ints) -> Ints:
    """Return the cases to search first.

    A second attractor is often confined to a strip along a border, as beside a subcritical Hopf
    point. So each side of each border is searched at one point in each cell.
    """
    if len(places) <= _ALL_SEARCHED_UP_TO:
        return np.arange(len(places))
    on_lattice = ((places % _SPACING == 0) | (places == shape - 1)).all(axis=1)
    cells = np.ravel_multi_index(tuple((places // _SPACING).T), shape)
    own, other = borders.ravel(), borders[::-1].ravel()
    sides = np.column_stack([cells[own], signatures[own], signatures[other]])
    firsts = own[np.unique(sides, axis=0, return_index=True)[1]]
    return np.union1d(np.flatnonzero(on_lattice), firsts)


def _cycles_round_a_focus(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> Bools:
    """Return the cases with a stable equilibrium in which a run keeps circling an unstable one."""
    count, stable = len(parameters), table[table.verdicts == "stable"]
    turning = periods_of(table.leading, scenario.model.discrete) > 0
    foci = table[turning & (table.verdicts == "unstable") & (stable.counts(count) > 0)[table.cases]]
    circling, rows = np.zeros(count, bool), parameters[foci.cases]
    if len(foci):
        starts = perturbed_starts(typical_states(scenario, rows), foci.states)
        time_scales = replace(foci, cases=np.arange(len(foci))).time_scales(
            len(foci), scenario.model
        )
        ends = classify_runs(LongRuns(scenario, rows, starts), time_scales, _BRIEF_EFFORT)
        circling[foci.cases[ends.kinds == "oscillates"]] = True
    return circling


def _signatures(
    scenario: Scenario,
    parameters: Floats,
    table: EquilibriumTable,
    first: FirstRuns,
    regions: Ints | None,
) -> Ints:
    """Return a number for each case, the same where equilibria and first runs are alike."""
    count, size = len(parameters), table.states.shape[1]
    # Irrational weights, so that different sets of species do not share a sum.
    weights = np.sqrt(np.arange(2, size + 2) * np.pi)
    stable = table[table.verdicts == "stable"]
    runs = np.zeros((2, count))
    runs[0, first.cases] = 1 + np.unique(first.behaviour.kinds, return_inverse=True)[1]
    runs[1, first.cases] = (first.behaviour.high[:, :size] == 0) @ weights
    features = [
        table.counts(count),
        stable.counts(count),
        table[table.marginal].counts(count),
        np.bincount(stable.cases, (stable.states == 0) @ weights, count).round(6),
        np.bincount(table.cases, (table.states == 0) @ weights, count).round(6),
        theory_says_unbounded(scenario, parameters),
        _cycles_round_a_focus(scenario, parameters, table),
        np.zeros(count) if regions is None else regions,
        *runs,
    ]
    mixed = np.sqrt(np.arange(2, len(features) + 2) * np.pi) @ np.array(features)
    return np.unique(mixed.round(9), return_inverse=True)[1]
