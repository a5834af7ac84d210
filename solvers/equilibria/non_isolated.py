"""Tells apart the three kinds of root at which the Jacobian is singular.

One is isolated, as at a fold. One lies on a whole curve or surface of equilibria. The third is no
root at all: an equation that only fades towards zero, such as 1 − x / (1 + x), far from its scale.
"""

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.equilibria.multistart import scaled_jacobians
from solvers.equilibria.system import Roots, SteadyState
from solvers.model.calculus import term_magnitude

# A singular value of the scaled Jacobian below this is zero, but for the error of the root.
_SINGULAR = 1e-9
# A relative step, wider than roundoff can spread a multiple root.
_SIDESTEP = 0.05
# A flat stretch further than this from every scale of the model is taken for a fading equation.
_DECADES_IN_SCALE = 2.5
# Budgets: the isolated roots that serve as scales, and the points listed for each face.
_MOST_SCALES, _MOST_ON_A_CONTINUUM = 64, 3
# A term below the first share of its own parts has cancelled. The other terms of its equation must
# be balanced to the second share, which leaves room for that term's roundoff.
_CANCELLED, _IMBALANCE = 1e-6, 1e-2
# Shares of a state, at one of which terms that have underflowed should come back.
_SHRUNK = np.array([1, 1e-2, 1e-6, 1e-12])


def split_off_continua(
    steady: SteadyState, parameters: Floats, roots: Roots, typical: Floats
) -> tuple[Roots, Roots]:
    """Return the isolated roots, and a few that stand for each continuum."""
    singular = _singular(steady, parameters, roots.states, typical)
    if singular.any():
        false = singular & _unbalanced(steady, parameters, roots.states)
        roots, singular = roots[~false], singular[~false]
    flat = singular.copy()
    if singular.any():
        flat[singular] = _on_a_flat(steady, parameters, roots.states[singular], typical)
    isolated, rest = roots[~flat], roots[flat]
    if not flat.any():
        return isolated, rest
    present = rest.states != 0
    logs = np.log10(np.where(present, np.abs(rest.states), 1))
    decades = np.full(logs.shape, np.inf)
    for scale in (typical, *np.abs(roots.states[~singular][:_MOST_SCALES])):
        decades = np.minimum(decades, np.abs(logs - np.log10(np.where(scale, scale, typical))))
    distance = (decades * present).max(axis=1)
    genuine = (distance < _DECADES_IN_SCALE) & ~_underflows(steady, parameters, rest.states)
    kept = []
    for face in np.unique(present[genuine], axis=0):
        members = np.flatnonzero(genuine & (present == face).all(axis=1))
        # The plainest come first: positive, and near the model's scales in every state.
        negative = (rest.states[members] < 0).any(axis=1)
        members = members[np.lexsort(((decades * present)[members].sum(axis=1), negative))]
        # About a tenth of a decade apart. Adding zero makes −0 equal to 0.
        apart = np.unique(logs[members].round(1) + 0.0, axis=0, return_index=True)[1]
        kept += members[np.sort(apart)[:_MOST_ON_A_CONTINUUM]].tolist()
    return isolated, rest[np.array(kept, int)]


def _units(steady: SteadyState, states: Floats, typical: Floats) -> Floats:
    return np.where(states != 0, np.abs(states), typical * steady.compiled.signed)


def _singular(steady: SteadyState, parameters: Floats, states: Floats, typical: Floats) -> Bools:
    blocks = scaled_jacobians(steady, parameters, states, _units(steady, states, typical))
    return np.linalg.svd(blocks, compute_uv=False)[:, -1] < _SINGULAR


def _on_a_flat(steady: SteadyState, parameters: Floats, states: Floats, typical: Floats) -> Bools:
    """Return which roots stay away after a step along the null vector and Newton's method."""
    units = _units(steady, states, typical)
    free = np.linalg.svd(scaled_jacobians(steady, parameters, states, units))[2][:, -1]
    flat = np.zeros(len(states), bool)
    for step in (_SIDESTEP, -_SIDESTEP):
        ends = steady.newton(states + step * free * units, parameters)
        moved = np.abs(ends.states - states) / np.where(units, units, 1)
        away = ends.found & (np.linalg.norm(moved, axis=1) > _SIDESTEP / 2)
        flat[away] |= _singular(steady, parameters, ends.states[away], typical)
    return flat


def _unbalanced(steady: SteadyState, parameters: Floats, states: Floats) -> Bools:
    """Return where an equation only seems to hold, beside a huge term that cancels inside itself.

    At x = 1 and a large y, the roundoff of (1 − x) exp(y) hides every other term. That term must
    then balance them in earnest, unless a regular Jacobian shows that a root is near.
    """
    unbalanced = np.zeros(len(states), bool)
    compiled = steady.compiled
    for place, equation in enumerate(compiled.accurate_equations):
        rate = equation - compiled.symbols[place] if compiled.model.discrete else equation
        if rate.is_Add:
            exprs = [*rate.args, *map(term_magnitude, rate.args)]
            terms, sizes = np.hsplit(steady.evaluate(exprs, states, parameters), 2)
            with np.errstate(invalid="ignore"):
                plain = np.where(np.abs(terms) > _CANCELLED * sizes, np.abs(terms), 0).sum(axis=1)
                unbalanced |= (plain > 0) & (np.abs(terms.sum(axis=1)) > _IMBALANCE * plain)
    return unbalanced


def _underflows(steady: SteadyState, parameters: Floats, states: Floats) -> Bools:
    """Return where a smooth equation's terms are all zero, but not at smaller states: x e^−x."""
    if steady.compiled.has_state_switches:
        return np.zeros(len(states), bool)
    shrunk = states[:, None] * _SHRUNK[:, None]
    terms = steady.rhs(shrunk, parameters)[1]
    lost: Bools = ((terms[:, 0] == 0) & (terms[:, 1:] > 0).any(axis=1)).any(axis=1)
    return lost
