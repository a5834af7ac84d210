"""Turns a spectrum into a verdict, and says "marginal" when roundoff could flip it."""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.equilibria.local.spectrum import Spectrum, growth_of, spectrum
from solvers.equilibria.result import Eigenvalue, EquilibriumType, Stability, Verdict
from solvers.equilibria.system import Linearisation, SteadyState

# A margin below this share of the rates that cancel in it counts as zero.
MARGINAL = 1e-9
# Below this share it is worth asking how well the equilibrium itself is known.
_DOUBTFUL = 1e-5
_SIDES = 8


def classify(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation | None = None
) -> Stability:
    """`local` is the linearisation at this state, if the caller has it."""
    local = local or steady.linearise(state, parameters)
    smooth = bool(np.isfinite(local.partials).all())
    if not smooth or steady.compiled.has_state_switches:
        from_sides = _judge_from_sides(steady, state, parameters, local, smooth)
        if from_sides is not None:
            return from_sides
    found = spectrum(steady, local.partials, parameters)
    return _describe(found, _tolerance(steady, state, parameters, local, found), steady)


def _describe(found: Spectrum, tolerance: float, steady: SteadyState) -> Stability:
    discrete, leading = steady.compiled.model.discrete, complex(found.roots[0])
    turning = abs(leading.imag) > 1e-7 * abs(leading)
    verdict: Verdict = "stable" if found.margin < 0 else "unstable"
    shape: EquilibriumType = "focus" if turning else "node"
    if found.margin <= tolerance and not found.resolved:
        verdict, shape = "marginal", "unresolved"
    elif abs(found.margin) <= tolerance:
        verdict, shape = "marginal", "centre" if turning else "degenerate"
    elif verdict == "unstable":
        # A delay equation always has decaying modes; only the first few say what shape it has.
        mixed = growth_of(found.roots[: steady.size], discrete).min() < 0
        if mixed and not (turning and steady.size < 3):
            shape = "saddle_focus" if turning else "saddle"
    return_time = None
    if verdict == "stable":
        decay = -found.margin
        if discrete:
            decay = -math.log(abs(leading)) if leading else math.inf
        return_time = 1 / decay
    angle = abs(leading.imag) if turning else 0.0
    if discrete:
        angle = abs(math.atan2(angle, leading.real))
    eigenvalues = [Eigenvalue(re=root.real, im=root.imag) for root in found.roots.tolist()]
    period = 2 * math.pi / angle if angle else None
    return Stability(
        verdict=verdict,
        type=shape,
        eigenvalues=eigenvalues,
        margin=found.margin,
        return_time=return_time,
        period=period,
    )


def _tolerance(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation, found: Spectrum
) -> float:
    """How large a margin roundoff could explain, in the slopes or in the equilibrium itself."""
    size, own = steady.size, np.nan_to_num(local.diagonal_magnitude)
    scale = max(own.max(), np.abs(found.roots[:size]).max(), float(steady.compiled.model.discrete))
    if abs(found.margin) > _DOUBTFUL * scale:
        return 0.0
    if not steady.compiled.delays:
        # A slow mode beside fast ones is judged by the rates that act on that mode.
        roots, right = np.linalg.eig(local.partials)
        mode, left = np.abs(roots - found.roots[0]).argmin(), np.linalg.pinv(right, 0)
        sizes = np.maximum(np.abs(local.partials), np.diag(own))
        acting = np.abs(left[mode]) @ sizes @ np.abs(right[:, mode])
        scale = min(scale, max(acting, 1e-5 * scale))
    # Near a fold, roundoff in F moves the equilibrium by its square root.
    present = np.flatnonzero(state)
    block = local.jacobian[np.ix_(present, present)] * np.abs(state[present])
    block /= np.where(local.term_magnitude[present] > 0, local.term_magnitude[present], 1)[:, None]
    drift = 0.0
    if len(present) and np.isfinite(block).all():
        _, strengths, directions = np.linalg.svd(block)
        moved = state.copy()
        moved[present] *= 1 + min(1e-14 / (strengths[-1] + 1e-300), 1e-6) * directions[-1]
        slopes = steady.linearise(moved, parameters).partials
        if np.isfinite(slopes).all():
            drift = abs(spectrum(steady, slopes, parameters).margin - found.margin)
    return float(MARGINAL * scale + drift)


def _judge_from_sides(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation, smooth: bool
) -> Stability | None:
    """Where the equations kink, jump or are 0/0, see whether all sides tell the same story.

    Gives None if the point is smooth after all.
    """
    uniforms = np.random.default_rng(0).uniform(-1, 1, (_SIDES // 2, steady.size))
    shifts = np.vstack([uniforms, -uniforms])
    beside_zero = 1e-60 * 1e4**shifts * np.where(steady.compiled.signed, np.sign(shifts), 1)
    points = np.where(state == 0, beside_zero, state * (1 + 1e-10 * shifts))
    sides = steady.linearise(points, parameters)
    with np.errstate(invalid="ignore", over="ignore"):
        explained = np.einsum("sij,sj->si", np.abs(sides.jacobian), np.abs(points - state))
        roundoff = 1e-9 * np.where(np.isfinite(local.term_magnitude), local.term_magnitude, 0)
        jumps = not np.all(np.abs(sides.rhs) <= 1e3 * explained + roundoff)
        allowed = 1e-6 * (np.abs(local.partials) + local.diagonal_magnitude[:, None]) + 1e-30
        if smooth and not jumps and np.all(np.abs(sides.partials - local.partials) <= allowed):
            return None
    if not jumps and np.isfinite(sides.partials).all():
        spectra = [spectrum(steady, slopes, parameters) for slopes in sides.partials]
        margins = np.array([found.margin for found in spectra])
        scale = float(np.abs(spectra[0].roots).max())
        if np.ptp(margins) <= 1e-6 * abs(margins[0]) and abs(margins[0]) > MARGINAL * scale:
            return _describe(spectra[0], 0.0, steady)
        if margins.min() > MARGINAL * scale:
            return _not_smooth("unstable")
        # With one state, returning from both sides is stability. With more it need not be.
        if steady.size == 1 and not steady.compiled.delays and margins.max() < 0:
            return _describe(spectra[int(margins.argmax())], 0.0, steady)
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
