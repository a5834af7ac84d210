"""What the equations do just beside an equilibrium: whether they jump, kink or have no limit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.equilibria.system import Linearisation, SteadyState
from solvers.equilibria.weighting import written_distances
from solvers.model.calculus import term_magnitude
from solvers.model.native import CompiledFunction


@dataclass(frozen=True)
class _Tolerances:
    # Points around the equilibrium, in opposite pairs. One pair could miss a corner.
    sides: int = 8
    # Their relative distance: well above the equilibrium's error, yet too small to show curvature.
    shift: float = 1e-10
    # Absent states are set near this, in ratios up to the spread, on which 0/0 may depend.
    beside_zero: float = 1e-60
    spread: float = 1e4
    # F jumps if it passes this multiple of what its derivatives explain, plus a share of its terms.
    jump: float = 1e3
    roundoff: float = 1e-9
    # Derivatives or margins differ past this share. The floor allows for the square root of
    # `beside_zero`.
    kink: float = 1e-6
    kink_floor: float = 1e-30


SMOOTHNESS = _Tolerances()
# Absent states are set to each of these in turn, to see where a derivative is heading. It has no
# limit if its second change is above this share of its first, and above roundoff: log x has none.
_NUDGES, _SLOWING = (1e-50, 1e-100, 1e-150), 0.9


@dataclass(frozen=True, kw_only=True)
class Sides:
    """The equations at points around one equilibrium, or around each of many."""

    smooth: Bools
    # Which equations jump, indexed [..., equation].
    jumps: Bools
    # These are indexed [side, ...].
    rhs: Floats
    partials: Floats


@lru_cache(maxsize=48)
def _directions(size: int) -> Floats:
    """Return the direction of each side: random, so as to follow no kink, but always the same."""
    half = np.random.default_rng(0).uniform(-1, 1, (SMOOTHNESS.sides // 2, size))
    return np.vstack([half, -half])


def probe_sides(
    steady: SteadyState,
    states: Floats,
    parameters: Floats,
    local: Linearisation,
    held: Bools | bool = False,
) -> Sides:
    """Return what F does around each state. The states that are `held` stay where they are."""
    limits, shifts = SMOOTHNESS, _directions(steady.size)
    # Sides come first, so that they broadcast against one equilibrium or many.
    shifts = shifts if states.ndim == 1 else shifts[:, None]
    signs = np.where(steady.compiled.signed, np.sign(shifts), 1)
    beside_zero = limits.beside_zero * limits.spread**shifts * signs
    points = np.where(states == 0, beside_zero, states * (1 + limits.shift * shifts))
    points = np.where(held, states, points)
    sides = steady.linearise_as_written(points, parameters)
    with np.errstate(invalid="ignore", over="ignore"):
        explained = np.einsum("...ij,...j->...i", np.abs(sides.jacobian), np.abs(points - states))
        terms = np.where(np.isfinite(local.term_magnitude), local.term_magnitude, 0)
        continuous = np.abs(sides.rhs) <= limits.jump * explained + limits.roundoff * terms
        scale = np.abs(local.partials) + local.diagonal_magnitude[..., None]
        alike = np.abs(sides.partials - local.partials) <= limits.kink * scale + limits.kink_floor
    jumps = ~continuous.all(axis=0)
    differentiable = (alike.all(axis=0) & np.isfinite(local.partials)).all(axis=(-2, -1))
    return Sides(
        smooth=differentiable & ~jumps.any(axis=-1),
        jumps=jumps,
        rhs=sides.rhs,
        partials=sides.partials,
    )


@lru_cache(maxsize=48)
def _distances(steady: SteadyState) -> tuple[CompiledFunction, Bools]:
    """Return the function of each surface's g and then its terms, and which surfaces are stairs."""
    switching = steady.compiled.switching.of_states
    distances = written_distances(switching)
    stairs = np.array([surface.stairs for surface in switching.surfaces], bool)
    return steady.compiled.compile([*distances, *map(term_magnitude, distances)]), stairs


def near_surfaces(steady: SteadyState, states: Floats, parameters: Floats) -> Bools:
    """Return which states may lie on a surface where the equations switch."""
    function, stairs = _distances(steady)
    values = function(steady.inputs(states, parameters))
    distances, terms = values[..., : len(stairs)], values[..., len(stairs) :]
    with np.errstate(invalid="ignore"):
        gaps = np.abs(distances - stairs * np.round(distances))
    return np.asarray(~(gaps > SMOOTHNESS.kink * terms).all(axis=-1))


def is_on_threshold(steady: SteadyState, state: Floats, parameters: Floats) -> bool:
    """Return whether an equilibrium sits where a condition makes the equations jump or kink."""
    if not (steady.compiled.has_state_switches and near_surfaces(steady, state, parameters)):
        return False
    if steady.sliding(state, parameters):
        return True
    local = steady.linearise_as_written(state, parameters)
    if not np.isfinite(local.partials).all():
        return False
    sides = probe_sides(steady, state, parameters, local)
    # An empty stock has only one side, so a rule such as max(x, 0) has no kink for it.
    return bool(sides.jumps.any() or len(distinct_sides(sides.partials)) > 1)


def distinct_sides(partials: Floats) -> list[Floats]:
    """Return one of each set of the sides' partials that differ only by the probe's own step."""
    kept: list[Floats] = []
    sizes = np.abs(partials).max(axis=0)
    allowed = SMOOTHNESS.kink * (sizes + sizes.diagonal()[:, None]) + SMOOTHNESS.kink_floor
    for side in partials:
        if not any((np.abs(side - other) <= allowed).all() for other in kept):
            kept.append(side)
    return kept


def limits_from_above(
    steady: SteadyState, states: Floats, parameters: Floats, absent: Bools
) -> tuple[Floats, Floats]:
    """Return the partials' limits as the `absent` states fall to zero, and their diagonal's trend.

    They are NaN where the limit is infinite, or depends on the ratios of those states. The trend
    is 1 or −1 for an entry that rises or falls without limit, and otherwise 0.
    """
    far, near, nearest = (
        steady.linearise_as_written(np.where(absent, nudge, states), parameters)
        for nudge in _NUDGES
    )
    partials = np.where(np.isfinite(nearest.partials), nearest.partials, near.partials)
    own = [np.diagonal(p, axis1=-2, axis2=-1) for p in (far.partials, near.partials, partials)]
    with np.errstate(invalid="ignore"):
        noise = SMOOTHNESS.kink * near.diagonal_magnitude + SMOOTHNESS.kink_floor
        first, second = np.diff(own, axis=0)
        trend = np.sign(second) * (np.abs(second) > np.maximum(_SLOWING * np.abs(first), noise))
        missing = trend.any(axis=-1)
        if (absent.sum(axis=-1) > 1).any():
            uneven = _NUDGES[1] * SMOOTHNESS.spread ** _directions(steady.size)[0]
            tilted = steady.linearise_as_written(np.where(absent, uneven, states), parameters)
            moved = np.abs(np.diagonal(tilted.partials, axis1=-2, axis2=-1) - own[1])
            missing |= (moved > noise + np.abs(second)).any(axis=-1)
    partials[missing] = np.nan
    return partials, trend
