"""Gives names their meaning, and turns parsed expressions into symbolic ones."""

import math
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import symengine as se

from solvers.core.errors import InputError, WorkLimitError, located, quoted, unknown_name
from solvers.model import limits
from solvers.model.declaration import Model
from solvers.model.functions import (
    FUNCTIONS,
    OPERATORS,
    Expr,
    Function,
    as_condition,
    as_number,
    is_condition,
    real,
)
from solvers.model.parser import KEYWORDS, Call, Name, Node, Number, names_in
from solvers.model.spellings import Vocabulary
from solvers.model.tokens import NAME

TIME = se.Symbol("t")
_RESERVED = KEYWORDS | {"t", "pi"}


@dataclass(frozen=True)
class Formula:
    """A symbolic expression, with its size."""

    expr: Expr
    # Size and depth with every term written out.
    size: int = 1
    depth: int = 1


@dataclass(frozen=True)
class Delay:
    """A state's value a constant lag ago, and the symbol that stands for it."""

    symbol: Expr
    state: int
    lag: Expr


class Scope:
    """A model's names. Users' names never reach symengine: its symbols are numbered instead."""

    def __init__(self, model: Model) -> None:
        _check_names(model)
        self.vocabulary = Vocabulary.of(model)
        self.states = {name: se.Symbol(f"state{i}") for i, name in enumerate(model.states)}
        self.parameters = {name: se.Symbol(f"parameter{i}") for i, name in enumerate(model.scalars)}
        self.delays: list[Delay] = []
        self._sealed = False
        self._parameter_symbols = frozenset(self.parameters.values())
        # The states, present and delayed.
        self._state_symbols = set(self.states.values())
        symbols = {**self.states, **self.parameters, "t": TIME, "pi": real(math.pi)}
        self._meanings = {name: Formula(symbol) for name, symbol in symbols.items()}
        self._define_named_expressions(model)

    def seal(self) -> None:
        """Fix the list of delays, on which the layout of every compiled function depends."""
        self._sealed = True

    def read(self, text: str) -> Formula:
        """Return the expression as a number; a condition becomes 1 or 0."""
        formula = self._translate(self.vocabulary.parse(text))
        return replace(formula, expr=as_number(formula.expr))

    def is_constant(self, expr: Expr) -> bool:
        """Return whether it depends on parameters alone."""
        return self._parameter_symbols.issuperset(expr.free_symbols)

    def depends_on_state(self, expr: Expr) -> bool:
        """Return whether it depends on a state, present or delayed."""
        return not self._state_symbols.isdisjoint(expr.free_symbols)

    def _define_named_expressions(self, model: Model) -> None:
        """Give each term and output its meaning, after those that it uses."""
        texts = {**model.terms, **{name: o.expression for name, o in model.outputs.items()}}
        fields = {name: "terms" if name in model.terms else "outputs" for name in texts}
        needs = {}
        for name, text in texts.items():
            with located(fields[name], name):
                needs[name] = sorted(names_in(self.vocabulary.parse(text)) & texts.keys())
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1]
            detail = f"These are defined by each other: {' → '.join(cycle)}."
            raise InputError(detail, fields[cycle[0]], cycle[0]) from None
        for name in order:
            with located(fields[name], name):
                self._meanings[name] = self.read(texts[name])

    def _translate(self, tree: Node) -> Formula:
        if isinstance(tree, Number):
            return Formula(real(tree.value))
        if isinstance(tree, Name):
            if tree.name not in self._meanings:
                raise InputError(unknown_name("name", tree.name, self._meanings))
            return self._meanings[tree.name]
        if tree.function == "delay":
            return self._delay(tree)
        function = OPERATORS.get(tree.function) or FUNCTIONS.get(tree.function)
        if function is None:
            raise InputError(unknown_name("function", tree.function, ["delay", *FUNCTIONS]))
        _check_argument_count(tree, function)
        return _apply(tree.function, function, list(map(self._translate, tree.arguments)))

    def _delay(self, call: Call) -> Formula:
        target = call.arguments[0]
        if len(call.arguments) != 2 or not isinstance(target, Name):
            raise InputError("Write a delay as delay(state, lag).")
        if target.name not in self.states:
            raise InputError(unknown_name("state to delay", target.name, self.states))
        lag = as_number(self._translate(call.arguments[1]).expr)
        if not self.is_constant(lag):
            raise InputError("A lag must be constant: write it with numbers and parameters only.")
        state = list(self.states).index(target.name)
        for delay in self.delays:
            if (delay.state, delay.lag) == (state, lag):
                return Formula(delay.symbol)
        if self._sealed:
            raise InputError(
                "Only the model's own delays can be used here. Declare this one as an output."
            )
        if len(self.delays) == limits.MAX_DELAYS:
            raise WorkLimitError(f"A model may have {limits.MAX_DELAYS} distinct delays at most.")
        symbol = se.Symbol(f"delay{len(self.delays)}")
        self.delays.append(Delay(symbol, state, lag))
        self._state_symbols.add(symbol)
        return Formula(symbol)


