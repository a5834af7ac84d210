"""Every feasible equilibrium of a model, once each, with its residual checked."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.core.linalg import unique_rows
from solvers.equilibria.local.sides import is_on_threshold
from solvers.equilibria.local.verdict import classify
from solvers.equilibria.multistart import find_faces, search
from solvers.equilibria.non_isolated import split_off_continua
from solvers.equilibria.proof.certify import Certificate, certify, with_proofs
from solvers.equilibria.result import Equilibria, Equilibrium, EquilibriumKind
from solvers.equilibria.shortfall import overdrawn
from solvers.equilibria.system import SAME_ROOT, Roots, SteadyState, steady_state_of
from solvers.equilibria.time_limit import check_limit_in_time
from solvers.longrun.classify import classify_runs
from solvers.longrun.runs import LongRuns, typical_state
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator

# All those of ten competing species.
MOST_EQUILIBRIA = 1024
# A residual that is only roundoff. Two roots are one if the equations hold this well between them.
_FLAT = 2e-14
# Roundoff spreads a fourfold root over about this share of its size.
_CLOSE = 2e-2
# Where to test between two roots: not midway, where symmetry may put a third.
_GOLDEN_SECTION = 0.381966
# A closed form is off only by cancellation, which a few of Newton's steps mend.
_POLISHING_STEPS = 8
# From this many states, random starts need the help of a rough run, read at these shares of the
# model's horizon.
_SEEDED_FROM, _SEED_TIMES = 4, np.array([0.3, 1, 3])
_SEED_RTOL, _SEED_STEPS = 1e-4, 3000
# Newton's method keeps a zero at zero, so a seed has at least this share of the typical state.
_LEAST_SEED = 1e-30


@dataclass(frozen=True, kw_only=True)
class EquilibriumSet:
    """Ordered by the number of states present, then by size."""

    states: Floats
    residuals: Floats
    # True only if no other can exist.
    exhaustive: bool
    # False if some stand for a whole curve or surface of equilibria.
    isolated: bool
    warnings: list[AnswerWarning]
    # What intervals show of them, if proofs were asked for.
    certificate: Certificate | None = None


def kinds_of(states: Floats, signed: Bools) -> NDArray[np.str_]:
    """Return the kind of each row. A signed state is no population, so its zero is no absence."""
    absent = (states == 0)[..., ~signed]
    return np.where(absent.any(-1), np.where(absent.all(-1), "extinction", "boundary"), "interior")


def kind_of(state: Floats, signed: Bools) -> EquilibriumKind:
    """Return whether none, some or all of the populations are present."""
    return cast(EquilibriumKind, kinds_of(state, signed).item())


def solve_equilibria(scenario: Scenario, prove: bool = False) -> EquilibriumSet:
    """Return the equilibria without their stability, from a closed form or else by search.

    Only an answer that reports proofs should ask for them, since they may take as long again.
    """
    steady, parameters = steady_state_of(scenario.compiled), scenario.parameters
    warnings = check_limit_in_time(scenario)
    known = _from_theory(steady, scenario)
    if known is not None:
        roots = _in_order(_distinct(steady, parameters, known))
        return EquilibriumSet(
            states=roots.states,
            residuals=roots.residuals,
            exhaustive=True,
            isolated=True,
            warnings=warnings,
            certificate=certify(scenario, roots.states, look_for_others=False) if prove else None,
        )

    current_context().leave_event_loop()
    typical = typical_state(scenario)
    faces = find_faces(steady, parameters, typical)
    found = search(steady, parameters, faces, typical, _seeds(scenario, typical))
    found, on_continua = split_off_continua(steady, parameters, found, typical)
    roots = _distinct(steady, parameters, found) + on_continua
    isolated = not on_continua.states.size
    if not isolated:
        message = (
            "The equilibria are not isolated: they fill a curve or surface, as when a total is "
            "conserved. Only a few of them are listed."
        )
        warnings.append(AnswerWarning("continuum", message))
    cut_short = not faces.complete or len(roots.states) >= MOST_EQUILIBRIA
    if cut_short:
        message = "The model has too many possible equilibria to list. These are some of them."
        warnings.append(AnswerWarning("search_incomplete", message))
        roots = roots[: MOST_EQUILIBRIA - 1] + _reached(steady, scenario, typical)
        roots = _distinct(steady, parameters, roots)
    roots = _in_order(roots)
    certificate = None
    if prove:
        certificate = certify(scenario, roots.states, look_for_others=isolated and not cut_short)
    if certificate and len(certificate.missed):
        missed = _polished(steady, certificate.missed, parameters)
        roots = _in_order(_distinct(steady, parameters, roots + missed[missed.found]))
        certificate = certify(scenario, roots.states, look_for_others=True)
    return EquilibriumSet(
        states=roots.states,
        residuals=roots.residuals,
        exhaustive=certificate is not None and certificate.complete,
        isolated=isolated,
        warnings=warnings,
        certificate=certificate,
    )


def find_equilibria(scenario: Scenario, prove: bool = False) -> Equilibria:
    """Return every feasible equilibrium, with its outputs and its stability."""
    return describe_equilibria(scenario, solve_equilibria(scenario, prove))


def describe_equilibria(scenario: Scenario, points: EquilibriumSet) -> Equilibria:
    """Return the equilibria that were solved for, each with its outputs and its stability."""
    model, parameters = scenario.model, scenario.parameters
    steady = steady_state_of(scenario.compiled)
    observed = scenario.compiled.observe(steady.inputs(points.states, parameters))
    outputs = steady.outputs(points.states, parameters) if steady.thresholds else observed
    equilibria = []
    for state, residual, values in zip(
        points.states, points.residuals.tolist(), outputs, strict=True
    ):
        current_context().check()
        equilibria.append(
            Equilibrium(
                state=dict(zip(model.states, state.tolist(), strict=True)),
                outputs=dict(zip(model.outputs, values.tolist(), strict=False)),
                kind=kind_of(state, scenario.compiled.signed),
                residual=residual,
                on_threshold=is_on_threshold(steady, state, parameters),
                stability=classify(steady, state, parameters),
            )
        )
    held = np.asarray(observed[:, len(model.outputs) :].all(axis=0))
    broken = [
        AnswerWarning(assumption.code, assumption.message)
        for assumption, holds in zip(model.assumptions, held, strict=True)
        if not holds
    ]
    broken += overdrawn(scenario.compiled, points.states, parameters)
    return Equilibria(
        equilibria=with_proofs(scenario, points.certificate, equilibria),
        exhaustive=points.exhaustive,
        proof_range=points.certificate.stock_range if points.certificate else None,
        warnings=points.warnings + broken,
    )


def _from_theory(steady: SteadyState, scenario: Scenario) -> Roots | None:
    """Return the feasible roots from the model's closed form, or None if it has none or fails."""
    try:
        with np.errstate(all="ignore"):
            known = scenario.model.theory.equilibria(scenario.values)
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    if known is None:
        return None
    candidates = np.array(known, float).reshape(-1, steady.size)
    if not np.isfinite(candidates).all():
        return None
    feasible = candidates[((candidates >= 0) | steady.compiled.signed).all(axis=1)]
    # Closed forms are exact but for roundoff, so one that fails here was lost to overflow.
    roots = _polished(steady, feasible + 0.0, scenario.parameters)
    return roots if roots.found.all() else None


