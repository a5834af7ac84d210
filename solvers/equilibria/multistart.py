"""Looks for the equilibria of any model, with no closed form and no sense of its units.

An equilibrium lies on a face: a set of states that can be present while the rest stay absent. Each
face is searched from starts spread over many orders of magnitude, and then around each find.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import symengine as se

from solvers.core.arrays import Bools, Floats
from solvers.core.context import current_context
from solvers.equilibria.system import SAME_ROOT, Roots, SteadyState
from solvers.model.calculus import distinct_parts

# All those of ten species.
_MOST_FACES = 1024
# Faces are told apart at probes this many decades from the typical state.
_PROBE_DECADES = np.array([0, 0, -4, 4])
# An inflow below this share of its terms is roundoff.
_NO_INFLOW = 1e-14
# Models with more states than these skip the starts with one state absent, and scan more coarsely.
_SMALL_MODEL, _FINELY_SCANNED_MODEL, _COARSE_STRIDE = 12, 20, 8
# A face of one state is scanned at 40 levels a decade, and at 200 near the typical state.
_SCAN, _SCAN_NEAR = np.logspace(-30, 30, 2401), np.logspace(-2, 2, 801)
# Where growth per head is a logarithm, as in Fox's model, a root can lie far below any scale.
_SCAN_DEEP = np.logspace(-290, -31, 260)


@dataclass(frozen=True)
class _SearchEffort:
    """These are empirical. Each trades time against the chance of missing a root."""

    # Operations for one Newton step from every start, and the limits on the starts of one face.
    operations: float = 4e7
    fewest_starts: int = 6
    most_starts: int = 192
    # Starts reach this many decades past the model's own numbers, which count up to the second.
    decades_beyond: int = 4
    most_decades: int = 30
    # Rounds of starts around the roots found. Roots that agree to `same_find` count as one.
    rounds: int = 4
    most_revisited: int = 32
    same_find: float = 1e-5
    # The widest and narrowest distance, in ln x, of starts around a root and towards its twin.
    scatter: tuple[float, float] = (5, 0.1)
    twin_reach: tuple[float, float] = (2, 1e-5)
    # A scan's minimum counts if it dips below this share of its neighbour, which noise does not.
    dip: float = 0.99
    most_from_scan: int = 400


_EFFORT = _SearchEffort()


@dataclass(frozen=True)
class Faces:
    """The invariant faces of the state space."""

    # One row for each face: which states are present.
    present: Bools
    # Which equations vanish with their own state, whatever the others are.
    self_limited: Bools
    complete: bool


@lru_cache(maxsize=8)
def _uniforms(rows: int, columns: int) -> Floats:
    """Return the same random numbers every time, so that one request gives one answer."""
    return np.random.default_rng(0).random((rows, columns))


def step_cost(size: int) -> int:
    """Return the rough cost of a Newton step. The overheads are worth about three more states."""
    return (size + 3) ** 3


def find_faces(steady: SteadyState, parameters: Floats, typical: Floats) -> Faces:
    """Return the faces, found by adding one state at a time and whatever then flows in."""
    size, signed = steady.size, steady.compiled.signed
    decades = _PROBE_DECADES[:, None] + _uniforms(len(_PROBE_DECADES), size) - 0.5
    probes = typical * 10.0**decades

    def inflows(present: Bools) -> Bools:
        rhs, magnitude = steady.rhs(probes * present[:, None], parameters)
        with np.errstate(invalid="ignore"):
            still = np.abs(rhs) <= _NO_INFLOW * magnitude
            # A rule such as max(0, x − 5) is still at some probes only; its face may hold a root.
            decisive = np.isfinite(rhs) & (magnitude > 0)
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
    """Return every root reached, some more than once. `seeds` are states worth starting from."""
    size, context = steady.size, current_context()
    count = int(_EFFORT.operations / (len(faces.present) * step_cost(size)))
    count = min(max(count, _EFFORT.fewest_starts), _EFFORT.most_starts)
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
        starts += [spread[: _EFFORT.fewest_starts] * ~alone for alone in np.eye(size, dtype=bool)]
    found = _solved(steady, parameters, faces, np.vstack(starts))
    known = 0
    for _ in range(_EFFORT.rounds):
        context.check()
        finds = found.distinct(_EFFORT.same_find).states
        finds = finds[finds.any(axis=1)]
        if len(finds) == known or known >= _EFFORT.most_revisited:
            break
        known = len(finds)
        around = _around(steady, parameters, faces, finds[: _EFFORT.most_revisited], count)
        found += _solved(steady, parameters, faces, around)
    return found


def _around(
    steady: SteadyState, parameters: Floats, faces: Faces, finds: Floats, count: int
) -> Floats:
    """Return starts suggested by the roots found so far, which give the scale of the rest."""
    # The kinds of start share about as much effort as one face had.
    size, each = steady.size, max(count // 8, 2)
    widths = np.geomspace(*_EFFORT.scatter, each)[:, None]
    scattered = finds[:, None] * np.exp(widths * (2 * _uniforms(each, size) - 1))
    # Near a fold a root has a twin, along the direction in which the equations barely respond.
    blocks = scaled_jacobians(steady, parameters, finds, np.abs(finds))
    weakest = np.linalg.svd(blocks)[2][:, -1:]
    reaches = np.geomspace(*_EFFORT.twin_reach, each // 2 + 1)[:, None]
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
    """Return Jacobians whose singular values compare with 1. A unit of 0 leaves a state out."""
    local, present = steady.linearise(states, parameters), units != 0
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        scaled = np.where(present[:, None, :], local.jacobian * units[:, None, :], 0)
        scaled /= np.maximum(local.term_magnitude, np.abs(scaled).max(axis=2))[:, :, None]
    blocks = np.where(present[:, :, None] & present[:, None, :], scaled, np.eye(steady.size))
    return np.nan_to_num(blocks, posinf=1, neginf=-1)


def _solved(steady: SteadyState, parameters: Floats, faces: Faces, starts: Floats) -> Roots:
    """Return the distinct roots that Newton's method reaches from these starts."""
    # Dividing an equation with an inflow by its state helps some models and hinders others.
    per_capita = faces.self_limited | (np.arange(len(starts)) % 2 == 0)[:, None]
    first, *others = steady.attempts(starts, parameters, per_capita)
    roots = sum(others, first)
    return roots[roots.found].distinct(SAME_ROOT)


