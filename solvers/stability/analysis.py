"""The stability analysis: each equilibrium with its criteria, and what they add up to."""

from collections.abc import Mapping

import numpy as np

from solvers.equilibria.find import describe_equilibria, solve_equilibria
from solvers.equilibria.local.criteria import evaluate_criteria
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario
from solvers.stability.outcome import decide
from solvers.stability.result import ExaminedEquilibrium, StabilityReport
from solvers.stability.summary import summarise_equilibria, summarise_runs
from solvers.stability.table import EquilibriumTable


def examine_stability(scenario: Scenario) -> StabilityReport:
    """Return the outcome at the scenario's values, with the equilibria and criteria behind it."""
    steady, theory = steady_state_of(scenario.compiled), scenario.model.theory
    points = solve_equilibria(scenario, prove=True)
    found = describe_equilibria(scenario, points)
    examined = []
    for equilibrium, partials in zip(
        found.equilibria, steady.linearise(points.states, scenario.parameters).partials, strict=True
    ):
        stability = equilibrium.stability
        stable = stability.verdict == "stable"
        proved = theory.global_result(scenario.values, equilibrium.state) if stable else None
        criteria = evaluate_criteria(steady, partials, scenario.parameters, stability, proved)
        examined.append(ExaminedEquilibrium(**vars(equilibrium), criteria=criteria))

    table = EquilibriumTable.of([examined], steady.size)
    decision = decide(scenario, scenario.parameters[None], table)
    if decision.evidence is None:
        summary = summarise_equilibria(scenario, examined, table, points.isolated)
    else:
        summary = summarise_runs(scenario, decision.evidence, bool(examined))
    return StabilityReport(
        outcome=decision.outcomes.tolist()[0],
        summary=summary.text,
        equilibria=examined,
        exhaustive=found.exhaustive,
        proof_range=found.proof_range,
        derived=_thresholds(scenario),
        warnings=found.warnings + summary.warnings,
    )


def _thresholds(scenario: Scenario) -> Mapping[str, float | None]:
    try:
        with np.errstate(all="ignore"):
            return scenario.model.theory.derived(scenario.values)
    except (ArithmeticError, np.linalg.LinAlgError):
        return {}
