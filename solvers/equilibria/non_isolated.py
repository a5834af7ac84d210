"""Tells apart the three kinds of root at which the Jacobian is singular.

One is isolated, as at a fold. One lies on a whole curve or surface of equilibria. The third is no
root at all: an equation that only fades towards zero, such as 1 − x / (1 + x), far from its scale.
"""

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.equilibria.multistart import scaled_jacobians
from solvers.equilibria.system import Roots, SteadyState

_SINGULAR = 1e-9
_SIDESTEP = 0.05
# A flat stretch further than this from every scale of the model is taken for a fading equation.
_DECADES_IN_SCALE = 2.5
_MOST_SCALES = 64
_MOST_ON_A_CONTINUUM = 3


def split_off_continua(
    steady: SteadyState, parameters: Floats, roots: Roots, typical: Floats
) -> tuple[Roots, Roots]:
    """The isolated roots, and a few that stand for each continuum."""
    singular = _singular(steady, parameters, roots.states, typical)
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
        members = members[np.argsort(distance[members])]
        apart = np.unique(logs[members].round(1) + 0.0, axis=0, return_index=True)[1]
        kept += members[np.sort(apart)[:_MOST_ON_A_CONTINUUM]].tolist()
    return isolated, rest[np.array(kept, int)]


def _units(steady: SteadyState, states: Floats, typical: Floats) -> Floats:
    return np.where(states != 0, np.abs(states), typical * steady.compiled.signed)


def _singular(steady: SteadyState, parameters: Floats, states: Floats, typical: Floats) -> Bools:
    blocks = scaled_jacobians(steady, parameters, states, _units(steady, states, typical))
    return np.linalg.svd(blocks, compute_uv=False)[:, -1] < _SINGULAR


def _on_a_flat(steady: SteadyState, parameters: Floats, states: Floats, typical: Floats) -> Bools:
    """Step aside where the equations do not respond. To an isolated root, Newton comes back."""
    units = _units(steady, states, typical)
    free = np.linalg.svd(scaled_jacobians(steady, parameters, states, units))[2][:, -1]
    flat = np.zeros(len(states), bool)
    for step in (_SIDESTEP, -_SIDESTEP):
        ends = steady.newton(states + step * free * units, parameters)
        moved = np.abs(ends.states - states) / np.where(units, units, 1)
        away = ends.found & (np.linalg.norm(moved, axis=1) > _SIDESTEP / 2)
        flat[away] |= _singular(steady, parameters, ends.states[away], typical)
    return flat


def _underflows(steady: SteadyState, parameters: Floats, states: Floats) -> Bools:
    """A smooth equation whose terms are all zero here, but not at smaller states, as x e^−x."""
    if steady.compiled.has_state_switches:
        return np.zeros(len(states), bool)
    shrunk = states[:, None] * np.array([1, 1e-2, 1e-6, 1e-12])[:, None]
    terms = steady.rhs(shrunk, parameters)[1]
    lost: Bools = ((terms[:, 0] == 0) & (terms[:, 1:] > 0).any(axis=1)).any(axis=1)
    return lost
