"""Verdicts where no Jacobian exists: on a threshold, at an empty stock, on a kink or at 0/0."""

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.equilibria.local.description import MARGIN, describe_spectrum
from solvers.equilibria.local.kinks import is_passive, verdict_on_kink
from solvers.equilibria.local.sides import (
    SMOOTHNESS,
    Sides,
    distinct_sides,
    limits_from_above,
    probe_sides,
)
from solvers.equilibria.local.spectrum import (
    is_complex,
    spectrum,
)
from solvers.equilibria.result import Stability, Verdict
from solvers.equilibria.system import Linearisation, SteadyState
from solvers.equilibria.thresholds import LinearisedSliding

# A held stock's row becomes a decay this many times faster than any other rate.
_HELD_RATE = 1e3
# A root within this share of one that was put in as a stand-in is that one.
_SAME = 1e-4
# On a threshold, margins count as zero up to this multiple of the usual share, to allow for a fold.
_AT_A_FOLD = 10


def classify_sliding(
    steady: SteadyState, parameters: Floats, motion: LinearisedSliding
) -> Stability:
    """Return the stability on a threshold: it must attract, and the motion along it must decay."""
    if not (motion.decides[0] and np.isfinite(motion.partials).all()):
        return _not_smooth("unstable" if motion.repels[0] else "marginal")
    across = motion.stand_ins[0, ~np.isnan(motion.stand_ins[0])]
    zero = MARGIN.marginal * float(np.abs(across).max())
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
        along = describe_spectrum(found, _AT_A_FOLD * zero, steady)
    chatter = float(across[0].real) if across[0].imag else -math.inf
    if along and (along.verdict == "unstable" or found.margin > chatter):
        return along
    if chatter > -zero:
        return _not_smooth("marginal")
    # The slowest part is the approach to the threshold, which has no eigenvalue.
    margin = chatter if chatter > -math.inf else None
    return replace(_not_smooth("stable"), margin=margin, return_time=-1 / chatter)


def classify_leaving(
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
    zero = MARGIN.clear * float(np.abs(side.roots).max())
    grows = (side.roots.real > zero) & ~is_complex(side.roots)
    if motion.repels[0] or grows.any() or (sliding.verdict == "unstable" and sliding.eigenvalues):
        return _not_smooth("marginal" if sliding.period and not grows.any() else "unstable")
    if steady.compiled.delays:
        returns = steady.size == 1
    else:
        returns = steady.size <= 2 or is_passive(motion.frozen[0], motion.projected[0])
    if returns and sliding.verdict == "stable" and side.margin < -zero:
        slower = sliding.margin is not None and sliding.margin > side.margin
        return sliding if slower else describe_spectrum(side, 0.0, steady)
    return _not_smooth("marginal")


def classify_at_jump(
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
    return describe_spectrum(found, MARGIN.marginal * rate / _HELD_RATE, steady)


def classify_from_sides(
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
    negligible = MARGIN.marginal * float(np.abs(found[0].roots).max())
    distinct, compiled = distinct_sides(sides), steady.compiled
    verdict: Verdict = "marginal"
    if len(distinct) == 2 and not compiled.delays and _is_one_kink(distinct, state, absent):
        verdict = verdict_on_kink(distinct[0], distinct[1], compiled.model.discrete)
    elif np.ptp(margins) <= SMOOTHNESS.kink * abs(margins[0]) and abs(margins[0]) > negligible:
        return describe_spectrum(found[0], 0.0, steady)
    # With one state, returning from both sides is stability. With more it need not be.
    elif steady.size == 1 and not compiled.delays and margins.max() < 0:
        verdict = "stable"
    if verdict == "stable" and margins.max() < 0:
        return describe_spectrum(found[int(margins.argmax())], 0.0, steady)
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
