"""Branch and prune: shows that each part of the state space holds no root but a known one."""

import math
from typing import NamedTuple

from solvers.core.arrays import Bools, Floats
from solvers.core.jit import inlined, inner, kernel
from solvers.equilibria.proof.intervals import (
    EMPTY,
    ENTIRE,
    ZERO,
    Interval,
    Intervals,
    has_zero,
    hull,
    is_empty,
    magnitude,
    meet,
)
from solvers.equilibria.proof.krawczyk import (
    Workspace,
    enclose,
    is_contraction,
    precondition,
    set_image,
)
from solvers.equilibria.proof.propagation import (
    UNDEFINED,
    WHOLE,
    Tape,
    evaluate,
    evaluate_over,
    propagate,
)

# A stock is searched at zero and between these, and a signed state up to the second in size. With
# no limits, stages that feed each other would leave a last box that never empties.
LEAST_STOCK, GREATEST_STOCK = 1e-100, 1e100
# A box is narrowed again, and not split, while a side keeps less than this share of its span, or
# the second share of its plain width, as it does on the way down from a huge upper end.
_KEPT_SPAN, _KEPT_WIDTH = 0.8, 1e-3
# Passes of propagation between two uses of the Jacobian, which cost several each.
_PASSES = 6
# Sides are split off centre, since roots favour round numbers.
_SPLIT_AT = 0.47
# A box of this span that is still undecided holds a multiple root, or lies on a threshold.
_LEAST_SPAN = 1e-13
# How far a stock that is present counts as lying from a root that lacks it, on a scale of 0 to 1.
_FROM_ABSENT = 0.5


class Search(NamedTuple):
    """The boxes to examine, and the roots: first those given, and then those found."""

    signed: Bools
    queue: Intervals
    # Two spare boxes.
    before: Intervals
    joined: Intervals
    points: Floats
    # Whether each point was proved to have a root beside it, and the box that holds both.
    enclosed: Bools
    enclosures: Intervals
    # For each given root, ∂F/∂x over its box. Unbounded where no verdict can be proved.
    jacobians: Intervals


@kernel
def prove(tape: Tape, work: Workspace, search: Search, count: int, budget: int) -> tuple[int, int]:
    """Return the number of roots, given or found, and of boxes used, or −1 if some are undecided.

    The queue needs room for twice the budget, and one more.
    """
    evaluate(tape, int(0), tape.first_state)  # noqa: RUF046, UP018 (a literal compiles it twice)
    for root in range(count):
        for state in range(len(search.signed)):
            work.centre[state] = complex(search.points[root, state], search.points[root, state])
        search.enclosed[root] = enclose(tape, search.enclosures[root], work)
        if not search.enclosed[root]:
            _copy(work.centre, search.enclosures[root])
        _set_jacobian(tape, search, root)

    # Breadth first, so that one hard place cannot use up the budget before a missed root is found.
    queue, used, queued, decided = search.queue, 0, 1, True
    while used < min(queued, budget):
        box = queue[used]
        used += 1
        if not _contract(tape, search, box) or _holds_no_other(tape, work, search, count, box):
            continue
        side = _widest(search, box)
        size = -1 if _is_open(search, box, side) else precondition(tape, box, work)
        if size >= 0 and not _apply_krawczyk(tape, work, search, box, size):
            continue
        again = size >= 0 and _has_shrunk(search, box)
        side = _widest(search, box)
        is_narrow = _span(box[side], search.signed[side]) <= _LEAST_SPAN
        is_narrow &= not _is_open(search, box, side)
        if not again and (is_narrow or (size >= 0 and is_contraction(work, size))):
            again = _add_root(tape, work, search, count, box)
            count += again
        if again:
            _copy(box, queue[queued])
            queued += 1
        elif is_narrow:
            decided = False
        else:
            _split(search, box, side, queue[queued], queue[queued + 1])
            queued += 2
    return count, used if decided and used == queued else -1


@inner
def _copy(source: Intervals, target: Intervals) -> None:
    for state in range(len(source)):
        target[state] = source[state]


@inlined
def _set_jacobian(tape: Tape, search: Search, root: int) -> None:
    box = search.enclosures[root]
    evaluate_over(tape, box, len(tape.values))
    for i in range(len(box)):
        # A stock must be surely present or surely absent, or the root may not be feasible.
        feasible = search.signed[i] or box[i].real > 0 or box[i] == ZERO
        sound = search.enclosed[root] and feasible and not tape.flags[tape.equations[WHOLE, i]]
        for j in range(len(box)):
            node = tape.derivatives[WHOLE, i, j]
            defined = sound and not tape.flags[node] & UNDEFINED
            search.jacobians[root, i, j] = tape.values[node] if defined else ENTIRE


@inner
def _coordinate(x: float, signed: bool) -> float:
    """Return x on a scale that is fine near 1, and crosses a hundred decades in six units."""
    return math.asinh(math.asinh(x) if signed else math.log(max(x, LEAST_STOCK)))


