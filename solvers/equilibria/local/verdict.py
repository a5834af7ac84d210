"""Turns a spectrum into a verdict, and says "marginal" when roundoff could flip it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.context import current_context
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.local.spectrum import (
    Spectrum,
    growth_of,
    is_complex,
    periods_of,
    spectra,
    spectrum,
)
from solvers.equilibria.result import Eigenvalue, EquilibriumType, Stability, Verdict
from solvers.equilibria.system import Linearisation, SteadyState


@dataclass(frozen=True)
class _MarginTolerances:
    # Past this share of the fastest rate, no roundoff can change a margin's sign.
    clear: float = 1e-5
    # Below this share of the rates that cancel in it, a margin counts as zero.
    marginal: float = 1e-9
    # Even a mode on which only slow rates act feels this share of the fastest, through roundoff.
    least_acting: float = 1e-5
    # Roundoff in F, and the most that it moves an equilibrium: about its square root, at a fold.
    residual: float = 1e-14
    largest_drift: float = 1e-6


@dataclass(frozen=True)
class _SmoothnessTolerances:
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


_MARGIN, _SMOOTHNESS = _MarginTolerances(), _SmoothnessTolerances()


@dataclass(frozen=True, kw_only=True)
class Verdicts:
    """The main findings of `classify`, with an entry for each equilibrium."""

    # NaN where there is none.
    margins: Floats
    verdicts: NDArray[np.str_]
    # False where the equations kink, jump or are 0/0, so that there may be no spectrum.
    smooth: Bools
    # The leading root, or 0 where there is none.
    leading: Complexes


def classify(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation | None = None
) -> Stability:
    """Return the stability of one equilibrium. `local` is its linearisation, if that is known."""
    local = local or steady.linearise(state, parameters)
    if steady.compiled.has_state_switches or not np.isfinite(local.partials).all():
        smooth, jumps, sides = _probe_sides(steady, state, parameters, local)
        if jumps:
            return _not_smooth("marginal")
        if not smooth:
            return _classify_from_sides(steady, parameters, sides)
    found = spectrum(steady, local.partials, parameters)
    return _describe(found, _tolerance(steady, state, parameters, local, found), steady)


def classify_many(steady: SteadyState, states: Floats, parameters: Floats) -> Verdicts:
    """Return the verdict for each row of states and parameters. Close calls go to `classify`."""
    count, switches = len(states), steady.compiled.has_state_switches
    margins, leading = np.full(count, np.nan), np.zeros(count, complex)
    clear, smooth = np.zeros(count, bool), np.ones(count, bool)
    for batch in steady.batches(count, _SMOOTHNESS.sides if switches else 1):
        local = steady.linearise(states[batch], parameters[batch])
        regular = np.isfinite(local.partials).all(axis=(1, 2))
        if switches:
            regular, _, _ = _probe_sides(steady, states[batch], parameters[batch], local)
        rows = batch.start + np.flatnonzero(regular)
        found = spectra(steady, local.partials[regular], parameters[rows])
        rates = np.hstack([local.diagonal_magnitude[regular], np.abs(found.roots)])
        fastest = np.fmax.reduce(rates, axis=1, initial=float(steady.compiled.model.discrete))
        margins[rows], leading[rows] = found.growth[:, 0], found.roots[:, 0]
        decided = found.resolved | (margins[rows] > 0)
        clear[rows] = decided & (np.abs(margins[rows]) > _MARGIN.clear * fastest)
    verdicts = np.where(margins < 0, "stable", "unstable")
    for row in np.flatnonzero(~clear):
        current_context().check()
        stability = classify(steady, states[row], parameters[row])
        margins[row] = np.nan if stability.margin is None else stability.margin
        verdicts[row], smooth[row] = stability.verdict, stability.type != "not_smooth"
    return Verdicts(margins=margins, verdicts=verdicts, smooth=smooth, leading=leading)


def _describe(found: Spectrum, tolerance: float, steady: SteadyState) -> Stability:
    """Return the stability that a spectrum shows, if margins up to `tolerance` count as zero."""
    discrete, leading = steady.compiled.model.discrete, complex(found.roots[0])
    rotating = bool(is_complex(found.roots[0]))
    verdict: Verdict = "stable" if found.margin < 0 else "unstable"
    shape: EquilibriumType = "focus" if rotating else "node"
    if found.margin <= tolerance and not found.resolved:
        verdict, shape = "marginal", "unresolved"
    elif abs(found.margin) <= tolerance:
        verdict, shape = "marginal", "centre" if rotating else "degenerate"
    elif verdict == "unstable":
        # A delay equation always has decaying modes; only the first few say what shape it has.
        mixed = growth_of(found.roots[: steady.size], discrete).min() < 0
        if mixed and not (rotating and steady.size < 3):
            shape = "saddle_focus" if rotating else "saddle"
    return_time = None
    if verdict == "stable":
        decay = -found.margin
        if discrete:
            decay = -math.log(abs(leading)) if leading else math.inf
        return_time = 1 / decay
    period = float(periods_of(found.roots[0], discrete)) if rotating or discrete else 0.0
    eigenvalues = [Eigenvalue(re=root.real, im=root.imag) for root in found.roots.tolist()]
    return Stability(
        verdict=verdict,
        type=shape,
        eigenvalues=eigenvalues,
        margin=found.margin,
        return_time=return_time,
        period=period or None,
    )


def _tolerance(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation, found: Spectrum
) -> float:
    """Return the largest margin that roundoff, in the Jacobian or the equilibrium, explains."""
    size, own = steady.size, np.nan_to_num(local.diagonal_magnitude)
    scale = max(own.max(), np.abs(found.roots[:size]).max(), float(steady.compiled.model.discrete))
    if abs(found.margin) > _MARGIN.clear * scale:
        return 0.0
    if not steady.compiled.delays:
        # A slow mode beside fast ones is judged by the rates that act on that mode.
        roots, right = np.linalg.eig(local.partials)
        mode, left = np.abs(roots - found.roots[0]).argmin(), np.linalg.pinv(right, 0)
        sizes = np.maximum(np.abs(local.partials), np.diag(own))
        acting = np.abs(left[mode]) @ sizes @ np.abs(right[:, mode])
        scale = min(scale, max(acting, _MARGIN.least_acting * scale))
    # Near a fold, roundoff in F moves the equilibrium by its square root.
    present = np.flatnonzero(state)
    block = local.jacobian[np.ix_(present, present)] * np.abs(state[present])
    block /= np.where(local.term_magnitude[present] > 0, local.term_magnitude[present], 1)[:, None]
    drift = 0.0
    if len(present) and np.isfinite(block).all():
        _, singular_values, directions = np.linalg.svd(block)
        moved = state.copy()
        error = min(_MARGIN.residual / (singular_values[-1] + TINY), _MARGIN.largest_drift)
        moved[present] *= 1 + error * directions[-1]
        partials = steady.linearise(moved, parameters).partials
        if np.isfinite(partials).all():
            drift = abs(spectrum(steady, partials, parameters).margin - found.margin)
    return float(_MARGIN.marginal * scale + drift)


@lru_cache(maxsize=48)
def _directions(size: int) -> Floats:
    """Return the direction of each side: random, so as to follow no kink, but always the same."""
    half = np.random.default_rng(0).uniform(-1, 1, (_SMOOTHNESS.sides // 2, size))
    return np.vstack([half, -half])


def _probe_sides(
    steady: SteadyState, states: Floats, parameters: Floats, local: Linearisation
) -> tuple[Bools, Bools, Floats]:
    """Return whether F is smooth at each state, whether it jumps, and its partials on each side."""
    limits, shifts = _SMOOTHNESS, _directions(steady.size)
    # Sides come first, so that they broadcast against one equilibrium or many.
    shifts = shifts if states.ndim == 1 else shifts[:, None]
    signs = np.where(steady.compiled.signed, np.sign(shifts), 1)
    beside_zero = limits.beside_zero * limits.spread**shifts * signs
    points = np.where(states == 0, beside_zero, states * (1 + limits.shift * shifts))
    sides = steady.linearise(points, parameters)
    with np.errstate(invalid="ignore", over="ignore"):
        explained = np.einsum("...ij,...j->...i", np.abs(sides.jacobian), np.abs(points - states))
        terms = np.where(np.isfinite(local.term_magnitude), local.term_magnitude, 0)
        continuous = np.abs(sides.rhs) <= limits.jump * explained + limits.roundoff * terms
        scale = np.abs(local.partials) + local.diagonal_magnitude[..., None]
        alike = np.abs(sides.partials - local.partials) <= limits.kink * scale + limits.kink_floor
    jumps = ~continuous.all(axis=0).all(axis=-1)
    differentiable = (alike.all(axis=0) & np.isfinite(local.partials)).all(axis=(-2, -1))
    return differentiable & ~jumps, jumps, sides.partials


def _classify_from_sides(steady: SteadyState, parameters: Floats, sides: Floats) -> Stability:
    """Return the stability at a kink or a 0/0, where the partials on all `sides` must agree."""
    if not np.isfinite(sides).all():
        return _not_smooth("marginal")
    found = [spectrum(steady, partials, parameters) for partials in sides]
    margins = np.array([side.margin for side in found])
    negligible = _MARGIN.marginal * float(np.abs(found[0].roots).max())
    if np.ptp(margins) <= _SMOOTHNESS.kink * abs(margins[0]) and abs(margins[0]) > negligible:
        return _describe(found[0], 0.0, steady)
    if margins.min() > negligible:
        return _not_smooth("unstable")
    # With one state, returning from both sides is stability. With more it need not be.
    if steady.size == 1 and not steady.compiled.delays and margins.max() < 0:
        return _describe(found[int(margins.argmax())], 0.0, steady)
    return _not_smooth("marginal")


def _not_smooth(verdict: Verdict) -> Stability:
    return Stability(
        verdict=verdict,
        type="not_smooth",
        eigenvalues=[],
        margin=None,
        return_time=None,
        period=None,
    )
