"""The linearised motion along thresholds that hold a state (Filippov 1988, Utkin 1992).

Near such an equilibrium, x' = J x + B u and g = C x, where g is the distance from each threshold
and u, the change in its weight, takes whatever value keeps g at zero. What is left to move is the
zero dynamics of (J, B, C). A feedback u = K x that makes g obey a chosen equation leaves those
roots as they are. So J + B K serves as the Jacobian: it has the roots of the sliding motion, and a
stand-in root for each direction across a threshold, which decays or grows as the threshold attracts
or repels.
"""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.linalg import solve_each

# A sum below this share of its terms is roundoff.
_CANCELLED = 1e-9
# Stand-in roots are this many times the fastest rate, so that one which decays never leads.
_FASTER = 4.0
# A relay that acts through two integrations chatters, at a third of the linear damping rate.
_CHATTER_DAMPING = 1 / 3


@dataclass(frozen=True, kw_only=True)
class Relay:
    """J, B and C, with a row for each equilibrium. All have the same number of thresholds."""

    # By the present states, then by each delayed value. A lag of zero counts as the present.
    partials: Floats
    # The jump in the rates across each threshold, indexed [row, state, threshold].
    jumps: Floats
    # Indexed [row, threshold, column of the partials].
    normals: Floats
    # The state behind each column.
    sources: Ints


@dataclass(frozen=True, kw_only=True)
class SlidingMotion:
    """J + B K, with a row for each equilibrium."""

    partials: Floats
    # With zero in place of the stand-in, where one jump acts on g at once. Otherwise NaN.
    projected: Floats
    # Indexed [row, root], and padded with NaN.
    stand_ins: Complexes
    # Whether the roots decide stability. If not, the equilibrium is unstable where it `repels`.
    decides: Bools
    repels: Bools


def sliding_motion(relay: Relay) -> SlidingMotion:
    """Return the linearised motion at each equilibrium."""
    with np.errstate(all="ignore"):
        return _on_one(relay) if relay.jumps.shape[2] == 1 else _on_several(relay)


def _collapsed(relay: Relay, partials: Floats) -> Floats:
    return partials @ np.eye(relay.jumps.shape[1])[relay.sources]


def _fast_rate(matrices: Floats) -> Floats:
    """Return a rate above that of every root, whatever the units of the states."""
    bounds = np.nan_to_num(np.abs(matrices), posinf=0)
    rates = np.abs(np.linalg.eigvals(bounds)).max(axis=1)
    return np.where(rates > 0, _FASTER * rates, 1.0)


def _on_one(relay: Relay) -> SlidingMotion:
    """Return the motion on one threshold, by how often g must be differentiated to show the jump.

    If once, it attracts where the jump points towards it. If twice, the state spirals about it, in
    or out. If more often, or if the threshold reads a delayed state, the rule always overshoots.
    """
    count, size, _ = relay.jumps.shape
    jacobians, jumps = _collapsed(relay, relay.partials), relay.jumps
    # g and its derivatives in time, as rows that act on the states and their delayed values.
    rows = [relay.normals]
    terms = _collapsed(relay, np.abs(relay.normals))
    partials, stand_ins = relay.partials.copy(), np.full((count, size), np.nan, complex)
    decides, repels, pending = np.zeros(count, bool), np.zeros(count, bool), np.ones(count, bool)
    delayed, projected = np.zeros(count, bool), np.full(partials.shape, np.nan)
    for degree in range(1, size + 1):
        delayed |= rows[-1][:, 0, size:].any(axis=1)
        last = _collapsed(relay, rows[-1])
        gains = (last @ jumps)[:, 0, 0]
        rows.append(last @ relay.partials)
        now = pending & (np.abs(gains) > _CANCELLED * (terms @ np.abs(jumps))[:, 0, 0])
        terms = terms @ np.abs(jacobians)
        if not now.any():
            continue
        steering, highest = jumps[now] / gains[now, None, None], rows[-1][now]
        held = relay.partials[now] - steering @ highest
        if degree == 1:
            projected[now] = held
        damping = (_collapsed(relay, highest) @ steering)[:, 0, 0]
        rate = np.maximum(_fast_rate(_collapsed(relay, np.abs(held))), _fast_rate(jacobians[now]))
        roots = _stand_ins(degree, gains[now], damping, rate)
        for row, coefficient in zip(rows[-2::-1], _coefficients(roots).T[1:], strict=True):
            held -= coefficient[:, None, None] * steering @ row[now]
        partials[now], stand_ins[now, :degree] = held, roots
        only_lagged = ~relay.normals[now, 0, :size].any(axis=1)
        decides[now] = ~delayed[now]
        repels[now] = only_lagged | ((gains[now] > 0) & (degree == 1))
        pending &= ~now
        if not pending.any():
            break
    return SlidingMotion(
        partials=partials, projected=projected, stand_ins=stand_ins, decides=decides, repels=repels
    )


