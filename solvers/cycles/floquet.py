"""The Floquet multipliers of periodic orbits, with their errors and verdicts.

On a face the monodromy matrix is block triangular. The present states' block comes from differences
of the flow. The absent species' block comes from runs with a trace of each, which stay linear.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.cycles.flow import Flow, Shots
from solvers.cycles.shooting import FINE, Chart, velocities


@dataclass(frozen=True)
class _Tolerances:
    # Steps of the differences, tried in turn. A shorter one clears a nearby kink, but is noisier.
    differences: tuple[float, ...] = (5e-4, 2e-5, 1e-6)
    # The estimates from either side of the orbit should agree to the first share, and must to the
    # second. So must a disturbance along a free cycle with its trivial multiplier of 1.
    good: float = 1e-4
    usable: float = 1e-2
    # One forward difference serves where every modulus is clear of 1 by the second number, and the
    # trivial multiplier is off by less than the third times that clearance.
    quick_difference: float = 2e-5
    clear: float = 1e-3
    quick_drift: float = 0.05
    # A modulus this close to 1 is marginal, however well the estimates agree.
    marginal: float = 2e-7
    # A segment shrinks nothing measurably below the first, nor the product beside its largest.
    noise: float = 1e-9
    roundoff: float = 1e-13
    # A trace, as a share of a typical stock. It may grow by 1e30 and still be too rare to matter.
    trace: float = 1e-40
    # A node of the past is disturbed by this share of a trace, so that no stock turns negative.
    within_trace: float = 0.05


_TOLERANCES = _Tolerances()


class _Stencils(NamedTuple):
    # Of the step, at which differences are taken, and a row of their weights for each estimate.
    multiples: Floats
    weights: Floats


# Central and of fourth order, then of second order from each side.
_CHECKED = _Stencils(
    np.array([1.0, -1.0, 2.0, -2.0]),
    np.array([[2 / 3, 2 / 3, -1 / 6, -1 / 6], [2, 0, -1, 0], [0, 2, 0, -1]]),
)
_QUICK = _Stencils(np.ones(1), np.ones((1, 1)))


@dataclass(frozen=True, kw_only=True)
class Floquet:
    """A row for each orbit. Multipliers have the largest first, and are padded with zeros."""

    # Of disturbances to the present states. NaN where they failed their checks.
    within: Complexes
    # Of the absent species.
    invading: Complexes
    # The least and the greatest estimate of the largest modulus of all.
    bounds: Floats
    depleted: Bools

    @property
    def multipliers(self) -> Complexes:
        return _largest_first(np.hstack([self.within, self.invading]))

    def verdicts(self, errors: Floats | float = 0.0) -> NDArray[np.str_]:
        """Return each orbit's verdict, given any further error in its multipliers."""
        doubt = _TOLERANCES.marginal + errors
        stable, unstable = self.bounds[:, 1] < 1 - doubt, self.bounds[:, 0] > 1 + doubt
        return np.where(stable, "stable", np.where(unstable, "unstable", "marginal"))


def floquet(flow: Flow, shots: Shots, rtol: float = FINE.rtol, quick: bool = False) -> Floquet:
    """Return the multipliers of converged orbits, without the trivial one of a free cycle.

    If `quick`, those that are clear of the unit circle have only about three digits.
    """
    count, _, size = shots.nodes.shape
    within, errors = np.full((count, size), np.nan, complex), np.full(count, np.inf)
    bounds, rows = np.tile([0, np.inf], (count, 1)), np.arange(count)
    if quick:
        estimates, errors = _within(flow, shots, _TOLERANCES.quick_difference, rtol, _QUICK)
        within, moduli = estimates[0], np.abs(estimates[0])
        bounds = np.column_stack([moduli[:, 0]] * 2)
        clearance = np.abs(moduli - 1).min(axis=1) / (1 + moduli[:, 0])
        sure = (clearance > _TOLERANCES.clear) & (errors < _TOLERANCES.quick_drift * clearance)
        rows, errors = rows[~sure], np.where(sure, 0, np.inf)
    for difference in _TOLERANCES.differences:
        if not len(rows):
            break
        estimates, error = _within(flow, shots[rows], difference, rtol, _CHECKED)
        better, moduli = error < errors[rows], np.abs(estimates[..., 0])
        spread = np.ptp(moduli, axis=0)
        within[rows[better]], errors[rows[better]] = estimates[0, better], error[better]
        bounds[rows[better]] = np.column_stack([moduli[0] - spread, moduli[0] + spread])[better]
        rows = rows[errors[rows] > _TOLERANCES.good * (1 if rtol <= FINE.rtol else 10)]
    within[errors > _TOLERANCES.usable] = np.nan
    invading, depleted = invading_multipliers(flow, shots, rtol)
    largest = np.abs(invading[:, :1])
    bounds = np.maximum(bounds, np.where(np.isnan(largest), [0, np.inf], largest))
    return Floquet(within=within, invading=invading, bounds=bounds, depleted=depleted)


