"""What can be proved of a list of equilibria: that it lacks none, and each one's verdict."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.equilibria.proof.counting import has_full_count
from solvers.equilibria.proof.intervals import Intervals
from solvers.equilibria.proof.krawczyk import Workspace
from solvers.equilibria.proof.lyapunov import prove_verdicts
from solvers.equilibria.proof.propagation import Tape
from solvers.equilibria.proof.search import GREATEST_STOCK, LEAST_STOCK, Search, prove
from solvers.equilibria.proof.tape import recording_of
from solvers.equilibria.result import Equilibrium
from solvers.model.compiled import CompiledModel
from solvers.model.scenario import Scenario


@dataclass(frozen=True)
class _Budget:
    """Work is counted in interval operations, so that one request always gives one answer."""

    # About 20 ms, which is one or two thousand boxes of a model of four states.
    operations: int = 1_000_000
    # What a box costs besides its tape and its matrices.
    overhead: int = 200
    # A model with many equilibria gets this many boxes for each, within the second figure.
    boxes_per_root: int = 16
    most_operations: int = 40_000_000
    # Room for roots that the list lacks.
    most_missed: int = 64
    # States cubed, summed over the equilibria. Past the first, work leaves the event loop, and
    # past the second, which is ten competing species, no verdict is proved.
    quick_cubes: int = 5000
    most_cubes: int = 1_100_000


_BUDGET = _Budget()


@dataclass(frozen=True, kw_only=True)
class Certificate:
    # Whether the list lacks no equilibrium, and the range searched, if intervals show that.
    complete: bool
    stock_range: list[float] | None
    # Points beside roots that the list lacks.
    missed: Floats
    # ∂F/∂x around each listed state, as intervals.
    jacobians: Intervals
    # How many were examined, or −1 if some are undecided.
    boxes: int


def certify(scenario: Scenario, states: Floats, look_for_others: bool) -> Certificate | None:
    """Return what intervals show of these equilibria."""
    count, size = states.shape
    if not (look_for_others or _has_provable_verdicts(scenario.compiled, count)):
        return None
    recording = recording_of(scenario.compiled)
    if recording is None:
        return None
    if count * size**3 > _BUDGET.quick_cubes:
        current_context().leave_event_loop()
    tape, signed = recording.tape(scenario.parameters), scenario.compiled.signed
    budget = _boxes(tape, count, size) if look_for_others else 0
    room = count + _BUDGET.most_missed
    search = Search(
        signed=signed,
        queue=np.empty((2 * budget + 2, size), complex),
        before=np.empty(size, complex),
        joined=np.empty(size, complex),
        points=np.vstack([states, np.empty((_BUDGET.most_missed, size))]),
        enclosed=np.zeros(room, bool),
        enclosures=np.empty((room, size), complex),
        jacobians=np.empty((count, size, size), complex),
    )
    search.queue[0] = GREATEST_STOCK * (1j - signed)
    found, boxes = prove(tape, _workspace(size), search, count, budget)
    # The empty state is a face of its own, which can hide nothing if it is listed.
    accounted = search.enclosed[:count] | ~(states.any(axis=1) | signed.any())
    complete = boxes >= 0 and found == count and bool(accounted.all())
    stock_range = [LEAST_STOCK, GREATEST_STOCK] if complete else None
    if look_for_others and not complete and found == count:
        complete = has_full_count(recording, scenario, states, search.jacobians)
    return Certificate(
        complete=complete,
        stock_range=stock_range,
        missed=search.points[count:found],
        jacobians=search.jacobians,
        boxes=boxes,
    )


def with_proofs(
    scenario: Scenario, certificate: Certificate | None, equilibria: list[Equilibrium]
) -> list[Equilibrium]:
    """Return the equilibria, each marked as proved if a Lyapunov function bears out its verdict."""
    compiled = scenario.compiled
    margins = {
        row: found.stability.margin
        for row, found in enumerate(equilibria)
        if found.stability.verdict != "marginal" and found.stability.margin
    }
    if certificate is None or not margins or not _has_provable_verdicts(compiled, len(equilibria)):
        return equilibria
    jacobians, discrete = certificate.jacobians[list(margins)], compiled.model.discrete
    holds = prove_verdicts(jacobians, np.array(list(margins.values())), discrete)
    proved = set(compress(margins, holds))
    return [
        replace(found, stability=replace(found.stability, proved=True)) if row in proved else found
        for row, found in enumerate(equilibria)
    ]


def _has_provable_verdicts(compiled: CompiledModel, count: int) -> bool:
    is_small = count * compiled.state_count**3 <= _BUDGET.most_cubes
    return is_small and not compiled.delays and not compiled.depends_on_time


def _boxes(tape: Tape, count: int, size: int) -> int:
    """Return how many boxes a search may examine."""
    cost = _BUDGET.overhead + len(tape.code) - tape.first_state + size**3
    for_roots = min(_BUDGET.boxes_per_root * count, _BUDGET.most_operations // cost)
    return max(_BUDGET.operations // cost, for_roots, 1)


def _workspace(size: int) -> Workspace:
    return Workspace(
        unknowns=np.empty(size, np.int64),
        forms=np.empty(size, np.int64),
        jacobian=np.empty((size, size), complex),
        inverse=np.empty((size, size), complex),
        remainder=np.empty((size, size), complex),
        centre=np.empty(size, complex),
        image=np.empty(size, complex),
        factors=np.empty((size, size)),
        pivots=np.empty(size, np.int64),
        row_sizes=np.empty(size),
        column_sizes=np.empty(size),
        column=np.empty(size),
    )
