"""The stability analysis: each equilibrium with its criteria, and what they add up to."""

import numpy as np

from solvers.equilibria.find import find_equilibria
from solvers.equilibria.local.criteria import evaluate_criteria
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario
from solvers.stability.outcome import conclude
from solvers.stability.result import ExaminedEquilibrium, StabilityReport


def examine_stability(scenario: Scenario) -> StabilityReport:
    steady, theory = steady_state_of(scenario.compiled), scenario.model.theory
    found = find_equilibria(scenario)
    states = np.array([list(e.state.values()) for e in found.equilibria]).reshape(-1, steady.size)
    examined = []
    for equilibrium, slopes in zip(
        found.equilibria, steady.linearise(states, scenario.parameters).partials, strict=True
    ):
        stable = equilibrium.stability.verdict == "stable"
        proved = theory.global_result(scenario.values, equilibrium.state) if stable else None
        criteria = evaluate_criteria(
            steady, slopes, scenario.parameters, equilibrium.stability, proved
        )
        examined.append(ExaminedEquilibrium(**vars(equilibrium), criteria=criteria))
    isolated = all(warning.code != "continuum" for warning in found.warnings)
    conclusion = conclude(scenario, found.equilibria, isolated=isolated)
    try:
        with np.errstate(all="ignore"):
            derived = theory.derived(scenario.values)
    except (ArithmeticError, np.linalg.LinAlgError):
        derived = {}
    return StabilityReport(
        outcome=conclusion.outcome,
        summary=conclusion.summary,
        equilibria=examined,
        exhaustive=found.exhaustive,
        derived=derived,
        warnings=found.warnings + conclusion.warnings,
    )
