"""The rightmost roots of det(λI − A − Σ b_d e_dᵀ exp(−λ τ_d)) = 0, for many equations at once.

Each delay d feeds one state, e_d, into the equations through the column b_d. Chebyshev collocation
of those states' past (Breda, Maset and Vermiglio 2005) gives approximate roots, and Newton's method
on the determinant makes them exact. A bound on where roots can lie sets the number of nodes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.context import current_context
from solvers.core.linalg import pad_rows, solve_each

# Few sizes, so that equations of like difficulty share one call to LAPACK.
_NODE_COUNTS = np.array([14, 18, 24, 32, 44, 60, 80, 110, 150, 200, 280, 400, 600])
_LARGEST_MATRIX = 600
_QUICK_MATRIX = 80
_ENTRIES_AT_ONCE = 500_000
_NEWTON_STEPS = 12
_RUNGS = 32
# A lag is tiny if it is this short beside the fastest rate.
_TINY_LAG = 1e-3


@dataclass(frozen=True)
class DelayEquations:
    """Linear equations of one shape, with a first index that runs over them."""

    # A, indexed [equation, row, column].
    matrices: Floats
    # b, indexed [equation, row, delay].
    columns: Floats
    # e, by delay.
    states: Ints
    # τ > 0, indexed [equation, delay].
    lags: Floats

    def __getitem__(self, rows: Ints | Bools) -> "DelayEquations":
        return DelayEquations(self.matrices[rows], self.columns[rows], self.states, self.lags[rows])

    @property
    def size(self) -> int:
        return int(self.matrices.shape[1])

    @property
    def feeds(self) -> Floats:
        """Each e_dᵀ as a row."""
        return np.eye(self.size)[self.states]

    def fastest_rate(self, weights: Floats) -> Floats:
        """A bound on |λ| for the roots that have |exp(−λ τ)| ≤ weights, whatever the units."""
        bound = np.abs(self.matrices) + (np.abs(self.columns) * weights[:, None]) @ self.feeds
        rates: Floats = np.linalg.eigvals(np.minimum(bound, 1e300)).real.max(axis=1)
        return rates


def rightmost_roots(
    equations: DelayEquations, wanted: int, every_unstable: bool = False
) -> tuple[Complexes, Bools]:
    """About `wanted` roots of each, padded with NaN, and whether any further right is ruled out.

    With `every_unstable`, they come on top of all that lie right of the imaginary axis.
    """
    count, remembered = len(equations.lags), len(set(equations.states.tolist()))
    most = max((_LARGEST_MATRIX - equations.size) // remembered, 6)
    counts = np.minimum(_NODE_COUNTS, most)
    nodes, resolved = np.full(count, counts[0]), np.zeros(count, bool)
    pending, parts = np.ones(count, bool), []
    while pending.any():
        fewest = int(nodes[pending].min())
        order = equations.size + fewest * remembered
        if order > _QUICK_MATRIX:
            current_context().leave_event_loop()
        current_context().check()
        rows = np.flatnonzero(pending & (nodes == fewest))[: _ENTRIES_AT_ONCE // order**2 + 1]
        group = equations[rows]
        roots = _collocated_roots(group, fewest, wanted, every_unstable)
        edges = np.fmax.reduce(roots.real, axis=1)
        needed = _nodes_needed(group, np.minimum(edges, 0) if every_unstable else edges, fewest)
        if fewest == counts[-1]:
            # The leading root is in doubt, but the verdict is not if none lies right of the axis.
            needed = np.minimum(needed, _nodes_needed(group, np.maximum(edges, 0), fewest))
            lost = np.isnan(edges)
            roots[lost, 0] = np.linalg.eigvals(group.matrices[lost]).real.max(axis=1)
        parts.append((rows, roots))
        resolved[rows] = needed <= fewest
        nodes[rows] = counts[
            np.searchsorted(counts, np.minimum(needed, min(6 * fewest, counts[-1])))
        ]
        pending[rows] = nodes[rows] > fewest
    return pad_rows(count, parts), resolved


@lru_cache(maxsize=16)
def _chebyshev(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Points from 0 down to −1, their barycentric weights, and the differentiation matrix."""
    points = (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights: Floats = np.resize([1.0, -1.0], nodes + 1)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    return points, weights, derivative


def _generators(equations: DelayEquations, nodes: int) -> Floats:
    points, weights, derivative = _chebyshev(nodes)
    size, remembered = equations.size, sorted(set(equations.states.tolist()))
    order = size + nodes * len(remembered)
    generators = np.zeros((len(equations.lags), order, order))
    generators[:, :size, :size] = equations.matrices
    for block, state in enumerate(remembered):
        past, own = (
            slice(size + block * nodes, size + (block + 1) * nodes),
            equations.states == state,
        )
        lags = equations.lags[:, own, None]
        longest = lags.max(axis=1, keepdims=True)
        generators[:, past, state] = derivative[1:, 0] / longest[:, 0]
        generators[:, past, past] = derivative[1:, 1:] / longest
        gaps = -lags / longest - points
        blend = weights / np.where(gaps == 0, 1e-100, gaps)
        feed = equations.columns[:, :, own] @ (blend / blend.sum(axis=2, keepdims=True))
        generators[:, :size, state] += feed[:, :, 0]
        generators[:, :size, past] += feed[:, :, 1:]
    return generators


def _eigenvalues(matrices: Floats) -> Complexes:
    return np.linalg.eigvals(matrices).astype(np.complex128)


def _collocated_roots(
    equations: DelayEquations, nodes: int, wanted: int, every_unstable: bool
) -> Complexes:
    """Polish the rightmost guesses, and drop those that are artefacts of the discretisation."""
    longest, rate = equations.lags.max(axis=1), equations.fastest_rate(np.ones_like(equations.lags))
    # Beside a tiny lag, roundoff in the large matrix would hide the roots that matter.
    tiny = longest * rate < _TINY_LAG
    if tiny.any():
        collapsed = (equations.matrices + equations.columns @ equations.feeds)[tiny]
        parts = [
            (np.flatnonzero(tiny), _eigenvalues(collapsed)),
            (np.flatnonzero(~tiny), _eigenvalues(_generators(equations[~tiny], nodes))),
        ]
        guesses = pad_rows(len(tiny), parts)
    else:
        guesses = _eigenvalues(_generators(equations, nodes))
    guesses = -np.sort(-guesses, axis=1)
    kept = wanted + every_unstable * np.count_nonzero(guesses.real > 0, axis=1)
    guesses = guesses[:, : kept.max()]
    rows, places = np.nonzero((guesses.imag >= 0) & (np.arange(guesses.shape[1]) < kept[:, None]))
    starts = guesses[rows, places]
    scales = np.abs(starts) + np.minimum(1 / longest, rate)[rows] + 1e-300
    found = _polished(equations, rows, starts, scales)
    turning = starts.imag > 0
    found.imag[np.abs(found.imag) <= 1e-12 * np.abs(found)] = 0
    roots = np.full((len(guesses), 2, guesses.shape[1]), np.nan, complex)
    roots[rows, 0, places] = found
    roots[rows[turning], 1, places[turning]] = found[turning].conj()
    return -np.sort(-roots.reshape(len(guesses), -1), axis=1)[:, : guesses.shape[1] + 1]


def _polished(
    equations: DelayEquations, rows: Ints, starts: Complexes, scales: Floats
) -> Complexes:
    """Newton's method on the determinant of each start's row. NaN where it strays or stalls."""
    identity, feeds = np.eye(equations.size), equations.feeds
    matrices, columns, lags = equations.matrices, equations.columns, equations.lags[:, None]
    leash = np.minimum(0.05 * scales, 1 / equations.lags.max(axis=1)[rows])
    roots, errors = starts.copy(), np.zeros(len(starts))
    moving = np.arange(len(starts))
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            own, values = rows[moving], roots[moving, None, None]
            fed = columns[own] * np.exp(-values * lags[own])
            matrix = values * identity - matrices[own] - fed @ feeds
            slope = identity + (fed * lags[own]) @ feeds
            # A singular matrix, which is an exact root, gives ∞ and so no step.
            steps = 1 / solve_each(matrix, slope).trace(0, 1, 2)
            roots[moving] -= steps
            errors[moving] = np.abs(steps) / scales[moving]
            moving = np.flatnonzero((errors > 1e-8) & (np.abs(roots - starts) < leash))
            if not len(moving):
                break
        return np.where((errors < 1e-6) & (np.abs(roots - starts) < leash), roots, np.nan)


def _nodes_needed(equations: DelayEquations, edges: Floats, nodes: int) -> Floats:
    """To resolve every root right of the edge. Any number up to `nodes` is as good as another."""
    known, longest = np.isfinite(edges), equations.lags.max(axis=1)
    weights = np.exp(np.minimum(-np.where(known, edges, 0)[:, None] * equations.lags, 300))
    reach = np.where(known, equations.fastest_rate(weights), np.inf)
    doubtful = known & (0.55 * reach * longest + 8 > nodes)
    if doubtful.any():
        reach[doubtful] = _highest_frequency(
            equations[doubtful], edges[doubtful], weights[doubtful], reach[doubtful]
        )
    needed: Floats = 0.55 * reach * longest + 8
    return needed


def _highest_frequency(
    equations: DelayEquations, edges: Floats, weights: Floats, crude: Floats
) -> Floats:
    """A closer bound on the imaginary part of any root whose real part is at least the edge.

    A root needs the gain around the delays' loop to reach 1. That gain is bounded by the spectral
    radius of |E (λI − A)⁻¹ B| exp(−edge τ), which is greatest on the region's border.
    """
    slowest, resonances = 1 / equations.lags.max(axis=1), np.linalg.eigvals(equations.matrices)
    rung = (crude / slowest) ** (1 / (_RUNGS - 1))
    ladder = slowest[:, None] * rung[:, None] ** np.arange(_RUNGS)
    peaks = -np.sort(-resonances.imag, axis=1)[:, : equations.size // 2]
    frequencies = np.hstack([ladder, np.maximum(peaks, slowest[:, None])])
    border = (edges + 1e-9 * slowest)[:, None] + 1j * frequencies
    gains = np.empty(border.shape)
    for rows in np.array_split(
        np.arange(len(border)), border.size * equations.size**2 // _ENTRIES_AT_ONCE + 1
    ):
        own = equations[rows]
        shifted = border[rows, :, None, None] * np.eye(own.size) - own.matrices[:, None]
        try:
            loop = np.abs(np.linalg.solve(shifted, own.columns[:, None])[:, :, own.states])
            loop *= weights[rows, None, None]
            single = len(own.states) == 1
            gains[rows] = np.abs(loop[..., 0] if single else np.linalg.eigvals(loop)).max(axis=2)
        except np.linalg.LinAlgError:
            gains[rows] = np.inf
    beyond = np.where(resonances.real >= edges[:, None], np.abs(resonances.imag), 0).max(axis=1)
    highest = np.maximum(np.where(gains >= 1, frequencies, slowest[:, None]).max(axis=1), beyond)
    bound: Floats = np.minimum(crude, highest * rung)
    return bound
