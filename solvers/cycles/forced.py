"""Looks for every solution that repeats with the forcing: the fixed points of the one-period map.

Each face is searched from where runs settle, along a ray over many orders of magnitude, and then
around what was found. In a large batch only some cases are searched. The rest start from their
neighbours' orbits, and are searched only where that leaves a doubt.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import WorkLimitError
from solvers.cycles.confirm import confirmed
from solvers.cycles.flow import MOST_STATES, Flow, Shots
from solvers.cycles.orbits import Orbits
from solvers.cycles.shooting import ROUGH, Chart, shoot
from solvers.cycles.system import NODES_IN_A_PIECE
from solvers.longrun.runs import typical_states
from solvers.model.scenario import Scenario


@dataclass(frozen=True)
class _SearchEffort:
    """These are empirical. Each trades time against the chance of missing an orbit."""

    most_faces: int = 64
    # Runs settle for this many periods, at the tolerance of a search.
    settling_periods: int = 24
    rtol: float = 1e-5
    # A ray reaches this many decades past the model's own numbers, with so many points in each.
    decades_below: float = 4
    decades_above: float = 2
    most_decades: float = 15
    points_in_a_decade: float = 3
    # A change of sign on it is narrowed twice, into this many parts.
    subdivisions: int = 6
    # Starts around each find on a face of several states, and their widest distance in ln x.
    scattered: int = 6
    scatter: float = 3.0
    # Rough solutions that agree to this share are one. A continuum gives no more than so many.
    same_find: float = 1e-3
    most_marginal: int = 3
    # Segments for a guess that one shot cannot follow, because the orbit is very unstable.
    segments: int = 32
    # A batch of up to this many cases is searched whole. In a larger one, this share is.
    all_searched: int = 24
    share_searched: float = 0.04
    neighbours: int = 3
    cases_at_once: int = 64


_EFFORT = _SearchEffort()


def forced_orbits(scenario: Scenario, parameters: Floats, rough: bool = False) -> Orbits:
    """Return the orbits with the forcing's period, on every face, for each row of parameters.

    `rough` is as in `confirmed`.
    """
    flow, count = Flow.affordable(scenario, parameters), len(parameters)
    if flow is None:
        raise WorkLimitError(
            f"The model is too large to solve for its seasonal cycles: the limit is {MOST_STATES} "
            f"states, of which each delay counts as {NODES_IN_A_PIECE}. Use 'trajectory'.",
            "model",
        )
    cases = np.arange(count)
    if count <= _EFFORT.all_searched:
        return _searched(flow, parameters, cases, rough)
    places = _ranks(parameters)
    anchors = _spread(places, _EFFORT.all_searched + int(_EFFORT.share_searched * count))
    known, others = _searched(flow, parameters, anchors, rough), np.setdiff1d(cases, anchors)
    if not len(others):
        return known
    from scipy.spatial import KDTree  # a third of a second to import

    nearest = anchors[KDTree(places[anchors]).query(places[others], _EFFORT.neighbours)[1]]
    followed = _followed(flow, parameters, known, others, nearest, rough)
    tallies = _tallies(Orbits.joined([known, followed]), count)
    # A case has crossed a bifurcation that no neighbour has, unless its orbits are like theirs.
    explained = (tallies[nearest] == tallies[others, None]).all(axis=2).any(axis=1)
    doubtful = _searched(flow, parameters, others[~explained], rough)
    return _tidied(Orbits.joined([known, followed, doubtful]))


def _ranks(parameters: Floats) -> Floats:
    """Return each case's place among the values of each parameter, from 0 to 1."""
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in parameters.T])
    places: Floats = ranks / np.maximum(ranks.max(axis=0), 1)
    return places


def _spread(places: Floats, count: int) -> Ints:
    """Return cases that cover the batch evenly: each is the furthest from those before it."""
    chosen, distances = [], np.full(len(places), np.inf)
    for _ in range(min(count, len(places))):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        distances[chosen[-1]] = -1
    return np.sort(chosen)


