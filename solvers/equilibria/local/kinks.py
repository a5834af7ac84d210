"""Stability on a kink, where the motion is linear on each side of one surface, and continuous.

Two stable sides need not make a stable whole, so each verdict rests on a theorem.
"""

import numpy as np

from solvers.core.arrays import Complexes, Floats
from solvers.core.linalg import solve_each
from solvers.equilibria.local.spectrum import growth_of, is_complex
from solvers.equilibria.result import Verdict

# Growth below this share of the fastest root counts as zero: the sides are only probed.
_NEGLIGIBLE = 1e-7


def verdict_on_kink(first: Floats, second: Floats, discrete: bool) -> Verdict:
    """Return the verdict from the two sides' Jacobians, or "marginal" where no theorem applies."""
    roots = np.linalg.eigvals([first, second]).astype(complex)
    zero = _NEGLIGIBLE * max(np.abs(roots).max(), discrete)
    growth = growth_of(roots, discrete)
    # One half of a real eigenvector lies on its own side, and a state on it stays on it.
    if ((growth > zero) & ~is_complex(roots) & (roots.real > 0)).any():
        return "unstable"
    if len(first) <= (1 if discrete else 2):
        return _in_few_dimensions(roots, discrete, zero)
    if (growth < -zero).all() and _share_lyapunov_function(first, second, discrete):
        return "stable"
    return "marginal"


def _in_few_dimensions(roots: Complexes, discrete: bool, zero: float) -> Verdict:
    """Return the verdict for a planar flow or a map of one state, where no real root grows."""
    # The state alternates between the sides, unless one of them has a real root that keeps it.
    keeps = (roots.real >= 0).all(axis=1) if discrete else ~is_complex(roots).any(axis=1)
    if keeps.any():
        return "stable" if (growth_of(roots[keeps], discrete) < -zero).all() else "marginal"
    # The logarithm of its growth in one visit to each side, but for a factor.
    if discrete:
        gain = np.log(np.abs(roots).prod())
    else:
        gain = (roots.real / np.abs(roots.imag))[:, 0].sum()
    return "marginal" if abs(gain) <= _NEGLIGIBLE else "stable" if gain < 0 else "unstable"


def is_passive(side: Floats, projected: Floats) -> bool:
    """Return whether a stable side has a quadratic Lyapunov function that no switching raises.

    It is the test below, as the other side's slope grows into a jump. `projected` is the Jacobian
    of the sliding motion, whose zero root is left out.
    """
    if not np.isfinite(projected).all():
        return False
    roots = np.linalg.eigvals(side @ projected).astype(complex)
    roots = roots[np.abs(roots).argsort()[1:]]
    return not ((roots.real <= 0) & ~is_complex(roots)).any()


def _share_lyapunov_function(first: Floats, second: Floats, discrete: bool) -> bool:
    """Return whether two stable sides, which differ in rank one, share a quadratic one.

    They do exactly if their product has no negative real eigenvalue. Cayley's transform turns a
    map into a flow with the same Lyapunov functions.
    """
    if discrete:
        identity = np.eye(len(first))
        first, second = (solve_each(m + identity, m - identity) for m in (first, second))
    roots = np.linalg.eigvals(first @ second).astype(complex)
    return not ((roots.real <= 0) & ~is_complex(roots)).any()