def _stand_ins(degree: int, gains: Floats, damping: Floats, rate: Floats) -> Complexes:
    """Return roots with the stability of the motion across one threshold, indexed [row, root]."""
    roots = np.tile(-rate[:, None] + 0j, degree)
    if degree > 1:
        growth = _CHATTER_DAMPING * damping if degree == 2 else rate
        pair = growth[:, None] + 1j * rate[:, None] * [1, -1]
        roots[gains < 0, :2] = pair[gains < 0]
    roots[gains > 0, 0] = rate[gains > 0]
    return roots


def _coefficients(roots: Complexes) -> Floats:
    """Return each row's polynomial with these roots, from the highest power down."""
    polynomial = np.ones((len(roots), 1), complex)
    for root in roots.T:
        padded = np.pad(polynomial, ((0, 0), (0, 1)))
        polynomial = padded - root[:, None] * np.roll(padded, 1, axis=1)
    return polynomial.real


def _on_several(relay: Relay) -> SlidingMotion:
    """Return the motion where thresholds meet, from the matrix C B of each jump's effect on each.

    They attract together if −C B is an H-matrix with a positive diagonal, since a weighted sum of
    the |g| then falls. With a negative determinant, some direction leads away.
    """
    count, size, number = relay.jumps.shape
    normals = _collapsed(relay, relay.normals)
    gains = normals @ relay.jumps
    own = -np.diagonal(gains, axis1=1, axis2=2)
    shares = np.nan_to_num(np.abs(gains / own[:, :, None]) - np.eye(number), nan=1, posinf=1)
    coupling = np.abs(np.linalg.eigvals(shares)).max(axis=1)
    attracts = (own > 0).all(axis=1) & (coupling < 1 - _CANCELLED)
    terms = (np.abs(normals) @ np.abs(relay.jumps)).max(axis=2).prod(axis=1)
    determinants = np.linalg.det(-gains)
    regular = np.abs(determinants) > _CANCELLED * np.abs(own.prod(axis=1)) + (terms == 0)
    present = ~relay.normals[:, :, size:].any(axis=(1, 2))
    repels = regular & present & (determinants < 0)
    held = relay.partials - relay.jumps @ solve_each(gains, normals @ relay.partials)
    rate = _fast_rate(_collapsed(relay, np.abs(held)) + np.abs(_collapsed(relay, relay.partials)))
    roots = np.tile(-rate[:, None], number)
    roots[repels, 0] *= -1
    held += relay.jumps @ solve_each(gains, roots[:, :, None] * relay.normals)
    stand_ins = np.full((count, max(size, number)), np.nan, complex)
    stand_ins[:, :number] = roots
    return SlidingMotion(
        partials=np.where(regular[:, None, None], held, relay.partials),
        projected=np.full(held.shape, np.nan),
        stand_ins=stand_ins[:, :size],
        decides=(attracts & present) | repels,
        repels=repels,
    )
