"""Finds where eigenvalues cross the edge of stability along a path.

In order of growth, the k-th eigenvalue's growth is a continuous function along the path, so each
crossing is a change of its sign. Unlike a determinant test, this cannot mistake a neutral saddle
for a Hopf point, and two crossings by different eigenvalues never cancel.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.bifurcation.corners import SAME_CORNER, Corner, corner_gaps, find_corners
from solvers.bifurcation.curve import CurvePath, EquilibriumCurve
from solvers.bifurcation.path_spectra import PathSpectra, spectra_at
from solvers.core.arrays import Complexes, Floats, Ints
from solvers.core.errors import InputError, WorkLimitError
from solvers.core.linalg import pad_rows
from solvers.core.text import figure
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.local.spectrum import growth_of, is_complex

PointType = Literal["branch_point", "fold", "hopf", "flip", "neimark_sacker"]

# Budgets for one branch.
_REFINEMENTS, _MOST_POINTS, _MOST_CROSSINGS, _BRENT_STEPS = 10, 20_000, 200, 200
# Where a suspect gap is cut. Round shares would too often land on a special point.
_PARTS = np.array([0.27, 0.52, 0.76])
# Brent's method needs a finite growth for a root that is missing, far to the left.
_MISSING = 1e100


@dataclass(frozen=True)
class _Tolerances:
    # Multiples of the noise which a curvature, an imaginary part and a jump must exceed.
    bend_over_noise: float = 10
    imaginary_over_noise: float = 1e4
    jump_over_noise: float = 1e6
    # Growth is monotone in a gap if it rises by this multiple of its sag, which is only estimated.
    monotone: float = 3
    # Gaps are not refined if shorter than this, or on a tail, where the parameter has stopped.
    shortest_chord: float = 1e-7
    stalled: float = 1e-8
    # A new point that lies further than this share of its chord is on another branch.
    largest_correction: float = 0.2
    # The share of a chord to which a crossing is located.
    location: float = 1e-11
    # So a coordinate this near zero, or the range's end, is there.
    same_place: float = 1e-12
    # A sign change is a pole if the growth there is this multiple of that at the chord's ends, and
    # a jump if it is still this share.
    pole: float = 1e4
    jump: float = 1e-5
    # At a fold, the tangent has less than this along the parameter.
    vertical: float = 1e-6


_TOLERANCES = _Tolerances()


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """A bifurcation, as one branch meets it."""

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
    # Set if it lies where the branch passes a kink, or goes onto or off a threshold.
    corner: Corner | None = None


@dataclass(frozen=True)
class Scan:
    """A path, with more points where an eigenvalue came near the edge."""

    path: CurvePath
    crossings: list[Crossing]
    # Those at which there is no crossing.
    corners: list[Corner]
    # False if a delay equation may have unstable roots that were not found.
    resolved: bool


def scan(curve: EquilibriumCurve, path: CurvePath) -> Scan:
    """Return the path's crossings, having refined it wherever one could hide between two points."""
    discrete = curve.scenario.model.discrete
    sampled = spectra_at(curve, path.present, path.points)
    for _ in range(_REFINEMENTS):
        gaps = _suspect_gaps(path, growth_of(sampled.roots, discrete), sampled.noise)
        if curve.has_corners:
            bent, narrow = corner_gaps(curve, path)
            gaps = np.union1d(gaps[~bent[gaps]], np.flatnonzero(bent & ~narrow))
        if not len(gaps) or len(path.points) > _MOST_POINTS:
            break
        path, sampled = _refined(curve, path, sampled, gaps)
    growth = growth_of(sampled.roots, discrete)
    # A root that is missing from a delay equation's list lies far to the left.
    signs = np.where(np.abs(growth) <= sampled.noise[:, None], 0, np.where(growth > 0, 1, -1))
    signs[np.isnan(growth[:, 0])] = 0
    crossings: list[Crossing] = []
    corners, changing = find_corners(curve, path), set[int]()
    # The second root of a complex pair crosses with the first.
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
            # A root that jumps across at a corner needs no search.
            met = [i for i, c in enumerate(corners) if c.flanks[0] <= before < after <= c.flanks[1]]
            changing.update(met)
            if not met and (rank, before) not in partners:
                crossing = _locate(curve, path, sampled, rank, before, after)
                # At the range's very end only a fold shows both sides. See range_ends.py.
                place = crossing.point[-1]
                inside = min(place - curve.first, curve.last - place) > _TOLERANCES.same_place
                if crossing.type == "fold" or inside:
                    crossings.append(crossing)
                if abs(crossing.unstable[0] - crossing.unstable[1]) == 2:
                    partners.add((rank + 1, before))
    plain = []
    for number, corner in enumerate(corners):
        there = [_is_at(corner, crossing, curve.steady.size) for crossing in crossings]
        crossings = [c for c, gone in zip(crossings, there, strict=True) if not gone]
        if any(there) or number in changing or corner.sliding[0] != corner.sliding[1]:
            crossings.append(_at_corner(curve, corner, sampled, signs))
        else:
            plain.append(corner)
    return Scan(path, sorted(crossings, key=lambda c: c.position), plain, sampled.resolved)


