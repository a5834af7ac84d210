"""The rightmost roots of det(λI − A − Σ b_d e_dᵀ exp(−λ τ_d)) = 0, for many equations at once.

Each delay d feeds one state, e_d, into the equations through the column b_d. Chebyshev collocation
of those states' past (Breda, Maset and Vermiglio 2005) gives approximate roots, and Newton's method
on the determinant makes them exact. A bound on where roots can lie sets the number of nodes.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.context import current_context
from solvers.core.linalg import pad_rows, solve_each
from solvers.equilibria.evaluation import TINY

# Few sizes, so that equations of like difficulty share one call to LAPACK.
_NODE_COUNTS = np.array([14, 18, 24, 32, 44, 60, 80, 110, 150, 200, 280, 400, 600])
# Orders of the collocation matrix: the most allowed, and the most for the event loop.
_LARGEST_MATRIX, _QUICK_MATRIX = 600, 80
# Each delayed state gets this many nodes, even if the matrix then grows too large.
_FEWEST_NODES = 6
# The estimate from a coarse grid is often far too high, so nodes grow by this factor at most.
_NODE_GROWTH = 6
# Interpolating exp(iωt) over a lag τ takes ωτ / 2 Chebyshev nodes, and some more for accuracy.
_NODES_PER_RADIAN, _SPARE_NODES = 0.55, 8
# A few megabytes of matrices.
_ENTRIES_AT_ONCE = 500_000
# Frequencies at which the loop gain is sampled. More give a closer bound, at a higher cost.
_FREQUENCIES = 32
# They are sampled this share of 1 / τ right of the edge, on which a root may lie.
_OFF_EDGE = 1e-9
# Below this product of lag and fastest rate, the equation without its lag gives the guesses.
_TINY_LAG = 1e-3
# Beside a longer lag, one is raised to this product for the guesses, lest its rows swamp the rest.
_LEAST_RESOLVED = 1e-7
# Caps that keep bounds finite, and a distance that makes interpolation at a node give its value.
_LARGEST_ENTRY, _LARGEST_EXPONENT, _AT_A_NODE = 1e300, 300, 1e-100


@dataclass(frozen=True)
class _Polishing:
    # A good guess needs two or three steps, and a double root more.
    steps: int = 12
    # Convergence is quadratic, so after this relative step only roundoff is left.
    converged: float = 1e-8
    # At a double root it is linear, and this must do.
    accepted: float = 1e-6
    # A guess that moves further than this share of its size was an artefact.
    furthest: float = 0.05
    # An imaginary part below this share of the root is roundoff.
    real: float = 1e-12


_POLISHING = _Polishing()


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
        """Return a bound on |λ| for the roots with |exp(−λ τ)| ≤ weights, whatever the units."""
        bound = np.abs(self.matrices) + (np.abs(self.columns) * weights[:, None]) @ self.feeds
        rates: Floats = np.linalg.eigvals(np.minimum(bound, _LARGEST_ENTRY)).real.max(axis=1)
        return rates


def rightmost_roots(
    equations: DelayEquations, wanted: int, every_unstable: bool = False
) -> tuple[Complexes, Bools]:
    """Return about `wanted` roots of each, padded with NaN, and whether none lies further right.

    With `every_unstable`, they come on top of all that lie right of the imaginary axis.
    """
    count, delayed = len(equations.lags), len(set(equations.states.tolist()))
    most = max((_LARGEST_MATRIX - equations.size) // delayed, _FEWEST_NODES)
    counts = np.minimum(_NODE_COUNTS, most)
    nodes, resolved = np.full(count, counts[0]), np.zeros(count, bool)
    pending, parts = np.ones(count, bool), []
    while pending.any():
        fewest = int(nodes[pending].min())
        order = equations.size + fewest * delayed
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
        allowed = min(_NODE_GROWTH * fewest, counts[-1])
        nodes[rows] = counts[np.searchsorted(counts, np.minimum(needed, allowed))]
        pending[rows] = nodes[rows] > fewest
    return pad_rows(count, parts), resolved


@lru_cache(maxsize=16)
def _chebyshev(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Return points from 0 down to −1, their barycentric weights, and the derivative's matrix."""
    points = (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights: Floats = np.resize([1.0, -1.0], nodes + 1)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    return points, weights, derivative


def _generators(equations: DelayEquations, nodes: int) -> Floats:
    """Return each equation's infinitesimal generator, discretised on so many nodes."""
    points, weights, derivative = _chebyshev(nodes)
    size, delayed = equations.size, sorted(set(equations.states.tolist()))
    order = size + nodes * len(delayed)
    generators = np.zeros((len(equations.lags), order, order))
    generators[:, :size, :size] = equations.matrices
    for block, state in enumerate(delayed):
        past = slice(size + block * nodes, size + (block + 1) * nodes)
        own = equations.states == state
        lags = equations.lags[:, own, None]
        longest = lags.max(axis=1, keepdims=True)
        generators[:, past, state] = derivative[1:, 0] / longest[:, 0]
        generators[:, past, past] = derivative[1:, 1:] / longest
        gaps = -lags / longest - points
        blend = weights / np.where(gaps == 0, _AT_A_NODE, gaps)
        feed = equations.columns[:, :, own] @ (blend / blend.sum(axis=2, keepdims=True))
        generators[:, :size, state] += feed[:, :, 0]
        generators[:, :size, past] += feed[:, :, 1:]
    return generators


def _eigenvalues(matrices: Floats) -> Complexes:
    return np.linalg.eigvals(matrices).astype(np.complex128)


def _collocated_roots(
    equations: DelayEquations, nodes: int, wanted: int, every_unstable: bool
) -> Complexes:
    """Return the rightmost eigenvalues of the generators, polished, with artefacts left out."""
    longest, rate = equations.lags.max(axis=1), equations.fastest_rate(np.ones_like(equations.lags))
    # Beside a tiny lag, roundoff in the large matrix would hide the roots that matter.
    tiny = longest * rate < _TINY_LAG
    least = _LEAST_RESOLVED * np.minimum(1 / (rate + TINY), longest)
    rough = replace(equations, lags=np.maximum(equations.lags, least[:, None]))
    if tiny.any():
        collapsed = (equations.matrices + equations.columns @ equations.feeds)[tiny]
        parts = [
            (np.flatnonzero(tiny), _eigenvalues(collapsed)),
            (np.flatnonzero(~tiny), _eigenvalues(_generators(rough[~tiny], nodes))),
        ]
        guesses = pad_rows(len(tiny), parts)
    else:
        guesses = _eigenvalues(_generators(rough, nodes))
    guesses = -np.sort(-guesses, axis=1)
    kept = wanted + every_unstable * np.count_nonzero(guesses.real > 0, axis=1)
    guesses = guesses[:, : kept.max()]
    rows, places = np.nonzero((guesses.imag >= 0) & (np.arange(guesses.shape[1]) < kept[:, None]))
    starts = guesses[rows, places]
    scales = np.abs(starts) + np.minimum(1 / longest, rate)[rows] + TINY
    found = _polished(equations, rows, starts, scales)
    turning = starts.imag > 0
    found.imag[np.abs(found.imag) <= _POLISHING.real * np.abs(found)] = 0
    roots = np.full((len(guesses), 2, guesses.shape[1]), np.nan, complex)
    roots[rows, 0, places] = found
    roots[rows[turning], 1, places[turning]] = found[turning].conj()
    return -np.sort(-roots.reshape(len(guesses), -1), axis=1)[:, : guesses.shape[1] + 1]


def _polished(
    equations: DelayEquations, rows: Ints, starts: Complexes, scales: Floats
) -> Complexes:
    """Return each start's root by Newton's method on the determinant, or NaN if it fails."""
    identity, feeds = np.eye(equations.size), equations.feeds
    matrices, columns, lags = equations.matrices, equations.columns, equations.lags[:, None]
    radius = np.minimum(_POLISHING.furthest * scales, 1 / equations.lags.max(axis=1)[rows])
    roots, errors = starts.copy(), np.zeros(len(starts))
    moving = np.arange(len(starts))
    with np.errstate(all="ignore"):
        for _ in range(_POLISHING.steps):
            own, values = rows[moving], roots[moving, None, None]
            fed = columns[own] * np.exp(-values * lags[own])
            matrix = values * identity - matrices[own] - fed @ feeds
            slope = identity + (fed * lags[own]) @ feeds
            # A singular matrix, which is an exact root, gives ∞ and so no step.
            steps = 1 / solve_each(matrix, slope).trace(0, 1, 2)
            roots[moving] -= steps
            errors[moving] = np.abs(steps) / scales[moving]
            moving = np.flatnonzero(
                (errors > _POLISHING.converged) & (np.abs(roots - starts) < radius)
            )
            if not len(moving):
                break
        return np.where(
            (errors < _POLISHING.accepted) & (np.abs(roots - starts) < radius), roots, np.nan
        )


def _nodes_needed(equations: DelayEquations, edges: Floats, nodes: int) -> Floats:
    """Return the nodes that resolve all roots right of the edge. Up to `nodes` it may be high."""
    known, longest = np.isfinite(edges), equations.lags.max(axis=1)
    weights = np.exp(
        np.minimum(-np.where(known, edges, 0)[:, None] * equations.lags, _LARGEST_EXPONENT)
    )
    reach = np.where(known, equations.fastest_rate(weights), np.inf)
    doubtful = known & (_NODES_PER_RADIAN * reach * longest + _SPARE_NODES > nodes)
    if doubtful.any():
        reach[doubtful] = _highest_frequency(
            equations[doubtful], edges[doubtful], weights[doubtful], reach[doubtful]
        )
    needed: Floats = _NODES_PER_RADIAN * reach * longest + _SPARE_NODES
    return needed


def _highest_frequency(
    equations: DelayEquations, edges: Floats, weights: Floats, crude: Floats
) -> Floats:
    """Return a closer bound on the imaginary part of any root that is not left of the edge.

    A root needs the gain around the delays' loop to reach 1. That gain is bounded by the spectral
    radius of |E (λI − A)⁻¹ B| exp(−edge τ), which is greatest on the region's border.
    """
    slowest, resonances = 1 / equations.lags.max(axis=1), np.linalg.eigvals(equations.matrices)
    ratio = (crude / slowest) ** (1 / (_FREQUENCIES - 1))
    grid = slowest[:, None] * ratio[:, None] ** np.arange(_FREQUENCIES)
    peaks = -np.sort(-resonances.imag, axis=1)[:, : equations.size // 2]
    frequencies = np.hstack([grid, np.maximum(peaks, slowest[:, None])])
    border = (edges + _OFF_EDGE * slowest)[:, None] + 1j * frequencies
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
    bound: Floats = np.minimum(crude, highest * ratio)
    return bound