def _spread(steady: SteadyState, parameters: Floats, typical: Floats, count: int) -> Floats:
    """Return starts around the typical state, and around each parameter and its reciprocal.

    Those are the hints: a capacity is usually one of them.
    """
    size = steady.size
    sizes = np.abs(np.append(parameters, steady.compiled.literals))
    logs = np.log10(sizes[sizes > 0]).clip(-_EFFORT.most_decades, _EFFORT.most_decades)
    hints = np.concatenate([logs, -logs, np.log10(typical)])
    low, high = hints.min() - _EFFORT.decades_beyond, hints.max() + _EFFORT.decades_beyond
    uniforms = _uniforms(count, 3 * size + 1)
    jitter, pick, signs, shared = np.split(uniforms, [size, 2 * size, 3 * size], axis=1)
    # Four kinds of start take turns, in pairs since `_solved` alternates its two forms.
    row = np.arange(count)[:, None]
    kind = row // 2 % 4
    near_typical = np.log10(typical) + _EFFORT.decades_beyond * (shared - 0.5) * (row > 1)
    one_hint = hints[(shared * len(hints)).astype(int)] - 0.5
    anywhere = low + (high - low) * shared
    own_hints = hints[(pick * len(hints)).astype(int)]
    centres = np.choose(kind, [near_typical, one_hint, anywhere, own_hints])
    magnitudes: Floats = 10.0 ** (centres + 2 * (jitter - 0.5))
    return np.where(steady.compiled.signed & (signs < 0.5), -magnitudes, magnitudes)


@lru_cache(maxsize=48)
def _has_logarithm(steady: SteadyState) -> bool:
    compiled = steady.compiled
    logarithms = (part for part in distinct_parts(compiled.equations) if isinstance(part, se.log))
    return any(map(compiled.scope.depends_on_state, logarithms))


def _sign_changes(steady: SteadyState, parameters: Floats, state: int, typical: Floats) -> Floats:
    """Return starts on a face of one state, at every change of sign and dip towards zero."""
    near = typical[state] * _SCAN_NEAR
    levels = np.sort(np.r_[_SCAN_DEEP if _has_logarithm(steady) else [], _SCAN, near])
    if steady.compiled.signed[state]:
        levels = np.append(-levels[::-1], levels)
    if steady.size > _FINELY_SCANNED_MODEL:
        levels = levels[::_COARSE_STRIDE]
    points = np.zeros((len(levels), steady.size))
    points[:, state] = levels
    rhs, magnitude = steady.rhs(points, parameters)
    with np.errstate(invalid="ignore", divide="ignore"):
        balance = rhs[:, state] / magnitude[:, state]
        crossing = balance[:-1] * balance[1:] < 0
        gap = np.abs(balance)
        dip = np.flatnonzero((gap[1:-1] < _EFFORT.dip * gap[:-2]) & (gap[1:-1] <= gap[2:]))
    places = np.concatenate([np.flatnonzero(crossing), np.flatnonzero(crossing) + 1, dip, dip + 2])
    distances = np.abs(np.log(np.abs(levels[places]) / typical[state]))
    chosen: Floats = points[places[np.argsort(distances)[: _EFFORT.most_from_scan]]]
    return chosen