def _is_at(corner: Corner, crossing: Crossing, size: int) -> bool:
    gaps = np.abs(crossing.point - corner.point)
    return bool(max(gaps[:size].max(), gaps[-1]) < SAME_CORNER)


def _at_corner(
    curve: EquilibriumCurve, corner: Corner, sampled: PathSpectra, signs: Ints
) -> Crossing:
    """Return the boundary equilibrium bifurcation at a corner, typed by the roots that jump."""
    flanks, value = list(corner.flanks), float(curve.values(corner.point))
    before, after = np.count_nonzero(signs[flanks] > 0, axis=1).tolist()
    kind: PointType = "fold" if corner.rising[0] != corner.rising[1] else "branch_point"
    if kind != "fold" and before != after and not any(corner.sliding):
        side = flanks[before < after]
        root = complex(sampled.roots[side, min(before, after)])
        kind = _type_of(root, curve.scenario.model.discrete, False, sampled.noise[side])
    # Where a delay upsets the threshold there are no roots to count, but it does not hold.
    unknown = np.isnan(sampled.roots[flanks, 0]) & (np.array(corner.sliding) > 0)
    return Crossing(
        type=kind,
        position=corner.position,
        point=corner.point,
        eigenvalue=None,
        unstable=(max(before, int(unknown[0])), max(after, int(unknown[1]))),
        bracket=(value, value),
        rising=corner.rising[0],
        corner=corner,
    )


def _suspect_gaps(path: CurvePath, growth: Floats, noise: Floats) -> Ints:
    """Return the gaps in which growth bends enough to cross zero more often than the ends show."""
    lengths = np.linalg.norm(np.diff(path.points, axis=0), axis=1)[:, None] + TINY
    if len(lengths) < 2:
        return np.empty(0, np.int64)
    rises = np.diff(growth, axis=0)
    bends = np.abs(np.diff(rises / lengths, axis=0)) / (lengths[1:] + lengths[:-1])
    sag = np.fmax(np.vstack([bends[:1], bends]), np.vstack([bends, bends[-1:]])) * lengths**2
    clearance = np.minimum(np.abs(growth[1:]), np.abs(growth[:-1]))
    # A steady rise or fall crosses once at most, however near zero it comes.
    suspect = (sag > clearance) & (_TOLERANCES.monotone * sag > np.abs(rises))
    suspect &= sag > _TOLERANCES.bend_over_noise * noise[1:, None]
    along = np.abs(path.tangents[:, -1])
    moving = np.maximum(along[1:], along[:-1]) > _TOLERANCES.stalled
    return np.flatnonzero(
        suspect.any(axis=1) & moving & (lengths[:, 0] > _TOLERANCES.shortest_chord)
    )


