"""Records a model's equations at rest on a tape, once for each model.

It starts from the parsed text, since symengine rounds the constants that it combines.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial, reduce

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.equilibria.proof.graph import NOUGHT, UNIT, Graph, UnprovableError
from solvers.equilibria.proof.intervals import ATAN, ERF, EXP, LOG, TANH, Intervals
from solvers.equilibria.proof.propagation import (
    FLOOR,
    MIN,
    RECIPROCAL,
    SIN,
    Tape,
)
from solvers.model.compiled import FAR_FUTURE, CompiledModel
from solvers.model.declaration import Model
from solvers.model.parser import CONDITIONS, Call, Name, Node, Number, parse
from solvers.model.spellings import Vocabulary

# A multiple of the first, below the second, is taken to be exactly the decimal that was written.
_EXACT_STEP, _EXACT_BELOW = 2.0**-10, 2.0**30


@dataclass(frozen=True, kw_only=True)
class Recording:
    """A tape that lacks the parameters' values."""

    blank: Tape
    parameter_nodes: Ints
    # Whether every equation is x (b + A x), as Lotka and Volterra's are.
    is_lotka_volterra: bool
    # Of each equation's numerator, and infinite if it is not rational.
    degrees: list[float]

    def tape(self, parameters: Floats) -> Tape:
        """Return a tape of its own for one computation."""
        values = self.blank.values.copy()
        values[self.parameter_nodes] = _as_written(parameters)
        return self.blank._replace(values=values, flags=np.zeros(len(values), np.int64))


def _as_written(numbers: Floats) -> Intervals:
    """Return intervals that hold the decimals behind the numbers, so that 0.3 − 0.2 − 0.1 has 0."""
    exact = (numbers % _EXACT_STEP == 0) & (np.abs(numbers) < _EXACT_BELOW)
    intervals = np.empty(len(numbers), complex)
    with np.errstate(over="ignore", under="ignore"):
        intervals.real = np.where(exact, numbers, np.nextafter(numbers, -np.inf))
        intervals.imag = np.where(exact, numbers, np.nextafter(numbers, np.inf))
    return intervals


@lru_cache(maxsize=48)
def recording_of(compiled: CompiledModel) -> Recording | None:
    """Return the model's recording, or None if no proof can be tried."""
    current_context().leave_event_loop()
    try:
        return _record(compiled.model)
    except (UnprovableError, RecursionError):
        return None


def _record(model: Model) -> Recording:
    reader = _Reader(model)
    graph, states = reader.graph, range(len(model.states))
    whole, per_capita, inflows = [], [], []
    for place, state in enumerate(model.states.values()):
        own, inflow = graph.factored(reader.read(state.equation), place)
        own = graph.subtract(own, UNIT) if model.discrete else own
        whole.append(graph.add(graph.multiply(reader.states[place], own), inflow))
        per_capita.append(own)
        inflows.append(inflow)
    equations, undifferentiated = np.array([whole, per_capita]), len(graph.code)
    derivatives = np.array(
        [[[graph.derivative(f, j) for j in states] for f in form] for form in (whole, per_capita)]
    )

    # Keep the nodes that are used: constants first, and otherwise in their order.
    used = {NOUGHT, *reader.states, *reader.parameters, *inflows, *whole, *per_capita}
    used.update(derivatives.ravel().tolist())
    for node in reversed(range(len(graph.code))):
        if node in used:
            used.update(graph.code[node][1:])
    constants = sorted(node for node in used if not graph.states[node])
    varying = sorted(used.difference(constants))
    order = constants + varying
    places = np.zeros(len(graph.code), np.int64)
    places[order] = np.arange(len(order))
    code = np.array([graph.code[node] for node in order], np.int64)
    code[:, 1:] = places[code[:, 1:]]
    blank = Tape(
        code=code,
        values=_as_written(np.array([graph.numbers.get(node, 0.0) for node in order])),
        flags=np.zeros(0, np.int64),
        first_state=len(constants),
        first_derivative=len(constants) + sum(node < undifferentiated for node in varying),
        equations=places[equations],
        derivatives=places[derivatives],
        inflows=places[inflows],
    )
    degrees = graph.degrees(undifferentiated)
    linear = all(degrees[node] in ((0, 0), (1, 0)) for node in per_capita)
    return Recording(
        blank=blank,
        parameter_nodes=places[reader.parameters],
        is_lotka_volterra=linear and not any(inflows),
        degrees=[degrees[node][0] for node in whole],
    )


