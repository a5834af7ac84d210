"""The stability analysis: each equilibrium with its criteria, and what they add up to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.linalg import solve_each
from solvers.cycles.forced import forced_orbits
from solvers.cycles.orbits import Orbits
from solvers.cycles.past import past_warnings
from solvers.cycles.profile import describe_orbits
from solvers.cycles.result import Cycle
from solvers.cycles.surrounding import surrounding_orbits
from solvers.equilibria.find import EquilibriumSet, describe_equilibria, solve_equilibria
from solvers.equilibria.local.criteria import evaluate_criteria
from solvers.equilibria.local.spectrum import growth_of
from solvers.equilibria.result import Equilibria, Equilibrium
from solvers.equilibria.system import steady_state_of
from solvers.longrun.runs import default_starts
from solvers.model.scenario import Scenario
from solvers.simulate.period import is_forced
from solvers.stability.attractors import TOLERANCES
from solvers.stability.ends import End, measure_ends
from solvers.stability.orbits import forced_table
from solvers.stability.outcome import decide
from solvers.stability.result import ExaminedEquilibrium, StabilityReport
from solvers.stability.search import Survey
from solvers.stability.summary import Findings, summarise
from solvers.stability.table import EquilibriumTable
from solvers.stability.trials import given_trials

# An eigenvalue this small beside the others belongs to a conserved total.
_NEUTRAL = 1e-8
# Implicit Euler steps to an equilibrium, each this many times the fastest time scale.
_EULER_STEPS, _EULER_LENGTH = 4, 1e6
# The equilibria around which unstable cycles are sought.
_MOST_FOCI = 8


@dataclass(frozen=True)
class RestingStates:
    """Where one case can rest. Under seasons it has no equilibria, but a table of forced cycles."""

    table: EquilibriumTable
    found: Equilibria
    forced: Orbits
    isolated: bool = True


def resting_states(scenario: Scenario) -> RestingStates:
    """Return the equilibria of a full search, or under seasons the fixed points of one period."""
    if is_forced(scenario):
        none = Equilibria(equilibria=[], exhaustive=False, proof_range=None, warnings=[])
        orbits = forced_orbits(scenario, scenario.parameters[None])
        return RestingStates(forced_table(orbits), none, orbits)
    points = solve_equilibria(scenario, prove=True)
    found = describe_equilibria(scenario, points)
    table = EquilibriumTable.of([found.equilibria], scenario.compiled.state_count)
    return RestingStates(table, found, Orbits.none(scenario.compiled.state_count), points.isolated)


def examine_stability(scenario: Scenario, initial: Mapping[str, float]) -> StabilityReport:
    """Return the outcome at the scenario's values, with the equilibria and attractors behind it."""
    parameters, resting = scenario.parameters[None], resting_states(scenario)
    start = default_starts(scenario, parameters, initial)
    decision = decide(scenario, parameters, resting.table, given_trials(scenario, start))
    survey, counted = decision.survey, np.flatnonzero(decision.counted)
    ends = measure_ends(scenario, survey.attractors[counted], resting.forced)
    trial = len(survey.trials) - 1
    # A start that lies on an unstable equilibrium counts as the one just beside it.
    if survey.stranded[trial] and start.all() and not initial:
        trial = 0
    reached = next((n for n, row in enumerate(counted) if row == survey.reached[trial]), None)
    presumed = reached is None and len(ends) == 1 and _swings_round(survey, trial, ends[0])
    reached = 0 if presumed else reached
    equilibria = resting.found.equilibria
    if decision.conserved and ends and ends[0].kind == "equilibrium":
        rest = _rest_with_same_total(scenario, survey.behaviour.ends[trial], ends[0].levels)
        ends[0] = replace(ends[0], low=rest, high=rest)
        equilibria = _with_own_end(scenario, equilibria, rest)
    summary = summarise(
        Findings(
            scenario=scenario,
            decision=decision,
            equilibria=equilibria,
            isolated=resting.isolated,
            ends=ends,
            reached=reached,
            presumed=presumed,
            trial=trial,
            start="the given start" if initial else "the model's own start",
        )
    )
    return StabilityReport(
        outcome=decision.outcomes.tolist()[0],
        summary=summary.text,
        equilibria=_examined(scenario, equilibria),
        exhaustive=resting.found.exhaustive,
        proof_range=resting.found.proof_range,
        derived={} if scenario.forcing else _thresholds(scenario),
        cycles=_cycles(scenario, resting, ends),
        attractors=[end.reported(scenario, n == reached) for n, end in enumerate(ends)],
        warnings=resting.found.warnings + summary.warnings + past_warnings(scenario),
    )


