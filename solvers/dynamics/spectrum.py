"""The roots that decide an equilibrium's stability, for ODEs, maps and delay equations alike."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complexes, Floats, Ints
from solvers.dynamics.delay_roots import rightmost_roots
from solvers.dynamics.steady import SteadyState
from solvers.errors import WorkLimitError
from solvers.work import current_work

_LARGEST_MAP = 1000


@dataclass(frozen=True)
class Spectrum:
    # The leading one first. A delay equation has endless roots, of which these are the rightmost.
    roots: Complexes
    # Negative when stable: the leading real part, or for a map the leading modulus less 1.
    margin: float
    # False if a delay equation may have a root further right than those found.
    resolved: bool = True


def growth_of(roots: Complexes, discrete: bool) -> Floats:
    """Each root's distance outside the stable region."""
    return np.abs(roots) - 1 if discrete else roots.real


def spectrum(steady: SteadyState, slopes: Floats, parameters: Floats) -> Spectrum:
    """Of one equilibrium, given its finite `Linearisation.slopes`."""
    engine, size = steady.engine, steady.size
    matrix, resolved = slopes[:, :size].copy(), True
    lags = engine.lags(parameters)
    acting = lags > 0
    for delay, state in enumerate(engine.delayed_states):
        if not acting[delay]:
            matrix[:, state] += slopes[:, size + delay]
        acting[delay] &= slopes[:, size + delay].any()
    delayed = slopes[:, size:][:, acting], engine.delayed_states[acting], lags[acting]
    if size > 20:
        current_work().leave_event_loop()
    if not acting.any():
        roots = np.linalg.eigvals(matrix)
    elif engine.model.discrete:
        roots = np.linalg.eigvals(_with_memory(matrix, *delayed))
    else:
        roots, resolved = rightmost_roots(matrix, *delayed)
    roots = roots.astype(complex)
    growth = growth_of(roots, engine.model.discrete)
    order = np.lexsort((-roots.imag, -growth))
    return Spectrum(roots[order], float(growth[order[0]]), resolved)


def _with_memory(matrix: Floats, columns: Floats, states: Ints, lags: Floats) -> Floats:
    """A map with lags, as a larger one whose extra states are the remembered values."""
    depths = {state: lags[states == state].max() for state in states.tolist()}
    size = len(matrix)
    if size + sum(depths.values()) > _LARGEST_MAP:
        raise WorkLimitError(
            f"A map's states and lags may add up to {_LARGEST_MAP:,} at most for its stability.",
            "model",
        )
    current_work().leave_event_loop()
    extended = np.pad(matrix, (0, int(sum(depths.values()))))
    first = size
    for state, depth in depths.items():
        slots = np.arange(first, first + int(depth))
        extended[slots, np.append(state, slots[:-1])] = 1
        for delay in np.flatnonzero(states == state):
            extended[:size, slots[int(lags[delay]) - 1]] += columns[:, delay]
        first += len(slots)
    return extended