def alternating_mode(flow: Flow, orbit: Shots) -> Floats:
    """Return the disturbance that comes back reversed from one period: [segment, state]."""
    step = np.array([_TOLERANCES.quick_difference])
    matrices = Chart(flow, orbit).mismatches(step, FINE.rtol)[1][0, 0, ..., :-2]
    values, vectors = np.linalg.eig(reduce(lambda total, each: each @ total, matrices))
    mode = [vectors[:, np.abs(values + 1).argmin()].real]
    for matrix in matrices[:-1]:
        mode.append(matrix @ mode[-1])
    return np.array(mode)


def _within(
    flow: Flow, shots: Shots, difference: float, rtol: float, stencils: _Stencils
) -> tuple[Complexes, Floats]:
    """Return the multipliers by each stencil, and each orbit's relative error."""
    _, differences = Chart(flow, shots).mismatches(difference * stencils.multiples, rtol)
    _, segments, size = shots.nodes.shape
    with np.errstate(all="ignore"):
        derivatives = np.tensordot(stencils.weights, differences, 1)
        matrices, drift = derivatives[..., :size], np.zeros(len(shots))
        if flow.free_period:
            # Removing the direction of motion from each segment keeps a huge or a tiny multiplier
            # from being lost beside the trivial one.
            along, ahead = velocities(derivatives[0])[..., None], derivatives[0][..., -2:-1]
            missed = np.linalg.norm(matrices[0] @ along - ahead, axis=2)
            drift = (missed / np.linalg.norm(ahead, axis=2)).max(axis=(1, 2))
            across = np.eye(size) - ahead * ahead.swapaxes(2, 3) / (ahead**2).sum(2, keepdims=True)
            matrices = across @ matrices
        estimates = _eigenvalues_of_product(matrices)
        moduli = np.abs(estimates)
        floor = np.maximum(_TOLERANCES.noise**segments, _TOLERANCES.roundoff * moduli[..., :1])
        estimates[moduli < floor] = 0
        error = np.ptp(moduli[..., 0], axis=0) / np.maximum(moduli[0, :, 0], 1)
    return estimates, np.nan_to_num(np.maximum(error, drift), nan=np.inf, posinf=np.inf)


def invading_multipliers(flow: Flow, shots: Shots, rtol: float) -> tuple[Complexes, Bools]:
    """Return the absent species' multipliers, and whether a trace of one is taken at once."""
    count, segments, size = shots.nodes.shape
    absent = ~Chart(flow, shots).free & ~flow.system.fixed
    rows, states = np.nonzero(absent.any(axis=1))
    matrices, depleted = np.zeros((count, segments, size, size)), np.zeros(count, bool)
    if not len(rows):
        return np.zeros((count, size), complex), depleted
    traces, sources = _TOLERANCES.trace * flow.typical, flow.system.sources
    seeded = shots[rows]
    seeded.nodes[:] += absent[rows] * ((sources[states, None] == sources) * traces)[:, None]
    passage = flow.run(seeded, rtol)
    growth = passage.samples[..., 0]
    if flow.order:
        shift = _TOLERANCES.within_trace * traces[states, None] * absent[rows, :, states]
        seeded.nodes[np.arange(len(rows)), :, states] += shift
        growth = (flow.ends(seeded, rtol) - growth) / _TOLERANCES.within_trace
    kept = np.roll(absent, -1, axis=1)[rows] & absent[rows, :, states][..., None]
    matrices[rows, :, :, states] = np.where(kept, growth, 0) / traces
    gone = (passage.samples[np.arange(len(rows)), :, states, 0] == 0) & passage.depleted
    depleted[rows[gone.any(axis=1)]] = True
    return _eigenvalues_of_product(matrices), depleted


def _eigenvalues_of_product(matrices: Floats) -> Complexes:
    """Return those of the product along the axis of segments, or NaN where it is not finite."""
    with np.errstate(all="ignore"):
        product = reduce(lambda total, each: each @ total, np.moveaxis(matrices, -3, 0))
    finite = np.isfinite(product).all(axis=(-1, -2))
    values = np.full(product.shape[:-1], np.nan, complex)
    values[finite] = np.linalg.eigvals(product[finite])
    return _largest_first(values)


def _largest_first(values: Complexes) -> Complexes:
    return np.take_along_axis(values, np.lexsort((-values.imag, -np.abs(values))), axis=-1)