class _Reader:
    """Turns a model's expressions into nodes. Delayed states are present ones, and t is late."""

    def __init__(self, model: Model) -> None:
        self.graph = graph = Graph()
        self.states = [graph.input(place) for place in range(len(model.states))]
        self.parameters = [graph.input() for _ in model.scalars]
        self._nodes = {
            **dict(zip(model.states, self.states, strict=True)),
            **dict(zip(model.scalars, self.parameters, strict=True)),
            "t": graph.number(FAR_FUTURE),
            "pi": graph.number(math.pi),
        }
        self._texts = {**model.terms, **{name: o.expression for name, o in model.outputs.items()}}
        self._vocabulary = Vocabulary.of(model)
        self._operations = _operations(graph)

    def read(self, text: str) -> int:
        return self._node(self._vocabulary.parse(text), {})

    def _node(self, tree: Node, arguments: dict[str, int]) -> int:
        """Return a tree's node. `arguments` are those of the definition that it is part of."""
        if isinstance(tree, Number):
            return self.graph.number(tree.value)
        if isinstance(tree, Name):
            if tree.name in arguments:
                return arguments[tree.name]
            if tree.name not in self._nodes:
                self._nodes[tree.name] = self.read(self._texts[tree.name])
            return self._nodes[tree.name]
        function = tree.function
        operands = [self._node(argument, arguments) for argument in tree.arguments]
        for place, argument in enumerate(tree.arguments[: _CONDITIONS_TAKEN.get(function, 0)]):
            if not (isinstance(argument, Call) and argument.function in CONDITIONS):
                operands[place] = self._node(parse("x != 0"), {"x": operands[place]})
        if function in _DEFINITIONS:
            return self._node(
                parse(_DEFINITIONS[function]), dict(zip("xyz", operands, strict=False))
            )
        if function not in self._operations:
            raise UnprovableError
        if function not in ("+", "*", "min", "max", "and", "or"):
            return self._operations[function](*operands)
        # Constants are gathered first, so that they are worked out only once.
        operands.sort(key=lambda node: self.graph.states[node] != 0)
        return reduce(self._operations[function], operands)


# How many leading arguments are conditions, which hold where a number is not zero.
_CONDITIONS_TAKEN = {"if": 1, "ifelse": 1, "where": 1, "not": 1, "and": None, "or": None}
# The functions that are written with others.
_DEFINITIONS = {
    "delay": "x",
    ">": "y < x",
    "<=": "not y < x",
    ">=": "not x < y",
    "!=": "x < y or y < x",
    "==": "not x != y",
    "not": "1 - x",
    "ln": "log(x)",
    "log2": "log(x)/log(2)",
    "log10": "log(x)/log(10)",
    "log1p": "log(1 + x)",
    "expm1": "exp(x) - 1",
    "sqrt": "x^0.5",
    "pow": "x^y",
    "abs": "max(x, -x)",
    "sign": "(x > 0) - (x < 0)",
    "ceil": "-floor(-x)",
    "mod": "x - y*floor(x/y)",
    "tan": "sin(x)/cos(x)",
    "asin": "2*atan(x/(1 + sqrt(1 - x^2)))",
    "acos": "pi/2 - asin(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
}


def _operations(graph: Graph) -> dict[str, Callable[..., int]]:
    direct = {"exp": EXP, "log": LOG, "tanh": TANH, "atan": ATAN, "erf": ERF, "sin": SIN}
    direct |= {"/": RECIPROCAL, "floor": FLOOR, "min": MIN, "and": MIN}
    return {
        **{name: partial(graph.apply, operation) for name, operation in direct.items()},
        **dict.fromkeys(("if", "ifelse", "where"), graph.select),
        **dict.fromkeys(("max", "or"), graph.maximum),
        "+": graph.add,
        "-": graph.negate,
        "*": graph.multiply,
        "^": graph.power,
        "<": graph.less,
        "cos": graph.cosine,
    }
