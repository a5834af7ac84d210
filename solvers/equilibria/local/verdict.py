"""Turns a spectrum into a verdict, and says "marginal" when roundoff could flip it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.context import current_context
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.local.kinks import is_passive, verdict_on_kink
from solvers.equilibria.local.sides import (
    SMOOTHNESS,
    Sides,
    distinct_sides,
    limits_from_above,
    probe_sides,
)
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
from solvers.equilibria.thresholds import LinearisedSliding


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


_MARGIN = _MarginTolerances()
# A held stock's row becomes a decay this many times faster than any other rate.
_HELD_RATE = 1e3
# A root within this share of one that was put in as a stand-in is that one.
_SAME = 1e-4
# On a threshold, margins count as zero up to this multiple of the usual share, to allow for a fold.
_AT_A_FOLD = 10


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
    if steady.thresholds and (held := steady.sliding(state, parameters)):
        motion = steady.thresholds.linearise(held, state[None], parameters)
        stability = _classify_sliding(steady, parameters, motion)
        if held.leaving[0]:
            return _classify_leaving(steady, parameters, motion, stability)
        return stability
    if steady.compiled.has_state_switches or not np.isfinite(local.partials).all():
        sides = probe_sides(steady, state, parameters, local)
        if sides.jumps.any():
            return _classify_at_jump(steady, state, parameters, local, sides)
        if not sides.smooth:
            return _classify_from_sides(steady, state, parameters, sides.partials)
    found = spectrum(steady, local.partials, parameters)
    return _describe(found, _tolerance(steady, state, parameters, local, found), steady)


def classify_many(steady: SteadyState, states: Floats, parameters: Floats) -> Verdicts:
    """Return the verdict for each row of states and parameters. Close calls go to `classify`."""
    count, switches = len(states), steady.compiled.has_state_switches
    margins, leading = np.full(count, np.nan), np.zeros(count, complex)
    clear, at_once = np.zeros((2, count), bool)
    for batch in steady.batches(count, SMOOTHNESS.sides if switches else 1):
        local = steady.linearise(states[batch], parameters[batch])
        regular = np.asarray(np.isfinite(local.partials).all(axis=(1, 2)))
        if switches:
            regular = probe_sides(steady, states[batch], parameters[batch], local).smooth
        if steady.thresholds and (held := steady.sliding(states[batch], parameters[batch])):
            motion = steady.thresholds.linearise(held, states[batch], parameters[batch])
            plain = motion.decides & ~held.leaving & (motion.stand_ins[:, 0].imag == 0)
            plain &= (motion.stand_ins[:, 0].real < 0) & np.isfinite(motion.partials).all((1, 2))
            # With as many thresholds as states, the state is pinned, and no root is left.
            pinned = plain & ~np.isnan(motion.stand_ins[:, -1])
            regular[held.rows] = plain & ~pinned
            at_once[batch.start + held.rows[pinned]] = True
        rows = batch.start + np.flatnonzero(regular)
        found = spectra(steady, local.partials[regular], parameters[rows])
        rates = np.hstack([local.diagonal_magnitude[regular], np.abs(found.roots)])
        fastest = np.fmax.reduce(rates, axis=1, initial=float(steady.compiled.model.discrete))
        margins[rows], leading[rows] = found.growth[:, 0], found.roots[:, 0]
        decided = found.resolved | (margins[rows] > 0)
        clear[rows] = decided & (np.abs(margins[rows]) > _MARGIN.clear * fastest)
    verdicts, smooth = np.where((margins < 0) | at_once, "stable", "unstable"), ~at_once
    for row in np.flatnonzero(~clear & ~at_once):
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


def _classify_sliding(
    steady: SteadyState, parameters: Floats, motion: LinearisedSliding
) -> Stability:
    """Return the stability on a threshold: it must attract, and the motion along it must decay."""
    if not (motion.decides[0] and np.isfinite(motion.partials).all()):
        return _not_smooth("unstable" if motion.repels[0] else "marginal")
    across = motion.stand_ins[0, ~np.isnan(motion.stand_ins[0])]
    zero = _MARGIN.marginal * float(np.abs(across).max())
    if across.real.max() > zero:
        return _not_smooth("unstable")
    found = spectrum(steady, motion.partials[0], parameters)
    roots = found.roots
    for root in across:
        nearest = np.abs(roots - root).argmin(keepdims=True) if len(roots) else []
        roots = np.delete(roots, [i for i in nearest if np.isclose(roots[i], root, _SAME, 0)])
    along = None
    if len(roots) and len(across) < steady.size:
        found = replace(found, roots=roots, margin=float(roots[0].real))
        along = _describe(found, _AT_A_FOLD * zero, steady)
    chatter = float(across[0].real) if across[0].imag else -math.inf
    if along and (along.verdict == "unstable" or found.margin > chatter):
        return along
    if chatter > -zero:
        return _not_smooth("marginal")
    # The slowest part is the approach to the threshold, which has no eigenvalue.
    margin = chatter if chatter > -math.inf else None
    return replace(_not_smooth("stable"), margin=margin, return_time=-1 / chatter)


def _classify_leaving(
    steady: SteadyState, parameters: Floats, motion: LinearisedSliding, sliding: Stability
) -> Stability:
    """Return the stability where one side's own equilibrium lies on the threshold.

    A real root that grows, on that side or along the threshold, leads away. In the plane, a state
    that the side does not bring to rest is brought to the threshold, and slides there.
    With more states, that takes a Lyapunov function.
    """
    if not np.isfinite(motion.frozen).all():
        return _not_smooth("marginal")
    side = spectrum(steady, motion.frozen[0], parameters)
    zero = _MARGIN.clear * float(np.abs(side.roots).max())
    grows = (side.roots.real > zero) & ~is_complex(side.roots)
    if motion.repels[0] or grows.any() or (sliding.verdict == "unstable" and sliding.eigenvalues):
        return _not_smooth("marginal" if sliding.period and not grows.any() else "unstable")
    if steady.compiled.delays:
        returns = steady.size == 1
    else:
        returns = steady.size <= 2 or is_passive(motion.frozen[0], motion.projected[0])
    if returns and sliding.verdict == "stable" and side.margin < -zero:
        slower = sliding.margin is not None and sliding.margin > side.margin
        return sliding if slower else _describe(side, 0.0, steady)
    return _not_smooth("marginal")


def _classify_at_jump(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation, sides: Sides
) -> Stability:
    """Return the stability at a jump that holds no state by sliding, as where a stock is empty.

    A quota takes any small remnant in a finite time, and then the other states decide.
    """
    empty = sides.jumps & (state == 0) & ~steady.compiled.signed
    if steady.compiled.model.discrete or not np.isfinite(sides.rhs).all():
        return _not_smooth("marginal")
    if (empty & (sides.rhs > 0).all(axis=0)).any():
        return _not_smooth("unstable")
    held = empty & (sides.rhs < 0).all(axis=0)
    if not (held.any() and probe_sides(steady, state, parameters, local, held).smooth):
        return _not_smooth("marginal")
    if held.all():
        return replace(_not_smooth("stable"), return_time=0.0)
    partials = np.where(held[:, None] | held[steady.equations.system.sources], 0, local.partials)
    rate = _HELD_RATE * (np.abs(np.linalg.eigvals(np.abs(local.jacobian))).max() or 1)
    partials[np.flatnonzero(held), np.flatnonzero(held)] = -rate
    found = spectrum(steady, partials, parameters)
    found = replace(found, roots=found.roots[~np.isclose(found.roots, -rate, _SAME, 0)])
    return _describe(found, _MARGIN.marginal * rate / _HELD_RATE, steady)


def _classify_from_sides(
    steady: SteadyState, state: Floats, parameters: Floats, sides: Floats
) -> Stability:
    """Return the stability at a kink or a 0/0, from the partials on all `sides`."""
    if not np.isfinite(sides).all():
        return _not_smooth("marginal")
    absent = (state == 0) & ~steady.compiled.signed
    # In Fox's model, growth per head has no limit, and in the end beats any death rate.
    if (limits_from_above(steady, state, parameters, absent)[1][absent] > 0).any():
        return _not_smooth("unstable")
    found = [spectrum(steady, partials, parameters) for partials in sides]
    margins = np.array([side.margin for side in found])
    negligible = _MARGIN.marginal * float(np.abs(found[0].roots).max())
    distinct, compiled = distinct_sides(sides), steady.compiled
    verdict: Verdict = "marginal"
    if len(distinct) == 2 and not compiled.delays and _is_one_kink(distinct, state, absent):
        verdict = verdict_on_kink(distinct[0], distinct[1], compiled.model.discrete)
    elif np.ptp(margins) <= SMOOTHNESS.kink * abs(margins[0]) and abs(margins[0]) > negligible:
        return _describe(found[0], 0.0, steady)
    # With one state, returning from both sides is stability. With more it need not be.
    elif steady.size == 1 and not compiled.delays and margins.max() < 0:
        verdict = "stable"
    if verdict == "stable" and margins.max() < 0:
        return _describe(found[int(margins.argmax())], 0.0, steady)
    if verdict == "marginal" and margins.min() > negligible:
        verdict = "unstable"
    return _not_smooth(verdict)


def _is_one_kink(sides: list[Floats], state: Floats, absent: Bools) -> bool:
    """Return whether two sides differ in rank one, across a surface that present states cross."""
    units = np.where(state != 0, np.abs(state), 1)
    change = (sides[0] - sides[1]) * units / units[:, None]
    sizes = np.linalg.svd(change, compute_uv=False)
    crossed = np.abs(change[:, ~absent]).max(initial=0) > SMOOTHNESS.kink * sizes[0]
    return bool(crossed and (sizes[1:] <= SMOOTHNESS.kink * sizes[0]).all())


def _not_smooth(verdict: Verdict) -> Stability:
    return Stability(
        verdict=verdict,
        type="not_smooth",
        eigenvalues=[],
        margin=None,
        return_time=None,
        period=None,
    )
