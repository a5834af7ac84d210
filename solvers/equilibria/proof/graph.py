"""Expressions as shared nodes, with their derivatives and factors. No number is ever rounded."""

import math

from solvers.equilibria.proof.intervals import ATAN, ERF, EXP, LOG, TANH
from solvers.equilibria.proof.propagation import (
    ADD,
    FLOOR,
    INPUT,
    MIN,
    MULTIPLY,
    NEGATE,
    POWER,
    RECIPROCAL,
    SELECT,
    SIN,
    STEP,
)

# The nodes of the numbers 0 and 1.
NOUGHT, UNIT = 0, 1
# This many take about a tenth of a second to build.
_MOST_NODES = 50_000


class UnprovableError(Exception):
    """The equations are too large for a proof, or use a function that has no interval form."""


class Graph:
    """Each method returns a node, which is a place in `code`. Operands come before their users."""

    def __init__(self) -> None:
        self.code: list[tuple[int, int, int, int]] = []
        # For each node, a bit for each state on which it depends.
        self.states: list[int] = []
        self.numbers: dict[int, float] = {}
        self._known: dict[object, int] = {}
        self._factored: dict[tuple[int, int], tuple[int, int]] = {}
        self._derivatives: dict[tuple[int, int], int] = {}
        self.number(0.0)
        self.number(1.0)

    def input(self, state: int | None = None) -> int:
        """Return a new node for a state, or for a constant."""
        self.code.append((INPUT, NOUGHT, NOUGHT, NOUGHT))
        self.states.append(0 if state is None else 1 << state)
        return len(self.code) - 1

    def number(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = node = self.input()
            self.numbers[node] = value
        return self._known[value]

    def apply(self, operation: int, a: int, b: int = NOUGHT, c: int = NOUGHT) -> int:
        key = operation, a, b, c
        if key not in self._known:
            if len(self.code) > _MOST_NODES:
                raise UnprovableError
            self._known[key] = len(self.code)
            self.code.append(key)
            self.states.append(self.states[a] | self.states[b] | self.states[c])
        return self._known[key]

    def add(self, a: int, b: int) -> int:
        return self.apply(ADD, min(a, b), max(a, b)) if a and b else a or b

    def negate(self, a: int) -> int:
        return self.apply(NEGATE, a) if a else NOUGHT

    def subtract(self, a: int, b: int) -> int:
        return self.add(a, self.negate(b))

    def multiply(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a in (NOUGHT, UNIT):
            return b if a else NOUGHT
        return self.power(a, self.number(2)) if a == b else self.apply(MULTIPLY, a, b)

    def divide(self, a: int, b: int) -> int:
        return self.multiply(a, self.apply(RECIPROCAL, b))

    def power(self, base: int, exponent: int) -> int:
        if exponent in (NOUGHT, UNIT):
            return base if exponent else UNIT
        return self.apply(POWER, base, exponent)

    def select(self, condition: int, if_true: int, if_false: int) -> int:
        return if_true if if_true == if_false else self.apply(SELECT, if_true, if_false, condition)

    def less(self, a: int, b: int) -> int:
        """Return the node that is 1 where a < b, and else 0."""
        return self.apply(STEP, self.subtract(b, a))

    def maximum(self, a: int, b: int) -> int:
        return self.negate(self.apply(MIN, self.negate(a), self.negate(b)))

    def cosine(self, a: int) -> int:
        half = self.apply(SIN, self.multiply(self.number(0.5), a))
        return self.subtract(UNIT, self.multiply(self.number(2), self.multiply(half, half)))

    def factored(self, node: int, state: int) -> tuple[int, int]:
        """Return g and h, where the node is x g + h, and g takes the terms with a factor x."""
        if not self.states[node] >> state & 1:
            return NOUGHT, node
        if (node, state) not in self._factored:
            own, rest = self._factor(node, state)
            self._factored[node, state] = (own, rest) if own else (NOUGHT, node)
        return self._factored[node, state]

    def _factor(self, node: int, state: int) -> tuple[int, int]:
        operation, a, b, c = self.code[node]
        if operation == INPUT:
            return UNIT, NOUGHT
        if operation not in (ADD, NEGATE, SELECT, MULTIPLY, POWER):
            return NOUGHT, node
        (own_a, rest_a), (own_b, rest_b) = self.factored(a, state), self.factored(b, state)
        if operation == ADD:
            return self.add(own_a, own_b), self.add(rest_a, rest_b)
        if operation == NEGATE:
            return self.negate(own_a), self.negate(rest_a)
        if operation == SELECT:
            return self.select(c, own_a, own_b), self.select(c, rest_a, rest_b)
        if operation == POWER:
            if rest_a or not self._is_counting_number(b):
                return NOUGHT, node
            return self.multiply(own_a, self.power(a, self._less_one(b))), NOUGHT
        if not rest_a or not self.states[b] >> state & 1:
            return self.multiply(own_a, b), self.multiply(rest_a, b)
        if not rest_b or not self.states[a] >> state & 1:
            return self.multiply(a, own_b), self.multiply(a, rest_b)
        return NOUGHT, node

    def derivative(self, node: int, state: int) -> int:
        """Return the derivative by a state. At a kink, its range holds the slopes of both sides."""
        if not self.states[node] >> state & 1:
            return NOUGHT
        if (node, state) not in self._derivatives:
            self._derivatives[node, state] = self._differentiate(node, state)
        return self._derivatives[node, state]

    def _differentiate(self, node: int, state: int) -> int:
        operation, a, b, c = self.code[node]
        if operation in (INPUT, STEP, FLOOR):
            return UNIT if operation == INPUT else NOUGHT
        da, db = self.derivative(a, state), self.derivative(b, state)
        if operation == ADD:
            return self.add(da, db)
        if operation == NEGATE:
            return self.negate(da)
        if operation == MULTIPLY:
            return self.add(self.multiply(da, b), self.multiply(a, db))
        if operation in (SELECT, MIN):
            return self.select(c if operation == SELECT else self.less(a, b), da, db)
        if operation == POWER:
            by_base = self.multiply(b, self.power(a, self._less_one(b)))
            by_exponent = self.multiply(node, self.apply(LOG, a))
            return self.add(self.multiply(by_base, da), self.multiply(by_exponent, db))
        return self.multiply(self._slope(operation, a, node), da)

    def _slope(self, operation: int, x: int, value: int) -> int:
        """Return the derivative of a function of one argument."""
        if operation == EXP:
            return value
        if operation == LOG:
            return self.apply(RECIPROCAL, x)
        if operation == RECIPROCAL:
            return self.negate(self.multiply(value, value))
        if operation == TANH:
            return self.subtract(UNIT, self.multiply(value, value))
        if operation == ATAN:
            return self.apply(RECIPROCAL, self.add(UNIT, self.multiply(x, x)))
        if operation == ERF:
            bell = self.apply(EXP, self.negate(self.multiply(x, x)))
            return self.divide(bell, self.power(self.number(math.pi / 4), self.number(0.5)))
        return self.cosine(x)

    def degrees(self, count: int) -> list[tuple[float, float]]:
        """Return bounds on the first nodes' degrees, of numerator and denominator, or infinity."""
        found: list[tuple[float, float]] = []
        for node, (operation, a, b, _) in enumerate(self.code[:count]):
            if operation == INPUT or not self.states[node]:
                found.append((float(self.states[node] != 0), 0.0))
                continue
            (above_a, below_a), (above_b, below_b) = found[a], found[b]
            if operation == ADD:
                found.append((max(above_a + below_b, above_b + below_a), below_a + below_b))
            elif operation in (MULTIPLY, NEGATE):
                found.append((above_a + above_b, below_a + below_b))
            elif operation == RECIPROCAL:
                found.append((below_a, above_a))
            elif operation == POWER and self._is_counting_number(b):
                found.append((above_a * self.numbers[b], below_a * self.numbers[b]))
            else:
                found.append((math.inf, math.inf))
        return found

    def _is_counting_number(self, node: int) -> bool:
        value = self.numbers.get(node, 0.0)
        return value % 1 == 0 and value - 1 >= 0 and value - 1 != value

    def _less_one(self, exponent: int) -> int:
        if self._is_counting_number(exponent):
            return self.number(self.numbers[exponent] - 1)
        return self.subtract(exponent, UNIT)
