"""The one rule from equilibria and long runs to what becomes of the fishery.

It takes many cases at once, each a row of parameters. `stability` is a batch of one, so it cannot
disagree with `bifurcation` or `stability-map`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats, Ints
from solvers.equilibria.find import find_equilibria, kinds_of
from solvers.equilibria.result import EquilibriumKind
from solvers.longrun.classify import LongRunBehaviour, classify_runs
from solvers.longrun.runs import LongRuns, perturbed_starts, typical_states
from solvers.model.declaration import Theory
from solvers.model.scenario import Scenario
from solvers.stability.result import Outcome
from solvers.stability.table import EquilibriumTable

Outcomes = NDArray[np.str_]

# Stands for the outcome of a case that only a long run can decide.
NEEDS_RUN = ""
_OUTCOME_OF_KIND: dict[EquilibriumKind, Outcome] = {
    "interior": "coexistence",
    "boundary": "partial_extinction",
    "extinction": "extinction",
}
# A run is at an equilibrium within this share of each state, or of the start for an absent one.
_NEAR_PRESENT, _NEAR_ABSENT = 1e-2, 1e-5


@dataclass(frozen=True, kw_only=True)
class RunEvidence:
    """The long runs of cases in which no equilibrium is stable, a row for each."""

    outcomes: Outcomes
    # The runs on which the outcomes rest, and how they end.
    runs: LongRuns
    behaviour: LongRunBehaviour
    # Where those start beside an equilibrium, because the run from the model's start ended as in
    # `from_start` and did not oscillate.
    restarted: Bools
    from_start: LongRunBehaviour
    # Where the run from the model's start rests at an unstable equilibrium, as after an underflow.
    stranded: Bools


@dataclass(frozen=True, kw_only=True)
class Decision:
    outcomes: Outcomes
    table: EquilibriumTable
    # The cases that needed long runs, and those runs. None if there were no such cases.
    run_cases: Ints
    evidence: RunEvidence | None

    @property
    def lowest(self) -> Floats:
        """The least value of each state in any run, or zero."""
        if self.evidence is None:
            return np.zeros(self.table.states.shape[1])
        lowest: Floats = self.evidence.behaviour.lowest.min(axis=0)
        return lowest


def decide(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> Decision:
    """Return the outcome of each case, given all of its equilibria."""
    outcomes = local_outcomes(scenario, parameters, table)
    cases, evidence = np.flatnonzero(outcomes == NEEDS_RUN), None
    if len(cases):
        evidence = _run_outcomes(scenario, parameters[cases], table.for_cases(cases))
        outcomes[cases] = evidence.outcomes
    return Decision(outcomes=outcomes, table=table, run_cases=cases, evidence=evidence)


def decide_many(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> Decision:
    """Return the outcome of each case, given the equilibria that were traced from other cases.

    Such a table can lack an equilibrium. So where a run ends in a way that it does not explain,
    that case gets the full search of `stability`.
    """
    decision = decide(scenario, parameters, table)
    if (evidence := decision.evidence) is None:
        return decision
    unexplained = (evidence.behaviour.kinds == "settles") & ~evidence.behaviour.depleted
    cases = decision.run_cases[unexplained | (evidence.outcomes == "undetermined")]
    found = [find_equilibria(scenario.with_parameters(row)).equilibria for row in parameters[cases]]
    searched = EquilibriumTable.of(found, table.states.shape[1])
    if np.array_equal(searched.signatures(len(cases)), table.signatures(len(parameters))[cases]):
        return decision
    searched = replace(searched, cases=cases[searched.cases])
    mended = EquilibriumTable.joined([table[~np.isin(table.cases, cases)], searched])
    return decide(scenario, parameters, mended)


def local_outcomes(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> Outcomes:
    """Return the outcome that the equilibria give in each case, or else `NEEDS_RUN`."""
    outcomes = np.full(len(parameters), NEEDS_RUN, "U20")
    # Whether a stock survives at a jump in the equations is better seen by running it.
    outcomes[table.cases[(table.verdicts == "marginal") & table.smooth]] = "undetermined"
    stable = table[table.verdicts == "stable"]
    outcomes[stable.cases] = _outcomes_at(scenario, stable.states)
    outcomes[stable.counts(len(parameters)) > 1] = "multistable"
    theory, names = scenario.model.theory, scenario.model.scalars
    if type(theory).unbounded is not Theory.unbounded:
        for case, row in enumerate(parameters.tolist()):
            if theory.unbounded(dict(zip(names, row, strict=True))) is not None:
                outcomes[case] = "unbounded"
    return outcomes


def _run_outcomes(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> RunEvidence:
    """Return the outcome of each case that needs a run, with the runs behind it.

    A posted model's start is often a mere default, far outside its cycle. So a run that does not
    oscillate is repeated from beside the equilibrium with the most species.
    """
    count, typical = len(parameters), typical_states(scenario, parameters)
    time_scales = table.time_scales(count, scenario.model)
    runs = LongRuns(scenario, parameters, perturbed_starts(typical))
    from_start = classify_runs(runs, time_scales)
    stranded = rests_at(table[table.verdicts == "unstable"], from_start, runs.starts)

    references = table.reference_equilibria(count)
    hopeful = (from_start.kinds != "oscillates") & ~from_start.sliding & references.any(axis=1)
    rows = np.flatnonzero(hopeful)
    starts = perturbed_starts(typical[rows], references[rows])
    second = classify_runs(LongRuns(scenario, parameters[rows], starts), time_scales[rows])
    oscillates = second.kinds == "oscillates"
    restarted = np.isin(np.arange(count), rows[oscillates])
    behaviour = from_start[np.arange(count)]
    behaviour[restarted], runs.starts[restarted] = second[oscillates], starts[oscillates]

    # A run that settles at no stable equilibrium is believed only if a jump in the equations
    # explains it: a threshold that holds a stock, or a catch that empties one.
    at_rest = _outcomes_at(scenario, behaviour.levels)
    has_jump = table[~table.smooth].counts(count) > 0
    emptied = (at_rest != "coexistence") & (behaviour.depleted | (has_jump & ~stranded))
    held = behaviour.sliding & (behaviour.depleted | ~stranded)
    outcomes = np.select(
        [
            behaviour.kinds == "oscillates",
            behaviour.kinds == "unbounded",
            (behaviour.kinds == "settles") & (emptied | held),
        ],
        ["oscillation", "unbounded", at_rest],
        "undetermined",
    )
    return RunEvidence(
        outcomes=outcomes,
        runs=runs,
        behaviour=behaviour,
        restarted=restarted,
        from_start=from_start,
        stranded=stranded,
    )


def rests_at(table: EquilibriumTable, behaviour: LongRunBehaviour, starts: Floats) -> Bools:
    """Return which cases' runs settle at one of their equilibria in the table."""
    settles: Bools = behaviour.kinds == "settles"
    return settles & is_near(table, behaviour.low, behaviour.high, starts)


def is_near(table: EquilibriumTable, low: Floats, high: Floats, starts: Floats) -> Bools:
    """Return which cases' runs, with these ranges, stay near one of their equilibria."""
    points, size = table.states, starts.shape[1]
    allowed = np.where(points, _NEAR_PRESENT * points, _NEAR_ABSENT * starts[table.cases])
    gaps = np.maximum(high[table.cases, :size] - points, points - low[table.cases, :size])
    return table[np.asarray((gaps <= np.abs(allowed)).all(axis=1))].counts(len(starts)) > 0


def _outcomes_at(scenario: Scenario, states: Floats) -> Outcomes:
    kinds = kinds_of(states, scenario.compiled.signed)
    outcomes = np.empty(len(kinds), "U20")
    for kind, outcome in _OUTCOME_OF_KIND.items():
        outcomes[kinds == kind] = outcome
    return outcomes