def _polished(steady: SteadyState, states: Floats, parameters: Floats) -> Roots:
    """Return the roots beside these states. One that is already exact is left as it is."""
    roots = steady.newton(states, parameters, iterations=0)
    rough = roots.residuals > _FLAT
    if rough.any():
        polished = steady.newton(states[rough], parameters, iterations=_POLISHING_STEPS)
        roots.states[rough], roots.residuals[rough] = polished.states, polished.residuals
    return roots


def _seeds(scenario: Scenario, typical: Floats) -> Floats:
    """Return the typical state and, in a large model, where a short run from it leads."""
    if len(typical) < _SEEDED_FROM:
        return typical[None]
    times = np.unique(np.ceil(scenario.model.t_end * _SEED_TIMES))
    start = dict(zip(scenario.model.states, typical.tolist(), strict=True))
    simulator = Simulator(scenario, RunSpec(times, initial=start, rtol=_SEED_RTOL))
    visited = simulator.run(simulator.batch(), most_steps=_SEED_STEPS).samples[0, : len(typical)].T
    visited = visited[np.isfinite(visited).all(axis=1)]
    mean = visited.mean(axis=0, keepdims=True) if len(visited) else visited
    seeds = np.vstack([typical, visited, mean])
    return np.where(
        scenario.compiled.signed, seeds, np.maximum(np.abs(seeds), _LEAST_SEED * typical)
    )


def _reached(steady: SteadyState, scenario: Scenario, typical: Floats) -> Roots:
    """The equilibrium at which a long run ends, if any: the one that a short list must not lack."""
    run = LongRuns(scenario, scenario.parameters[None], typical[None])
    behaviour = classify_runs(run, np.array([scenario.model.t_end]))
    roots = steady.newton(behaviour.levels, scenario.parameters)
    return roots[roots.found & (behaviour.kinds == "settles")]


def _distinct(steady: SteadyState, parameters: Floats, roots: Roots) -> Roots:
    """Return one of each set of roots that only roundoff keeps apart, as at a fold.

    Of such twins, the one with fewer states present, or else the smaller residual, stays.
    """
    roots = roots[np.lexsort((roots.residuals, np.count_nonzero(roots.states, axis=1)))]

    def are_twins(first: int, rest: Ints) -> Bools:
        root, others = roots.states[first], roots.states[rest]
        close = (np.abs(others - root) < _CLOSE * np.abs(root)) | (root == 0)
        twins = np.asarray(close.all(axis=1))
        if twins.any():
            between = root + _GOLDEN_SECTION * (others[twins] - root)
            residuals = steady.newton(between, parameters, iterations=0).residuals
            twins[twins] = residuals <= _FLAT + 2 * roots.residuals[rest[twins]]
        return twins

    return roots[np.array(unique_rows(roots.states, SAME_ROOT, are_twins, MOST_EQUILIBRIA), int)]


def _in_order(roots: Roots) -> Roots:
    return roots[np.lexsort((*roots.states.T[::-1], np.count_nonzero(roots.states, axis=1)))]
