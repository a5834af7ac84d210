"""Whether the cycles born at a Hopf point are stable: the first Lyapunov coefficient.

It is ℓ₁ = Re c₁ / ω, from the normal form's cubic term (Kuznetsov 2004), in the model's own units
and with an eigenvector of unit length. A delay equation has the same formula, with its
characteristic matrix Δ(λ) in place of λI − J.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from solvers.core.arrays import Complexes, Ints
from solvers.core.errors import WorkLimitError
from solvers.core.linalg import solve_each
from solvers.cycles.modes import Linearised
from solvers.equilibria.system import steady_state_of
from solvers.model.calculus import nonzero_derivatives
from solvers.model.compiled import CompiledModel
from solvers.model.functions import Expr
from solvers.model.native import CompiledFunction

Criticality = Literal["supercritical", "subcritical", "degenerate"]

# The point itself is located to about this, so a smaller share of c₁'s terms has no sign.
_DEGENERATE = 1e-7
# The mode must solve the linear equations to this share, which it does not on a threshold.
_IS_A_MODE = 1e-5


def hopf_criticality(linear: Linearised, frequency: float) -> tuple[Criticality, float] | None:
    """Return the criticality and ℓ₁, or None where the equations do not have the derivatives."""
    compiled, root = linear.scenario.compiled, 1j * frequency
    try:
        function, *places = _higher_derivatives(compiled)
    except WorkLimitError:
        return None
    if not np.isfinite(linear.partials).all():
        return None
    inputs = steady_state_of(compiled).inputs(linear.state, linear.scenario.parameters)
    values = np.split(function(inputs), [len(places[0])])
    present = (linear.state != 0) | compiled.signed
    moving = np.append(present, present[compiled.delayed_states])

    def form(*vectors: Complexes) -> Complexes:
        """Return the second or third derivative of the equations along these directions."""
        indices, entries = places[len(vectors) - 2], values[len(vectors) - 2]
        kept = moving[indices].all(axis=1)
        factors = [
            vector[column] for vector, column in zip(vectors, indices[kept].T[1:], strict=True)
        ]
        total = np.zeros(len(present), complex)
        np.add.at(total, indices[kept, 0], entries[kept] * np.prod(factors, axis=0))
        return total

    def response(rate: complex, forcing: Complexes) -> Complexes:
        block = linear.characteristic(rate)[np.ix_(present, present)]
        return np.ravel(linear.spread(rate)[:, present] @ solve_each(block, forcing[present, None]))

    right, left = linear.eigenvectors(root)
    mode = linear.spread(root) @ right
    missed = np.abs(linear.characteristic(root) @ right)[present]
    if (missed > _IS_A_MODE * (np.abs(linear.partials) @ np.abs(mode))[present].max()).any():
        return None
    slope = right + linear.partials @ (np.append(0 * linear.state, linear.lags) * mode)
    with np.errstate(all="ignore"):
        doubled, mean = response(2 * root, form(mode, mode)), response(0, form(mode, mode.conj()))
        parts = form(mode, mode, mode.conj()), form(mode.conj(), doubled), 2 * form(mode, mean)
        terms = np.array(parts) * left / (2 * left @ slope)
    coefficient = float(terms.sum().real)
    if not np.isfinite(coefficient):
        return None
    if abs(coefficient) <= _DEGENERATE * np.abs(terms).sum():
        return "degenerate", 0.0
    return "supercritical" if coefficient < 0 else "subcritical", coefficient / frequency


@lru_cache(maxsize=16)
def _higher_derivatives(compiled: CompiledModel) -> tuple[CompiledFunction, Ints, Ints]:
    """Return the non-zero second and third derivatives, with the equation and inputs of each."""
    variables = compiled.symbols[: compiled.time_slot]
    equations: dict[tuple[int, ...], Expr] = {(i,): e for i, e in enumerate(compiled.equations)}
    orders = [equations]
    for _ in range(3):
        keys, entries = list(orders[-1]), nonzero_derivatives(list(orders[-1].values()), variables)
        orders.append({(*keys[row], column): expr for (row, column), expr in entries.items()})
    second, third = orders[2:]
    return (
        compiled.compile([*second.values(), *third.values()]),
        np.array(list(second), np.int64).reshape(-1, 3),
        np.array(list(third), np.int64).reshape(-1, 4),
    )
