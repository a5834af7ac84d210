"""Proofs that a list of equilibria is complete, for models that bring no closed form."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from solvers.core.arrays import Floats
from solvers.equilibria.system import SteadyState
from solvers.model.compiled import CompiledModel
from solvers.model.functions import Expr

# Each set of species costs a linear solve, and there are 2ⁿ sets.
_MOST_SPECIES = 10
# Past this condition number, the signs of a solution are in doubt.
_ILL_CONDITIONED = 1e9
# Such a system may have solutions if least squares, with singular values cut off at roundoff,
# leaves less than this share of its right side.
_RANK_CUTOFF, _CONSISTENT = 1e-14, 1e-6
# An expression nested more deeply counts as not rational, which bounds the recursion.
_DEEPEST = 40


def is_complete(steady: SteadyState, parameters: Floats, states: Floats) -> bool:
    """Return True only if these isolated equilibria are all that can exist."""
    degrees, proportional = _structure(steady.compiled)
    if not all(map(math.isfinite, degrees)):
        return False
    if proportional and max(degrees) <= 2 and steady.size <= _MOST_SPECIES:
        return _lotka_volterra_count(steady, parameters, states) == len(states)
    # Bézout's bound: polynomials have no more isolated roots than the product of their degrees.
    local = steady.linearise(states, parameters)
    simple = np.isfinite(local.jacobian).all() and np.linalg.det(local.jacobian).all()
    return bool(simple) and 0 < len(states) == math.prod(degrees)


def _lotka_volterra_count(steady: SteadyState, parameters: Floats, states: Floats) -> int | None:
    """Return the number of feasible equilibria of F = x (b + A x), or None if it is in doubt.

    Each set of species has one candidate, from a linear system.
    """
    unit = np.abs(states).max(axis=0, initial=0.0)
    unit[unit == 0] = 1
    growth = steady.linearise(np.zeros(steady.size), parameters).jacobian.diagonal()
    # Where only species j is present, i has the own slope b_i + A_ij x_j, or b_j + 2 A_jj x_j.
    own = steady.linearise(np.diag(unit), parameters).jacobian.diagonal(axis1=1, axis2=2)
    effects = (own - growth).T / (1 + np.eye(steady.size))
    if not np.isfinite(effects).all():
        return None
    count = 1
    for flags in list(product([False, True], repeat=steady.size))[1:]:
        face = np.flatnonzero(flags)
        block, target = effects[np.ix_(face, face)], -growth[face]
        if np.any(~block.any(axis=1) & (target != 0)):
            continue  # a species whose growth nothing present can bring to zero
        if np.linalg.cond(block) < _ILL_CONDITIONED:
            solution = np.linalg.solve(block, target)
            count += bool(np.all((solution > 0) | steady.compiled.signed[face]))
            continue
        misfit = block @ np.linalg.lstsq(block, target, _RANK_CUTOFF)[0] - target
        if np.linalg.norm(misfit) <= _CONSISTENT * np.linalg.norm(target):
            return None
    return count


@lru_cache(maxsize=48)
def _structure(compiled: CompiledModel) -> tuple[list[float], bool]:
    """Return each numerator's degree, and whether every equation is a multiple of its state."""
    symbols = list(compiled.scope.states.values())
    at_rest = {delay.symbol: symbols[delay.state] for delay in compiled.delays}
    variables = set(symbols)
    known: dict[Expr, tuple[float, float]] = {}
    degrees, proportional = [], True
    for symbol, equation in zip(symbols, compiled.equations, strict=True):
        rhs = equation.xreplace(at_rest) - (symbol if compiled.model.discrete else 0)
        above, below = _degrees(rhs, variables, known, _DEEPEST)
        degrees.append(above)
        proportional &= below == 0 and math.isfinite(above) and rhs.xreplace({symbol: 0}) == 0
    return degrees, proportional


def _degrees(
    expr: Expr, variables: set[Expr], known: dict[Expr, tuple[float, float]], depth: int
) -> tuple[float, float]:
    """Return bounds on the degrees of numerator and denominator; infinite if not rational."""
    if expr in known:
        return known[expr]
    degrees = math.inf, math.inf
    if expr in variables or not expr.free_symbols & variables:
        degrees = float(expr in variables), 0.0
    elif depth and (expr.is_Add or expr.is_Mul):
        parts = [_degrees(part, variables, known, depth - 1) for part in expr.args]
        above, below = sum(a for a, _ in parts), sum(b for _, b in parts)
        if math.isfinite(above):
            degrees = (below + max(a - b for a, b in parts) if expr.is_Add else above), below
    elif depth and expr.is_Pow and expr.args[1].is_Integer:
        power = int(expr.args[1])
        above, below = _degrees(expr.args[0], variables, known, depth - 1)
        degrees = (above * power, below * power) if power > 0 else (-below * power, -above * power)
    known[expr] = degrees
    return degrees
