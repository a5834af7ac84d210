"""An equilibrium's verdict, which is "marginal" when roundoff could flip it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.context import current_context
from solvers.equilibria.evaluation import TINY
from solvers.equilibria.local.description import MARGIN, describe_spectrum
from solvers.equilibria.local.non_smooth import (
    classify_at_jump,
    classify_from_sides,
    classify_leaving,
    classify_sliding,
)
from solvers.equilibria.local.sides import (
    SMOOTHNESS,
    near_surfaces,
    probe_sides,
)
from solvers.equilibria.local.spectrum import (
    Spectrum,
    spectra,
    spectrum,
)
from solvers.equilibria.result import Stability
from solvers.equilibria.system import Linearisation, SteadyState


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
        stability = classify_sliding(steady, parameters, motion)
        if held.leaving[0]:
            return classify_leaving(steady, parameters, motion, stability)
        return stability
    if _may_switch(steady, state, parameters) or not np.isfinite(local.partials).all():
        sides = probe_sides(steady, state, parameters, local)
        if sides.jumps.any():
            return classify_at_jump(steady, state, parameters, local, sides)
        if not sides.smooth:
            return classify_from_sides(steady, state, parameters, sides.partials)
    found = spectrum(steady, local.partials, parameters)
    return describe_spectrum(found, _tolerance(steady, state, parameters, local, found), steady)


def classify_many(steady: SteadyState, states: Floats, parameters: Floats) -> Verdicts:
    """Return the verdict for each row of states and parameters. Close calls go to `classify`."""
    count, switches = len(states), steady.compiled.has_state_switches
    margins, leading = np.full(count, np.nan), np.zeros(count, complex)
    clear, at_once = np.zeros((2, count), bool)
    for batch in steady.batches(count, SMOOTHNESS.sides if switches else 1):
        local = steady.linearise(states[batch], parameters[batch])
        regular = np.asarray(np.isfinite(local.partials).all(axis=(1, 2)))
        if _may_switch(steady, states[batch], parameters[batch]):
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
        clear[rows] = decided & (np.abs(margins[rows]) > MARGIN.clear * fastest)
    verdicts, smooth = np.where((margins < 0) | at_once, "stable", "unstable"), ~at_once
    for row in np.flatnonzero(~clear & ~at_once):
        current_context().check()
        stability = classify(steady, states[row], parameters[row])
        margins[row] = np.nan if stability.margin is None else stability.margin
        verdicts[row], smooth[row] = stability.verdict, stability.type != "not_smooth"
    return Verdicts(margins=margins, verdicts=verdicts, smooth=smooth, leading=leading)


def _may_switch(steady: SteadyState, states: Floats, parameters: Floats) -> bool:
    """Return whether the equations may switch beside any of the states, or just above a zero."""
    if not steady.compiled.has_state_switches:
        return False
    return not states.all() or bool(near_surfaces(steady, states, parameters).any())


def _tolerance(
    steady: SteadyState, state: Floats, parameters: Floats, local: Linearisation, found: Spectrum
) -> float:
    """Return the largest margin that roundoff, in the Jacobian or the equilibrium, explains."""
    size, own = steady.size, np.nan_to_num(local.diagonal_magnitude)
    scale = max(own.max(), np.abs(found.roots[:size]).max(), float(steady.compiled.model.discrete))
    if abs(found.margin) > MARGIN.clear * scale:
        return 0.0
    if not steady.compiled.delays:
        # A slow mode beside fast ones is judged by the rates that act on that mode.
        roots, right = np.linalg.eig(local.partials)
        mode, left = np.abs(roots - found.roots[0]).argmin(), np.linalg.pinv(right, 0)
        sizes = np.maximum(np.abs(local.partials), np.diag(own))
        acting = np.abs(left[mode]) @ sizes @ np.abs(right[:, mode])
        scale = min(scale, max(acting, MARGIN.least_acting * scale))
    # Near a fold, roundoff in F moves the equilibrium by its square root.
    present = np.flatnonzero(state)
    block = local.jacobian[np.ix_(present, present)] * np.abs(state[present])
    block /= np.where(local.term_magnitude[present] > 0, local.term_magnitude[present], 1)[:, None]
    drift = 0.0
    if len(present) and np.isfinite(block).all():
        _, singular_values, directions = np.linalg.svd(block)
        moved = state.copy()
        error = min(MARGIN.residual / (singular_values[-1] + TINY), MARGIN.largest_drift)
        moved[present] *= 1 + error * directions[-1]
        partials = steady.linearise(moved, parameters).partials
        if np.isfinite(partials).all():
            drift = abs(spectrum(steady, partials, parameters).margin - found.margin)
    return float(MARGIN.marginal * scale + drift)