def _swings_round(survey: Survey, trial: int, end: End) -> bool:
    """Return whether a run, when given up, was still going from one side of an end to the other."""
    behaviour, size = survey.behaviour, len(end.low)
    low, high = behaviour.low[trial, :size], behaviour.high[trial, :size]
    around = (low <= end.high) & (high >= end.low) & ((high == 0) == (end.high == 0))
    return bool(behaviour.kinds[trial] in ("unknown", "oscillates") and around.all())


def _cycles(scenario: Scenario, resting: RestingStates, ends: list[End]) -> list[Cycle]:
    """Return the forced orbits, those that runs reached, and the unstable ones beside them."""
    parameters, table = scenario.parameters[None], resting.table
    parts = [resting.forced[~resting.forced.depleted]]
    parts += [end.orbit for end in ends if end.orbit is not None]
    # An unstable cycle parts two ends, so where every run came to one rest there is none to find.
    if resting.found.equilibria and (len(ends) > 1 or any(e.series is not None for e in ends)):
        foci = table[table.smooth].richest_first()[:_MOST_FOCI]
        around = surrounding_orbits(scenario, parameters, foci.cases, foci.states)
        parts.append(around[around.verdicts == "unstable"])
    orbits = Orbits.joined(parts)
    return describe_orbits(scenario, parameters, orbits) if len(orbits) else []


def _examined(scenario: Scenario, equilibria: list[Equilibrium]) -> list[ExaminedEquilibrium]:
    steady, theory = steady_state_of(scenario.compiled), scenario.model.theory
    states = np.array([list(e.state.values()) for e in equilibria]).reshape(-1, steady.size)
    examined = []
    for equilibrium, partials in zip(
        equilibria, steady.linearise(states, scenario.parameters).partials, strict=True
    ):
        stability = equilibrium.stability
        applies = stability.verdict == "stable" and not scenario.forcing
        proved = theory.global_result(scenario.values, equilibrium.state) if applies else None
        if equilibrium.on_threshold:
            partials = np.full_like(partials, np.nan)  # no Jacobian exists there
        criteria = evaluate_criteria(steady, partials, scenario.parameters, stability, proved)
        examined.append(ExaminedEquilibrium(**vars(equilibrium), criteria=criteria))
    return examined


def _rest_with_same_total(scenario: Scenario, last: Floats, levels: Floats) -> Floats:
    """Return the equilibrium on which a run is closing in, or its `levels` if none is that near.

    Newton's method would slide along the equilibria. Long implicit Euler steps keep the total.
    """
    steady, state = steady_state_of(scenario.compiled), last
    with np.errstate(all="ignore"):
        for _ in range(_EULER_STEPS):
            jacobian = steady.linearise(state, scenario.parameters).jacobian
            damping = np.abs(jacobian.diagonal()).max() / _EULER_LENGTH * np.eye(len(state))
            rates = steady.rhs(state[None], scenario.parameters)[0]
            step = solve_each((damping - jacobian)[None], rates[..., None])[0, :, 0]
            state = np.where(last == 0, 0, state + step)
    return state if np.allclose(state, levels, rtol=TOLERANCES.present, atol=0) else levels


def _with_own_end(scenario: Scenario, listed: list[Equilibrium], end: Floats) -> list[Equilibrium]:
    """Return the list with the equilibrium that has the start's total, judged at that total.

    The neutral eigenvalues belong to changes of the total, which the fishery cannot make.
    """
    roots = steady_state_of(scenario.compiled).newton(end[None], scenario.parameters)
    points = EquilibriumSet(
        states=roots.states,
        residuals=roots.residuals,
        exhaustive=False,
        isolated=False,
        warnings=[],
    )
    (own,) = describe_equilibria(scenario, points).equilibria
    eigenvalues = np.array([complex(z.re, z.im) for z in own.stability.eigenvalues])
    growths = growth_of(eigenvalues, scenario.model.discrete)
    others = growths[np.abs(growths) > _NEUTRAL * np.abs(growths).max(initial=0)]
    if roots.found[0] and len(others) and others.max() < 0:
        margin = float(others.max())
        rate = -np.log1p(max(margin, np.nextafter(-1, 0))) if scenario.model.discrete else -margin
        judged = replace(
            own.stability, verdict="stable", type="node", margin=margin, return_time=float(1 / rate)
        )
        own = replace(own, stability=judged)
    return [*(e for e in listed if not np.allclose(list(e.state.values()), end, atol=0)), own]


def _thresholds(scenario: Scenario) -> Mapping[str, float | None]:
    try:
        with np.errstate(all="ignore"):
            return scenario.model.theory.derived(scenario.values)
    except (ArithmeticError, np.linalg.LinAlgError):
        return {}
