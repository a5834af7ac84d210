"""Finds where eigenvalues cross the edge of stability along a path.

In order of growth, the k-th eigenvalue's growth is a continuous function along the path, so each
crossing is a change of its sign. Unlike a determinant test, this cannot mistake a neutral saddle
for a Hopf point, and two crossings by different eigenvalues never cancel.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.bifurcation.curve import CurvePath, EquilibriumCurve
from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.errors import InputError, WorkLimitError
from solvers.core.linalg import pad_rows
from solvers.core.text import figure
from solvers.equilibria.local.spectrum import growth_of, spectra
from solvers.equilibria.system import Linearisation, SteadyState

PointType = Literal["branch_point", "fold", "hopf", "flip", "neimark_sacker"]

# Growth below this share of the fastest rate has no sign that can be trusted.
_NOISE = 1e-13
_REFINEMENTS = 10
_PARTS = np.array([0.27, 0.52, 0.76])
_MOST_POINTS = 20_000
_MOST_CROSSINGS = 200
_SHORTEST_CHORD = 1e-7
_NUDGES = (1e-60, 1e-150)


@dataclass(frozen=True)
class Crossing:
    type: PointType
    # Its place along the path: a point's index, plus the share of the way to the next.
    position: float
    point: Floats
    # None where the equations kink, so that the eigenvalue jumps across.
    eigenvalue: complex | None
    # The number of unstable eigenvalues before it and after it.
    unstable: tuple[int, int]
    # The lowest and highest value of the parameter within its last bracket.
    bracket: tuple[float, float]
    # Whether the parameter rises along the path just before it.
    rising: bool


@dataclass(frozen=True)
class Scan:
    """A path, with more points where an eigenvalue came near the edge."""

    path: CurvePath
    crossings: list[Crossing]
    # False if a delay equation may have unstable roots that were not found.
    resolved: bool


@dataclass(frozen=True)
class _Readings:
    # Indexed [point, rank]. NaN where the slopes are not finite, and as padding.
    roots: Complexes
    noise: Floats
    resolved: bool


def scan(curve: EquilibriumCurve, path: CurvePath) -> Scan:
    discrete = curve.scenario.model.discrete
    readings = _read(curve, path.present, path.points)
    for _ in range(_REFINEMENTS):
        gaps = _suspect_gaps(path, growth_of(readings.roots, discrete), readings.noise)
        if not len(gaps) or len(path.points) > _MOST_POINTS:
            break
        path, readings = _refined(curve, path, readings, gaps)
    growth = growth_of(readings.roots, discrete)
    # A root that is missing from a delay equation's list lies far to the left.
    signs = np.where(np.abs(growth) <= readings.noise[:, None], 0, np.where(growth > 0, 1, -1))
    signs[np.isnan(growth[:, 0])] = 0
    crossings: list[Crossing] = []
    partners = set()
    for rank in np.flatnonzero((signs > 0).any(axis=0) & (signs < 0).any(axis=0)).tolist():
        definite = np.flatnonzero(signs[:, rank])
        for change in np.flatnonzero(np.diff(signs[definite, rank])).tolist():
            before, after = definite[change : change + 2].tolist()
            if len(crossings) == _MOST_CROSSINGS:
                raise WorkLimitError(
                    f"A branch has over {_MOST_CROSSINGS} special points here. Narrow the range.",
                    "vary",
                )
            if (rank, before) not in partners:
                crossing = _locate(curve, path, readings, rank, before, after)
                # At the range's very end only a fold shows both sides. See range_ends.py.
                place = crossing.point[-1]
                if crossing.type == "fold" or min(place - curve.first, curve.last - place) > 1e-12:
                    crossings.append(crossing)
                if abs(crossing.unstable[0] - crossing.unstable[1]) == 2:
                    partners.add((rank + 1, before))
    return Scan(path, sorted(crossings, key=lambda c: c.position), readings.resolved)


def _read(curve: EquilibriumCurve, present: Bools, points: Floats) -> _Readings:
    steady, parameters = curve.steady, curve.parameters(curve.values(points))
    states, parts, resolved = curve.states(present, points), [], True
    rates = np.empty(len(points))
    for rows in steady.batches(len(points)):
        local = _linearised(steady, present, states[rows], parameters[rows])
        finite = np.isfinite(local.partials).all(axis=(1, 2))
        found = spectra(
            steady, local.partials[finite], parameters[rows][finite], every_unstable=True
        )
        parts.append((rows.start + np.flatnonzero(finite), found.roots))
        rates[rows] = np.fmax.reduce(local.diagonal_magnitude, axis=1)
        resolved &= bool(found.resolved.all())
    roots = pad_rows(len(points), parts)
    rates = np.fmax(rates, np.fmax.reduce(np.abs(roots), axis=1))
    return _Readings(roots, _NOISE * (rates + curve.scenario.model.discrete), resolved)


def _linearised(
    steady: SteadyState, present: Bools, states: Floats, parameters: Floats
) -> Linearisation:
    """Where zeros make the slopes 0/0, their limit from just above stands in, if they have one."""
    local = steady.linearise(states, parameters)
    keep = present | np.isfinite(local.partials).all(axis=(1, 2)).reshape(-1, 1)
    if keep.all():
        return local
    near, nearer = (steady.linearise(np.where(keep, states, by), parameters) for by in _NUDGES)
    slopes = np.where(np.isfinite(nearer.partials), nearer.partials, near.partials)
    with np.errstate(invalid="ignore"):
        drift = np.abs(np.diagonal(slopes - near.partials, axis1=1, axis2=2))
    # A slope such as log(x) has no limit, and would cross zero wherever the nudge put it.
    slopes[(drift > 0.1 * near.diagonal_magnitude + 1e-20).any(axis=1)] = np.nan
    return replace(near, partials=slopes)


def _suspect_gaps(path: CurvePath, growth: Floats, noise: Floats) -> Ints:
    """The gaps in which some growth curves enough to cross zero more often than its ends show."""
    lengths = np.linalg.norm(np.diff(path.points, axis=0), axis=1)[:, None] + 1e-300
    if len(lengths) < 2:
        return np.empty(0, np.int64)
    rises = np.diff(growth, axis=0)
    bends = np.abs(np.diff(rises / lengths, axis=0)) / (lengths[1:] + lengths[:-1])
    sag = np.fmax(np.vstack([bends[:1], bends]), np.vstack([bends, bends[-1:]])) * lengths**2
    clearance = np.minimum(np.abs(growth[1:]), np.abs(growth[:-1]))
    # A steady rise or fall crosses once at most, however near zero it comes.
    suspect = (sag > clearance) & (3 * sag > np.abs(rises)) & (sag > 10 * noise[1:, None])
    moving = np.maximum(np.abs(path.tangents[1:, -1]), np.abs(path.tangents[:-1, -1])) > 1e-8
    return np.flatnonzero(suspect.any(axis=1) & moving & (lengths[:, 0] > _SHORTEST_CHORD))


def _refined(
    curve: EquilibriumCurve, path: CurvePath, readings: _Readings, gaps: Ints
) -> tuple[CurvePath, _Readings]:
    gaps, shares = np.repeat(gaps, len(_PARTS)), np.tile(_PARTS, len(gaps))
    chords = path.points[gaps + 1] - path.points[gaps]
    guesses = path.points[gaps] + shares[:, None] * chords
    points, tangents, found = curve.correct(path.present, guesses, chords)
    found &= np.abs(points - guesses).max(axis=1) < 0.2 * np.abs(chords).max(axis=1)
    added = _read(curve, path.present, points[found])
    order = np.argsort(np.append(np.arange(len(path.points)), (gaps + shares)[found]))
    places = np.argsort(order)
    parts = [
        (places[: len(path.points)], readings.roots),
        (places[len(path.points) :], added.roots),
    ]
    return (
        replace(
            path,
            points=np.vstack([path.points, points[found]])[order],
            tangents=np.vstack([path.tangents, tangents[found]])[order],
        ),
        _Readings(
            pad_rows(len(order), parts),
            np.append(readings.noise, added.noise)[order],
            readings.resolved and added.resolved,
        ),
    )


@dataclass(frozen=True)
class _Probe:
    point: Floats
    root: complex
    growth: float


def _locate(
    curve: EquilibriumCurve,
    path: CurvePath,
    readings: _Readings,
    rank: int,
    before: int,
    after: int,
) -> Crossing:
    """Brent's method on the growth of one rank, along the chord between two points."""
    from scipy.optimize import brentq

    discrete, chord = curve.scenario.model.discrete, path.points[after] - path.points[before]

    def probe(point: Floats, roots: Complexes) -> _Probe:
        root = roots[rank] if rank < len(roots) else np.nan
        growth = float(growth_of(np.asarray(root), discrete))
        return _Probe(point, complex(root), -1e100 if np.isnan(growth) else growth)

    probes = {0.0: probe(path.points[before], readings.roots[before])}
    probes[1.0] = probe(path.points[after], readings.roots[after])

    def growth_at(share: float) -> float:
        if share not in probes:
            # From the nearest known points, lest it land on the other branch at a junction.
            low, high = max(s for s in probes if s < share), min(s for s in probes if s > share)
            weight = (share - low) / (high - low)
            guess = (probes[low].point * (1 - weight) + probes[high].point * weight)[None]
            point, _, found = curve.correct(path.present, guess, chord)
            point = point if found[0] else guess
            probes[share] = probe(point[0], _read(curve, path.present, point).roots[0])
        return probes[share].growth

    share = brentq(growth_at, 0.0, 1.0, xtol=1e-11, maxiter=200, disp=False)
    at = probes[share]
    across = min(
        (s for s in probes if probes[s].growth * at.growth <= 0), key=lambda s: abs(s - share)
    )
    values = curve.values(np.array([at.point, probes[across].point]))
    at_zero = abs(at.point[-1]) < 1e-12
    values = np.append(values, 0.0) if at_zero else values
    if 1e4 * max(abs(probes[0.0].growth), abs(probes[1.0].growth)) < abs(at.growth) < 1e100:
        raise InputError(
            f"The model's rates become infinite at {curve.sweep.parameter} = "
            f"{figure(values[0], 6)}. Choose a range on one side of it.",
            "vary",
        )
    jumps = abs(at.growth) > 1e-5 * min(abs(probes[0.0].growth), abs(probes[1.0].growth), 1e99)
    jumps &= abs(at.growth) > 1e6 * readings.noise[before]
    rising = bool(path.tangents[before, -1] > 0)
    turns = rising != (path.tangents[after, -1] > 0)
    if turns and not jumps:
        # A branch point may share its gap with a fold. Only at the fold is the curve upright.
        _, tangent, found = curve.correct(path.present, at.point[None], chord)
        turns = bool(found[0]) and abs(tangent[0, -1]) < 1e-6
    critical = max(at, probes[across], key=lambda p: p.growth).root if jumps else at.root
    kind = _type_of(critical, discrete, turns, readings.noise[before])
    more = rank + (2 if kind in ("hopf", "neimark_sacker") else 1)
    return Crossing(
        kind,
        before + share * (after - before),
        # A value that roundoff alone keeps from zero is zero.
        np.append(at.point[:-1], 0.0) if at_zero else at.point,
        None if jumps else at.root,
        (more, rank) if probes[0.0].growth > 0 else (rank, more),
        (float(values.min()), float(values.max())),
        rising,
    )


def _type_of(root: complex, discrete: bool, turns: bool, noise: float) -> PointType:
    # A double real root splits by the square root of roundoff.
    if abs(root.imag) > max(1e-6 * abs(root), 1e4 * noise):
        return "neimark_sacker" if discrete else "hopf"
    if discrete and root.real < 0:
        return "flip"
    return "fold" if turns else "branch_point"
