"""Where a branch passes a kink in the equations, or goes onto or off a threshold."""

from dataclasses import dataclass

import numpy as np

from solvers.bifurcation.curve import CurvePath, EquilibriumCurve
from solvers.core.arrays import Bools, Floats

# As coordinates. A gap around a corner is narrowed to the first, and corners within the second are
# one. The corner is then reached along the tangent, whose effect is measured over the third.
NARROW_GAP, SAME_CORNER, _SLOPE_STEP = 4e-6, 2e-5, 1e-6


@dataclass(frozen=True, kw_only=True)
class Corner:
    """A point between two smooth pieces of a branch."""

    # Its place along the path: a point's index, plus the share of the way to the next.
    position: float
    point: Floats
    # How many thresholds hold the equilibrium just before it, and just after.
    sliding: tuple[int, int]
    # Whether the parameter rises along the path just before it, and just after.
    rising: tuple[bool, bool]
    # The index of the point just before it, and of the one just after.
    flanks: tuple[int, int]


def corner_gaps(curve: EquilibriumCurve, path: CurvePath) -> tuple[Bools, Bools]:
    """Return which gaps between points hold a corner, and which gaps are narrow."""
    pieces = curve.pieces(path.present, path.points)
    lengths = np.abs(np.diff(path.points, axis=0)).max(axis=1)
    return np.asarray(np.diff(pieces, axis=0).any(axis=1)), lengths < NARROW_GAP


def find_corners(curve: EquilibriumCurve, path: CurvePath) -> list[Corner]:
    """Return the corners of a path that has been refined around them, in order."""
    if not curve.has_corners:
        return []
    pieces, corners = curve.pieces(path.present, path.points), list[Corner]()
    gaps = np.flatnonzero(np.diff(pieces, axis=0).any(axis=1))
    # A jump that is of no size at this state is crossed with no change in the states or parameter.
    places = np.delete(path.points, np.s_[curve.steady.size : -1], axis=1)
    apart = np.abs(np.diff(places[gaps], axis=0)).max(axis=1, initial=0) > SAME_CORNER
    for group in np.split(gaps, np.flatnonzero(apart) + 1) if len(gaps) else ():
        before, after = int(group[0]), int(group[-1]) + 1
        surface = int(np.flatnonzero(pieces[before] != pieces[before + 1])[0])
        point = _onto_surface(curve, path, before, surface)
        if min(np.abs(point - path.points[end]).max() for end in (0, -1)) < SAME_CORNER / 2:
            continue
        flanks = [before, after]
        held = curve.holding(path.present, path.points[flanks])
        rising = path.tangents[flanks, -1] > 0
        corners.append(
            Corner(
                position=before + 0.5,
                point=point,
                sliding=(int(held[0]), int(held[1])),
                rising=(bool(rising[0]), bool(rising[1])),
                flanks=(before, after),
            )
        )
    return corners


def _onto_surface(curve: EquilibriumCurve, path: CurvePath, place: int, surface: int) -> Floats:
    """Return where the tangent at a point, which is next to a surface, meets it."""
    point, tangent = path.points[place], path.tangents[place]
    pair = np.array([point - _SLOPE_STEP * tangent, point])
    behind, here = curve.levels(path.present, pair)[:, surface]
    with np.errstate(invalid="ignore", divide="ignore"):
        step = _SLOPE_STEP * (np.round(here) - here) / (here - behind)
    reached: Floats = point + step * tangent if abs(step) < SAME_CORNER else point
    return reached
