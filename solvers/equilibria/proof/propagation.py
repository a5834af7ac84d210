"""Runs a tape on intervals: forward for each node's range, and backward to narrow a box.

The backward pass is the constraint propagation known as HC4.
"""

import math
from typing import NamedTuple

from solvers.core.arrays import Ints
from solvers.core.jit import inlined, inner
from solvers.equilibria.proof.intervals import (
    EMPTY,
    ENTIRE,
    ERF,
    EXP,
    LOG,
    NON_NEGATIVE,
    ONE,
    ZERO,
    Interval,
    Intervals,
    add,
    divide,
    has_whole_number,
    has_zero,
    hull,
    increasing,
    is_empty,
    meet,
    multiply,
    negate,
    power,
    power_of_positive_part,
    sine,
    subtract,
    whole_below,
)

# The operations, numbered after the increasing functions. STEP is 1 above zero and else 0, and
# SELECT gives its first operand where its third is 1, and else its second.
INPUT, ADD, MULTIPLY, NEGATE, RECIPROCAL, POWER, SIN, MIN, STEP, FLOOR, SELECT = range(
    ERF + 1, ERF + 12
)
# A node's flags: somewhere in the box it may have no value, or may jump. The backward pass marks
# the nodes that it has yet to visit.
UNDEFINED, JUMPS, _PENDING = 1, 2, 4
# The forms of an equation F = x g + h.
WHOLE, PER_CAPITA = 0, 1


class Tape(NamedTuple):
    """A model's equations at rest, as a list of operations, with room for their values."""

    # For each node, its operation and three operands.
    code: Ints
    values: Intervals
    flags: Ints
    # Constants come first, then the states and what follows from them, then the derivatives.
    first_state: int
    first_derivative: int
    # The nodes of F and g, by [form, equation], and of their derivatives by each state.
    equations: Ints
    derivatives: Ints
    # The node of each h.
    inflows: Ints


@inner
def evaluate(tape: Tape, start: int, stop: int) -> None:
    """Set the range and the flags of each of these nodes."""
    code, values, flags = tape.code, tape.values, tape.flags
    for node in range(start, stop):
        operation, first, second, third = code[node, 0], code[node, 1], code[node, 2], code[node, 3]
        if operation == SELECT and values[third] == ONE:
            value, flag = values[first], flags[first]
        elif operation == SELECT and values[third] == ZERO:
            value, flag = values[second], flags[second]
        elif operation == INPUT:
            value, flag = values[node], 0
        else:
            flag = flags[first] | flags[second] | flags[third]
            if operation in (STEP, FLOOR):
                value, flag = _stair(operation, values[first], flag, node >= tape.first_state)
            else:
                value, flag = _apply(operation, values[first], values[second], flag)
        values[node], flags[node] = value, flag


@inner
def evaluate_over(tape: Tape, box: Intervals, stop: int) -> None:
    """Set the states to the box, and evaluate the nodes before `stop`."""
    for state in range(len(box)):
        tape.values[tape.first_state + state] = box[state]
    evaluate(tape, tape.first_state, stop)


@inlined
def _apply(operation: int, a: Interval, b: Interval, flag: int) -> tuple[Interval, int]:
    """Return an operation's range and flags, given its operands' ranges and their joint flags."""
    if operation == ADD:
        return add(a, b), flag
    if operation == MULTIPLY:
        return _product(a, b, flag)
    if operation == NEGATE:
        return negate(a), flag
    if operation == RECIPROCAL:
        return (ENTIRE, flag | UNDEFINED) if has_zero(a) else (divide(ONE, a, ENTIRE), flag)
    if operation == POWER:
        return _power(a, b, flag)
    if operation == MIN and not flag & UNDEFINED:
        return complex(min(a.real, b.real), min(a.imag, b.imag)), flag
    if operation in (MIN, SELECT):
        return hull(a, b), flag
    if operation == SIN:
        return sine(a), flag
    if operation == LOG and a.real <= 0:
        flag |= UNDEFINED
    return increasing(operation, a), flag


@inlined
def _product(a: Interval, b: Interval, flag: int) -> tuple[Interval, int]:
    if not flag & UNDEFINED:
        return multiply(a, b), 0 if a == ZERO or b == ZERO else flag
    # Where stocks are absent Shoal takes the limit of 0 · ∞, which may be anything.
    if (has_zero(a) and b.imag - b.real == math.inf) or (
        has_zero(b) and a.imag - a.real == math.inf
    ):
        return ENTIRE, flag
    return multiply(a, b), flag


