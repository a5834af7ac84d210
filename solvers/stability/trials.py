"""The starts from which the attractors are sought."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import product

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.rows import CaseRows
from solvers.equilibria.system import steady_state_of
from solvers.longrun.runs import default_starts, perturbed_starts, typical_states
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.stability.table import EquilibriumTable

# A start "on" a face has its absent species at this share of their scale. It follows the face, and
# yet ends there only if they cannot invade, so that every end is a true attractor.
_RARE = 1e-4
# Present species are spread evenly in logarithm between these shares of their scale.
_LOW, _HIGH = 0.02, 3.0
_INTERIOR_STARTS, _STARTS_ON_FACES = 8, 8
# Up to this many species every face is tried. Past it, those with one species, or all but one.
_ALL_FACES_UP_TO, _MOST_FACES = 4, 24
# Two starts lie this share to either side of each equilibrium that is not stable. They fall on
# opposite sides of a saddle's stable manifold, which is where two basins meet.
_ASIDE, _MOST_SADDLES = 0.01, 8
# A singular value of sampled rates below this share of the greatest shows a conserved total.
_CONSERVED = 1e-11


class Role(IntEnum):
    """What a trial's end may count for."""

    # The model's start, or one beside its richest equilibrium. It is followed with full effort.
    PRIMARY = 0
    SPREAD = 1
    # A start that lacks a species. Its end may be open to invasion, so it shows no attractor.
    FOLLOWER = 2


@dataclass(frozen=True, kw_only=True)
class Trials(CaseRows):
    """Starts of long runs, a row for each."""

    starts: Floats
    roles: Ints

    @classmethod
    def of(cls, starts: Floats, role: Role, cases: Ints | None = None) -> "Trials":
        """Return trials in one role. Without `cases` there is one for each case."""
        cases = np.arange(len(starts)) if cases is None else cases
        return cls(cases=cases, starts=starts, roles=np.full(len(starts), role.value))


def given_trials(scenario: Scenario, starts: Floats) -> Trials:
    """Return trials of one case from starts that the client chose."""
    complete = ((starts != 0) | scenario.compiled.signed).all(axis=1)
    roles = np.where(complete, Role.PRIMARY.value, Role.FOLLOWER.value)
    return Trials(cases=np.zeros(len(starts), np.int64), starts=starts, roles=roles)


def first_starts(scenario: Scenario, parameters: Floats, conserved: bool) -> Floats:
    """Return the model's start for each case, with every species present and off any equilibrium.

    Where a total is conserved the start stays as it is, since its total decides the end.
    """
    typical = typical_states(scenario, parameters)
    if not conserved:
        return perturbed_starts(typical)
    starts = default_starts(scenario, parameters)
    return np.where((starts != 0) | scenario.compiled.signed, starts, _RARE**2 * typical)


def search_trials(scenario: Scenario, parameters: Floats, table: EquilibriumTable) -> Trials:
    """Return each case's trials. The first rows are its `first_starts`, in order."""
    count, typical = len(parameters), typical_states(scenario, parameters)
    references = table.reference_equilibria(count)
    occupied = np.flatnonzero(references.any(axis=1))
    scales = table.scales(typical)
    nearby = perturbed_starts(typical, references)
    pattern = _pattern(scenario.model)
    spread = perturbed_starts(typical, scales)[:, None] * pattern

    saddles = table[(table.verdicts != "stable") & table.states.any(axis=1)].richest_first()
    ranks = np.arange(len(saddles)) - np.searchsorted(saddles.cases, saddles.cases)
    saddles = saddles[ranks < _MOST_SADDLES]
    beside = perturbed_starts(_RARE * scales[saddles.cases], saddles.states, share=_ASIDE)
    opposite = perturbed_starts(_RARE * scales[saddles.cases], saddles.states, share=-_ASIDE)
    return Trials.joined(
        [
            Trials.of(first_starts(scenario, parameters, conserved=False), Role.PRIMARY),
            Trials.of(nearby[occupied], Role.PRIMARY, occupied),
            Trials.of(beside, Role.SPREAD, saddles.cases)[
                (beside != nearby[saddles.cases]).any(axis=1)
            ],
            Trials.of(opposite, Role.SPREAD, saddles.cases),
            Trials.of(
                spread.reshape(-1, typical.shape[1]),
                Role.SPREAD,
                np.repeat(np.arange(count), len(pattern)),
            ),
        ]
    )


@lru_cache(maxsize=48)
def _pattern(model: Model) -> Floats:
    """Return starts in the interior and by each face, as multiples of each state's scale."""
    signed = np.array([state.signed for state in model.states.values()])
    labels = [model.label(name) for name in model.states]
    species = np.unique(labels, return_inverse=True)[1]
    faces = np.unique(_faces(species.max() + 1)[:, species] | signed, axis=0)
    on_a_face = max(_STARTS_ON_FACES // len(faces), 1)
    present = np.repeat(faces, np.where(faces.all(axis=1), _INTERIOR_STARTS, on_a_face), 0)
    # A Latin hypercube, the same every time, so that one request gives one answer.
    random, ranks = np.random.default_rng(0), np.arange(len(present))[:, None]
    shares = np.empty(present.shape)
    for face in faces:
        rows = (present == face).all(axis=1)
        strata = random.permuted(np.tile(ranks[: rows.sum()], len(labels)), axis=0)
        shares[rows] = (strata + random.random(strata.shape)) / rows.sum()
    signs = np.where(signed, random.permuted(np.tile((-1.0) ** ranks, len(labels)), axis=0), 1)
    pattern: Floats = signs * _LOW * (_HIGH / _LOW) ** shares * np.where(present, 1, _RARE)
    return pattern


def _faces(species: int) -> Bools:
    """Return which species are present on each face to be tried."""
    if species <= _ALL_FACES_UP_TO:
        return np.array(list(product([True, False], repeat=species)))
    alone = np.eye(species, dtype=bool)[: _MOST_FACES // 2]
    return np.vstack([np.ones(species, bool), np.zeros(species, bool), alone, ~alone])


def conserves_a_total(scenario: Scenario, parameters: Floats) -> bool:
    """Return whether some weighted sum of the states never changes, at the middle row."""
    if scenario.forcing or not len(parameters):
        return False
    row, size = parameters[len(parameters) // 2], scenario.compiled.state_count
    decades = np.random.default_rng(0).uniform(-2, 2, (2 * size + 8, size))
    points = typical_states(scenario, row[None]) * 10**decades
    rates, magnitudes = steady_state_of(scenario.compiled).rhs(points, row)
    if not (np.isfinite(magnitudes).all() and rates.any()):
        return False
    # Scaling rows and columns keeps the rank, and takes the units out of it.
    units = np.where(magnitudes.any(axis=0), magnitudes.max(axis=0), 1)
    sizes = (magnitudes / units).max(axis=1, keepdims=True)
    singular_values = np.linalg.svd(rates / units / np.where(sizes, sizes, 1), compute_uv=False)
    return bool(singular_values[-1] < _CONSERVED * singular_values[0])
