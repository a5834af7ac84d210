"""The roots that decide an equilibrium's stability, for ODEs, maps and delay equations alike."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import WorkLimitError
from solvers.core.linalg import pad_rows
from solvers.equilibria.local.delay_roots import DelayEquations, rightmost_roots
from solvers.equilibria.system import SteadyState

_LARGEST_MAP = 1000
_ROOTS_BEYOND_STATES = 6
_ROOTS_FOR_A_MARGIN = 4
_OPERATIONS_AT_ONCE = 10_000_000
# Roundoff splits a double real root by √ε ≈ 1.5e-8 of its size, so a smaller angle is no rotation.
_LEAST_ANGLE = 1e-7


@dataclass(frozen=True)
class Spectrum:
    # The leading one first. A delay equation has endless roots, of which these are the rightmost.
    roots: Complexes
    # Negative when stable: the leading real part, or for a map the leading modulus less 1.
    margin: float
    # False if a delay equation may have a root further right than those found.
    resolved: bool = True


@dataclass(frozen=True)
class Spectra:
    """A row for each equilibrium, with the leading root first."""

    # Padded with NaN.
    roots: Complexes
    # `growth_of` each root, padded with −∞. The first column holds the margins.
    growth: Floats
    resolved: Bools


def growth_of(roots: Complexes, discrete: bool) -> Floats:
    """Each root's distance outside the stable region."""
    return np.abs(roots) - 1 if discrete else roots.real


def is_complex(roots: Complexes) -> Bools:
    """Return which roots lie further off the real axis than roundoff could put them."""
    return np.abs(roots.imag) > _LEAST_ANGLE * np.abs(roots)


def periods_of(roots: Complexes, discrete: bool) -> Floats:
    """Return the period of each root's oscillation, or 0 if none. A map's negative root has 2."""
    frequencies = np.where(is_complex(roots), np.abs(roots.imag), 0.0)
    if discrete:
        frequencies = np.arctan2(frequencies, roots.real)
    periods: Floats = 2 * np.pi / np.where(frequencies > 0, frequencies, np.inf)
    return periods


def spectrum(steady: SteadyState, slopes: Floats, parameters: Floats) -> Spectrum:
    """Of one equilibrium, given its finite `Linearisation.partials`."""
    found = spectra(steady, slopes[None], parameters[None], steady.size + _ROOTS_BEYOND_STATES)
    roots = found.roots[0]
    return Spectrum(roots[~np.isnan(roots)], float(found.growth[0, 0]), bool(found.resolved[0]))


def spectra(
    steady: SteadyState,
    slopes: Floats,
    parameters: Floats,
    wanted: int = _ROOTS_FOR_A_MARGIN,
    every_unstable: bool = False,
) -> Spectra:
    """Of many equilibria, each with its finite slopes and its row of parameters.

    `wanted` and `every_unstable` say which of a delay equation's endless roots to find.
    """
    compiled, size = steady.compiled, steady.size
    if size > 20 or len(slopes) > 20:
        current_context().leave_event_loop()
    matrices, resolved = slopes[:, :, :size], np.ones(len(slopes), bool)
    if not compiled.delays:
        return _ordered(_eigenvalues(matrices), resolved, compiled.model.discrete)
    lags, columns = compiled.lags(parameters), slopes[:, :, size:]
    matrices = matrices + (columns * (lags == 0)[:, None]) @ np.eye(size)[compiled.delayed_states]
    acting = (lags > 0) & columns.any(axis=1)
    parts, left = [], np.arange(len(slopes))
    while len(left):
        used = acting[left[0]]
        alike = (acting[left] == used).all(axis=1)
        rows, left = left[alike], left[~alike]
        group = DelayEquations(
            matrices[rows],
            columns[rows][:, :, used],
            compiled.delayed_states[used],
            lags[rows][:, used],
        )
        if not used.any():
            parts.append((rows, _eigenvalues(group.matrices)))
        elif compiled.model.discrete:
            for row, matrix, feeds, own in zip(
                rows[:, None], group.matrices, group.columns, group.lags, strict=True
            ):
                parts.append(
                    (row, _eigenvalues(_with_memory(matrix, feeds, group.states, own)[None]))
                )
        else:
            roots, resolved[rows] = rightmost_roots(group, wanted, every_unstable)
            parts.append((rows, roots))
    return _ordered(pad_rows(len(slopes), parts), resolved, compiled.model.discrete)


def _eigenvalues(matrices: Floats) -> Complexes:
    roots = np.empty(matrices.shape[:2], complex)
    at_once = _OPERATIONS_AT_ONCE // matrices.shape[1] ** 3 + 1
    for first in range(0, len(matrices), at_once):
        current_context().check()
        roots[first : first + at_once] = np.linalg.eigvals(matrices[first : first + at_once])
    return roots


def _ordered(roots: Complexes, resolved: Bools, discrete: bool) -> Spectra:
    growth = np.fmax(growth_of(roots, discrete), -np.inf)
    order = np.arange(len(roots))[:, None], np.lexsort((-roots.imag, -growth))
    return Spectra(roots[order], growth[order], resolved)


def _with_memory(matrix: Floats, columns: Floats, states: Ints, lags: Floats) -> Floats:
    """A map with lags, as a larger one whose extra states are the remembered values."""
    depths = {state: lags[states == state].max() for state in states.tolist()}
    size = len(matrix)
    if size + sum(depths.values()) > _LARGEST_MAP:
        raise WorkLimitError(
            f"A map's states and lags may add up to {_LARGEST_MAP:,} at most for its stability.",
            "model",
        )
    current_context().leave_event_loop()
    extended = np.pad(matrix, (0, int(sum(depths.values()))))
    first = size
    for state, depth in depths.items():
        slots = np.arange(first, first + int(depth))
        extended[slots, np.append(state, slots[:-1])] = 1
        for delay in np.flatnonzero(states == state):
            extended[:size, slots[int(lags[delay]) - 1]] += columns[:, delay]
        first += len(slots)
    return extended