@inlined
def _power(base: Interval, exponent: Interval, flag: int) -> tuple[Interval, int]:
    value = power(base, exponent)
    if is_empty(value) or (has_zero(base) and exponent.real < 0):
        return ENTIRE, flag | UNDEFINED
    if base.real < 0 and not (exponent.real == exponent.imag and has_whole_number(exponent)):
        flag |= UNDEFINED
    if has_zero(base) and exponent.real == 0 < exponent.imag:
        flag |= JUMPS
    return value, flag


@inlined
def _stair(operation: int, a: Interval, flag: int, varies: bool) -> tuple[Interval, int]:
    """Return the range of a step or a floor. A box that touches a jump gets both of its sides."""
    if flag & UNDEFINED:
        a = ENTIRE
    if operation == STEP:
        low = 1.0 if a.real > 0 else 0.0
        high = 1.0 if a.imag > 0 or (varies and a.imag == 0) else 0.0
    else:
        low, high = whole_below(a.real), whole_below(a.imag)
        if varies and low == a.real:
            low = subtract(complex(low, low), ONE).real
    return complex(low, high), 0 if low == high else flag | JUMPS


@inner
def _narrow(tape: Tape, node: int, allowed: Interval) -> bool:
    """Return whether the node can take an allowed value, and keep only those."""
    if node < tape.first_state:
        return True
    value = meet(tape.values[node], allowed)
    if value != tape.values[node] or tape.flags[node] & UNDEFINED:
        tape.values[node] = value
        tape.flags[node] |= _PENDING
    return not is_empty(value)


@inlined
def _operands(
    operation: int, value: Interval, a: Interval, b: Interval
) -> tuple[Interval, Interval]:
    """Return ranges outside which the operands cannot give this value."""
    if operation == ADD:
        return subtract(value, b), subtract(value, a)
    if operation == MULTIPLY:
        return divide(value, b, a), divide(value, a, b)
    if operation == NEGATE:
        return negate(value), b
    if operation == RECIPROCAL:
        return divide(ONE, value, a), b
    if operation in (EXP, LOG):
        return increasing(LOG if operation == EXP else EXP, value), b
    if operation == MIN:
        at_least = complex(value.real, math.inf)
        return (value if b.real > value.imag else at_least), (
            value if a.real > value.imag else at_least
        )
    if operation == POWER and not has_zero(b):
        sizes = hull(meet(value, NON_NEGATIVE), meet(negate(value), NON_NEGATIVE))
        roots = power_of_positive_part(sizes, divide(ONE, b, ENTIRE))
        negative = meet(a, negate(roots)) if has_whole_number(b) else EMPTY
        return hull(meet(a, roots), negative), b
    return a, b


@inner
def propagate(tape: Tape, box: Intervals) -> bool:
    """Return whether the box may hold an equilibrium, and narrow it without losing any."""
    code, values, flags = tape.code, tape.values, tape.flags
    evaluate_over(tape, box, tape.first_derivative)
    for state in range(len(box)):
        equation = tape.equations[WHOLE, state]
        if not has_zero(values[equation]):
            return False
        # On a threshold the rates of two sides may cancel, though neither is zero. Their range
        # holds every such mixture, but working backward would lose it.
        if not flags[equation] & JUMPS:
            _narrow(tape, equation, ZERO)
    for node in range(tape.first_derivative - 1, tape.first_state + len(box) - 1, -1):
        if not flags[node] & _PENDING:
            continue
        operation, first, second, third = code[node, 0], code[node, 1], code[node, 2], code[node, 3]
        if operation == SELECT and values[third].real == values[third].imag:
            possible = _narrow(tape, first if values[third] == ONE else second, values[node])
        elif operation in (SELECT, STEP, FLOOR) or (operation == MIN and flags[node] & UNDEFINED):
            # These may have a value where an operand has none.
            possible = True
        else:
            a, b = _operands(operation, values[node], values[first], values[second])
            possible = _narrow(tape, first, a) and _narrow(tape, second, b)
        if not possible:
            return False
    for state in range(len(box)):
        box[state] = values[tape.first_state + state]
    return True