def _tallies(orbits: Orbits, count: int) -> Ints:
    """Return for each case its stable orbits, its others, and how many hold each state."""
    stable = (orbits.verdicts == "stable")[:, None]
    marks = np.hstack([stable, ~stable, orbits.present, orbits.present & stable])
    tallies = np.zeros((count, marks.shape[1]), np.int64)
    np.add.at(tallies, orbits.cases, marks)
    return tallies


def _followed(
    flow: Flow, parameters: Floats, known: Orbits, cases: Ints, nearest: Ints, rough: bool
) -> Orbits:
    """Return the orbits of the cases to which those of their nearest anchors lead."""
    tallies, parts = _tallies(known, len(parameters)), [known[:0]]
    # A further neighbour helps only if its orbits are unlike the nearest one's.
    useful = (tallies[nearest] != tallies[nearest[:, :1]]).any(axis=2)
    useful[:, 0] = True
    targets, anchors = cases[np.nonzero(useful)[0]], nearest[useful]
    for rows, own_flow, shots in known.as_shots(flow.scenario, parameters):
        pairs, sources = np.nonzero(anchors[:, None] == known.cases[rows])
        moved = parameters[targets[pairs]]
        guesses = Shots(moved, shots.nodes[sources], flow.base_periods(moved))
        parts.append(confirmed(own_flow, *_solved(own_flow, guesses, targets[pairs]), rough=rough))
    return Orbits.joined(parts).distinct()


def _searched(flow: Flow, parameters: Floats, cases: Ints, rough: bool) -> Orbits:
    parts = [Orbits.none(flow.system.size)]
    for first in range(0, len(cases), _EFFORT.cases_at_once):
        some = cases[first : first + _EFFORT.cases_at_once]
        parts.append(_search(flow, parameters[some], rough).renumbered(some))
    return _tidied(Orbits.joined(parts))


def _tidied(orbits: Orbits) -> Orbits:
    """Return distinct orbits, the smallest of each case first, with only a few of a continuum."""
    orbits = orbits.distinct()
    orbits = orbits[np.lexsort((*np.abs(orbits.states).T[::-1], orbits.cases))]
    marginal = np.flatnonzero(orbits.verdicts == "marginal")
    cases = orbits.cases[marginal]
    surplus = np.arange(len(cases)) - np.searchsorted(cases, cases) >= _EFFORT.most_marginal
    return orbits[np.delete(np.arange(len(orbits)), marginal[surplus])]


def _search(flow: Flow, parameters: Floats, rough: bool) -> Orbits:
    typical = typical_states(flow.scenario, parameters)
    faces = _faces(flow, parameters, typical)
    cases = np.arange(len(parameters)).repeat(len(faces))
    states = (typical[:, None] * faces).reshape(len(cases), -1)
    bases = Shots(
        parameters[cases],
        flow.system.lifted(states, parameters[cases])[:, None],
        flow.base_periods(parameters)[cases],
    )
    ends, middles = _settled(flow, bases)
    crossings, rays = _along_rays(flow, bases, ends)
    guesses = Shots.joined([ends, middles, crossings])
    found, found_cases = _solved(flow, guesses, np.concatenate([cases, cases, cases[rays]]))
    if faces.sum(axis=1).max() > 1:
        more, more_cases = _solved(flow, *_scattered(flow, found, found_cases, middles, cases))
        found, found_cases = _distinct(
            flow, Shots.joined([found, more]), np.append(found_cases, more_cases)
        )
    orbits = confirmed(flow, found, found_cases, rough=rough)
    return Orbits.joined([orbits, _very_unstable(flow, crossings, cases[rays], orbits)])


