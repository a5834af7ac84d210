"""The stability that a spectrum shows: its verdict, type, return time and period."""

import math
from dataclasses import dataclass

from solvers.equilibria.local.spectrum import (
    Spectrum,
    growth_of,
    is_complex,
    periods_of,
)
from solvers.equilibria.result import Eigenvalue, EquilibriumType, Stability, Verdict
from solvers.equilibria.system import SteadyState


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


MARGIN = _MarginTolerances()


def describe_spectrum(found: Spectrum, tolerance: float, steady: SteadyState) -> Stability:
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