def _refined(
    curve: EquilibriumCurve, path: CurvePath, sampled: PathSpectra, gaps: Ints
) -> tuple[CurvePath, PathSpectra]:
    """Return the path and its spectra, with more points in these gaps."""
    gaps, shares = np.repeat(gaps, len(_PARTS)), np.tile(_PARTS, len(gaps))
    chords = path.points[gaps + 1] - path.points[gaps]
    guesses = path.points[gaps] + shares[:, None] * chords
    points, tangents, found = curve.correct(path.present, guesses, chords)
    allowed = _TOLERANCES.largest_correction * np.abs(chords).max(axis=1)
    found &= np.abs(points - guesses).max(axis=1) < allowed
    added = spectra_at(curve, path.present, points[found])
    order = np.argsort(np.append(np.arange(len(path.points)), (gaps + shares)[found]))
    places = np.argsort(order)
    parts = [
        (places[: len(path.points)], sampled.roots),
        (places[len(path.points) :], added.roots),
    ]
    return (
        replace(
            path,
            points=np.vstack([path.points, points[found]])[order],
            tangents=np.vstack([path.tangents, tangents[found]])[order],
        ),
        PathSpectra(
            pad_rows(len(order), parts),
            np.append(sampled.noise, added.noise)[order],
            sampled.resolved and added.resolved,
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
    sampled: PathSpectra,
    rank: int,
    before: int,
    after: int,
) -> Crossing:
    """Return where one rank's growth is zero between two points, by Brent's method."""
    from scipy.optimize import brentq

    discrete, chord = curve.scenario.model.discrete, path.points[after] - path.points[before]

    def probe(point: Floats, roots: Complexes) -> _Probe:
        root = roots[rank] if rank < len(roots) else np.nan
        growth = float(growth_of(np.asarray(root), discrete))
        return _Probe(point, complex(root), -_MISSING if np.isnan(growth) else growth)

    probes = {0.0: probe(path.points[before], sampled.roots[before])}
    probes[1.0] = probe(path.points[after], sampled.roots[after])

    def growth_at(share: float) -> float:
        if share not in probes:
            # From the nearest known points, lest it land on the other branch at a junction.
            low, high = max(s for s in probes if s < share), min(s for s in probes if s > share)
            weight = (share - low) / (high - low)
            guess = (probes[low].point * (1 - weight) + probes[high].point * weight)[None]
            point, _, found = curve.correct(path.present, guess, chord)
            point = point if found[0] else guess
            probes[share] = probe(point[0], spectra_at(curve, path.present, point).roots[0])
        return probes[share].growth

    share = brentq(growth_at, 0.0, 1.0, xtol=_TOLERANCES.location, maxiter=_BRENT_STEPS, disp=False)
    at = probes[share]
    across = min(
        (s for s in probes if probes[s].growth * at.growth <= 0), key=lambda s: abs(s - share)
    )
    values = curve.values(np.array([at.point, probes[across].point]))
    at_zero = abs(at.point[-1]) < _TOLERANCES.same_place
    values = np.append(values, 0.0) if at_zero else values
    least, most = sorted((abs(probes[0.0].growth), abs(probes[1.0].growth)))
    # On a threshold, a root passes through infinity where the jump loses its hold.
    sliding = curve.holding(path.present, at.point[None])[0]
    if _TOLERANCES.pole * most < abs(at.growth) < _MISSING and not sliding:
        raise InputError(
            f"The model's rates become infinite at {curve.sweep.parameter} = "
            f"{figure(values[0], 6)}. Choose a range on one side of it.",
            "vary",
        )
    jumps = abs(at.growth) > max(
        _TOLERANCES.jump * least, _TOLERANCES.jump_over_noise * sampled.noise[before]
    )
    rising = bool(path.tangents[before, -1] > 0)
    turns = rising != (path.tangents[after, -1] > 0)
    if turns and not jumps:
        # A branch point may share its gap with a fold. Only at the fold is the curve vertical.
        _, tangent, found = curve.correct(path.present, at.point[None], chord)
        turns = bool(found[0]) and abs(tangent[0, -1]) < _TOLERANCES.vertical
    critical = max(at, probes[across], key=lambda p: p.growth).root if jumps else at.root
    kind = _type_of(critical, discrete, turns, sampled.noise[before])
    more = rank + (2 if kind in ("hopf", "neimark_sacker") else 1)
    return Crossing(
        type=kind,
        position=before + share * (after - before),
        # A value that roundoff alone keeps from zero is zero.
        point=np.append(at.point[:-1], 0.0) if at_zero else at.point,
        eigenvalue=None if jumps else at.root,
        unstable=(more, rank) if probes[0.0].growth > 0 else (rank, more),
        bracket=(float(values.min()), float(values.max())),
        rising=rising,
    )


def _type_of(root: complex, discrete: bool, turns: bool, noise: float) -> PointType:
    """Return the bifurcation that a critical root gives, where the branch `turns` back or not."""
    if is_complex(np.asarray(root)) and abs(root.imag) > _TOLERANCES.imaginary_over_noise * noise:
        return "neimark_sacker" if discrete else "hopf"
    if discrete and root.real < 0:
        return "flip"
    return "fold" if turns else "branch_point"
