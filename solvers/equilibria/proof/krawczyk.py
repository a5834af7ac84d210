"""Krawczyk's operator K = m − C F(m) + (I − C J)(X − m), for a box X and a point m in it.

J holds the Jacobian over the box, and C is roughly its inverse. K holds every root in X. If it lies
in the interior of X there is one, and if |I − C J| is a contraction there is at most one.
"""

import math
from typing import NamedTuple

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner
from solvers.core.lu import factorise, substitute
from solvers.equilibria.proof.intervals import (
    ONE,
    ROUNDING,
    ZERO,
    Intervals,
    add,
    has_zero,
    hull,
    magnitude,
    multiply,
    subtract,
)
from solvers.equilibria.proof.matrices import add_product, sign_of_pivots
from solvers.equilibria.proof.propagation import (
    PER_CAPITA,
    UNDEFINED,
    WHOLE,
    Tape,
    evaluate_over,
)

# A pivot that is only roundoff is replaced, so that C still exposes equations that contradict.
_NEGLIGIBLE_PIVOT, _STAND_IN_PIVOT = 1e-14, 1e-8
# The box around a root is grown this often, to this multiple of K's reach, plus a least radius.
_INFLATIONS, _GROWTH, _LEAST_RADIUS = 8, 1.5, 1e-200
# It starts with some width, so that no inflow is zero only by cancelling at one point.
_NEAR_ONE = complex(1 - ROUNDING, 1 + ROUNDING)


class Workspace(NamedTuple):
    """Room for one box. Matrices are indexed by the unknowns, and boxes by the states."""

    # The states that are unknowns, and the form of each one's equation.
    unknowns: Ints
    forms: Ints
    jacobian: Intervals
    # −C, and I − C J.
    inverse: Intervals
    remainder: Intervals
    # m, and K.
    centre: Intervals
    image: Intervals
    # For finding C.
    factors: Floats
    pivots: Ints
    row_sizes: Floats
    column_sizes: Floats
    column: Floats


@inner
def precondition(tape: Tape, box: Intervals, work: Workspace) -> int:
    """Return the number of unknowns, with C and I − C J set, or −1 if F has no bounded slope.

    A state with no inflow is no unknown where it is absent, and is divided out where it is present.
    """
    evaluate_over(tape, box, len(tape.values))
    size = int(0)  # noqa: RUF046, UP018 (a literal compiles the callees twice)
    for state in range(len(box)):
        closed = tape.values[tape.inflows[state]] == ZERO
        if not (closed and box[state] == ZERO):
            work.unknowns[size] = state
            work.forms[size] = PER_CAPITA if closed and not has_zero(box[state]) else WHOLE
            size += 1
    for i in range(size):
        if tape.flags[tape.equations[work.forms[i], work.unknowns[i]]]:
            return -1
        for j in range(size):
            node = tape.derivatives[work.forms[i], work.unknowns[i], work.unknowns[j]]
            if tape.flags[node] & UNDEFINED or magnitude(tape.values[node]) == math.inf:
                return -1
            work.jacobian[i, j] = tape.values[node]
            work.remainder[i, j] = ONE if i == j else ZERO
    if not _invert(work, size):
        return -1
    add_product(work.remainder, work.inverse, work.jacobian, size)
    return size


@inlined
def _invert(work: Workspace, size: int) -> bool:
    """Return whether −C is finite, having set it from J's midpoint, scaled to be free of units."""
    factors, rows, columns, column = work.factors, work.row_sizes, work.column_sizes, work.column
    for i in range(size):
        rows[i] = columns[i] = 0.0
    for i in range(size):
        for j in range(size):
            factors[i, j] = work.jacobian[i, j].real / 2 + work.jacobian[i, j].imag / 2
            rows[i] = max(rows[i], abs(factors[i, j]))
        rows[i] = rows[i] or 1.0
        for j in range(size):
            columns[j] = max(columns[j], abs(factors[i, j]) / rows[i])
    for j in range(size):
        columns[j] = columns[j] or 1.0
        for i in range(size):
            factors[i, j] = factors[i, j] / rows[i] / columns[j]
    factorise(factors, work.pivots, size, _NEGLIGIBLE_PIVOT)
    for i in range(size):
        factors[i, i] = factors[i, i] or _STAND_IN_PIVOT
    for j in range(size):
        for i in range(size):
            column[i] = -1.0 if i == j else 0.0
        substitute(factors, work.pivots, size, column)
        for i in range(size):
            entry = column[i] / columns[i] / rows[j]
            if not abs(entry) < math.inf:
                return False
            work.inverse[i, j] = complex(entry, entry)
    return True


@inner
def is_contraction(work: Workspace, size: int) -> bool:
    """Return whether |I − C J| has a spectral radius below 1, so that there is at most one root.

    That is so if I less that matrix has positive pivots, a test that no choice of units affects.
    """
    for i in range(size):
        for j in range(size):
            entry = magnitude(work.remainder[i, j])
            work.jacobian[i, j] = subtract(ONE if i == j else ZERO, complex(entry, entry))
    return sign_of_pivots(work.jacobian, size) == 1


@inner
def set_image(tape: Tape, box: Intervals, work: Workspace, size: int) -> None:
    """Set K for the workspace's centre, after `precondition`."""
    evaluate_over(tape, work.centre, tape.first_derivative)
    for i in range(size):
        step = ZERO
        for j in range(size):
            state = work.unknowns[j]
            rate = tape.values[tape.equations[work.forms[j], state]]
            offset = subtract(box[state], work.centre[state])
            step = add(step, multiply(work.inverse[i, j], rate))
            step = add(step, multiply(work.remainder[i, j], offset))
        work.image[work.unknowns[i]] = add(work.centre[work.unknowns[i]], step)


@inner
def enclose(tape: Tape, box: Intervals, work: Workspace) -> bool:
    """Return whether a root was proved beside the workspace's centre, with `box` set around it."""
    for state in range(len(box)):
        box[state] = multiply(work.centre[state], _NEAR_ONE)
    for _ in range(_INFLATIONS):
        size = precondition(tape, box, work)
        if size < 0:
            return False
        set_image(tape, box, work, size)
        inside = True
        for i in range(size):
            side, image = box[work.unknowns[i]], work.image[work.unknowns[i]]
            inside &= side.real < image.real and image.imag < side.imag
        if inside:
            return True
        for i in range(size):
            state = work.unknowns[i]
            centre = work.centre[state]
            reach = _GROWTH * magnitude(subtract(work.image[state], centre))
            radius = reach + ROUNDING * magnitude(centre) + _LEAST_RADIUS
            box[state] = hull(box[state], add(centre, complex(-radius, radius)))
    return False