def _faces(flow: Flow, parameters: Floats, typical: Floats) -> Bools:
    """Return the sets of states that can be present while the rest stay absent, in any case."""
    size, signed = flow.system.size, flow.scenario.compiled.signed
    probes = np.unique([0, len(parameters) // 2, len(parameters) - 1])
    periods = flow.base_periods(parameters[probes])
    faces: dict[bytes, Bools] = {}
    tried, frontier = set[bytes](), np.vstack([signed, np.ones(size, bool)])
    while len(frontier) and len(faces) < _EFFORT.most_faces:
        tried |= {face.tobytes() for face in frontier}
        rows, present = np.tile(probes, len(frontier)), frontier.repeat(len(probes), axis=0)
        nodes = flow.system.lifted(typical[rows] * present, parameters[rows])[:, None]
        shots = Shots(parameters[rows], nodes, np.tile(periods, len(frontier)))
        reached = present | (np.abs(flow.ends(shots, _EFFORT.rtol)[:, 0, :size]) > 0)
        closed = reached[(reached == present).all(axis=1)]
        faces |= {face.tobytes(): face for face in closed}
        larger = (closed[:, None] | np.eye(size, dtype=bool)).reshape(-1, size)
        fresh = {face.tobytes(): face for face in (*reached, *larger)}
        frontier = np.array([face for key, face in fresh.items() if key not in tried], bool)
    return np.array(list(faces.values())[: _EFFORT.most_faces])


def _settled(flow: Flow, starts: Shots) -> tuple[Shots, Shots]:
    """Return where runs end, and their geometric means, which lie near any orbit they circle."""
    count = _EFFORT.settling_periods
    shares = np.arange(count // 2, count + 1) / count
    late = flow.run(starts, _EFFORT.rtol, shares, laps=count).samples
    with np.errstate(all="ignore"):
        means = np.where(flow.system.logarithmic, np.exp(np.log(late).mean(-1)), late.mean(-1))
    return replace(starts, nodes=late[..., -1]), replace(starts, nodes=means)


def _along_rays(flow: Flow, bases: Shots, ends: Shots) -> tuple[Shots, Ints]:
    """Return the points on each ray at which the stocks stop growing, and the ray of each."""
    system = flow.system
    stocks = np.arange(len(system.sources)) < system.size
    rays = np.flatnonzero(bases.nodes[:, 0, stocks].any(axis=1))
    scaled = system.sources < system.size
    # Held parameters take the values to which events set them.
    bases = replace(bases, nodes=np.where(scaled | np.isnan(ends.nodes), bases.nodes, ends.nodes))

    def at(rays: Ints, decades: Floats) -> Shots:
        shots = bases[rays]
        return replace(shots, nodes=shots.nodes * 10 ** (decades[:, None, None] * scaled))

    def growths(rays: Ints, decades: Floats) -> Floats:
        shots = at(rays.repeat(decades.shape[1]), decades.ravel())
        with np.errstate(all="ignore"):
            before, after = shots.nodes[:, 0, stocks], flow.ends(shots, _EFFORT.rtol)[:, 0, stocks]
            ratios = np.where(before != 0, after / before - 1, 0)
        return np.reshape(ratios.sum(axis=1), decades.shape)

    decades, turning, turns = np.tile(_decades(flow, bases), (len(rays), 1)), rays[:0], np.empty(0)
    for _ in range(3):
        if not len(rays):
            break
        values = growths(rays, decades)
        with np.errstate(all="ignore"):
            sizes, changes = np.abs(values), values[:, 1:] * values[:, :-1] < 0
            # Two orbits may hide between two points, where the growth comes closest to zero.
            dips = sizes[:, 1:-1] * (1 + _EFFORT.same_find) < np.minimum(
                sizes[:, 2:], sizes[:, :-2]
            )
        dips &= ~changes[:, 1:] & ~changes[:, :-1]
        (rows, places), (dip_rows, dip_places) = np.nonzero(changes), np.nonzero(dips)
        low, high = decades[rows, places], decades[rows, places + 1]
        shares = sizes[rows, places] / (sizes[rows, places] + sizes[rows, places + 1])
        turning, turns = rays[rows], low + shares * (high - low)
        low = np.append(low, decades[dip_rows, dip_places])
        high = np.append(high, decades[dip_rows, dip_places + 2])
        rays = rays[np.append(rows, dip_rows)]
        decades = np.linspace(low, high, _EFFORT.subdivisions + 1, axis=1)
    return at(turning, turns), turning


def _decades(flow: Flow, bases: Shots) -> Floats:
    """Return the points of a ray, in decades from the typical state."""
    numbers = np.abs(np.append(flow.scenario.compiled.literals, bases.parameters))
    numbers = np.log10(numbers[numbers > 0])
    sizes = np.log10(flow.typical[: flow.system.size])
    # A stock may be the size of a number, or of its reciprocal.
    reach = np.abs(numbers).max(initial=0)
    low = min(numbers.min(initial=0) - sizes.max(), 0) - _EFFORT.decades_below
    high = max(reach - sizes.min(), 0) + _EFFORT.decades_above
    low, high = np.clip([low, high], -_EFFORT.most_decades, _EFFORT.most_decades)
    return np.linspace(low, high, int((high - low) * _EFFORT.points_in_a_decade))


def _scattered(
    flow: Flow, found: Shots, found_cases: Ints, middles: Shots, cases: Ints
) -> tuple[Shots, Ints]:
    """Return starts around the orbits found and around runs' means, with their cases.

    Each orbit is also tried on each larger face, with the states that it lacks at typical sizes.
    """
    system = flow.system
    orbits, faces = np.nonzero(found_cases[:, None] == cases)
    present = middles.nodes[faces] != 0
    wider = (present | (found.nodes[orbits] == 0)).all(axis=(1, 2))
    wider &= present[:, 0, : system.size].sum(axis=1) > 1
    rows, present = orbits[wider], present[wider]
    centres = found[rows]
    centres.nodes[:] = np.where(centres.nodes != 0, centres.nodes, flow.typical * present)
    copies = np.arange(len(rows)).repeat(_EFFORT.scattered)
    # The same random numbers for every centre, so that a case is searched alike in any batch.
    draws = np.random.default_rng(0).uniform(-1, 1, (_EFFORT.scattered // 2, len(system.sources)))
    draws *= np.linspace(1, 0, len(draws), endpoint=False)[:, None] * _EFFORT.scatter
    factors = np.exp(np.vstack([draws, -draws])[:, system.sources] * (system.sources < system.size))
    starts = centres[copies]
    starts.nodes[:, 0] *= np.tile(factors, (len(rows), 1))
    return starts, found_cases[rows][copies]


def _solved(flow: Flow, guesses: Shots, cases: Ints) -> tuple[Shots, Ints]:
    """Return the distinct rough solutions to which the guesses lead, with their cases."""
    current_context().check()
    finite = np.flatnonzero(np.isfinite(guesses.nodes).all(axis=(1, 2)))
    guesses, cases = _distinct(flow, guesses[finite], cases[finite])
    # A state that events empty is absent from the guess too, and one that flows in is present.
    ends = np.roll(flow.ends(guesses, _EFFORT.rtol), 1, axis=1)
    adopted = (ends == 0) | (guesses.nodes == 0) | flow.system.fixed
    shots, converged = shoot(
        flow, replace(guesses, nodes=np.where(adopted, ends, guesses.nodes)), ROUGH
    )
    return _distinct(flow, shots[converged], cases[converged])


def _distinct(flow: Flow, shots: Shots, cases: Ints) -> tuple[Shots, Ints]:
    order = np.argsort(cases, kind="stable")
    shots, cases = shots[order], cases[order]
    nodes, allowed = shots.nodes, _EFFORT.same_find * np.abs(Chart(flow, shots).scales)
    repeated = np.zeros(len(cases), bool)
    for gap in range(1, int(np.bincount(cases).max(initial=0))):
        alike = (np.abs(nodes[gap:] - nodes[:-gap]) <= allowed[gap:]).all(axis=(1, 2))
        repeated[gap:] |= alike & (cases[gap:] == cases[:-gap])
    return shots[~repeated], cases[~repeated]


def _very_unstable(flow: Flow, crossings: Shots, cases: Ints, known: Orbits) -> Orbits:
    """Return the orbits of a single stock that a ray has shown, but that one shot cannot hold."""
    states = crossings.nodes[:, 0, : flow.system.size]
    near = (np.abs(states[:, None] - known.states) <= np.abs(states[:, None]) / 10).all(axis=2)
    missed = ~(near & (cases[:, None] == known.cases)).any(axis=1) & (
        (states != 0).sum(axis=1) == 1
    )
    # With a delay a ray's pasts are constant, so its crossings lie on no orbit.
    if flow.order or flow.scenario.model.discrete or not missed.any():
        return known[:0]
    guesses = replace(crossings, nodes=crossings.nodes.repeat(_EFFORT.segments, axis=1))
    return confirmed(flow, *_solved(flow, guesses[missed], cases[missed]))
