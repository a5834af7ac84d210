"""A fishery's steady states under a spread of constant efforts, from which searches start."""

from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.linalg import solve_each
from solvers.equilibria.system import Roots
from solvers.harvest.fishery import SAME_STATE, VANISHING, Fishery

# Efforts are in effort scales here. The counts trade coverage against Newton's iterations.
_LEVELS = np.append(0, np.geomspace(1e-4, 10, 60))  # from barely felt to well past a crash
# With several fleets, they fish all together, each alone (lightly is like not at all), and mixed.
_TOGETHER, _ALONE, _MIXES = slice(None, None, 3), slice(20, None, 2), 200
# In a mix, a fleet is idle by this chance, and otherwise log-uniform over a span below the most.
_IDLE_CHANCE, _MIX_MOST, _MIX_SPAN = 0.3, 2, 300.0
_ITERATIONS = 30  # a start that needs more is left to its neighbours
# Shares of the largest stock. They are not round, since a threshold often is.
_DEPLETIONS = np.r_[np.linspace(0.987, 0.023, 40), np.geomspace(1.1e-2, 1.1e-6, 9)]
_LONGEST_STEP = 0.7  # as a share of a stock, which then stays positive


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
    pairs = Roots(np.hstack([roots.states, efforts]), roots.residuals)
    rows = pairs[roots.found & kept.all(axis=1)].distinct(SAME_STATE).states
    return SteadyStateSample(*np.hsplit(rows, [fishery.steady.size]))


def sample_by_depletion(
    fishery: Fishery, known: SteadyStateSample, low: Floats, high: Floats
) -> tuple[SteadyStateSample, bool]:
    """Return `known` with steady states from full to nearly empty, and whether none was missed.

    Efforts alone skip the stocks on a branch that is unstable, or that falls almost vertically. So
    here the mean depletion is set, and Newton's method finds the effort. Those out of bounds go.
    """
    steady, size, signed = fishery.steady, fishery.steady.size, fishery.compiled.signed
    shares = ~signed / fishery.sizes / max((~signed).sum(), 1)
    depletions = known.states @ shares
    targets = depletions.max() * _DEPLETIONS
    nearest = np.abs(depletions - targets[:, None]).argmin(axis=1)
    states, efforts = known.states[nearest], known.efforts[nearest]
    states = np.where(signed, states, states * (targets / depletions[nearest])[:, None])
    direction, absent = fishery.effort_scales * (high > low), fishery.absent(states)
    controls = [fishery.compiled.scope.parameters[name] for name in fishery.controls]
    by_efforts = fishery.compiled.jacobian(fishery.compiled.equations, controls)
    for _ in range(_ITERATIONS):
        parameters, units = fishery.parameters(efforts), np.where(signed, fishery.sizes, states)
        local, matrices = (
            steady.linearise_as_written(states, parameters),
            np.zeros((len(states), size + 1, size + 1)),
        )
        matrices[:, :size, :size] = local.jacobian * units[:, None] + np.eye(size) * absent[:, None]
        matrices[:, :size, size] = by_efforts(steady.inputs(states, parameters)) @ direction
        matrices[:, size, :size] = shares * units
        errors = np.c_[local.rhs, states @ shares - targets]
        steps = np.nan_to_num(-solve_each(matrices, errors[..., None])[..., 0], posinf=0, neginf=0)
        steps *= _LONGEST_STEP / np.abs(steps).max(axis=1, keepdims=True).clip(min=_LONGEST_STEP)
        states, efforts = states + steps[:, :size] * units, efforts + steps[:, size:] * direction
    solved = steady.newton(states, fishery.parameters(efforts), iterations=0).found
    solved &= np.abs(states @ shares / targets - 1) < SAME_STATE
    kept = solved & ((efforts >= low) & (efforts <= high)).all(axis=1)
    both = SteadyStateSample(np.r_[known.states, states[kept]], np.r_[known.efforts, efforts[kept]])
    return both, bool(solved.all())


def _design(free: Bools) -> Floats:
    """Return rows of efforts to try, which are zero for the fleets that are not `free`."""
    if free.sum() < 2:
        return np.outer(_LEVELS if free.any() else _LEVELS[:1], free)
    alone = (_LEVELS[_ALONE, None, None] * np.eye(len(free))[free]).reshape(-1, len(free))
    mixes = np.zeros((_MIXES, len(free)))
    depth, chance = np.random.default_rng(0).random((2, _MIXES, free.sum()))
    mixes[:, free] = _MIX_MOST * _MIX_SPAN**-depth * (chance > _IDLE_CHANCE)
    return np.vstack([np.outer(_LEVELS[_TOGETHER], free), alone, mixes])
