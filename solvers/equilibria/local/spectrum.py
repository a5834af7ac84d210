"""The roots that decide an equilibrium's stability, for ODEs, maps and delay equations alike."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Complexes, Floats
from solvers.core.context import current_context
from solvers.core.errors import WorkLimitError
from solvers.core.linalg import pad_rows
from solvers.equilibria.local.delay_roots import DelayEquations, rightmost_roots
from solvers.equilibria.system import SteadyState

# The eigenvalues of a larger matrix take seconds.
_LARGEST_MAP = 1000
# Of a delay equation's roots: those listed beyond one for each state, and those found for a margin
# alone, which are two pairs in case polishing changes their order.
_ROOTS_BEYOND_STATES, _ROOTS_FOR_A_MARGIN = 6, 4
# LAPACK cannot be interrupted, so it gets about this much work between checks.
_OPERATIONS_AT_ONCE = 10_000_000
# A shorter lag counts as none. It moves no root by a rounding, and its reciprocal would overflow.
_LEAST_LAG = 1e-200
# More states or equilibria than this take too long for the event loop.
_QUICK = 20
# Roundoff splits a double real root by √ε ≈ 1.5e-8 of its size, so a smaller angle is no rotation.
_LEAST_ANGLE = 1e-7


@dataclass(frozen=True)
class Spectrum:
    """The characteristic roots of one equilibrium."""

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
    """Return each root's distance outside the stable region."""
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


def spectrum(steady: SteadyState, partials: Floats, parameters: Floats) -> Spectrum:
    """Return the spectrum of one equilibrium, given its finite `Linearisation.partials`."""
    found = spectra(steady, partials[None], parameters[None], steady.size + _ROOTS_BEYOND_STATES)
    roots = found.roots[0]
    return Spectrum(roots[~np.isnan(roots)], float(found.growth[0, 0]), bool(found.resolved[0]))


def spectra(
    steady: SteadyState,
    partials: Floats,
    parameters: Floats,
    wanted: int = _ROOTS_FOR_A_MARGIN,
    every_unstable: bool = False,
) -> Spectra:
    """Return the spectra of many equilibria, each with finite partials and a row of parameters.

    `wanted` and `every_unstable` say which of a delay equation's endless roots to find.
    """
    compiled, size = steady.compiled, steady.size
    if size > _QUICK or len(partials) > _QUICK:
        current_context().leave_event_loop()
    matrices, resolved = partials[:, :, :size], np.ones(len(partials), bool)
    if not compiled.delays:
        return _ordered(_eigenvalues(matrices), resolved, compiled.model.discrete)
    lags, columns = compiled.lags(parameters), partials[:, :, size:]
    lags = np.where(lags < _LEAST_LAG, 0, lags)
    matrices = matrices + (columns * (lags == 0)[:, None]) @ np.eye(size)[compiled.delayed_states]
    acting = (lags > 0) & columns.any(axis=1)
    parts, left = [], np.arange(len(partials))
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
            for place, row in enumerate(rows[:, None]):
                parts.append((row, _eigenvalues(_companion(group, place)[None])))
        else:
            roots, resolved[rows] = rightmost_roots(group, wanted, every_unstable)
            parts.append((rows, roots))
    return _ordered(pad_rows(len(partials), parts), resolved, compiled.model.discrete)


def _eigenvalues(matrices: Floats) -> Complexes:
    roots = np.empty(matrices.shape[:2], complex)
    at_once = _OPERATIONS_AT_ONCE // matrices.shape[1] ** 3 + 1
    for first in range(0, len(matrices), at_once):
        current_context().check()
        roots[first : first + at_once] = np.linalg.eigvals(matrices[first : first + at_once])
    return roots


def _ordered(roots: Complexes, resolved: Bools, discrete: bool) -> Spectra:
    """Return the roots by falling growth, with the upper one of each complex pair first."""
    growth = np.fmax(growth_of(roots, discrete), -np.inf)
    order = np.arange(len(roots))[:, None], np.lexsort((-roots.imag, -growth))
    return Spectra(roots[order], growth[order], resolved)


def _companion(maps: DelayEquations, place: int) -> Floats:
    """Return a map with lags as a larger one, whose extra states are the past values."""
    matrix, columns = maps.matrices[place], maps.columns[place]
    states, lags = maps.states, maps.lags[place]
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
