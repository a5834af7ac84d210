"""Looks for the equilibria of any model, with no closed form and no sense of its units.

An equilibrium lies on a face: a set of states that can be present while the rest stay absent. Each
face is searched from starts spread over many orders of magnitude, and then around each find.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.equilibria.system import Roots, SteadyState

_MOST_FACES = 1024
_STARTS_ON_A_FACE = 192
# Newton steps cost about states³, so larger models get fewer starts.
_EFFORT = 4e7
_FEWEST_STARTS = 6
_PROBES = 4
_DECADES_BEYOND_HINTS = 4
_SCAN = np.logspace(-30, 30, 2401)
_MOST_FINDS_REVISITED = 32
_ROUNDS = 4
_SMALL_MODEL = 12


@dataclass(frozen=True)
class Faces:
    # One row for each face: which states are present.
    present: Bools
    # Which equations vanish with their own state, whatever the others are.
    self_limited: Bools
    complete: bool


@lru_cache(maxsize=8)
def _uniforms(rows: int, columns: int) -> Floats:
    """The same every time, so that one request always gives one answer."""
    return np.random.default_rng(0).random((rows, columns))


def find_faces(steady: SteadyState, parameters: Floats, typical: Floats) -> Faces:
    """Grow each face by one state, and add whatever then flows in, until no new face appears."""
    size, signed = steady.size, steady.compiled.signed
    probes = typical * 10.0 ** (np.array([0, 0, -4, 4])[:, None] + _uniforms(_PROBES, size) - 0.5)

    def inflows(present: Bools) -> Bools:
        change, total = steady.rhs(probes * present[:, None], parameters)
        with np.errstate(invalid="ignore"):
            still = np.abs(change) <= 1e-14 * total
            # A rule such as max(0, x − 5) is still at some probes only; its face may hold a root.
            decisive = np.isfinite(change) & (total > 0)
            kinked = steady.compiled.has_state_switches & still.any(axis=1)
        return np.asarray((~still & decisive).any(axis=1) & ~kinked)

    def closed(present: Bools) -> Bools:
        present, growing = present.copy(), np.arange(len(present))
        for _ in range(size):
            gained = inflows(present[growing]) & ~present[growing]
            present[growing] |= gained
            growing = growing[gained.any(axis=1)]
            if not len(growing):
                break
        return present

    alone = np.eye(size, dtype=bool)
    faces = {face.tobytes(): face for face in closed(signed[None])}
    frontier = list(faces.values())
    while frontier and len(faces) < _MOST_FACES:
        current_context().check()
        base = frontier.pop(0)
        for face in closed(base | alone[~base]) if not base.all() else ():
            if face.tobytes() not in faces:
                faces[face.tobytes()] = face
                frontier.append(face)
    everything = np.ones(size, bool)
    faces.setdefault(everything.tobytes(), everything)
    return Faces(np.array(list(faces.values())), ~inflows(~alone).diagonal(), not frontier)


def search(
    steady: SteadyState, parameters: Floats, faces: Faces, typical: Floats, seeds: Floats
) -> Roots:
    """Every root reached, some more than once. `seeds` are states worth starting from."""
    size, context = steady.size, current_context()
    count = int(_EFFORT / (len(faces.present) * (size + 3) ** 3))
    count = min(max(count, _FEWEST_STARTS), _STARTS_ON_A_FACE)
    spread = _spread(steady, parameters, typical, count)
    starts = [np.vstack([seeds, spread]) * face for face in faces.present if face.any()]
    starts += [
        _sign_changes(steady, parameters, int(face.argmax()), typical)
        for face in faces.present
        if face.sum() == 1
    ]
    starts.append(np.zeros((1, size)))
    if size <= _SMALL_MODEL:
        # At special values, a state is also zero where what flows into it happens to cancel.
        starts += [spread[:_FEWEST_STARTS] * ~alone for alone in np.eye(size, dtype=bool)]
    found = _solved(steady, parameters, faces, np.vstack(starts))
    known = 0
    for _ in range(_ROUNDS):
        context.check()
        finds = _thinned(found, 5).states
        finds = finds[finds.any(axis=1)]
        if len(finds) == known or known >= _MOST_FINDS_REVISITED:
            break
        known = len(finds)
        around = _around(steady, parameters, faces, finds[:_MOST_FINDS_REVISITED], count)
        found += _solved(steady, parameters, faces, around)
    return found


def _thinned(roots: Roots, digits: int) -> Roots:
    """The best of each group of roots that agree to so many digits."""
    roots = roots[np.argsort(roots.residuals, kind="stable")]
    rough = np.round(np.log(np.abs(roots.states) + 1e-300), digits) + 1j * np.sign(roots.states)
    return roots[np.unique(rough.view(float), axis=0, return_index=True)[1]]


def _around(
    steady: SteadyState, parameters: Floats, faces: Faces, finds: Floats, count: int
) -> Floats:
    """Starts suggested by the roots found so far, which at least give the scale of the rest."""
    size, each = steady.size, max(count // 8, 2)
    widths = np.geomspace(5, 0.1, each)[:, None]
    scattered = finds[:, None] * np.exp(widths * (2 * _uniforms(each, size) - 1))
    # Near a fold a root has a twin, along the direction in which the equations barely respond.
    blocks = scaled_jacobians(steady, parameters, finds, np.abs(finds))
    weakest = np.linalg.svd(blocks)[2][:, -1:]
    reaches = np.geomspace(2, 1e-5, each // 2 + 1)[:, None]
    along = finds[:, None] * np.exp(
        np.vstack([reaches, -reaches]) * weakest * np.sign(finds)[:, None]
    )
    # In loosely coupled models, each state of a new root has its level in some known one.
    donors = (_uniforms(count // 2 + 1, size) * len(finds)).astype(int)
    crossed = finds[donors, np.arange(size)]
    # Another face's root often lies near this one, with the absent states at a like size.
    filled = np.where(finds != 0, finds, np.abs(finds).max(axis=1, keepdims=True) / 10)
    moved = filled[:, None] * faces.present[: count // 4]
    return np.vstack([starts.reshape(-1, size) for starts in (scattered, along, crossed, moved)])


def scaled_jacobians(
    steady: SteadyState, parameters: Floats, states: Floats, units: Floats
) -> Floats:
    """Free of units, so that singular values compare with 1. A unit of 0 leaves a state out."""
    local, present = steady.linearise(states, parameters), units != 0
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        scaled = np.where(present[:, None, :], local.jacobian * units[:, None, :], 0)
        scaled /= np.maximum(local.term_magnitude, np.abs(scaled).max(axis=2))[:, :, None]
    blocks = np.where(present[:, :, None] & present[:, None, :], scaled, np.eye(steady.size))
    return np.nan_to_num(blocks, posinf=1, neginf=-1)


def _solved(steady: SteadyState, parameters: Floats, faces: Faces, starts: Floats) -> Roots:
    # Dividing an equation with an inflow by its state helps some models and hinders others.
    per_capita = faces.self_limited | (np.arange(len(starts)) % 2 == 0)[:, None]
    roots = steady.newton(starts, parameters, per_capita)
    return _thinned(roots[roots.found], 9)


def _spread(steady: SteadyState, parameters: Floats, typical: Floats, count: int) -> Floats:
    """Starts around the typical state, and around each parameter and its reciprocal.

    A capacity is usually one of those.
    """
    size = steady.size
    sizes = np.abs(np.append(parameters, steady.compiled.literals))
    logs = np.log10(sizes[sizes > 0]).clip(-30, 30)
    hints = np.concatenate([logs, -logs, np.log10(typical)])
    low, high = hints.min() - _DECADES_BEYOND_HINTS, hints.max() + _DECADES_BEYOND_HINTS
    uniforms = _uniforms(count, 3 * size + 1)
    jitter, pick, signs = (
        uniforms[:, :size],
        uniforms[:, size : 2 * size],
        uniforms[:, 2 * size : -1],
    )
    shared = uniforms[:, -1:]
    kind = np.arange(count)[:, None] // 2 % 4
    centres = np.select(
        [kind == 0, kind == 1, kind == 2],
        [
            np.log10(typical) + 4 * (shared - 0.5) * (np.arange(count)[:, None] > 1),
            hints[(shared * len(hints)).astype(int)] - 0.5,
            low + (high - low) * shared,
        ],
        hints[(pick * len(hints)).astype(int)],
    )
    magnitudes: Floats = 10.0 ** (centres + 2 * (jitter - 0.5))
    return np.where(steady.compiled.signed & (signs < 0.5), -magnitudes, magnitudes)


def _sign_changes(steady: SteadyState, parameters: Floats, state: int, typical: Floats) -> Floats:
    """On a face of one state, a start at every change of sign and every dip towards zero."""
    near = typical[state] * np.logspace(-2, 2, 801)
    levels = np.sort(np.append(_SCAN, near))
    if steady.compiled.signed[state]:
        levels = np.append(-levels[::-1], levels)
    if steady.size > 20:
        levels = levels[::8]
    points = np.zeros((len(levels), steady.size))
    points[:, state] = levels
    change, total = steady.rhs(points, parameters)
    with np.errstate(invalid="ignore", divide="ignore"):
        balance = change[:, state] / total[:, state]
        crossing = balance[:-1] * balance[1:] < 0
        gap = np.abs(balance)
        dip = np.flatnonzero((gap[1:-1] < 0.99 * gap[:-2]) & (gap[1:-1] <= gap[2:]))
    places = np.concatenate([np.flatnonzero(crossing), np.flatnonzero(crossing) + 1, dip, dip + 2])
    chosen: Floats = points[
        places[np.argsort(np.abs(np.log(np.abs(levels[places]) / typical[state])))[:400]]
    ]
    return chosen