@inner
def _span(side: Interval, signed: bool) -> float:
    return _coordinate(side.imag, signed) - _coordinate(side.real, signed)


@inner
def _point_in(side: Interval, signed: bool) -> float:
    width = side.imag - side.real
    point = side.real + _SPLIT_AT * width
    if width > magnitude(side) / 2:
        scaled = math.sinh(_coordinate(side.real, signed) + _SPLIT_AT * _span(side, signed))
        point = math.sinh(scaled) if signed else math.exp(scaled)
    return min(max(point, side.real), side.imag)


@inlined
def _is_open(search: Search, box: Intervals, state: int) -> bool:
    """Return whether the box has this stock both absent and present."""
    return not search.signed[state] and box[state].real == 0 < box[state].imag


@inner
def _widest(search: Search, box: Intervals) -> int:
    """Return the side to split: the first that is open, or else that of the widest span."""
    widest, most = 0, -1.0
    for state in range(len(box)):
        if _is_open(search, box, state):
            return state
        span = _span(box[state], search.signed[state])
        if span > most:
            widest, most = state, span
    return widest


@inner
def _has_shrunk(search: Search, box: Intervals) -> bool:
    for state in range(len(box)):
        old, new, signed = search.before[state], box[state], search.signed[state]
        if new != old and (
            new.imag - new.real < _KEPT_WIDTH * (old.imag - old.real)
            or _span(new, signed) < _KEPT_SPAN * _span(old, signed)
        ):
            return True
    return False


@inlined
def _contract(tape: Tape, search: Search, box: Intervals) -> bool:
    """Return whether the box may hold a root, after narrowing it by propagation."""
    for _ in range(_PASSES):
        _copy(box, search.before)
        if not propagate(tape, box):
            return False
        for state in range(len(box)):
            if not search.signed[state]:
                present = meet(box[state], complex(LEAST_STOCK, GREATEST_STOCK))
                box[state] = hull(ZERO if box[state].real == 0 else EMPTY, present)
                if is_empty(box[state]):
                    return False
        if not _has_shrunk(search, box):
            break
    return True


@inlined
def _nearest_root(search: Search, count: int, box: Intervals) -> int:
    nearest, least = -1, math.inf
    for root in range(count):
        distance = 0.0
        for state in range(len(box)):
            x, side = search.points[root, state], box[state]
            gap = max(side.real - x, x - side.imag)
            if gap > 0:
                distance += gap / max(abs(x), magnitude(side)) if x else _FROM_ABSENT
                if distance >= least:
                    break
        if distance < least:
            nearest, least = root, distance
    return nearest


@inlined
def _holds_no_other(
    tape: Tape, work: Workspace, search: Search, count: int, box: Intervals
) -> bool:
    """Return whether the hull of the box and the nearest root holds that root alone.

    Beside a root on a face, this clears at once the hundred decades in which a stock is tiny.
    """
    root = _nearest_root(search, count, box)
    if root < 0:
        return False
    is_point = True
    for state in range(len(box)):
        search.joined[state] = side = hull(box[state], search.enclosures[root, state])
        is_point &= side.real == side.imag
    if is_point or not search.enclosed[root]:
        return is_point
    size = precondition(tape, search.joined, work)
    return size >= 0 and is_contraction(work, size)


@inner
def _set_centre(work: Workspace, search: Search, box: Intervals) -> None:
    for state in range(len(box)):
        point = _point_in(box[state], search.signed[state])
        work.centre[state] = complex(point, point)


@inlined
def _apply_krawczyk(tape: Tape, work: Workspace, search: Search, box: Intervals, size: int) -> bool:
    """Return whether the box may hold a root, after narrowing it to its image."""
    _set_centre(work, search, box)
    set_image(tape, box, work, size)
    for i in range(size):
        state = work.unknowns[i]
        box[state] = meet(box[state], work.image[state])
        if is_empty(box[state]):
            return False
    return True


@inlined
def _add_root(tape: Tape, work: Workspace, search: Search, count: int, near: Intervals) -> bool:
    """Return whether a feasible root that is not yet known was proved in or beside a box."""
    _set_centre(work, search, near)
    if count == len(search.points) or not enclose(tape, search.enclosures[count], work):
        return False
    box = search.enclosures[count]
    for state in range(len(box)):
        search.points[count, state] = point = work.centre[state].real
        if point and not search.signed[state] and has_zero(box[state]):
            return False
    for root in range(count):
        apart = not search.enclosed[root]
        for state in range(len(box)):
            apart |= is_empty(meet(box[state], search.enclosures[root, state]))
        if not apart:
            return False
    search.enclosed[count] = True
    return True


@inlined
def _split(search: Search, box: Intervals, state: int, lower: Intervals, upper: Intervals) -> None:
    _copy(box, lower)
    _copy(box, upper)
    side, signed = box[state], search.signed[state]
    if _is_open(search, box, state):
        lower[state], upper[state] = ZERO, complex(LEAST_STOCK, side.imag)
    else:
        point = _point_in(side, signed)
        lower[state], upper[state] = complex(side.real, point), complex(point, side.imag)
