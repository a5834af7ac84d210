"""The rightmost roots of det(λI − A − Σ b_d e_dᵀ exp(−λ τ_d)) = 0.

Each delay d feeds one state, e_d, into the equations through the column b_d. Chebyshev collocation
of those states' past (Breda, Maset and Vermiglio 2005) gives approximate roots, and Newton's method
on the determinant makes them exact. A bound on where roots can lie sets the number of nodes.
"""

import math
from functools import lru_cache

import numpy as np

from solvers.arrays import Complexes, Floats, Ints
from solvers.work import current_work

_FEWEST_NODES = 14
_LARGEST_MATRIX = 600
_QUICK_MATRIX = 80
_ROOTS_BEYOND_STATES = 6
_NEWTON_STEPS = 12


def rightmost_roots(
    matrix: Floats, columns: Floats, states: Ints, lags: Floats
) -> tuple[Complexes, bool]:
    """The roots, and whether any further right has been ruled out."""
    most = max((_LARGEST_MATRIX - len(matrix)) // len(set(states.tolist())), 6)
    nodes = min(_FEWEST_NODES, most)
    for _ in range(4):
        generator = _generator(matrix, columns, states, lags, nodes)
        if len(generator) > _QUICK_MATRIX:
            current_work().leave_event_loop()
        current_work().check()
        roots = _refined(np.linalg.eigvals(generator), matrix, columns, states, lags)
        edge = roots.real.max(initial=-np.inf)
        reach = _highest_frequency(matrix, columns, states, lags, edge) if len(roots) else np.inf
        needed = 0.55 * reach * lags.max() + 8
        if needed <= nodes or nodes == most:
            break
        nodes = math.ceil(min(max(needed, 1.3 * nodes), 6 * nodes, most))
    if not len(roots):
        return np.linalg.eigvals(matrix).astype(complex), False
    if needed > nodes and edge < 0:
        # The leading root is in doubt, but the verdict is not if none can lie right of the axis.
        needed = 0.55 * _highest_frequency(matrix, columns, states, lags, 0.0) * lags.max() + 8
    return roots, needed <= nodes


@lru_cache(maxsize=16)
def _chebyshev(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Points from 0 down to −1, their barycentric weights, and the differentiation matrix."""
    points = (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    return points, weights, derivative


def _generator(matrix: Floats, columns: Floats, states: Ints, lags: Floats, nodes: int) -> Floats:
    points, weights, derivative = _chebyshev(nodes)
    size, remembered = len(matrix), sorted(set(states.tolist()))
    generator = np.zeros((size + nodes * len(remembered),) * 2)
    generator[:size, :size] = matrix
    for block, state in enumerate(remembered):
        past = slice(size + block * nodes, size + (block + 1) * nodes)
        longest = lags[states == state].max()
        generator[past, state] = derivative[1:, 0] / longest
        generator[past, past] = derivative[1:, 1:] / longest
        for delay in np.flatnonzero(states == state):
            gaps = -lags[delay] / longest - points
            blend = weights / gaps if gaps.all() else (gaps == 0).astype(float)
            feed = np.outer(columns[:, delay], blend / blend.sum())
            generator[:size, state] += feed[:, 0]
            generator[:size, past] += feed[:, 1:]
    return generator


def characteristic_matrices(
    roots: Complexes, matrix: Floats, columns: Floats, states: Ints, lags: Floats
) -> tuple[Complexes, Complexes]:
    """The matrix under the determinant at each value, and its derivative by λ."""
    identity = np.eye(len(matrix))
    fed = columns * np.exp(-roots[:, None, None] * lags)
    value = roots[:, None, None] * identity - matrix - fed @ identity[states]
    return value, identity + (fed * lags) @ identity[states]


def _refined(
    guesses: Complexes, matrix: Floats, columns: Floats, states: Ints, lags: Floats
) -> Complexes:
    """Polish the rightmost guesses, and drop those that are artefacts of the discretisation."""
    wanted = len(matrix) + _ROOTS_BEYOND_STATES
    guesses = guesses.astype(complex)[guesses.imag >= 0]
    guesses = guesses[np.argsort(-guesses.real)][:wanted]
    if lags.max() * np.abs(matrix).max() < 1e-3:
        # Beside so short a lag, roundoff in the large matrix hides the roots that matter.
        collapsed = np.linalg.eigvals(matrix + columns @ np.eye(len(matrix))[states])
        if lags.max() * np.abs(collapsed).max() < 1e-3:
            guesses = collapsed.astype(complex)[collapsed.imag >= 0]
    scale = np.abs(guesses) + min(1 / lags.max(), np.abs(matrix.diagonal()).max() or np.inf)
    roots, steps = guesses.copy(), np.full(len(guesses), np.inf, complex)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            moving = np.flatnonzero(np.abs(steps) > 1e-11 * scale)
            if not len(moving):
                break
            value, slope = characteristic_matrices(roots[moving], matrix, columns, states, lags)
            determinants = np.linalg.det(value / scale[moving, None, None])
            steps[moving] = np.where(determinants == 0, 0, np.nan)
            usable = np.isfinite(determinants) & (determinants != 0)
            logarithmic_slope = np.linalg.solve(value[usable], slope[usable]).trace(0, 1, 2)
            steps[moving[usable]] = 1 / logarithmic_slope
            roots[moving] -= steps[moving]
        stayed = np.abs(roots - guesses) < np.minimum(0.05 * scale, 1 / lags.max())
        roots = roots[(np.abs(steps) < 1e-6 * scale) & stayed]
    is_real = np.abs(roots.imag) <= 1e-12 * np.abs(roots)
    roots = np.concatenate([roots[is_real].real, roots[~is_real], roots[~is_real].conj()])
    roots = roots[np.argsort(-roots.real, kind="stable")]
    return roots[roots.real >= roots.real[:wanted].min(initial=np.inf)]


def _highest_frequency(
    matrix: Floats, columns: Floats, states: Ints, lags: Floats, edge: float
) -> float:
    """A bound on the imaginary part of any root whose real part is at least `edge`.

    A root needs the gain around the delays' loop to reach 1. That gain is bounded by the spectral
    radius of |E (λI − A)⁻¹ B| exp(−edge τ), which is greatest on the region's border.
    """
    size = len(matrix)
    weights = np.exp(np.minimum(-edge * lags, 300))
    bound = np.abs(matrix) + (np.abs(columns) * weights) @ np.eye(size)[states]
    crude = float(np.abs(np.linalg.eigvals(bound)).max())
    if crude * lags.max() < 2 * (_FEWEST_NODES - 9):
        return crude
    resonances = np.linalg.eigvals(matrix)
    ladder = np.geomspace(crude, 1 / lags.max(), 48)
    frequencies = np.append(ladder, np.abs(resonances.imag[resonances.imag > 0]))
    shifted = (edge + 1e-9 / lags.max() + 1j * frequencies)[:, None, None] * np.eye(size) - matrix
    try:
        loop = np.abs(np.linalg.solve(shifted, columns)[:, states]) * weights
        gains = np.abs(np.linalg.eigvals(loop)).max(axis=1)
    except np.linalg.LinAlgError:
        return crude
    beyond = np.abs(resonances.imag[resonances.real >= edge]).max(initial=0.0)
    highest = max(frequencies[gains >= 1].max(initial=ladder[-1]), beyond)
    return min(crude, float(highest * ladder[0] / ladder[1]))
