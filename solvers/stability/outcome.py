"""The one rule from attractors to what becomes of the fishery.

It takes many cases at once, each a row of parameters. `stability` is a batch of one, and
`bifurcation` and `stability-map` use it through `grid.py`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats, Ints
from solvers.equilibria.find import kinds_of
from solvers.equilibria.result import EquilibriumKind
from solvers.longrun.classify import classify_runs
from solvers.longrun.runs import LongRuns
from solvers.model.declaration import Theory
from solvers.model.scenario import Scenario
from solvers.stability.attractors import Attractors
from solvers.stability.result import Outcome
from solvers.stability.search import MARGINAL_EFFORT, Survey, survey_attractors
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import Role, Trials, conserves_a_total, first_starts, search_trials

Outcomes = NDArray[np.str_]

_OUTCOME_OF_KIND: dict[EquilibriumKind, Outcome] = {
    "interior": "coexistence",
    "boundary": "partial_extinction",
    "extinction": "extinction",
}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The outcome of each case, and the search behind it."""

    outcomes: Outcomes
    survey: Survey
    # Which of the survey's attractors count towards an outcome.
    counted: Bools
    # Whether a total is conserved, so that only the given start was followed.
    conserved: bool


def decide(
    scenario: Scenario,
    parameters: Floats,
    table: EquilibriumTable,
    given: Trials | None = None,
    known: Attractors | None = None,
) -> Decision:
    """Return the outcome of each case. The trials `given` by a client come last in its survey.

    `known` has any stable cycles that were solved for already.
    """
    count, stable = len(parameters), table[table.verdicts == "stable"]
    unbounded, proved = _theory_says(scenario, parameters, stable)
    conserved = not len(stable) and conserves_a_total(scenario, parameters)
    marginal = (table[table.marginal].counts(count) > 0) & (stable.counts(count) == 0)
    marginal &= not conserved
    if conserved:
        own = Trials.of(first_starts(scenario, parameters, conserved=True), Role.PRIMARY)
        trials = own if given is None else replace(given, roles=np.full(len(given), Role.PRIMARY))
    else:
        searched = ~(unbounded | proved | _never_ends(scenario, parameters, table, marginal))
        trials = search_trials(scenario, parameters, table)
        trials = trials[searched[trials.cases]]
        trials = trials if given is None else Trials.joined([trials, given])
    survey = survey_attractors(
        scenario, parameters, table, trials, conserved=conserved, known=known
    )

    counted = _counted(survey.attractors, count)
    attractors = survey.attractors[counted]
    outcomes = np.full(count, "undetermined", "U20")
    outcomes[attractors.cases] = outcomes_of(scenario, attractors)
    outcomes[_unexplained(survey, attractors, stable.counts(count) > 0, marginal)] = "undetermined"
    outcomes[attractors.counts(count) > 1] = "multistable"
    outcomes[unbounded] = "unbounded"
    return Decision(outcomes=outcomes, survey=survey, counted=counted, conserved=conserved)


def outcomes_of(scenario: Scenario, attractors: Attractors) -> Outcomes:
    """Return the outcome that each attractor would give if it were the only one."""
    kinds = kinds_of(np.abs(attractors.high), scenario.compiled.signed)
    outcomes = np.empty(len(kinds), "U20")
    for kind, outcome in _OUTCOME_OF_KIND.items():
        outcomes[kinds == kind] = outcome
    outcomes[attractors.oscillating] = "oscillation"
    outcomes[attractors.kinds == "unbounded"] = "unbounded"
    return outcomes


def theory_says_unbounded(scenario: Scenario, parameters: Floats) -> Bools:
    """Return the cases in which solutions are proved to grow without limit."""
    theory, names = scenario.model.theory, scenario.model.scalars
    if scenario.forcing or type(theory).unbounded is Theory.unbounded:
        return np.zeros(len(parameters), bool)
    values = (dict(zip(names, row, strict=True)) for row in parameters.tolist())
    return np.array([theory.unbounded(each) is not None for each in values], bool)


def _theory_says(
    scenario: Scenario, parameters: Floats, stable: EquilibriumTable
) -> tuple[Bools, Bools]:
    """Return the cases proved unbounded, and those with an equilibrium proved globally stable."""
    model, proved = scenario.model, np.zeros(len(parameters), bool)
    if not scenario.forcing and type(model.theory).global_result is not Theory.global_result:
        for case, state in zip(stable.cases.tolist(), stable.states.tolist(), strict=True):
            values = dict(zip(model.scalars, parameters[case].tolist(), strict=True))
            point = dict(zip(model.states, state, strict=True))
            proved[case] |= model.theory.global_result(values, point) is not None
    return theory_says_unbounded(scenario, parameters), proved


def _never_ends(
    scenario: Scenario, parameters: Floats, table: EquilibriumTable, marginal: Bools
) -> Bools:
    """Return the marginal cases whose first run has no clear end, so that others are no use."""
    endless, cases = np.zeros(len(parameters), bool), np.flatnonzero(marginal)
    if len(cases):
        starts = first_starts(scenario, parameters[cases], conserved=False)
        time_scales = table.time_scales(len(parameters), scenario.model)[cases]
        runs = LongRuns(scenario, parameters[cases], starts)
        endless[cases] = classify_runs(runs, time_scales, MARGINAL_EFFORT).kinds == "unknown"
    return endless


def _counted(attractors: Attractors, count: int) -> Bools:
    """Return which attractors count. One spurious end does, in a case that has no other."""
    counted = ~attractors.spurious
    lacking = np.flatnonzero(attractors[counted].counts(count)[attractors.cases] == 0)
    ranked = lacking[np.argsort(~attractors.oscillating[lacking], kind="stable")]
    counted[ranked[np.unique(attractors.cases[ranked], return_index=True)[1]]] = True
    return counted


def _unexplained(survey: Survey, attractors: Attractors, stable: Bools, marginal: Bools) -> Bools:
    """Return the cases without a stable equilibrium in which runs point to a further end."""
    count, cases = len(stable), survey.trials.cases

    def any_of(rows: Ints) -> Bools:
        return np.bincount(rows, minlength=count) > 0

    primary = survey.trials.roles == Role.PRIMARY
    lost = any_of(cases[primary & (survey.reached < 0) & ~survey.stranded])
    none_reached = ~any_of(cases[primary & (survey.reached >= 0)])
    # A start far away may collapse or blow up, while those that matter are on a cycle too slow or
    # too deep to follow. An oscillation that was found is most likely that same cycle.
    oscillates = any_of(attractors.cases[attractors.oscillating])
    unexplained: Bools = (
        (none_reached & ~oscillates) | (lost & marginal) | any_of(cases[survey.drawn])
    )
    return unexplained & ~stable
