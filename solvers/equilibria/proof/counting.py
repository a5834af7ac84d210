"""Counts the equilibria of polynomial models, where the interval search is left undecided.

Large terms that nearly cancel far from the origin can defeat that search, and cannot defeat these.
"""

import math
from itertools import product

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.linalg import solve_each
from solvers.equilibria.proof.intervals import Intervals
from solvers.equilibria.proof.tape import Recording
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario

# Each set of species costs a linear solve, and there are 2ⁿ sets.
_MOST_SPECIES = 10
# Past this condition number, the signs of a solution are in doubt.
_ILL_CONDITIONED = 1e9
# A species this near zero, as a share of its size, may have either sign but for roundoff.
_AT_A_BRANCH_POINT = 1e-9
# Such a system may have solutions if least squares, with singular values cut off at roundoff,
# leaves less than this share of its right side.
_RANK_CUTOFF, _CONSISTENT = 1e-14, 1e-6
# A spectral radius below 1 would do. This leaves ample room for its own roundoff.
_REGULAR = 0.1


def has_full_count(
    recording: Recording, scenario: Scenario, states: Floats, jacobians: Intervals
) -> bool:
    """Return whether these isolated equilibria, in order, are as many as can exist."""
    if not len(states):
        return False
    if recording.is_lotka_volterra and states.shape[1] <= _MOST_SPECIES:
        return _lotka_volterra_count(scenario, states, jacobians[0].diagonal()) == len(states)
    # Bézout's bound: polynomials have no more isolated roots than the product of their degrees.
    if len(states) != math.prod(recording.degrees) or not np.isfinite(jacobians).all():
        return False
    # The roots are simple if no matrix in their Jacobians' intervals is singular.
    middles, radii = (jacobians.imag + jacobians.real) / 2, (jacobians.imag - jacobians.real) / 2
    with np.errstate(invalid="ignore", over="ignore"):
        reach = np.abs(solve_each(middles, np.eye(states.shape[1])[None])) @ radii
    return bool(np.isfinite(reach).all() and np.abs(np.linalg.eigvals(reach)).max() < _REGULAR)


def _lotka_volterra_count(scenario: Scenario, states: Floats, rates: Intervals) -> int | None:
    """Return the number of feasible equilibria of F = x (b + A x), or None if it is in doubt.

    Each set of species has one candidate, from a linear system. The intervals `rates` hold b.
    """
    if states[0].any() or not np.isfinite(rates).all():
        return None
    steady, parameters = steady_state_of(scenario.compiled), scenario.parameters
    unit = np.abs(states).max(axis=0, initial=0.0)
    unit[unit == 0] = 1
    growth = steady.linearise(np.zeros(steady.size), parameters).jacobian.diagonal()
    # Where only species j is present, i has the own slope b_i + A_ij x_j, or b_j + 2 A_jj x_j.
    own = steady.linearise(np.diag(unit), parameters).jacobian.diagonal(axis1=1, axis2=2)
    effects = (own - growth).T / (1 + np.eye(steady.size))
    if not np.isfinite(effects).all():
        return None
    if np.any((rates.real <= 0) & (rates.imag >= 0) & (rates != 0)):
        return None
    count = 1
    for flags in list(product([False, True], repeat=steady.size))[1:]:
        face = np.flatnonzero(flags)
        block, target = effects[np.ix_(face, face)], -growth[face]
        if np.any(~block.any(axis=1) & (target != 0)):
            continue  # a species whose growth nothing present can bring to zero
        if np.linalg.cond(block) < _ILL_CONDITIONED:
            solution = np.linalg.solve(block, target)
            if np.any((np.abs(solution) < _AT_A_BRANCH_POINT * unit[face]) & target.any()):
                return None
            count += bool(np.all((solution > 0) | steady.compiled.signed[face]))
            continue
        misfit = block @ np.linalg.lstsq(block, target, _RANK_CUTOFF)[0] - target
        if np.linalg.norm(misfit) <= _CONSISTENT * np.linalg.norm(target):
            return None
    return count
