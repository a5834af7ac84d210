"""A fishery's steady states under a spread of constant efforts, from which searches start."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.linalg import unique_rows
from solvers.harvest.fishery import SAME_STATE, VANISHING, Fishery

# Efforts are in effort scales here. The counts trade coverage against Newton's iterations.
_LEVELS = np.append(0, np.geomspace(1e-4, 10, 60))  # from barely felt to well past a crash
# With several fleets, they fish all together, each alone (lightly is like not at all), and mixed.
_TOGETHER, _ALONE, _MIXES = slice(None, None, 3), slice(20, None, 2), 200
# In a mix, a fleet is idle by this chance, and otherwise log-uniform over a span below the most.
_IDLE_CHANCE, _MIX_MOST, _MIX_SPAN = 0.3, 2, 300.0
_ITERATIONS = 30  # a start that needs more is left to its neighbours


@dataclass(frozen=True)
class SteadyStateSample:
    """Steady states, a row each, and the efforts that hold them."""

    states: Floats
    efforts: Floats


def sample_steady_states(fishery: Fishery, low: Floats, high: Floats) -> SteadyStateSample:
    """Return steady states with each set of species that is found, for efforts between these."""
    spread = np.unique(np.minimum(low + _design(high > low) * fishery.effort_scales, high), axis=0)
    efforts = np.tile(spread, (len(fishery.starts), 1))
    starts = fishery.with_efforts(np.repeat(fishery.starts, len(spread), axis=0), efforts)
    roots = fishery.steady.newton(starts, fishery.parameters(efforts), iterations=_ITERATIONS)
    kept = (roots.states > VANISHING * fishery.sizes) | (starts == 0) | fishery.compiled.signed
    rows = np.hstack([roots.states, efforts])[roots.found & kept.all(axis=1)]
    rows = rows[unique_rows(rows, SAME_STATE)]
    return SteadyStateSample(*np.hsplit(rows, [fishery.steady.size]))


def _design(free: Bools) -> Floats:
    """Return rows of efforts to try, which are zero for the fleets that are not `free`."""
    if free.sum() < 2:
        return np.outer(_LEVELS if free.any() else _LEVELS[:1], free)
    alone = (_LEVELS[_ALONE, None, None] * np.eye(len(free))[free]).reshape(-1, len(free))
    mixes = np.zeros((_MIXES, len(free)))
    depth, chance = np.random.default_rng(0).random((2, _MIXES, free.sum()))
    mixes[:, free] = _MIX_MOST * _MIX_SPAN**-depth * (chance > _IDLE_CHANCE)
    return np.vstack([np.outer(_LEVELS[_TOGETHER], free), alone, mixes])