def _check_names(model: Model) -> None:
    elements = [element for names in model.elements.values() for element in names]
    groups = [
        ("states", list(model.states)),
        ("parameters", [*model.parameters, *elements]),
        ("terms", list(model.terms)),
        ("outputs", list(model.outputs)),
    ]
    for group, count, room in (
        ("states", len(model.states), limits.ROOM_FOR_STATES),
        ("parameters", len(model.scalars), limits.ROOM_FOR_PARAMETERS),
        ("outputs", len(model.outputs) + len(model.assumptions), limits.ROOM_FOR_OBSERVED),
    ):
        if count > room:
            raise WorkLimitError(f"This comes to {count:,} {group}; the limit is {room:,}.", group)
    taken: dict[str, str] = {}
    for group, names in groups:
        for name in names:
            if not NAME.fullmatch(name) or len(name) > limits.MAX_NAME_LENGTH:
                problem = (
                    f"is not a name. Use up to {limits.MAX_NAME_LENGTH} letters, digits and "
                    "underscores, and do not start with a digit"
                )
            elif name in _RESERVED:
                problem = "has a fixed meaning in expressions. Choose another name"
            elif name in taken:
                problem = f"already names one of the {taken[name]}. Choose another name"
            else:
                taken[name] = group
                continue
            raise InputError(f"{quoted(name)} {problem}.", group, name)


def _check_argument_count(call: Call, function: Function) -> None:
    if not function.fewest <= len(call.arguments) <= function.most:
        allowed = str(function.fewest)
        if function.most > function.fewest:
            allowed += f" to {function.most}"
        noun = "argument" if function.most == 1 else "arguments"
        raise InputError(f"{call.function}() takes {allowed} {noun}, not {len(call.arguments)}.")


def _apply(name: str, function: Function, operands: list[Formula]) -> Formula:
    """Return the function of its operands, and refuse a result too large or not finite."""
    size = 1 + function.repeats(len(operands)) * sum(operand.size for operand in operands)
    depth = 1 + max(operand.depth for operand in operands)
    if size > limits.MAX_EXPANDED_SIZE or depth > limits.MAX_EXPANDED_DEPTH:
        raise WorkLimitError(
            f"Written out in full, the expression passes the limit of {limits.MAX_EXPANDED_SIZE:,} "
            f"operations or {limits.MAX_EXPANDED_DEPTH} levels. Simplify it."
        )
    arguments = [
        (as_condition if place < function.conditions else as_number)(operand.expr)
        for place, operand in enumerate(operands)
    ]
    try:
        expr = _folded(function.build(*arguments))
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        raise InputError(
            f"A constant part of the expression has no finite real value (at {name!r})."
        ) from None
    return Formula(expr, size, depth)


def _folded(expr: Expr) -> Expr:
    """Return a constant as a finite float, never an exact, complex or infinite number."""
    if is_condition(expr) or expr.free_symbols:
        return expr
    value = float(expr)
    if not math.isfinite(value):
        raise OverflowError
    return real(value)
